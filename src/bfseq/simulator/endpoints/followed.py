"""Cohorts whose looks fall when a given number have entered, while many are still in follow-up.

A trial draws every participant's entry and time to the event at its start. A look gives two things: what is known on
its date, from which a prediction is made; and the analysis of those enrolled once their follow-up is complete.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from bfseq.model.design import Design
from bfseq.model.endpoints import Survival
from bfseq.model.follow_up import FollowUp, Gamma
from bfseq.model.written import Written
from bfseq.simulator.arrays import Mask, Rows, Values
from bfseq.simulator.endpoints import survival_analysis, survival_sorting as sorting
from bfseq.simulator.endpoints.base import Analysed, Cohort, Columns, SoFar
from bfseq.simulator.endpoints.binary import BinaryCohort
from bfseq.simulator.endpoints.proportion import ProportionCohort
from bfseq.simulator.endpoints.responses import RespondingCohort
from bfseq.simulator.evidence.statistics import EstimatedScale

FROM_THE_PRIOR = "hazards from the predictive prior"  # a departure, which only the check of the predictions uses
_LARGEST_EFFECT = 12.0
_LEAST_HAZARD = 1e-30


def time_to_reach(exposure: Values, hazards: Values, starts: Values) -> Values:
    """Return the time at which a piecewise constant hazard adds up to `exposure`.

    The last axis of `hazards` holds the pieces, which begin at `starts`. The last piece has no end.
    """
    hazards, time = np.maximum(hazards, _LEAST_HAZARD), 0
    for piece, width in enumerate(np.diff(starts).tolist()):
        hazard = hazards[..., piece, None]
        time = time + np.minimum(exposure / hazard, width)
        exposure = np.maximum(exposure - hazard * width, 0)
    return np.asarray(time + exposure / hazards[..., -1, None])


def time_in_pieces(time: Values, starts: Values) -> Values:
    """Return how much of each time falls in each piece, along a new last axis."""
    return np.asarray(np.clip(time[..., None] - starts, 0, np.diff(starts, append=np.inf)))


class FollowedCohort(Cohort):
    """The state has each arm's `entry`, `time` to an event or to dropout, and whether that is an `event`.

    These are arrays of (trials, participants). Those who enter before a look come before those who enter after it.
    """

    is_waiting = False  # whether enrolment has stopped

    @classmethod
    def departures(cls, design: Design) -> Mapping[str, str]:
        return {}

    @classmethod
    def block_size(cls, design: Design) -> int:
        """A block takes a second or so, which keeps the progress and the checkpoints fine enough."""
        imputations = (design.predictive and design.predictive.imputations) or 1
        return int(np.clip(2**26 // (cls.observations(design) * max(imputations, 64)), 1, 4096))

    @classmethod
    def enrolled(cls, design: Design, look: int) -> list[int]:
        return [sizes[look] for sizes in cls.group_sizes(design)]

    @property
    def follow_up(self) -> FollowUp:
        assert self.design.follow_up is not None
        return self.design.follow_up

    @property
    def starts(self) -> Values:
        """The time after entry at which each piece begins."""
        return np.array([0, *self.follow_up.cuts], dtype=float)

    @property
    def pattern(self) -> Values:
        return np.array(self.follow_up.pattern or np.ones(len(self.starts)))

    def arm_sizes(self, look: int) -> list[int]:
        return [sizes[look] for sizes in self.sizes]

    def event_times(self, arm: int, exposure: Values) -> Values:
        """Return the time at which each participant's true cumulative hazard reaches `exposure`."""
        raise NotImplementedError

    def dropout_hazard(self) -> float:
        return 0.0

    def of_complete(self, look: int, times: Sequence[Values], events: Sequence[Mask]) -> Analysed:
        """Analyse complete data, which have the sizes of this look."""
        raise NotImplementedError

    def _draw(self) -> None:
        """Draw every participant.

        This waits for the first look, as a design prior on each arm sets its rates after the start.
        """
        dates, looks = self._entry_dates(), range(len(self.design.n))
        self.state["dates"] = dates[:, np.array(self.totals) - 1]
        stages: list[list[Values]] = []
        for look in looks:
            before = self.arm_sizes(look - 1) if look else [0, 0]
            mixed = self.rng.permuted(dates[:, sum(before) : self.totals[look]], axis=1)
            stages.append(np.split(mixed, [self.arm_sizes(look)[0] - before[0]], axis=1))
        for arm in range(len(self.arm_sizes(0))):
            entry = np.concatenate([stage[arm] for stage in stages], axis=1)
            exposure, dropout = self.rng.standard_exponential(entry.shape), np.full(entry.shape, np.inf)
            if self.departure == FROM_THE_PRIOR:
                time = time_to_reach(exposure, self._hazards_from_the_prior(), self.starts)
            else:
                time = self.event_times(arm, exposure)
                if self.dropout_hazard():
                    dropout = self.rng.standard_exponential(entry.shape) * min(1 / self.dropout_hazard(), 1e300)
            end = np.minimum(dropout, self.follow_up.horizon)
            self.state |= {f"entry{arm}": entry, f"time{arm}": np.minimum(time, end), f"event{arm}": time < end}

    def _hazards_from_the_prior(self) -> Values:
        assert self.design.predictive is not None
        prior = self.design.predictive.prior
        assert isinstance(prior, Gamma)
        return self.rng.gamma(prior.shape, 1 / np.array(prior.rate), (self.count, len(self.starts)))

    def _entry_dates(self) -> Values:
        """Entries come at equal or at exponential steps of the expected number who have entered."""
        recruitment = self.design.recruitment
        assert recruitment is not None
        expected = np.tile(np.arange(1.0, self.totals[-1] + 1), (self.count, 1))
        if recruitment.arrivals == "poisson":
            expected[:, 0] = 0
            expected[:, 1:] = self.rng.standard_exponential((self.count, self.totals[-1] - 1)).cumsum(axis=1)
        return time_to_reach(expected, np.atleast_1d(recruitment.rate), np.array([0.0, *recruitment.until]))

    def _enrolled(self, name: str, look: int) -> list[Values]:
        if "dates" not in self.state:
            self._draw()
        return [self.state[f"{name}{arm}"][:, :size] for arm, size in enumerate(self.arm_sizes(look))]

    def look(self, look: int) -> Analysed:
        times, events = self._enrolled("time", look), [event > 0 for event in self._enrolled("event", look)]
        complete = self.of_complete(look, times, events)
        if self.is_waiting or look + 1 == len(self.design.n):
            return complete
        so_far = []
        for entry, time, event in zip(self._enrolled("entry", look), times, events, strict=True):
            elapsed = self.state["dates"][:, look, None] - entry
            seed = int(self.rng.integers(2**63))
            so_far.append(SoFar(np.minimum(time, elapsed), event & (time <= elapsed), elapsed < time, seed))
        return complete._replace(so_far=tuple(so_far))

    def awaiting(self, look: int, rows: Rows) -> Self:
        later = super().awaiting(look, rows)
        later.is_waiting = True
        return later

    def extras(self, look: int, rows: Rows) -> Mapping[str, Values]:
        """A trial that has its final test lasts until the horizon of the last participant."""
        is_complete = self.is_waiting or look + 1 == len(self.design.n)
        date = self.state["dates"][rows, look - self.is_waiting] + (self.follow_up.horizon if is_complete else 0)
        return {"expected_duration": date, "expected_enrolment": np.full(len(rows), float(self.totals[look]))}

    def samples(self) -> list[Values]:
        """Everyone is followed to the end, so that a reader must make each cut for itself."""
        columns = [self._enrolled(name, len(self.design.n) - 1) for name in ("entry", "time", "event")]
        return [np.stack(arm, axis=2) for arm in zip(*columns, strict=True)]

    def fresh_samples(self) -> list[Values]:
        return self.samples()

    def raw_data(self, trial: int, look: int) -> Columns:
        sizes, is_complete = self.arm_sizes(look), self.is_waiting or look + 1 == len(self.design.n)
        entry, time, event = (
            np.concatenate([arm[trial] for arm in self._enrolled(name, look)]) for name in ("entry", "time", "event")
        )
        elapsed, order = np.inf if is_complete else self.state["dates"][trial, look] - entry, entry.argsort()
        groups = {"group": np.repeat(["treatment", "control"], sizes)[order].tolist()} if all(sizes[1:] or [0]) else {}
        return groups | {
            "entry": entry[order].tolist(),
            "time": np.minimum(time, elapsed)[order].tolist(),
            "event": (event * (time <= elapsed))[order].astype(int).tolist(),
        }


