"""Two means with known SDs, where the analysis has a prior on each. The statistics keep the control arm's mean."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from bfseq.engine.endpoints.mean import MeanStatistics
from bfseq.engine.evidence.arm_means import ArmMeansEvidence, updated
from bfseq.engine.evidence.base import Evidence
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Observed, Sample, mean_and_squares
from bfseq.model.analysis import Analysis
from bfseq.model.design import has_historical_control
from bfseq.model.errors import InputError
from bfseq.model.priors import Arms


class TwoMeansStatistics(MeanStatistics):
    @cached_property
    def historical(self) -> tuple[float, float] | None:
        """The mean and the variance of the control prior, if there is no control group.

        The estimate then compares with it.
        """
        prior = self.design.analysis.prior
        if not (has_historical_control(self.design) and isinstance(prior, Arms)):
            return None
        log_weights, means, variances = updated(prior.control, np.zeros(()), np.zeros(()))
        mean = float(np.exp(log_weights) @ means)
        return mean, float(np.exp(log_weights) @ (variances + (means - mean) ** 2))

    def information(self, n: Array, n_control: Array, effect: float) -> Array:
        if self.historical:
            return 1 / (self.declared.sd**2 / n + self.historical[1])
        return super().information(n, n_control, effect)

    def evidence(self, analysis: Analysis) -> Evidence:
        return ArmMeansEvidence(analysis, analysis.null_value, self.declared.known_sds)

    def _of_means(self, n: Array, n_control: Array, mean: Array, control_mean: Array) -> Observed:
        if self.historical:
            control_mean = np.full(mean.shape, self.historical[0])
        se = 1 / np.sqrt(self.information(n, n_control, 0))
        return Observed(n, n_control, mean - control_mean, se, None, control_mean)

    def observe(self, treatment: Sample, control: Sample | None) -> Observed:
        n, mean = treatment.taken.astype(float), mean_and_squares(treatment)[0]
        if control is None or self.historical:
            return self._of_means(n, 0 * n, mean, mean)
        return self._of_means(n, control.taken.astype(float), mean, mean_and_squares(control)[0])

    def from_summary(self, n: Array, n_control: Array, columns: Mapping[str, Array]) -> Observed:
        if "mean" not in columns:
            rule = "must give the mean of each arm, where each arm has a prior"
            raise InputError("data", rule, "estimate and se", "Give rows of outcomes, or each arm's n, mean and sd.")
        return self._of_means(n, n_control, columns["mean"], columns["mean"] - columns["estimate"])
