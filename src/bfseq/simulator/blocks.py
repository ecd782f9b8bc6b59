"""One block of trials, from the first participant to a tally."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from bfseq.model.design import Design
from bfseq.model.results.tally import Tally
from bfseq.model.study import Scenario
from bfseq.simulator import reading, rules, streams
from bfseq.simulator.arrays import Rows, Values
from bfseq.simulator.endpoints import cohort_of
from bfseq.simulator.endpoints.base import Analysed, Cohort

_LARGEST_MEASURE = 1e100  # keeps a sum of squares finite


class Job(NamedTuple):
    """All that decides a simulation's result. The design has the scenario's true values in place."""

    design: Design
    scenario: Scenario
    trials: int
    seed: int
    departure: str = ""

    @property
    def block_size(self) -> int:
        return cohort_of(self.design).block_size(self.design)

    @property
    def blocks(self) -> int:
        return -(-self.trials // self.block_size)


def start_cohort(job: Job, block: int, count: int, *, record: bool = False) -> Cohort:
    rng = streams.stream(job.seed, job.scenario, "recorded" if record else job.departure, block)
    design = reading.reread(job.design, job.design)
    effects = streams.draw_effects(reading.design_prior(design, job.scenario), reading.null_value(design), count, rng)
    return cohort_of(design)(design, effects, rng, job.departure, record)


def run_block(job: Job, block: int, direct: bool) -> Tally:
    trials = min(job.block_size, job.trials - block * job.block_size)
    cohort = start_cohort(job, block, trials)
    design = cohort.design
    stops = np.zeros((2, len(design.n)), dtype=int)
    measures: dict[str, list[Values]] = defaultdict(list)
    for look in range(len(design.n)):
        analysed = cohort.look(look)
        h1, h0 = rules.decide(design, look, analysed.statistics, direct=direct)
        stops[:, look] = np.count_nonzero(h1), np.count_nonzero(h0)
        ending = h1 | h0 if look + 1 < len(design.n) else np.ones(cohort.count, dtype=bool)
        if not (rows := np.flatnonzero(ending)).size:
            continue
        for name, values in _at_the_end(cohort, look, analysed, rows).items():
            measures[name].append(values)
        if len(rows) == cohort.count:
            break
        cohort.keep(np.flatnonzero(~ending))
    joined = {name: np.concatenate(parts).clip(-_LARGEST_MEASURE, _LARGEST_MEASURE) for name, parts in measures.items()}
    return Tally(
        blocks=1,
        trials=trials,
        h1=stops[0],
        h0=stops[1],
        sums={name: (float(values.sum()), float((values * values).sum())) for name, values in joined.items()},
    )


def _at_the_end(cohort: Cohort, look: int, analysed: Analysed, rows: Rows) -> dict[str, Values]:
    truth = cohort.state["effect"][rows]
    error = analysed.estimate[rows] - truth
    lower, upper = cohort.interval(look, analysed, rows)
    covered = ((lower <= truth) & (truth <= upper)).astype(float)
    return {
        "bias": error,
        "rmse": error * error,
        "coverage": covered,
        "width": upper - lower,
        **cohort.extras(look, rows),
    }