class _FollowedCounts(FollowedCohort, RespondingCohort):
    """A response is an event by the horizon. The pattern of the hazards is scaled to give each arm its rate."""

    def event_times(self, arm: int, exposure: Values) -> Values:
        by_horizon = -np.log1p(-np.clip(np.broadcast_to(self.true_rates()[arm], self.count), 0, 1 - 1e-16))
        of_pattern = time_in_pieces(np.array(self.follow_up.horizon), self.starts) @ self.pattern
        return time_to_reach(exposure, np.outer(by_horizon / of_pattern, self.pattern), self.starts)

    def of_complete(self, look: int, times: Sequence[Values], events: Sequence[Mask]) -> Analysed:
        treated, *controls = (event.sum(axis=1, dtype=float) for event in events)
        self.state["responses0"] = treated
        return self.of_counts(look, treated, controls[0] if controls else np.zeros(0))


class FollowedBinary(_FollowedCounts, BinaryCohort):
    pass


class FollowedProportion(_FollowedCounts, ProportionCohort):
    pass


class FollowedSurvival(FollowedCohort):
    """The sizes of the looks count both arms."""

    endpoint: Survival

    @classmethod
    def effect_of(cls, written: Written, design: Design) -> float:
        return math.log(written.value)

    def arm_sizes(self, look: int) -> list[int]:
        treated = min(max(round(self.endpoint.allocation * self.totals[look]), 1), self.totals[look] - 1)
        return [treated, self.totals[look] - treated]

    def dropout_hazard(self) -> float:
        return self.endpoint.dropout_hazard

    def event_times(self, arm: int, exposure: Values) -> Values:
        """Time is first measured on a clock on which the control's hazard is constant."""
        endpoint = self.endpoint

        def on_clock(time: float) -> float:
            return math.pow(time_in_pieces(np.array(time), self.starts) @ self.pattern, endpoint.shape)

        clock = exposure * on_clock(endpoint.control_median) / math.log(2)
        if arm == 0:
            before = np.minimum(clock, on_clock(endpoint.onset))
            hazard_ratio = np.exp(self.state["effect"].clip(-_LARGEST_EFFECT, _LARGEST_EFFECT))[:, None]
            clock = before + (clock - before) / hazard_ratio
        return time_to_reach(clock ** (1 / endpoint.shape), self.pattern, self.starts)

    def of_complete(self, look: int, times: Sequence[Values], events: Sequence[Mask]) -> Analysed:
        treated = np.arange(self.totals[look]) < times[0].shape[1]
        labels = sorting.ordered(np.concatenate(times, axis=1), np.concatenate(events, axis=1), treated)
        estimate, se = self.estimates(labels, times[0].shape[1])
        return Analysed(estimate, se, EstimatedScale(estimate, se))

    def estimates(self, labels: sorting.Labels, on_treatment: int) -> tuple[Values, Values]:
        """Return the estimate and its standard error, from each data set's labels in order of time."""
        if self.endpoint.estimator == "cox":
            return survival_analysis.cox(survival_analysis.risk_sets(labels, on_treatment, labels.shape[1]))
        return survival_analysis.log_rank_of_labels(labels, on_treatment)
