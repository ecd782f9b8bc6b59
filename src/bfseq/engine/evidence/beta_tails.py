"""The beta distribution function in logs, accurate however far in a tail and however close to 0 or 1."""

import numpy as np
from scipy import special

from bfseq.engine.numerics.arrays import Array

_TINY = -80.0  # At a log x below this, the first term of the series is exact to rounding.


def log_below(a: Array, b: Array, log_x: Array, log_rest: Array) -> Array:
    """Return log Pr(Beta(a, b) < x), from log x and log(1 - x). Arguments broadcast."""
    a, b, log_x, log_rest = np.broadcast_arrays(a, b, log_x, log_rest)
    share = np.empty(a.shape)
    # Work from whichever of x and 1 - x is smaller, since only that one is known to full precision.
    low = log_x <= log_rest
    share[low] = special.betainc(a[low], b[low], np.exp(log_x[low]))
    share[~low] = special.betaincc(b[~low], a[~low], np.exp(log_rest[~low]))
    if (by_one := log_rest < _TINY).any():
        share[by_one] = -np.expm1(_log_series(b[by_one], a[by_one], log_rest[by_one], log_x[by_one]))
    by_series = (share < 1e-250) | (log_x < _TINY)
    result: Array = np.log(np.where(by_series, 1, share))
    if by_series.any():
        result[by_series] = _log_series(a[by_series], b[by_series], log_x[by_series], log_rest[by_series])
    return result


def _log_series(a: Array, b: Array, log_x: Array, log_rest: Array) -> Array:
    """Far in the lower tail, the hypergeometric series converges geometrically."""
    x, term, series, index = np.exp(log_x), np.ones_like(a), np.ones_like(a), 0
    while term.max() > 1e-17:
        term *= x * (a + b + index) / (a + 1 + index)
        series += term
        index += 1
    return np.asarray(a * log_x + b * log_rest + np.log(series / a) - special.betaln(a, b))
