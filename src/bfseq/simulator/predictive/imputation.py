"""Predicting the final test from partial follow-up, by imputing what is not yet known.

Each arm has a constant hazard on each piece of follow-up, with a gamma posterior. One imputation draws the hazards
once. It then completes each participant in follow-up, given survival so far, and each one still to enter.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bfseq.model.follow_up import Gamma
from bfseq.simulator.arrays import Mask, Rows, Values
from bfseq.simulator.endpoints import survival_sorting as sorting
from bfseq.simulator.endpoints.base import SoFar
from bfseq.simulator.endpoints.followed import FollowedCohort, FollowedSurvival, time_in_pieces, time_to_reach
from bfseq.simulator.evidence.statistics import EstimatedScale
from bfseq.simulator.predictive.final_test import FinalTest

_IN_CACHE = 2**17  # imputed participants at once; part of the random stream's definition


class Imputed(NamedTuple):
    """The counts of successes, and of imputations `made`.

    Each has a row for the last look's size, a row for those enrolled, and a column for each trial.
    """

    successes: Rows
    made: Rows


class _Arm:
    """One arm at a look. Its arrays have a row for each trial."""

    def __init__(self, so_far: SoFar, prior: Gamma, cohort: FollowedCohort, final_size: int) -> None:
        self.so_far, self.rng = so_far, np.random.default_rng(so_far.seed)
        self.to_enter = final_size - so_far.time.shape[1]
        piece = np.searchsorted(cohort.starts, so_far.time, side="right") - 1
        events = [(so_far.event & (piece == each)).sum(axis=1) for each in range(len(cohort.starts))]
        self.shapes = np.array(prior.shape) + np.array(events).T
        self.rates = np.array(prior.rate) + time_in_pieces(so_far.time, cohort.starts).sum(axis=1)
        # Those in follow-up are put first, so that only the first columns need imputing.
        self.order = np.argsort(~so_far.is_followed, axis=1, kind="stable")
        self.followed = so_far.is_followed.sum(axis=1)
        self.time = np.take_along_axis(so_far.time, self.order, axis=1)

    def hazards(self, rows: Rows, imputations: int) -> Values:
        """Return an array of (trials, imputations, pieces)."""
        size = (len(rows), imputations, self.shapes.shape[1])
        return np.asarray(self.rng.standard_gamma(self.shapes[rows, None], size) / self.rates[rows, None], np.float32)

    def in_follow_up(self, rows: Rows) -> tuple[Values, Mask]:
        """Return the time so far of the first participants, and which of them are still followed."""
        columns = np.arange(self.followed[rows].max())
        return self.time[rows, : len(columns)], columns < self.followed[rows, None]

    def exposures(self, shape: tuple[int, ...]) -> Values:
        return self.rng.standard_exponential(shape, dtype=np.float32)  # type: ignore[return-value]


class Imputer:
    """The imputations at one look. `tests` are the final tests at the last look's size and for those enrolled."""

    def __init__(self, so_far: Sequence[SoFar], prior: Gamma, tests: Sequence[FinalTest]) -> None:
        cohort = tests[0].cohort
        assert isinstance(cohort, FollowedCohort)
        self.cohort, self.tests, sizes = cohort, tests, cohort.arm_sizes(tests[0].look)
        self.arms = [_Arm(arm, prior, cohort, size) for arm, size in zip(so_far, sizes, strict=True)]

    def succeed(self, rows: Rows, imputations: int, asked: Mask) -> Rows:
        """Impute these trials, and count the successes of each test. `asked` says which counts are wanted."""
        raise NotImplementedError

    def size(self) -> int:
        """Return the number of participants that one imputation works on."""
        raise NotImplementedError

    def run(self, imputations: int, step: int, is_open: Callable[[Imputed], Mask]) -> Imputed:
        """Make `step` imputations at a time, for as long as `is_open` says that more could change a comparison."""
        found = Imputed(*np.zeros((2, 2, len(self.arms[0].time)), dtype=np.intp))
        for first in range(0, imputations, step):
            more, asked = min(step, imputations - first), is_open(found)
            # Trials that ask the same go together, as a question that nobody asks costs nothing.
            for kind in ([True, True], [True, False], [False, True]):
                alike = np.flatnonzero(np.equal(asked.T, kind).all(axis=1))
                at_once = _IN_CACHE // (more * self.size()) + 1
                for start in range(0, len(alike), at_once):
                    rows = alike[start : start + at_once]
                    found.successes[:, rows] += self.succeed(rows, more, np.array(kind)) * asked[:, rows]
            found.made[asked] += more
        return found


