"""The likelihood ratio of a normal estimate, integrated against one component of a prior.

Everything is in standard errors from the null value: the statistic z, and a prior's location m and scale s. A
*marginal* is the likelihood ratio against the null, exp(z d - d^2 / 2), integrated against the prior over one
side of the null (1 or -1) or over both (0).
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from bfseq.engine.numerics.arrays import LOG_ROOT_2PI, Array

Marginal = Callable[[Array, Array, Array, int], Array]

_NEGLIGIBLE = 30.0  # an integrand is followed until it has fallen by exp(-30)


def normal_components(df: float, conflict: Array, s: Array) -> tuple[Array, Array]:
    """Write a t prior as a mixture of normals. Return the factors on its scale, and their log weights.

    The variance factor g is inverse gamma, and the trapezoid rule in log g converges geometrically. Data in
    conflict with the prior move the mass to a larger g, so the nodes follow. Past that point the integrand falls
    only like a power of g, and the nodes spread exponentially.
    """
    shape, decay = df / 2, (df + 1) / 2
    excess = _NEGLIGIBLE / shape
    lowest = -np.log1p(excess + np.sqrt(2 * excess))
    peak = np.log1p(conflict / (s * s * (df + 1)))
    tail = _NEGLIGIBLE / decay + np.sqrt(2 * _NEGLIGIBLE / decay)
    bend = peak + 2 if tail > 4 else peak + np.inf
    highest = peak + min(tail, 2 + np.log1p(tail) if tail > 4 else tail)
    lowest -= np.exp(lowest - bend.min())
    count = int(np.ceil((highest.max() - lowest) * np.sqrt(decay + 4.6) / 0.8))
    step = (highest - lowest) / count
    grid = lowest + step * np.arange(count + 1)
    spread = np.exp(grid - bend)
    log_g = grid + spread
    log_density = shape * (np.log(shape) - log_g - np.exp(-log_g)) - special.gammaln(shape)
    return np.exp(log_g / 2), log_density + np.log(step * (1 + spread))


def point_marginal(z: Array, m: Array, s: Array, side: int) -> Array:
    return m * (z - m / 2)


def normal_marginal(z: Array, m: Array, s: Array, side: int) -> Array:
    variance = 1 + s * s
    whole: Array = ((z * s) ** 2 + m * (2 * z - m)) / (2 * variance) - np.log(variance) / 2
    if side == 0:
        return whole
    posterior = side * (z * s + m / s) / np.sqrt(variance)
    # Phi(-|x|) = exp(-x^2 / 2) scaled_tail: on the wrong side that exponent cancels against `whole` exactly.
    scaled_tail = special.erfcx(np.abs(posterior) / np.sqrt(2)) / 2
    right = whole + np.log1p(-scaled_tail * np.exp(-(posterior**2) / 2))
    wrong = np.log(scaled_tail) - ((m / s) ** 2 + np.log(variance)) / 2
    return np.asarray(np.where(posterior >= 0, right, wrong))


def moment_marginal(z: Array, m: Array, s: Array, side: int) -> Array:
    variance = 1 + s * s
    x = z * s / np.sqrt(variance)
    shrinkage: Array = -1.5 * np.log(variance)
    if side == 0:
        return np.asarray(shrinkage + x * x / 2 + np.log1p(x * x))
    return shrinkage + _log_half_second_moment(side * x)


def _log_half_second_moment(x: Array) -> Array:
    """Return the log of the integral of u^2 exp(x u) phi(u) over u > 0."""
    near = np.maximum(x, -4)
    square = near * near
    result = square / 2 + np.log((1 + square) * special.ndtr(near) + near * np.exp(-square / 2 - LOG_ROOT_2PI))
    far = x < -4
    if far.any():
        # The closed form cancels here. Ratios of successive moments obey a continued fraction that does not.
        distance = -x[far]
        ratio, product = np.zeros_like(distance), np.ones_like(distance)
        for order in range(60, 0, -1):
            ratio = order / (distance + ratio)
            if order <= 2:
                product *= ratio
        result[far] = np.log(product / (distance + ratio)) - LOG_ROOT_2PI
    return np.asarray(result)
