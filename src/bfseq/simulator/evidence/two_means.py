"""The evidence of two normal means under a prior on each: both likelihoods times both priors, over the two true means.

For each pair of components the log of that product is quadratic. `direct` integrates it numerically, over the control
mean and then over the effect. `tabulated` is the quick way: it regresses the effect on the two observed means.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from numpy.polynomial.legendre import leggauss
from scipy import special

from bfseq.model.analysis import Analysis
from bfseq.model.priors import Arms, Normal, Prior
from bfseq.simulator.arrays import Rows, Values
from bfseq.simulator.evidence import hypotheses
from bfseq.simulator.evidence.hypotheses import Limits

_QUICK_ERROR = 1e-7  # far more than rounding; a trial this close to a threshold is integrated
_DROP = 40.0  # the integral ends where its log integrand has fallen by this


@dataclass(frozen=True)
class TwoMeans:
    """Each arm's observed means, and their variance. An arm without data has an infinite one."""

    means: tuple[Values, Values]
    variances: tuple[float, float]

    def __len__(self) -> int:
        return len(self.means[0])

    def direct(self, analysis: Analysis, rows: Rows) -> Values:
        return TwoMeans((self.means[0][rows], self.means[1][rows]), self.variances)._evidence(analysis, _integrated)

    def tabulated(self, analysis: Analysis) -> tuple[Values, Values]:
        values = self._evidence(analysis, _regressed)
        return values, _QUICK_ERROR * np.maximum(np.abs(values), 1)

    def _evidence(
        self, analysis: Analysis, of_pair: Callable[["TwoMeans", tuple[Prior, ...], Limits], Values]
    ) -> Values:
        prior = analysis.prior
        assert isinstance(prior, Arms)
        pairs = list(product(*map(hypotheses.components, (prior.treatment, prior.control))))

        def log_integral(data: TwoMeans, limits: Limits) -> Values:
            terms = [one[0] + other[0] + of_pair(data, (one[1], other[1]), limits) for one, other in pairs]
            return np.asarray(np.logaddexp.reduce(terms))

        no_data = TwoMeans((np.zeros(1), np.zeros(1)), (math.inf, math.inf))
        return hypotheses.log_odds(
            analysis,
            analysis.null_value,
            lambda limits: log_integral(self, limits),
            lambda limits: float(log_integral(no_data, limits)[0]),
        )


def _cut_and_side(limits: Limits) -> tuple[float, int]:
    return (limits.low, 1) if limits.high == math.inf else (limits.high, -1)


def _regressed(data: TwoMeans, priors: tuple[Prior, ...], limits: Limits) -> Values:
    (cut, side), log_fit = _cut_and_side(limits), np.zeros(len(data))
    effect, spread = np.zeros(len(data)), 0.0
    for sign, prior, mean, variance in zip((1, -1), priors, data.means, data.variances, strict=True):
        if not isinstance(prior, Normal):
            effect, spread = effect + sign * mean, spread + variance
            continue
        slope = prior.scale**2 / (total := prior.scale**2 + variance)
        effect = effect + sign * (prior.location + slope * (mean - prior.location))
        spread += slope * variance if variance < math.inf else prior.scale**2
        if variance < math.inf:
            log_fit -= ((mean - prior.location) ** 2 / total + math.log(total)) / 2
    return np.asarray(log_fit + special.log_ndtr(side * (effect - cut) / math.sqrt(spread)))


def _integrated(data: TwoMeans, priors: tuple[Prior, ...], limits: Limits) -> Values:
    """Arrays have a row for each trial. The true means are counted from a point near the control's own."""
    cut, side = _cut_and_side(limits)
    has_controls = data.variances[1] < math.inf
    origin = (data.means[1] if has_controls else np.full(len(data), dict(priors[1])["location"]))[:, None, None]

    def log_arm(arm: int, true_mean: Values) -> Any:
        log = -((data.means[arm][:, None, None] - origin - true_mean) ** 2) / (2 * data.variances[arm])
        if isinstance(prior := priors[arm], Normal):
            log = log - ((prior.location - origin - true_mean) / prior.scale) ** 2 / 2 - math.log(prior.scale)
        return log

    # The curvatures of the two factors say how wide each integrand is.
    pairs = zip(priors, data.variances, strict=True)
    curvatures = [1 / variance + getattr(prior, "scale", math.inf) ** -2 for prior, variance in pairs]
    inner_sd, outer_sd = sum(curvatures) ** -0.5, math.sqrt(sum(1 / curvature for curvature in curvatures))

    def over_control(effects: Values) -> Values:
        def log_product(control: Values) -> Any:
            return log_arm(0, effects[:, :, None] + control) + log_arm(1, control)

        points, weights = hermegauss(3)
        logs = log_product(_peak(log_product, np.zeros((*effects.shape, 1)), inner_sd) + inner_sd * points)
        return np.asarray(special.logsumexp(logs + points**2 / 2, b=weights * inner_sd, axis=2))

    # `depth` is how many SDs the peak lies within the range. The integral covers the range down to the drop.
    depth = side * (_peak(over_control, np.full((len(data), 1), cut), outer_sd) - cut) / outer_sd
    reach = np.sqrt(np.minimum(depth, 0) ** 2 + 2 * _DROP)
    first, last = np.maximum(depth - reach, 0), np.where(depth > 0, depth + reach, 2 * _DROP / (reach + np.abs(depth)))
    points, weights = leggauss(48)
    logs = over_control(cut + side * outer_sd * (first + (last - first) * (points + 1) / 2))
    return np.asarray(special.logsumexp(logs, b=weights * outer_sd * (last - first) / 2, axis=1))


def _peak(log_function: Callable[[Values], Values], start: Values, sd: float) -> Values:
    """Find the peak by Newton's method.

    One step is exact for a quadratic, and the second mends the rounding of the first.
    """
    for _ in range(2):
        start = start + sd * (log_function(start + sd) - log_function(start - sd)) / 2
    return start