class CountImputer(Imputer):
    """Only the number of events by the horizon matters. Among those still to enter, that number is binomial."""

    def size(self) -> int:
        return 8 + max(int(arm.followed.max()) for arm in self.arms)

    def succeed(self, rows: Rows, imputations: int, asked: Mask) -> Rows:
        starts = self.cohort.starts
        whole = time_in_pieces(np.array(self.cohort.follow_up.horizon), starts)
        counts = np.zeros((2, 2, len(rows), imputations), dtype=np.intp)
        for index, arm in enumerate(self.arms):
            hazards, (time, is_followed) = arm.hazards(rows, imputations), arm.in_follow_up(rows)
            left = ((whole - time_in_pieces(time, starts)) * is_followed[..., None]).astype(np.float32)
            at_stake = hazards @ left.swapaxes(1, 2)
            events = (arm.exposures(at_stake.shape) < at_stake).sum(axis=2, dtype=np.int32)
            counts[:, index] = events + arm.so_far.event[rows].sum(axis=1)[:, None]
            if asked[0]:
                counts[0, index] += arm.rng.binomial(arm.to_enter, -np.expm1(-hazards @ whole))
        found = np.zeros((2, len(rows)), dtype=np.intp)
        for question in np.flatnonzero(asked).tolist():
            found[question] = self.tests[question].tables[tuple(counts[question])].sum(axis=1)
        return found


class TimeImputer(Imputer):
    """Each imputation gives everyone a time. Single precision orders them as well as a continuous time needs."""

    def size(self) -> int:
        return self.cohort.totals[-1]

    def succeed(self, rows: Rows, imputations: int, asked: Mask) -> Rows:
        cohort = self.cohort
        assert isinstance(cohort, FollowedSurvival)
        enrolled, entrants = [], []
        for arm, label in zip(self.arms, (sorting.TREATED, 0), strict=True):
            hazards, (time, is_followed) = arm.hazards(rows, imputations), arm.in_follow_up(rows)
            used_up = hazards @ time_in_pieces(time, cohort.starts).astype(np.float32).swapaxes(1, 2)
            is_event = np.take_along_axis(arm.so_far.event[rows], arm.order[rows], axis=1)
            known = sorting.rough_keys(arm.time[rows], (label + ~is_event * sorting.CENSORED).astype(np.int32))
            keys = np.repeat(known[:, None], imputations, axis=1)
            imputed = self._keys(used_up + arm.exposures(used_up.shape), hazards, label)
            np.copyto(keys[:, :, : time.shape[1]], imputed, where=is_followed[:, None])
            enrolled.append(keys)
            if asked[0]:
                entrants.append(self._keys(arm.exposures((len(rows), imputations, arm.to_enter)), hazards, label))
        found = np.zeros((2, len(rows)), dtype=np.intp)
        for question in np.flatnonzero(asked).tolist():
            keys = np.concatenate(enrolled if question else enrolled + entrants, axis=2)
            keys = keys.reshape(-1, keys.shape[2])
            keys.sort(axis=1)
            on_treatment = enrolled[0].shape[2] + (0 if question else self.arms[0].to_enter)
            estimate, se = cohort.estimates(keys.astype(np.uint8), on_treatment)
            succeeds = self.tests[question].succeeds(EstimatedScale(estimate, se))
            found[question] = succeeds.reshape(len(rows), imputations).sum(axis=1)
        return found

    def _keys(self, exposure: Values, hazards: Values, label: int) -> sorting.Keys:
        with np.errstate(over="ignore"):
            time = time_to_reach(exposure, hazards, self.cohort.starts)
        horizon = np.float32(self.cohort.follow_up.horizon)
        labels = (time >= horizon) * np.int32(sorting.CENSORED) + np.int32(label)
        return sorting.rough_keys(np.minimum(time, horizon, out=time), labels)
