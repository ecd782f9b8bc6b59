"""Staggered entry, Weibull event times and dropout, analysed at each count of events."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from bfseq.model.design import Design
from bfseq.model.endpoints import Survival
from bfseq.model.written import Written
from bfseq.simulator.arrays import Mask, Rows, Values
from bfseq.simulator.endpoints import survival_analysis, survival_sorting as sorting
from bfseq.simulator.endpoints.base import Analysed, Cohort, Columns
from bfseq.simulator.evidence.statistics import EstimatedScale

_IN_CACHE = 2**16  # participants that are drawn or analysed at once; part of the random stream's definition
_LARGEST_EFFECT = 12.0  # past this, the events just after an onset come too close for floats to tell apart


def _endpoint(design: Design) -> Survival:
    assert isinstance(design.endpoint, Survival)
    return design.endpoint


class SurvivalCohort(Cohort):
    """A trial that runs out of events is analysed when its follow-up ends, with the events that it has.

    Where none has come since its last look, that look's analysis stands. The raw data stay where they were drawn,
    and the state holds each running trial's row in them.
    """

    endpoint: Survival

    @classmethod
    def effect_of(cls, written: Written, design: Design) -> float:
        return math.log(written.value)

    @classmethod
    def departures(cls, design: Design) -> Mapping[str, str]:
        return {
            "delayed effect": "treatment acts only after the time by which a tenth of controls have had an event",
            "frailty": "each participant's hazard has a gamma factor with variance 0.5",
        }

    @classmethod
    def rare_courses(cls, design: Design) -> Mapping[str, Mapping[str, float]]:
        """Participants drop out at about the time by which the events needed would have occurred."""
        course, needed = _endpoint(design), 0.9 * design.n[-1] / cls.observations(design)
        time = course.control_median * float(-np.log2(1 - needed)) ** (1 / course.shape)
        return {"running out of events": {"dropout_hazard": min(1 / time, 1e9)}}

    @classmethod
    def observations(cls, design: Design) -> int:
        return _endpoint(design).participants or 2 * design.n[-1]

    @classmethod
    def block_size(cls, design: Design) -> int:
        return int(np.clip(2**19 // cls.observations(design), 1, 16384))

    def _batches(self, trials: int) -> Iterator[slice]:
        size = max(1, _IN_CACHE // len(self.treated))
        return (slice(first, first + size) for first in range(0, trials, size))

    def start(self) -> None:
        endpoint, participants = self.endpoint, self.observations(self.design)
        # Entry times are exchangeable, so giving treatment to the first columns is a random allocation.
        self.on_treatment = min(max(round(endpoint.allocation * participants), 1), participants - 1)
        self.treated = np.arange(participants) < self.on_treatment
        self.arm_labels = (self.treated * sorting.TREATED).astype(np.int32)
        self.entry, self.time = np.empty((2, self.count, participants))
        # The keys are those of the times to an event or to dropout.
        self.keys = np.empty(self.time.shape, dtype=np.int32)
        needed = np.array(self.design.n)
        dates, events = np.empty((self.count, len(needed))), np.full(self.count, participants)
        for batch in self._batches(self.count):
            entry, time = self.entry[batch], self.time[batch]
            dropped = self._draw(self.state["effect"][batch], entry, time)
            event_dates, labels = entry + time, self.arm_labels
            if dropped is not None:
                event_dates.ravel()[np.flatnonzero(dropped)] = np.inf
                labels = labels + dropped * np.int32(sorting.CENSORED)
                events[batch] -= np.count_nonzero(dropped, axis=1)
            self.keys[batch] = sorting.rough_keys(time, labels)
            dates[batch] = sorting.at_ranks(event_dates, needed - 1)
        cuts = dates.copy()
        for look in np.flatnonzero(np.isin(needed, events)):
            spent = events == needed[look]
            cuts[spent, look:] = dates[spent, look, None]
        self.state |= {"row": np.arange(self.count), "events": events, "dates": dates, "cuts": cuts}

    def _draw(self, effects: Values, entry: Values, time: Values) -> Mask | None:
        """Fill both arrays, and say who drops out. An event comes as the cumulative hazard reaches `exposure`."""
        endpoint = self.endpoint
        self.rng.random(out=entry)
        entry *= endpoint.accrual_time
        exposure = self.rng.standard_exponential(out=time)
        if self.departure == "frailty":
            exposure /= self.rng.gamma(2, 0.5, exposure.shape)
        # On treatment, the exposure that is left at the onset is used up faster by the hazard ratio.
        at_onset = np.log(2) * min(endpoint.onset / endpoint.control_median, 1e15) ** endpoint.shape
        if self.departure == "delayed effect":
            at_onset = max(at_onset, -np.log(0.9))
        treated = exposure[:, : self.on_treatment]
        hazard_ratio = np.exp(effects.clip(-_LARGEST_EFFECT, _LARGEST_EFFECT))[:, None]
        if at_onset:
            before = np.minimum(treated, at_onset)
            treated[:] = before + (treated - before) / hazard_ratio
        else:
            treated /= hazard_ratio
        if endpoint.shape != 1:
            time **= 1 / endpoint.shape
        time *= endpoint.control_median / np.log(2) ** (1 / endpoint.shape)
        if not endpoint.dropout_hazard:
            return None
        dropout = self.rng.standard_exponential(time.shape)
        dropout *= min(1 / endpoint.dropout_hazard, 1e300)
        dropped = dropout < time
        np.minimum(time, dropout, out=time)
        return dropped

    def _cut(self, trials: Rows, look: int) -> tuple[Values, Mask]:
        """Return the follow-up time and the event status on the look's date. The time is negative before entry."""
        rows, date = self.state["row"][trials], self.state["cuts"][trials, look, None]
        entry, time = self.entry[rows], self.time[rows]
        ended = entry + time <= date
        return np.where(ended, time, date - entry), ended & (self.keys[rows] & sorting.CENSORED == 0)

    def risk_sets(self, batch: slice, look: int) -> survival_analysis.RiskSets:
        """Return the risk sets of the data on the look's date."""
        rows, date = self.state["row"][batch], self.state["cuts"][batch, look, None]
        since_entry = self.entry.take(rows, axis=0)
        # Rounding must not lose the event on that very date. It can then only add events, which the count shows.
        np.subtract(date * (1 + 1e-15), since_entry, out=since_entry)
        keys = sorting.rough_keys(since_entry, self.arm_labels | sorting.CENSORED)
        labels, in_doubt = sorting.roughly_ordered(np.minimum(keys, self.keys.take(rows, axis=0), out=keys))
        events, due = labels & sorting.CENSORED == 0, np.minimum(self.state["events"][batch], self.design.n[look])
        if np.count_nonzero(events) != due.sum():
            in_doubt |= np.count_nonzero(events, axis=1) != due
        if (again := np.flatnonzero(in_doubt)).size:
            labels[again] = sorting.ordered(*self._cut(batch.start + again, look), self.treated)
        return survival_analysis.risk_sets(labels, self.on_treatment, self.design.n[look])

    def look(self, look: int) -> Analysed:
        analyse = survival_analysis.cox if self.endpoint.estimator == "cox" else survival_analysis.log_rank
        estimate, se = np.empty((2, self.count))
        for batch in self._batches(self.count):
            estimate[batch], se[batch] = analyse(self.risk_sets(batch, look))
        return Analysed(estimate, se, EstimatedScale(estimate, se))

    def extras(self, look: int, rows: Rows) -> Mapping[str, Values]:
        date, rows = self.state["dates"][rows, look], self.state["row"][rows]
        short = np.isinf(date)
        enrolled = np.full(len(rows), float(len(self.treated)))
        recruiting = np.flatnonzero(date < self.endpoint.accrual_time)
        for batch in self._batches(len(recruiting)):
            trials = recruiting[batch]
            enrolled[trials] = np.count_nonzero(self.entry[rows[trials]] <= date[trials, None], axis=1)
        date[short] = (self.entry[rows[short]] + self.time[rows[short]]).max(axis=1)
        return {"expected_duration": date, "expected_enrolment": enrolled, "share_short_of_events": short.astype(float)}

    def raw_data(self, trial: int, look: int) -> Columns:
        time, event = (values[0] for values in self._cut(np.array([trial]), look))
        entry = self.entry[self.state["row"][trial]]
        order = np.argsort(entry, kind="stable")
        order = order[time[order] > 0]
        return {
            "group": np.where(self.treated, "treatment", "control")[order].tolist(),
            "entry": entry[order].tolist(),
            "time": time[order].tolist(),
            "event": event[order].astype(int).tolist(),
        }

    def planned_se(self, look: int, effect: float) -> float:
        allocation = self.endpoint.allocation
        return float(np.sqrt((1 / allocation + 1 / (1 - allocation)) / self.design.n[look]))

    def samples(self) -> list[Values]:
        """Return the data followed to the end, so that a reader must make each cut for itself."""
        rows = self.state["row"]
        columns = np.stack([self.entry[rows], self.time[rows], self.keys[rows] & sorting.CENSORED == 0], axis=2)
        return [columns[:, self.treated], columns[:, ~self.treated]]

    def fresh_samples(self) -> list[Values]:
        return self.samples()
