"""Cohorts with a yes-or-no outcome."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from bfseq.model.design import Design
from bfseq.simulator.arrays import Values
from bfseq.simulator.endpoints.base import Analysed, Cohort


class RespondingCohort(Cohort):
    @classmethod
    def departures(cls, design: Design) -> Mapping[str, str]:
        return {"drifting rate": "the log odds of response rise from 0.25 below the planned value to 0.25 above it"}

    def start(self) -> None:
        self.track(*(f"responses{arm}" for arm in range(len(self.sizes))))

    def rates(self, effect: Values, control_rate: Values | float) -> list[Values | float]:
        """The chance of a response in each arm."""
        raise NotImplementedError

    def of_counts(self, look: int, treated: Values, controls: Values) -> Analysed:
        """The analysis of trials with these responses. A single arm has no controls."""
        raise NotImplementedError

    def recruit(self, arm: int, look: int, rate: Values | float) -> Values:
        """The arm's responses so far."""
        responses = self.state[f"responses{arm}"]
        for participants in self.arrivals(arm, look):
            chance = rate
            if self.departure:
                progress = (np.array(participants)[:, None] + 0.5) / self.sizes[arm][-1]
                chance = special.expit(special.logit(rate) + (progress - 0.5) / 2)
            outcomes = self.rng.random((len(participants), self.count)) < chance
            if self.record:
                self.recorded[arm].append(outcomes.astype(int))
            responses += outcomes.sum(axis=0)
        return responses
