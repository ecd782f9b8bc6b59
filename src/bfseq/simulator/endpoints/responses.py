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
        """Return the chance of a response in each arm."""
        raise NotImplementedError

    def true_rates(self) -> list[Values | float]:
        """Return each arm's true rate in the running trials. A design prior on each arm gives each trial its own."""
        if "control rate" in self.state:
            return [self.state["treatment rate"], self.state["control rate"]]
        return self.rates(self.state["effect"], getattr(self.endpoint, "control_rate", 0.0))

    def look(self, look: int) -> Analysed:
        rates = self.true_rates()
        treated, *controls = (self.recruit(arm, look, rates[arm]) for arm in range(len(self.sizes)))
        return self.of_counts(look, treated, controls[0] if controls else np.zeros(0))

    def of_counts(self, look: int, treated: Values, controls: Values) -> Analysed:
        """Return the analysis of trials with these responses. A single arm has no controls."""
        raise NotImplementedError

    def recruit(self, arm: int, look: int, rate: Values | float) -> Values:
        """Return the arm's responses so far."""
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
