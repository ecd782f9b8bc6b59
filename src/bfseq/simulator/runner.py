"""Running a simulation's blocks in order, on any workers, from a checkpoint if there is one."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import islice
from operator import add
from typing import Protocol

from bfseq.model import fields, limits
from bfseq.model.design import Design
from bfseq.model.errors import InputError
from bfseq.model.priors import Prior
from bfseq.model.results.characteristics import Simulation
from bfseq.model.results.tally import Tally
from bfseq.model.study import Scenario, resolve
from bfseq.running.progress import progress_bar
from bfseq.running.workers import Workers
from bfseq.simulator import blocks, reading
from bfseq.simulator.blocks import Job
from bfseq.simulator.endpoints import cohort_of
from bfseq.simulator.summary import summarise
from bfseq.simulator.variants import Variant

_SECONDS_BETWEEN_SAVES = 0.5


class Checkpoints(Protocol):
    def load(self, key: str) -> Tally | None: ...

    def save(self, key: str, tally: Tally) -> None: ...


def plan(
    design: Design,
    effect: float | Prior | Scenario,
    trials: int,
    seed: int,
    departure: str = "",
    variants: tuple[Variant, ...] = (),
) -> Job:
    """Check the arguments and return a job. Planning every job first refuses bad input before any of them runs."""
    _, scenario = resolve(design, effect)
    design = reading.with_true_values(design, scenario)
    trials = fields.whole(trials, "trials", highest=limits.MAX_TRIALS)
    each = cohort_of(design).observations(design)
    if trials * each > limits.MAX_SIMULATED_OBSERVATIONS:
        rule = f"multiplied by {each:,} observations each must be at most {limits.MAX_SIMULATED_OBSERVATIONS:.0e}"
        raise InputError("trials", rule, trials, "Simulate fewer trials.")
    imputed = each * (len(design.n) - 1) * ((design.predictive and design.predictive.imputations) or 0)
    if trials * imputed > limits.MAX_IMPUTED:
        rule = f"multiplied by {imputed:,} imputed participants each must be at most {limits.MAX_IMPUTED:.0e}"
        remedy = f"Simulate at most {limits.MAX_IMPUTED // imputed:,} trials, or use fewer imputations."
        raise InputError("trials", rule, trials, remedy)
    return Job(design, scenario, trials, fields.seed(seed), departure, variants)


@dataclass(frozen=True)
class Runner:
    """How jobs are run. None of it changes a result."""

    workers: Workers = field(default_factory=Workers)
    checkpoints: Checkpoints | None = None
    progress: bool = False
    direct: bool = False

    def run(self, job: Job) -> Simulation:
        return summarise(job, self.tally(job))

    def run_all(self, job: Job, purpose: str = "") -> list[Simulation]:
        """Return the design's own results, and then each variant's."""
        tally = self.tally(job, purpose)
        return [summarise(job, tally, analysis) for analysis in range(1 + len(job.variants))]

    def run_many(self, jobs: Sequence[Job], purpose: str) -> list[list[Simulation]]:
        """Run many short jobs side by side, and return the results of each as `run_all` does.

        They keep no checkpoints.
        """
        tasks = [(job, block, self.direct) for job in jobs for block in range(job.blocks)]
        tallies, results = self.workers.map(blocks.run_block, tasks), []
        with progress_bar(f"Simulating {purpose}", len(jobs), shown=self.progress) as advance:
            for job in jobs:
                tally = reduce(add, islice(tallies, job.blocks))
                results.append([summarise(job, tally, analysis) for analysis in range(1 + len(job.variants))])
                advance(1)
        return results

    def tally(self, job: Job, purpose: str = "") -> Tally:
        key = repr((job.design.model_dump_json(), job.scenario.model_dump_json(), *job[2:], self.direct))
        total = self.checkpoints.load(key) if self.checkpoints else None
        details = ", ".join(filter(None, [job.scenario.name, job.departure, purpose]))
        label = f"Simulating {job.trials:,} trials: {details}"
        if total:
            label += f" (resuming after {total.trials:,})"
        remaining = range(total.blocks if total else 0, job.blocks)
        tasks = ((job, block, self.direct) for block in remaining)
        saved_at, saved = time.monotonic(), total
        with progress_bar(label, job.trials, shown=self.progress, urgent=bool(total)) as advance:
            advance(total.trials if total else 0)
            try:
                # Adding in block order makes even the floating-point sums the same on any workers.
                for tally in self.workers.map(blocks.run_block, tasks, len(remaining)):
                    total = total + tally if total else tally
                    advance(tally.trials)
                    if self.checkpoints and time.monotonic() - saved_at > _SECONDS_BETWEEN_SAVES:
                        self.checkpoints.save(key, total)
                        saved_at, saved = time.monotonic(), total
            finally:
                if self.checkpoints and total and total is not saved:
                    self.checkpoints.save(key, total)
        assert total is not None
        return total
