"""Binary outcomes in two groups: a log odds ratio, a risk difference or a log risk ratio, with its Wald error."""

import numpy as np
from scipy import special

from bfseq.model.endpoints import Binary
from bfseq.model.errors import InputError
from bfseq.model.priors import Arms
from bfseq.simulator.arrays import Values
from bfseq.simulator.endpoints.base import Analysed
from bfseq.simulator.endpoints.responses import RespondingCohort
from bfseq.simulator.evidence.statistics import EstimatedScale, Statistics
from bfseq.simulator.evidence.two_rates import TwoArms


class BinaryCohort(RespondingCohort):
    @property
    def _endpoint(self) -> Binary:
        assert isinstance(self.design.endpoint, Binary)
        return self.design.endpoint

    def start(self) -> None:
        """A design prior may reach past a treatment rate of 0 or 1. The truth is then the effect at that end."""
        super().start()
        control_rate = self._endpoint.control_rate
        if self._endpoint.measure == "risk-difference":
            self.state["effect"] = self.state["effect"].clip(-control_rate, 1 - control_rate)
        elif self._endpoint.measure == "log-risk-ratio":
            self.state["effect"] = np.minimum(self.state["effect"], -np.log(control_rate))

    def rates(self, effect: Values, control_rate: Values | float) -> list[Values | float]:
        if self._endpoint.measure == "log-odds-ratio":
            return [special.expit(special.logit(control_rate) + effect), control_rate]
        difference = self._endpoint.measure == "risk-difference"
        treatment_rate = control_rate + effect if difference else control_rate * np.exp(np.minimum(effect, 700))
        return [np.clip(treatment_rate, 0, 1), control_rate]

    def _on_measure(self, responses: Values, failures: Values) -> tuple[Values, Values]:
        """One arm's rate on the measure's scale, and the variance of that."""
        size = responses + failures
        if self._endpoint.measure == "risk-difference":
            return responses / size, responses / size * (failures / size) / size
        if self._endpoint.measure == "log-risk-ratio":
            return np.log(responses / size), 1 / responses - 1 / size
        return np.log(responses / failures), 1 / responses + 1 / failures

    def look(self, look: int) -> Analysed:
        rates = self.rates(self.state["effect"], self._endpoint.control_rate)
        return self.of_counts(look, *(self.recruit(arm, look, rate) for arm, rate in enumerate(rates)))

    def of_counts(self, look: int, treated: Values, controls: Values) -> Analysed:
        n, n_control = self.sizes[0][look], self.sizes[1][look]
        cells = np.array([treated, n - treated, controls, n_control - controls], dtype=float)
        counts = TwoArms(self._endpoint.measure, cells[0], cells[2], n, n_control)
        cells = cells + 0.5 * (cells.min(axis=0) == 0)
        (treatment, variance), (control, control_variance) = self._on_measure(*cells[:2]), self._on_measure(*cells[2:])
        estimate, se = treatment - control, np.sqrt(variance + control_variance)
        return Analysed(estimate, se, counts if self._has_arms_prior else EstimatedScale(estimate, se))

    @property
    def _has_arms_prior(self) -> bool:
        return isinstance(self.design.analysis.prior, Arms)

    def statistics_of(self, look: int, estimate: Values, se: float) -> Statistics:
        if self._has_arms_prior:
            rule = "weighs both counts, which an estimate does not give"
            raise InputError("analysis.prior", rule, "arms", "Simulate the responses themselves.")
        return super().statistics_of(look, estimate, se)

    def planned_se(self, look: int, effect: float) -> float:
        rates = np.hstack(self.rates(np.array([effect]), self._endpoint.control_rate))
        rates, sizes = rates.clip(special.expit(-35), special.expit(35)), np.array([arm[look] for arm in self.sizes])
        return float(np.sqrt(self._on_measure(sizes * rates, sizes * (1 - rates))[1].sum()))
