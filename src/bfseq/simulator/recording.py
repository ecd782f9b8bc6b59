"""Trials with their raw data kept: the examples of a dossier, and the material of a replay or an audit."""

from typing import Literal, NamedTuple

import numpy as np

from bfseq.model.results.tally import Tally
from bfseq.simulator.arrays import Mask, Rows, Values
from bfseq.simulator.blocks import Job, run_cohort, start_cohort
from bfseq.simulator.endpoints.base import Analysed, Cohort, Columns
from bfseq.simulator.predictive.judge import judge_of
from bfseq.simulator.variants import Decider, Decisions, FollowUp, Variant

Ending = Literal["h1", "h0", "inconclusive"]
_INTEGRATED = 8
_PREDICTED = 3


class Followed(NamedTuple):
    """Trials that stopped enrolling at a look. `cohort` holds all their raw data, with a row for each of `trials`."""

    look: int
    trials: Rows
    samples: list[Values]
    cohort: Cohort
    analysed: Analysed

    def only(self, row: int) -> "Followed":
        """Return the raw data of one of these trials, as if it were the only one."""
        return self._replace(trials=np.zeros(1, dtype=np.intp), samples=[arm[[row]] for arm in self.samples])


def _followed(look: int, later: FollowUp, trials: Rows, so_far: list[list[Values]]) -> Followed:
    """`so_far` has the raw data up to the look, with a column for every trial that was ever in the cohort."""
    pairs = zip(so_far, later.cohort.recorded, strict=True)
    later.cohort.recorded = [[*(batch[..., trials] for batch in before), *after] for before, after in pairs]
    return Followed(look, trials, later.cohort.samples(), later.cohort, later.analysed)


class Recording(NamedTuple):
    """Every trial is followed to the last look; `last_look` is where its enrolment would have stopped.

    `waited` has each trial that then waited for the outcomes of all enrolled, with its row among those trials.
    """

    cohort: Cohort
    looks: list[Analysed]
    endings: list[Ending]
    last_look: list[int]
    waited: dict[int, tuple[Followed, int]]

    def path(self, trial: int) -> list[float]:
        """Return log BF01 at each look up to the trial's end, and at the final test if it waited for one."""
        analyses = [(look, trial) for look in self.looks[: self.last_look[trial] + 1]]
        if trial in self.waited:
            analyses.append((self.waited[trial][0].analysed, self.waited[trial][1]))
        return [float(one.statistics.direct(self.cohort.design.analysis, np.array([row]))[0]) for one, row in analyses]

    def data(self, trial: int) -> Columns:
        if trial in self.waited:
            later, row = self.waited[trial]
            return later.cohort.raw_data(row, later.look + 1)
        return self.cohort.raw_data(trial, self.last_look[trial])


def record(job: Job) -> Recording:
    cohort = start_cohort(job, 0, job.trials, record=True)
    design, decide = cohort.design, Decider(cohort, (Variant(),))
    endings: list[Ending] = ["inconclusive"] * job.trials
    last_look = [len(design.n) - 1] * job.trials
    looks, running = [], np.ones(job.trials, dtype=bool)
    waited: dict[int, tuple[Followed, int]] = {}
    for look in range(len(design.n)):
        looks.append(cohort.look(look))
        (decisions,) = decide(look, looks[-1])
        if later := decisions.follow_up:
            followed = _followed(look, later, later.rows, cohort.recorded)
            waited |= {trial: (followed, row) for row, trial in enumerate(later.rows.tolist()) if running[trial]}
        for trial in np.flatnonzero(running & decisions.enrolment_ends):
            endings[trial] = "h1" if decisions.h1[trial] else "h0" if decisions.h0[trial] else "inconclusive"
            last_look[trial], running[trial] = look, False
    return Recording(cohort, looks, endings, last_look, waited)


class Witnessed(NamedTuple):
    """An ordinary block of trials, with all that is needed to analyse it again.

    `h1`, `h0` and `waits` are (analyses, trials, looks). `log_bf01` holds a few trials' integrated evidence, by (trial,
    look). `predicted` holds their predictive probabilities, by (trial, look, whether it is for those enrolled). After
    a trial has ended, its `samples` are filled with zeros.
    """

    tally: Tally
    samples: list[Values]
    effects: Values
    h1: Mask
    h0: Mask
    waits: Mask
    log_bf01: dict[tuple[int, int], float]
    followed: list[Followed]
    predicted: dict[tuple[int, int, bool], float]


def witness(job: Job, block: int, count: int, reach: float) -> Witnessed:
    """Run a block and keep its data. It goes through the same loop as any block, from which ended trials drop out."""
    cohort = start_cohort(job, block, count, record=True, reach=reach)
    looks = len(cohort.design.n)
    cohort.state["trial"] = np.arange(count)
    at_start = dict(cohort.state)
    stops = np.zeros((3, 1 + len(job.variants), count, looks), dtype=bool)
    drawn: list[list[Values]] = [[], []]
    log_bf01: dict[tuple[int, int], float] = {}
    followed: list[Followed] = []
    predicted: dict[tuple[int, int, bool], float] = {}

    def watch(look: int, analysed: Analysed, decisions: list[Decisions]) -> None:
        trials = cohort.state["trial"]
        stops[:, :, trials, look] = np.swapaxes([(each.h1, each.h0, each.waits) for each in decisions], 0, 1)
        for arm, batches in enumerate(cohort.recorded):
            for batch in batches:
                drawn[arm].append(np.zeros((*batch.shape[:-1], count)))
                drawn[arm][-1][..., trials] = batch
            batches.clear()
        if later := decisions[0].follow_up:
            followed.append(_followed(look, later, trials[later.rows], drawn))
        if look % (1 + looks // 6) == 0:
            rows = np.arange(min(len(trials), _INTEGRATED))
            values = analysed.statistics.direct(cohort.design.analysis, rows)
            log_bf01.update({(int(trials[row]), look): float(values[row]) for row in rows})
            if cohort.design.predictive and look + 1 < looks:
                for of_enrolled in (False, True):
                    few = analysed.first(_PREDICTED)
                    chances = judge_of(cohort.design).chance(look, few, of_enrolled=of_enrolled).tolist()
                    predicted.update({(int(trials[row]), look, of_enrolled): p for row, p in enumerate(chances)})

    tally = run_cohort(cohort, job.variants, watcher=watch)
    for batches, rows in zip(drawn, cohort.rows(), strict=True):
        # Rows are missing where every trial ended early.
        if batches and batches[0].ndim == 2 and (missing := rows - sum(map(len, batches))) > 0:
            batches.append(np.zeros((missing, count)))
    cohort.state, cohort.recorded = at_start, drawn
    return Witnessed(
        tally, cohort.samples(), at_start["effect"], stops[0], stops[1], stops[2], log_bf01, followed, predicted
    )
