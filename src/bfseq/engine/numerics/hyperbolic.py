"""The two functions that the distribution of a correlation is made of."""

from functools import lru_cache

import numpy as np

from bfseq.engine.numerics.arrays import Array
from bfseq.engine.numerics.piecewise import Piecewise, fit

_ORDERS = np.arange(24)
_LOG_GAPS = np.array([-40.0, -20, -10, -6, -3, 0, 3, 6, 10, 15, 20, 30, 45, 70])  # the first panels of a table
_STEP = 0.15  # With this step, the error of the trapezoid rule is below 1e-14.


def log_cosh(x: Array) -> Array:
    """Return log cosh(x), with full relative precision near zero, where a sample size multiplies it.

    |x| must be below 700.
    """
    return np.asarray(np.log1p(2 * np.sinh(x / 2) ** 2))


def log_hypergeometric(c: Array | float, gap: Array) -> Array:
    """Return log 2F1(1/2, 1/2; c; 1 - gap), for a positive gap. `c` is one value, or a column with one for each row.

    SciPy's is slow for a gap near zero, and unreliable for a large gap with a large c.
    """
    least, x = float(np.min(c)), 1 - gap
    ratios = (_ORDERS + 0.5) ** 2 / ((_ORDERS + 1) * (_ORDERS + least)) * max(np.abs(x).max(initial=0), 1e-20)
    if (negligible := np.flatnonzero(np.cumsum(np.log(ratios)) < -36)).size:
        series = np.zeros_like(x)
        for order in range(negligible[0], -1, -1):
            series += 1
            series *= x
            series *= (order + 0.5) ** 2 / ((order + 1) * (order + c))
        return np.log1p(series)
    if np.max(c) > least:
        column, result = np.asarray(c), np.empty_like(gap)
        for rows in (column[:, 0] == least, column[:, 0] > least):
            result[rows] = log_hypergeometric(column[rows], gap[rows])
        return result
    if least == 0.5:
        return -np.log(gap) / 2
    return _table(least).at(np.clip(np.log(gap), _LOG_GAPS[0], _LOG_GAPS[-1] - 1e-9))


@lru_cache(maxsize=256)
def _table(c: float) -> Piecewise:
    """Tabulate log 2F1 in log gap.

    By Euler's integral, 2F1 is a mean of (1 + gap u^2)^(-1/2) with weight (1 + u^2)^(1/2 - c).
    """
    log_u = np.arange(-70, 20 + 35 / (2 * c - 1), _STEP)
    squares = np.exp(2 * log_u)
    weights = np.exp(log_u + (0.5 - c) * np.log1p(squares))
    weights /= weights @ (1 + squares) ** -0.5

    def by_quadrature(log_gap: Array) -> Array:
        return np.asarray(np.log(1 / np.sqrt(1 + np.outer(np.exp(log_gap), squares)) @ weights))

    return fit(by_quadrature, _LOG_GAPS, 1.0, 2e-11)[0]
