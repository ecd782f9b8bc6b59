"""Staggered entry, Weibull event times and dropout, analysed by the log-rank test at each event count."""

from collections.abc import Mapping

import numpy as np

from bfseq.model.design import Design
from bfseq.model.endpoints import Survival
from bfseq.simulator.arrays import Mask, Rows, Values
from bfseq.simulator.endpoints.base import Analysed, Cohort, Columns
from bfseq.simulator.evidence.statistics import EstimatedScale


def _endpoint(design: Design) -> Survival:
    assert isinstance(design.endpoint, Survival)
    return design.endpoint


class SurvivalCohort(Cohort):
    """A trial that runs out of events is analysed when its follow-up ends, with the events that it has."""

    @classmethod
    def departures(cls, design: Design) -> Mapping[str, str]:
        return {
            "delayed effect": "treatment acts only after the time by which a tenth of controls have had an event",
            "frailty": "each participant's hazard has a gamma factor with variance 0.5",
        }

    @classmethod
    def observations(cls, design: Design) -> int:
        return _endpoint(design).participants or 2 * design.n[-1]

    @classmethod
    def block_size(cls, design: Design) -> int:
        return int(np.clip(2**15 // cls.observations(design), 1, 16384))

    def start(self) -> None:
        endpoint, participants = _endpoint(self.design), self.observations(self.design)
        shape = (self.count, participants)
        # Entry times are exchangeable, so giving treatment to the first columns is a random allocation.
        self.treated = np.arange(participants) < np.clip(round(endpoint.allocation * participants), 1, participants - 1)
        entry = endpoint.accrual_time * self.rng.random(shape)
        hazard_ratio = np.where(self.treated, np.exp(self.state["effect"].clip(-30, 30))[:, None], 1)
        exposure = self.rng.standard_exponential(shape)
        if self.departure == "frailty":
            exposure /= self.rng.gamma(2, 0.5, shape)
        onset = np.minimum(exposure, -np.log(0.9)) if self.departure == "delayed effect" else 0
        cumulative_hazard = onset + (exposure - onset) / hazard_ratio
        time = endpoint.control_median * (cumulative_hazard / np.log(2)) ** (1 / endpoint.shape)
        event = np.ones(shape, dtype=bool)
        if endpoint.dropout_hazard:
            dropout = self.rng.standard_exponential(shape) / endpoint.dropout_hazard
            event, time = time <= dropout, np.minimum(time, dropout)
        event_dates = np.sort(np.where(event, entry + time, np.inf), axis=1)
        self.state |= {
            "entry": entry,
            "time": time,
            "event": event,
            "dates": event_dates[:, np.array(self.design.n) - 1],
        }

    def _cut(self, look: int) -> tuple[Values, Mask]:
        """Follow-up time and event status on the look's date. The time is negative before entry."""
        state = self.state
        date = state["dates"][:, look, None]
        ended = state["entry"] + state["time"] <= date
        # Those still followed outlast an event on that very date.
        return np.where(ended, state["time"], (date - state["entry"]) * (1 + 1e-15)), ended & state["event"]

    def look(self, look: int) -> Analysed:
        time, event = self._cut(look)
        longest_first = np.argsort(-time, axis=1)
        event, treated = np.take_along_axis(event, longest_first, axis=1), self.treated[longest_first]
        share_at_risk = treated.cumsum(axis=1) / np.arange(1, len(self.treated) + 1)
        expected = event * share_at_risk
        excess = (event & treated).sum(axis=1) - expected.sum(axis=1)
        variance = (expected * (1 - share_at_risk)).sum(axis=1)
        inverse = np.divide(1, variance, out=np.zeros(self.count), where=variance > 0)
        estimate, se = excess * inverse, np.sqrt(inverse)
        return Analysed(estimate, se, EstimatedScale(estimate, se))

    def extras(self, look: int, rows: Rows) -> Mapping[str, Values]:
        entry, date = self.state["entry"][rows], self.state["dates"][rows, look]
        return {
            "expected_duration": np.minimum(date, (entry + self.state["time"][rows]).max(axis=1)),
            "expected_enrolment": (entry <= date[:, None]).sum(axis=1).astype(float),
            "share_short_of_events": np.isinf(date).astype(float),
        }

    def raw_data(self, trial: int, look: int) -> Columns:
        time, event = (values[trial] for values in self._cut(look))
        entry = self.state["entry"][trial]
        order = np.argsort(entry, kind="stable")
        order = order[time[order] > 0]
        return {
            "group": np.where(self.treated, "treatment", "control")[order].tolist(),
            "entry": entry[order].tolist(),
            "time": time[order].tolist(),
            "event": event[order].astype(int).tolist(),
        }

    def planned_se(self, look: int, effect: float) -> float:
        allocation = _endpoint(self.design).allocation
        return float(np.sqrt((1 / allocation + 1 / (1 - allocation)) / self.design.n[look]))

    def samples(self) -> list[Values]:
        """Followed to the end, so that a reader must make each cut for itself."""
        columns = np.stack([self.state[name] for name in ("entry", "time", "event")], axis=2)
        return [columns[:, self.treated], columns[:, ~self.treated]]

    def fresh_samples(self) -> list[Values]:
        return self.samples()
