"""One block of trials, from the first participant to a tally."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bfseq.model.design import Design
from bfseq.model.priors import Arms, Point
from bfseq.model.results.tally import FollowUpTally, Tally
from bfseq.model.study import Scenario
from bfseq.simulator import reading, streams
from bfseq.simulator.arrays import Rows, Values
from bfseq.simulator.endpoints import cohort_of
from bfseq.simulator.endpoints.base import Analysed, Cohort
from bfseq.simulator.endpoints.binary import BinaryCohort
from bfseq.simulator.normal_model import NORMAL_MODEL, NormalCohort, planned_effect
from bfseq.simulator.variants import Decider, Decisions, Variant

_LARGEST_MEASURE = 1e100  # keeps a sum of squares finite


_IN_H1 = "true effect in H1"
Watcher = Callable[[int, Analysed, list[Decisions]], None]


class Job(NamedTuple):
    """All that decides a simulation's result. The design has the scenario's true values in place.

    `variants` are further analyses of the same trials. In a tally, their stops follow the design's own.
    """

    design: Design
    scenario: Scenario
    trials: int
    seed: int
    departure: str = ""
    variants: tuple[Variant, ...] = ()

    @property
    def block_size(self) -> int:
        return 16384 if self.departure == NORMAL_MODEL else cohort_of(self.design).block_size(self.design)

    @property
    def blocks(self) -> int:
        return -(-self.trials // self.block_size)

    def trials_in(self, block: int) -> int:
        return min(self.block_size, self.trials - block * self.block_size)


def start_cohort(job: Job, block: int, count: int, *, record: bool = False, reach: float = np.inf) -> Cohort:
    """Start a block's cohort. Effects that are drawn from a design prior are kept within `reach` of its centre."""
    rng = streams.stream(job.seed, job.scenario, "recorded" if record else job.departure, block)
    design = reading.reread(job.design, job.design)
    prior = reading.design_prior(design, job.scenario)
    middle = planned_effect(prior, design)
    effects = np.zeros(count)
    if not isinstance(prior, Arms):
        effects = streams.draw_effects(prior, reading.null_value(design), count, rng)
    if not isinstance(prior, Point):
        effects = effects.clip(middle - reach, middle + reach)
    cohort: Cohort
    if job.departure == NORMAL_MODEL and not isinstance(prior, Arms):
        cohort = NormalCohort(design, effects, rng, "", False)
        cohort.real, cohort.planned_at = cohort_of(design)(design, effects[:1], rng, "", False), middle
    else:
        cohort = cohort_of(design)(design, effects, rng, job.departure, record)
    if isinstance(prior, Arms):
        assert isinstance(cohort, BinaryCohort)
        cohort.draw_rates(prior)
        effects = cohort.state["effect"]
    if not isinstance(prior, Point):
        rounding = 1e-15 * max(1, *map(abs, reading.null_ends(design)))
        cohort.state[_IN_H1] = reading.lies_in_h1(design, effects, rounding)
    return cohort


def run_block(job: Job, block: int, direct: bool) -> Tally:
    return run_cohort(start_cohort(job, block, job.trials_in(block)), job.variants, direct=direct)


def run_cohort(
    cohort: Cohort, variants: tuple[Variant, ...], *, direct: bool = False, watcher: Watcher | None = None
) -> Tally:
    """Run the trials and count their endings.

    A trial leaves the cohort when it has ended under the design and under every variant.
    """
    trials, looks, analyses = cohort.count, len(cohort.design.n), (Variant(), *variants)
    decide = Decider(cohort, analyses, direct=direct)
    stops = np.zeros((2, len(analyses), looks), dtype=int)
    followed = np.zeros((len(FollowUpTally.model_fields), len(analyses), looks), dtype=int)
    running = np.ones((len(analyses), trials), dtype=bool)
    measures: dict[str, list[Values]] = defaultdict(list)
    correct = 0 if _IN_H1 in cohort.state else None
    for look in range(looks):
        analysed = cohort.look(look)
        decisions = decide(look, analysed)
        if variants:
            decisions = [each.among(going) for each, going in zip(decisions, running, strict=True)]
        if watcher:
            watcher(look, analysed, decisions)
        if correct is not None:
            correct += int(np.count_nonzero(decisions[0].h1 & cohort.state[_IN_H1]))
        stopping = [each.enrolment_ends for each in decisions]
        ending = stopping[0] if look + 1 < looks else running[0]
        if later := decisions[0].follow_up:
            ending = ending & ~later.trials
            waited = later.trials[later.rows].nonzero()[0]
            for name, values in _at_the_end(later.cohort, look + 1, later.analysed, waited).items():
                measures[name].append(values)
        if (rows := ending.nonzero()[0]).size:
            for name, values in _at_the_end(cohort, look, analysed, rows).items():
                measures[name].append(values)
        for index, (h1, h0, later) in enumerate(decisions):
            stops[0, index, look], stops[1, index, look] = np.count_nonzero(h1), np.count_nonzero(h0)
            if later:
                counts = (np.count_nonzero(later.trials & final) for final in (h1, h0, ~(h1 | h0)))
                followed[:, index, look] = later.cohort.sizes[0][look + 1], later.cohort.totals[look + 1], *counts
        if variants:
            running &= ~np.array(stopping)
        kept = np.flatnonzero(running.any(axis=0) if variants else ~stopping[0])
        if not kept.size or look + 1 == looks:
            break
        if kept.size < cohort.count:
            cohort.keep(kept)
            running = running.take(kept, axis=1) if variants else running[:, : kept.size]
    joined = {name: np.concatenate(parts).clip(-_LARGEST_MEASURE, _LARGEST_MEASURE) for name, parts in measures.items()}
    by_field = dict(zip(FollowUpTally.model_fields, followed.reshape(len(followed), -1), strict=True))
    return Tally(
        blocks=1,
        trials=trials,
        h1=stops[0].ravel(),
        h0=stops[1].ravel(),
        sums={name: (float(values.sum()), float((values * values).sum())) for name, values in joined.items()},
        follow_up=FollowUpTally(**by_field) if followed.any() else None,
        correct=correct,
    )


def _at_the_end(cohort: Cohort, look: int, analysed: Analysed, rows: Rows) -> dict[str, Values]:
    truth = cohort.state["effect"][rows]
    error = analysed.estimate[rows] - truth
    lower, upper = cohort.interval(look, analysed, rows)
    covered = ((lower <= truth) & (truth <= upper)).astype(float)
    estimation = {"bias": error, "rmse": error * error, "coverage": covered, "width": upper - lower}
    return {**estimation, **cohort.extras(look, rows)}
