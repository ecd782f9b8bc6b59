"""A difference of means that is adjusted for baseline by least squares, with one slope and one residual variance.

With x the baseline, y the outcome, and sums of squares taken within the groups, the slope is Sxy / Sxx. The squared
standard error is s^2 (1 / n + 1 / n_control + (difference of the mean x)^2 / Sxx), where s^2 is the residual variance.
"""

from collections.abc import Sequence

import numpy as np

from bfseq.engine.endpoints.mean import MeanStatistics
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Observed, Sample, Summary, mean_and_squares, ratio, shifted, sums

_OUTCOME, _BASELINE = 0, 1
_ROUNDING = 1e-13  # a residual sum of squares below this share of the total is a perfect fit


class AncovaStatistics(MeanStatistics):
    def information(self, n: Array, n_control: Array, effect: float) -> Array:
        return super().information(n, n_control, effect) / (1 - self._correlation**2)

    @property
    def _correlation(self) -> float:
        return self.declared.baseline_correlation or 0.0

    def observe(self, treatment: Sample, control: Sample | None) -> Observed:
        assert control is not None
        n, n_control = treatment.taken.astype(float), control.taken.astype(float)
        treated, controls = _moments(treatment), _moments(control)
        (y_gap, x_gap), (yy, xx, xy) = treated[:2] - controls[:2], treated[2:] + controls[2:]
        slope = ratio(xy, xx)
        residual = yy - slope * xy
        variance = ratio(residual, n + n_control - 3) * (ratio(1, n) + ratio(1, n_control) + ratio(x_gap**2, xx))
        is_estimable = (xx > 0) & (residual > _ROUNDING * yy) & (n > 0) & (n_control > 0)
        return Observed(n, n_control, y_gap - slope * x_gap, np.sqrt(np.where(is_estimable, variance, 0)))

    def cautions(self, treatment: Sample, control: Sample | None) -> list[str]:
        assert control is not None
        if (_moments(treatment) + _moments(control))[3, :, -1].all():
            return []
        return ["Warning: the baseline values do not vary within the groups, so the ANCOVA gives no test."]

    def summaries(self, samples: Sequence[Array], effects: Array) -> dict[str, Summary]:
        """The simulated baseline values have mean 0 and variance 1, which the analysis does not depend on."""
        found = super().summaries(samples, effects)
        level = np.full((1, 1), self.declared.control_mean or 0.0)
        means = level + effects[:, None], level
        for name, values, mean in zip(("treatment", "control"), samples, means, strict=True):
            errors, baseline = (values[:, :, _OUTCOME] - mean) / self.declared.sd, values[:, :, _BASELINE]
            rows = values.shape[1]
            found[f"{name} baseline mean"] = Summary(baseline.sum(axis=1), rows, 0.0)
            found[f"{name} baseline variance"] = Summary((baseline**2).sum(axis=1), rows, 1.0)
            found[f"{name} correlation with baseline"] = Summary(
                (errors * baseline).sum(axis=1), rows, self._correlation
            )
        return found


def _moments(sample: Sample) -> Array:
    """Return the means of y and x, and then Syy, Sxx and Sxy."""
    (y_mean, yy), (x_mean, xx) = mean_and_squares(sample, _OUTCOME), mean_and_squares(sample, _BASELINE)
    y, x = shifted(sample, _OUTCOME), shifted(sample, _BASELINE)
    xy = sums(sample, x * y) - sums(sample, x) * sums(sample, y) / np.maximum(sample.taken, 1)
    return np.array([y_mean, x_mean, yy, xx, xy])
