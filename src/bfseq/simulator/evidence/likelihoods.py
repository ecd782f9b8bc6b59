"""Likelihood ratios of an effect against the null, for the statistics that the simulated trials produce."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from numpy.polynomial import Chebyshev

from bfseq.simulator.arrays import Values
from bfseq.simulator.evidence.integration import legendre_rule


class Likelihood(Protocol):
    """The effect `shift` is in standard errors from the null value."""

    def log_ratio(self, statistic: Values, shift: Values) -> Values: ...

    def __hash__(self) -> int: ...

    def width(self, statistic: Values) -> Values:
        """Return about how far from the statistic the likelihood reaches."""


@dataclass(frozen=True)
class NormalLikelihood:
    def log_ratio(self, statistic: Values, shift: Values) -> Values:
        return shift * (statistic - 0.5 * shift)

    def width(self, statistic: Values) -> Values:
        return np.ones_like(statistic)


@dataclass(frozen=True)
class NoncentralTLikelihood:
    """The non-central t density over the central one.

    Both are integrals over the sample SD. With x = shift t / sqrt(df + t^2), their ratio is
    exp(-shift^2 / 2) J(x) / J(0), where J(x) integrates u^df exp(x u - u^2 / 2) over u > 0. The integrand
    peaks at u = sqrt(df) exp(offset); J is that peak's height, times its width, times a factor near one.
    """

    df: int

    def log_ratio(self, statistic: Values, shift: Values) -> Values:
        length_squared = self.df + statistic * statistic
        x = shift * (statistic / np.sqrt(length_squared))
        offset = np.arcsinh(x / (2 * np.sqrt(self.df)))
        height = self.df * (offset - 0.5 * np.sign(x) * np.expm1(-2 * np.abs(offset)))
        # Where x > 0 the height holds x^2 / 2 more, which is cancelled against the shift before rounding can.
        height -= 0.5 * shift * shift * np.where(x > 0, self.df / length_squared, 1)
        shape = _log_shape(self.df)
        return np.asarray(height - 0.5 * np.log(0.5 + 0.5 * np.exp(-2 * offset)) + shape(np.tanh(offset)))

    def width(self, statistic: Values) -> Values:
        return np.sqrt(1 + statistic * statistic / self.df)


@lru_cache(maxsize=4096)
def _log_shape(df: int) -> Chebyshev:
    """Return the log of J over its peak's height and width, relative to x = 0, as a series in tanh(offset)."""

    def by_quadrature(tanh: Values) -> Values:
        peak = np.sqrt(df * (1 + tanh) / (1 - tanh))[:, None]
        width = np.sqrt((1 + tanh) / 2)[:, None]
        lowest, highest = np.maximum(-peak / width, -10), 10 + 35 / np.sqrt(df)
        points, weights = legendre_rule(96)
        step = width * (lowest + (highest - lowest) * (points + 1) / 2)
        integrand = np.exp(df * (np.log1p(step / peak) - step / peak) - step * step / 2)
        return np.asarray(np.log((integrand * (highest - lowest)) @ weights))

    series = Chebyshev.interpolate(by_quadrature, 160 if df < 6 else 48 if df < 30 else 16)
    return Chebyshev((series - by_quadrature(np.zeros(1))[0]).coef).trim(1e-12)
