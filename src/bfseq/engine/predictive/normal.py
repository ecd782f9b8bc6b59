"""Predicting a normal estimate.

Under a normal prior the final estimate is normal, given the present one. A point and a flat prior are its two limits.
A t prior is a mixture of normals over their precision, and a moment prior is a normal one times a square. The present
estimate reweighs the components.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.engine.numerics.arrays import LOG_ROOT_2PI, Array
from bfseq.engine.predictive.base import ContinuousPrediction, Sizes
from bfseq.model.priors import Cauchy, Flat, Moment, Normal, Point, Prior, StudentT, centre, parts_of

_FLAT = 1e40  # the variance that stands for a flat prior, in squared standard errors
_FAR = 40.0  # A normal tail is zero beyond this many standard deviations.
_ROWS_AT_ONCE = 512


class _Normals(NamedTuple):
    """Normal priors around one location. With `is_moment`, each is multiplied by the squared effect."""

    location: float
    variances: Array
    log_weights: Array
    is_moment: bool = False


class NormalPrediction(ContinuousPrediction):
    def tails(self, z: Array, se: Array, now: Sizes, target: Sizes, cuts: Array) -> Array:
        final_se, parts = self.final_se(se, now, target), []
        for first in range(0, len(z), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            parts.append(self._tails(z[rows] * se[rows], se[rows], final_se[rows], cuts[:, rows] * final_se[rows]))
        return np.hstack(parts)

    def _tails(self, estimate: Array, se: Array, final_se: Array, cuts: Array) -> Array:
        """The estimates and the cuts are measured from the null value."""
        found = [
            _given(_as_normals(part, self.endpoint.null, estimate, se), estimate, se, final_se, cuts, np.log(weight))
            for weight, part in parts_of(self.prior)
        ]
        tails, log_weights = (np.concatenate(values, axis=-1) for values in zip(*found, strict=True))
        return np.asarray((tails * special.softmax(log_weights, axis=-1)).sum(axis=-1))


def _as_normals(prior: Prior, null: float, estimate: Array, se: Array) -> _Normals:
    if isinstance(prior, Flat):
        return _Normals(0.0, np.array([_FLAT * se.max() ** 2]), np.zeros(1))
    location = centre(prior, null) - null
    if isinstance(prior, Point | Normal | Moment):
        scale = 0.0 if isinstance(prior, Point) else prior.scale
        return _Normals(location, np.array([scale**2]), np.zeros(1), isinstance(prior, Moment))
    assert isinstance(prior, Cauchy | StudentT)
    # The trapezoid rule in the log precision converges geometrically. Far data ask for the low precisions.
    shape = prior.df / 2
    distance = float((np.hypot(estimate - location, se) / prior.scale).max())
    step, spread = min(0.25, 0.4 / np.sqrt(shape)), 8 / np.sqrt(shape)
    lowest = -np.log1p(distance**2 / prior.df) - min(spread + 30 / shape, 60 / (prior.df + 1) + 8)
    logs = step * np.arange(np.floor(lowest / step), np.log1p(spread + 35 / shape) / step)
    log_weights = shape * (logs - np.expm1(logs) - 1 + np.log(shape)) - special.gammaln(shape) + np.log(step)
    return _Normals(location, prior.scale**2 * np.exp(-logs), log_weights)


def _given(
    prior: _Normals, estimate: Array, se: Array, final_se: Array, cuts: Array, log_share: float
) -> tuple[Array, Array]:
    """Return the two tails, and each component's log posterior weight up to a constant.

    The tails have the shape (tails, estimates, components).
    """
    estimate, variance, final_variance = estimate[:, None], se[:, None] ** 2, final_se[:, None] ** 2
    total = prior.variances + variance
    log_weights = log_share + prior.log_weights - ((estimate - prior.location) ** 2 / total + np.log(total)) / 2
    mean = (estimate * prior.variances + prior.location * variance) / total
    spread = variance * prior.variances / total
    # The final estimate is a weighted mean of the present one and that of the data to come.
    to_come = 1 - final_variance / variance
    sd = np.sqrt(to_come**2 * spread + to_come * final_variance)
    sides = np.array([-1, 1])[:, None, None]
    beyond = np.clip(sides * (cuts[:, :, None] - estimate - to_come * (mean - estimate)) / sd, -_FAR, _FAR)
    tails = special.ndtr(-beyond)
    if prior.is_moment:
        square, slope = mean**2 + spread, sides * to_come * spread / sd
        tails += slope * (2 * mean + slope * beyond) * np.exp(-(beyond**2) / 2 - LOG_ROOT_2PI) / square
        log_weights = log_weights + np.log(square / prior.variances)
    return tails, log_weights
