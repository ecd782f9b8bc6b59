"""Predicting a t-statistic or a correlation, exactly.

Both are Markov chains whose backward step is free of the effect. By Bayes' rule the forward step is that one, weighted
by the density of the final statistic under the predictive prior. The prediction conditions on the statistic alone, so
it does not take an observed SD as known.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from bfseq.engine.evidence import pearson, student
from bfseq.engine.numerics.arrays import Array, gauss_legendre, in_chunks, log_sum_exp
from bfseq.engine.numerics.piecewise import fit
from bfseq.engine.predictive.base import ContinuousPrediction, Sizes
from bfseq.engine.routes import averaging, correlation_steps, t_forecast
from bfseq.model import limits
from bfseq.model.analysis import Analysis
from bfseq.model.priors import Flat, Normal, Point, Prior, centre, parts_of

_WIDE = Normal(scale=1e5)  # stands for a flat prior
_TILE = 10.0  # t-statistics within so many standard errors share one backward pass


def _proper(prior: Prior) -> Prior:
    return _WIDE if isinstance(prior, Flat) else prior


class TPrediction(ContinuousPrediction):
    accuracy = 4e-6

    def reach(self, se: float) -> float:
        return limits.MAX_T_FORECAST_EFFECT / se

    def tails(self, z: Array, se: Array, now: Sizes, target: Sizes, cuts: Array) -> Array:
        df, size = _t_sizes(now, target)
        t = z.clip(-(reach := self.reach(size[0] ** -0.5)), reach)
        y = np.arcsinh(t / np.sqrt(df[0]))
        tiles, parts = np.rint(y / _tile_width(df[0])).astype(int), parts_of(_proper(self.prior))
        chances = np.zeros((len(parts), len(t)), dtype=complex)
        for row, (_, part) in enumerate(parts):
            for tile in np.unique(tiles).tolist():
                chances[row, tiles == tile] = _t_chances(part, now, target, *cuts[:, 0], tile)(y[tiles == tile])
        fits = [np.log(weight) + student.log_bf10(Analysis(prior=part), t, df[0], size[0]) for weight, part in parts]
        chance = (chances * special.softmax(fits, axis=0)).sum(axis=0)
        return np.array([chance.imag, chance.real])


def _t_sizes(now: Sizes, target: Sizes) -> tuple[Array, Array]:
    n, n_control = np.array([now, target]).T
    return student.degrees_of_freedom(n, n_control), student.effective_size(n, n_control)


def _tile_width(df: float) -> float:
    return min(_TILE / math.sqrt(df), 2.5)


@lru_cache(maxsize=512)
def _t_chances(
    prior: Prior, now: Sizes, target: Sizes, lower: float, upper: float, tile: int
) -> Callable[[Array], Array]:
    """The forecast carries two endings. The upper tail takes the place of H1, and the lower tail that of H0."""
    df, size = _t_sizes(now, target)
    statistics = np.sqrt(df[0]) * np.sinh((tile + np.array([-0.5, 0.5])) * _tile_width(df[0]))
    return t_forecast.chances_from(prior, statistics, df, size, np.array([[-np.inf, -np.inf, lower, upper]]))[0]


class CorrelationPrediction(ContinuousPrediction):
    accuracy = 1e-6

    def reach(self, se: float) -> float:
        return (pearson.LARGEST_Z - abs(self.endpoint.null)) / se

    def tails(self, z: Array, se: Array, now: Sizes, target: Sizes, cuts: Array) -> Array:
        null = self.endpoint.null
        fisher_z, ends = null + z * se, null + cuts * self.final_se(se, now, target)
        rows = zip(fisher_z.tolist(), ends.T, strict=True)
        return np.array([_correlation_tails(_proper(self.prior), null, now.n, target.n, *row) for row in rows]).T


@lru_cache(maxsize=256)
def _long_step(n: float, final_n: float) -> tuple[correlation_steps.Step, Array]:
    """Return the backward step, and breaks in its variable.

    The forward step is narrower by the root of the ratio of sizes.
    """
    step = correlation_steps.step(n, final_n, far=True)
    knots = np.concatenate([-step.knots[:0:-1], step.knots])
    pieces = math.ceil(0.7 * math.sqrt(final_n / n))
    return step, np.interp(np.arange((len(knots) - 1) * pieces + 1) / pieces, np.arange(len(knots)), knots)


def _correlation_tails(prior: Prior, null: float, n: float, final_n: float, z: float, ends: Array) -> Array:
    step, breaks = _long_step(n, final_n)
    breaks = np.union1d(breaks, np.arcsinh((z - ends) / step.core).clip(breaks[0], breaks[-1]))
    (nodes, weights), widths = gauss_legendre(correlation_steps.ORDER), np.diff(breaks)
    u = breaks[:-1] + widths * nodes[:, None]
    later = z - step.distance(u)
    density = step.density(later, u, np.searchsorted(step.knots[1:-1], np.abs(breaks[:-1] + widths / 2)))[1]
    reach = 2 ** math.ceil(math.log2(np.abs(later).max() + 0.01))
    log_mass = np.log(np.maximum(density, 1e-300)) + _log_marginal(prior, null, final_n, reach)(later)
    mass = np.exp(log_mass - log_mass.max()) * weights[:, None] * widths
    return np.asarray(np.array([mass[later < ends[0]].sum(), mass[later > ends[1]].sum()]) / mass.sum())


@lru_cache(maxsize=64)
def _log_marginal(prior: Prior, null: float, n: float, reach: float) -> Callable[[Array], Array]:
    """Return the log density of Fisher's z of n pairs under the prior, within `reach` of zero."""
    if isinstance(prior, Point):
        return lambda z: pearson.log_density(z, n, np.array(prior.location))
    se = 1 / math.sqrt(n - 3)
    margin = reach + 8 * se + 20 / n
    effects, log_weights = averaging.discretised(prior, null, np.linspace(-margin, margin, int(margin / se) + 2))

    def log_density(z: Array) -> Array:
        return log_sum_exp(pearson.log_density(z[:, None], n, effects) + log_weights)

    def in_parts(z: Array) -> Array:
        return in_chunks(log_density, 1 + 200_000 // len(effects), z)

    centres = np.array([centre(part, null) for _, part in parts_of(prior)])
    around = (centres[:, None] + se * np.array([-6, -3, 0, 3, 6])).clip(-reach, reach)
    breaks = np.union1d(np.linspace(-reach, reach, 9), around)
    return fit(in_parts, breaks, 1 / se, 1e-7 + 1e-13 * np.abs(in_parts(breaks)).max())[0].at
