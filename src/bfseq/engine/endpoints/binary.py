"""Two response rates, compared by their log odds ratio, their difference or their log ratio."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import special

from bfseq.engine.endpoints.base import CountStatistics, Meaning
from bfseq.engine.evidence.arms import ArmsEvidence, beta_parts
from bfseq.engine.evidence.base import Evidence
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Observed, Sample, Summary, sums
from bfseq.model.analysis import Analysis
from bfseq.model.design import has_historical_control
from bfseq.model.endpoints import Binary
from bfseq.model.priors import Arms

_RATE_RANGE = special.expit([-35, 35])
_RATES, _OPEN = ("treatment rate", "control rate"), (1e-12, 1 - 1e-12)


class BinaryStatistics(CountStatistics[Binary]):
    meanings: ClassVar = {
        "treatment_rate": Meaning(_RATES[:1], float, _OPEN),
        "odds_ratio": Meaning(_RATES, lambda rate, control: rate * (1 - control) / (control * (1 - rate)), _OPEN),
        "risk_ratio": Meaning(_RATES, lambda rate, control: rate / control, _OPEN),
        "risk_difference": Meaning(_RATES, lambda rate, control: rate - control, _OPEN),
    }
    estimates_se = True

    @property
    def control_rate(self) -> float:
        return self.declared.control_rate

    @property
    def measure(self) -> str:
        return self.declared.measure

    @cached_property
    def _historical(self) -> tuple[float, float] | None:
        """The mean and size of the beta with the control prior's mean and variance, if there are no controls."""
        prior = self.design.analysis.prior
        if not (has_historical_control(self.design) and isinstance(prior, Arms)):
            return None
        weights, a, b = beta_parts(prior.control)
        means = a / (a + b)
        mean = float(weights @ means)
        return mean, mean * (1 - mean) / float(weights @ (means * (1 - means) / (a + b + 1) + (means - mean) ** 2)) - 1

    def rate(self, effects: Array) -> Array:
        # Short of 0 and 1, so that the information stays positive.
        return np.asarray(np.clip(self.treatment_rate(effects, self.control_rate), *_RATE_RANGE))

    def treatment_rate(self, effect: Array | float, control_rates: Array | float) -> Array:
        if self.declared.measure == "risk-difference":
            return np.asarray(np.add(control_rates, effect))
        if self.declared.measure == "log-risk-ratio":
            return np.asarray(control_rates * np.exp(np.minimum(effect, 700)))
        return np.asarray(special.expit(special.logit(control_rates) + effect))

    def information(self, n: Array, n_control: Array, effect: float) -> Array:
        rate, control = self.rate(np.array(effect)), self.control_rate
        if self._historical:
            control, n_control = self._historical[0], np.array(self._historical[1])
        if self.declared.measure == "risk-difference":
            return 1 / (rate * (1 - rate) / n + control * (1 - control) / n_control)
        if self.declared.measure == "log-risk-ratio":
            return 1 / ((1 - rate) / (n * rate) + (1 - control) / (n_control * control))
        return 1 / (1 / (n * rate * (1 - rate)) + 1 / (n_control * control * (1 - control)))

    def evidence(self, analysis: Analysis) -> Evidence:
        if isinstance(analysis.prior, Arms):
            return ArmsEvidence(analysis, analysis.null_value, self.declared.measure)
        return super().evidence(analysis)

    def from_counts(self, n: Array, n_control: Array, events: Array, events_control: Array) -> Observed:
        zero_cell = (events == 0) | (events == n) | (events_control == 0) | (events_control == n_control)
        a, b, c, d = (
            cell + 0.5 * zero_cell for cell in (events, n - events, events_control, n_control - events_control)
        )
        if self._historical:
            (rate, size), added = self._historical, 0.5 * ((events == 0) | (events == n)) + 0 * events_control
            a, b, c, d = events + added, n - events + added, np.array(rate * size), np.array((1 - rate) * size)
        if self.declared.measure == "risk-difference":
            estimate, variance = a / (a + b) - c / (c + d), a * b / (a + b) ** 3 + c * d / (c + d) ** 3
        elif self.declared.measure == "log-risk-ratio":
            estimate, variance = np.log(a * (c + d) / (c * (a + b))), b / (a * (a + b)) + d / (c * (c + d))
        else:
            estimate, variance = np.log(a * d / (b * c)), 1 / a + 1 / b + 1 / c + 1 / d
        return Observed(n, n_control, estimate, np.sqrt(variance), (events, events_control))

    def observe(self, treatment: Sample, control: Sample | None) -> Observed:
        control = control or Sample(treatment.values[:, :0], 0 * treatment.taken)
        events = [sums(sample, sample.values[:, :, 0]) for sample in (treatment, control)]
        return self.from_counts(treatment.taken.astype(float), control.taken.astype(float), *events)

    def from_summary(self, n: Array, n_control: Array, columns: Mapping[str, Array]) -> Observed:
        if "events" in columns:
            events = columns["events"]
            return self.from_counts(n, n_control, events, columns.get("events_control", 0 * events))
        return super().from_summary(n, n_control, columns)

    def summaries(self, samples: Sequence[Array], effects: Array) -> dict[str, Summary]:
        rates: list[Array | float] = [self.rate(effects), self.control_rate]
        return {
            name: Summary(values.sum(axis=(1, 2)), values.shape[1], rate)
            for name, rate, values in zip(_RATES, rates, samples, strict=True)
        }
