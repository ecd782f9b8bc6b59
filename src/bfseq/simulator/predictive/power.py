"""Conditional power: the chance that the final test succeeds, given the statistic so far and a true effect.

Arrays have a row for each trial and a column for each effect. For a t-statistic and a correlation, the statistic leaves
the sums of squares behind it unknown. The power is averaged over those, and over the sums of squares to come.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from numpy.polynomial.legendre import leggauss
from scipy import special

from bfseq.simulator.arrays import Values
from bfseq.simulator.evidence.likelihoods import NoncentralTLikelihood

_FEW = 40  # below so many degrees of freedom the power is less smooth in each sum of squares, and needs more nodes


@dataclass(frozen=True)
class Power:
    """The conditional power of a normal estimate.

    The sizes have one entry for each group, and cuts are values of the final estimate.
    """

    sizes: tuple[int, ...]
    final_sizes: tuple[int, ...]

    nodes_a_panel = 10
    accuracy = 1e-8
    is_dear = False  # whether each effect takes a quadrature of its own

    def spread(self, estimate: Values, se: Values) -> Values:
        """Return about how far from the estimate the likelihood reaches."""
        return se

    def log_likelihood(self, estimate: Values, se: Values, effects: Values) -> Values:
        return -0.5 * ((estimate - effects) / se) ** 2

    def at(self, estimate: Values, se: Values, final_se: Values, cuts: Values, effects: Values) -> Values:
        gain = final_se**-2 - se**-2
        lower, upper = (cuts / final_se**2 - estimate / se**2 - effects * gain) / np.sqrt(gain)
        return np.asarray(special.ndtr(lower) + special.ndtr(-upper))


class TPower(Power):
    """The true SD is taken as one. R is the root of the present sum of squares within the groups."""

    nodes_a_panel = 5
    accuracy = 1e-4
    is_dear = True

    @property
    def _df(self) -> tuple[int, int]:
        return sum(self.sizes) - len(self.sizes), sum(self.final_sizes) - len(self.sizes)

    def spread(self, estimate: Values, se: Values) -> Values:
        return np.sqrt(se * se + estimate * estimate / (2 * self._df[0]))

    def log_likelihood(self, estimate: Values, se: Values, effects: Values) -> Values:
        return NoncentralTLikelihood(self._df[0]).log_ratio(estimate / se, effects / se)

    def at(self, estimate: Values, se: Values, final_se: Values, cuts: Values, effects: Values) -> Values:
        (df, final_df), slope = self._df, (estimate / se / math.sqrt(self._df[0]))[..., None]
        pull, steepness = slope * (effects / se)[..., None], 1 + slope * slope
        mode = (pull + np.sqrt(pull * pull + 4 * df * steepness)) / (2 * steepness)
        width = 1 / np.sqrt(steepness + df / mode**2)
        lowest, highest = np.maximum(mode - 5.5 * width, 0), mode + width * (5.5 + 8 / math.sqrt(df))
        nodes, weights = leggauss(40 if df < _FEW else 18)
        root = lowest + (highest - lowest) * (nodes + 1) / 2
        log_density = df * np.log(root) + root * (pull - steepness * root / 2)
        weights = special.softmax(log_density + np.log(weights), axis=-1)
        size, gain = (value[..., None] for value in (se**-2, final_se**-2 - se**-2))
        ratios = (cuts / final_se / math.sqrt(final_df))[..., None]
        power = _ends_beyond(slope * root, root * root, size, gain, effects[..., None], final_df - df - 1, df, ratios)
        return np.asarray((power * weights).sum(axis=-1))


class CorrelationPower(Power):
    """Given the x values, sinh of Fisher's z is a t-statistic of the slope, over the root of its degrees of freedom.

    The present data fix neither the product of the two variables' root sums of squares nor their ratio. The product is
    a gamma variable given the ratio. The log of the ratio is a function of a variable that is nearly a t variable.
    """

    nodes_a_panel = 4
    accuracy = 5e-4
    is_dear = True

    def _ratios(self, estimate: Values, effects: Values, count: int) -> tuple[Values, Values, Values]:
        """Return each node's log ratio, its cosh less the two correlations' product, and its log weight."""
        m, (scores, weights) = self.sizes[0] - 1, _normal_rule(count)
        # Both tails come from the lower one. An upper probability can round to 1, where older SciPy gives NaN.
        x = np.copysign(special.stdtrit(2 * m - 1, special.ndtr(-np.abs(scores))), scores) / math.sqrt(2 * m - 1)
        gap = (np.cosh(estimate - effects) / (np.cosh(estimate) * np.cosh(effects)))[..., None]
        log_weights = np.log(weights) + (0.5 - m) * np.log(gap) - 0.5 * np.log1p(gap * x * x / 2)
        return 2 * np.arcsinh(np.sqrt(gap / 2) * x), gap * (1 + x * x), log_weights

    def log_likelihood(self, estimate: Values, se: Values, effects: Values) -> Values:
        effects = effects.clip(-30, 30)
        total = special.logsumexp(self._ratios(estimate, effects, 24)[2], axis=-1)
        return np.asarray(total - (self.sizes[0] - 1) * np.log(np.cosh(effects)))

    def at(self, estimate: Values, se: Values, final_se: Values, cuts: Values, effects: Values) -> Values:
        (n,), (final_n,), effects = self.sizes, self.final_sizes, effects.clip(-30, 30)
        count, added = 8 if n < 8 else 6 if n < 20 else 4, final_n - n
        log_ratio, distance, log_weights = self._ratios(estimate, effects, count)
        products, by_product = _chi_squares(2 * (n - 1), count)
        gains, by_gain = _chi_squares(added, {1: 600, 2: 130}.get(added, 24 if added < 8 else 8 if added < _FEW else 5))
        # The axes after the trial and the effect are the ratio, the product and the sum of squares of x to come.
        effect, observed = effects[..., None, None, None], estimate[..., None, None, None]
        product = products[:, None] / 2 / (distance[..., None, None] * np.cosh(effect) ** 2)
        ratio = np.exp(log_ratio)[..., None, None]
        residual = product / ratio * (np.cosh(effect) / np.cosh(observed)) ** 2
        fitted, ratios = np.sinh(observed) * np.sqrt(residual), np.sinh(cuts.clip(-40, 40))[..., None, None, None]
        ratios = np.where(np.isinf(cuts)[..., None, None, None], np.copysign(np.inf, ratios), ratios)
        power = _ends_beyond(fitted, residual, product * ratio, gains, np.sinh(effect), final_n - n - 1, n, ratios)
        return np.asarray((power @ by_gain @ by_product * special.softmax(log_weights, axis=-1)).sum(axis=-1))


def _ends_beyond(
    fitted: Values, residual: Values, size: Values, gain: Values, effect: Values, added: int, df: int, cuts: Values
) -> Values:
    """Return the chance that a slope's statistic ends below the first cut or above the second.

    The statistic is `fitted` over the root of `residual`. The data so far have information `size`, and those to come
    have `gain`, with `added` further degrees of freedom of the residual. The new data's own normal score X then moves
    the final statistic to (a fitted + b X) / sqrt(residual + W + (b fitted - a X)^2), where W is chi-square.
    """
    a, b = np.sqrt(size / (size + gain)), np.sqrt(gain / (size + gain))
    mean, total = effect * np.sqrt(gain), np.zeros(1)
    for squares, weight in zip(*_chi_squares(added, 14 if min(df, added) < 8 else 5), strict=True):
        for side, cut in zip((-1, 1), cuts, strict=True):
            if not (side * cut == np.inf).all():
                total = total + weight * _above(side * fitted, residual + squares, a, b, side * mean, side * cut)
    return np.asarray(total + 0 * mean * fitted)


def _above(fitted: Values, residual: Values, a: Values, b: Values, mean: Values, cut: Values) -> Values:
    """Return the probability that the final statistic is above the cut.

    With Y = a X - b fitted, the statistic is (fitted + b Y) / (a sqrt(residual + Y^2)), so the cut is a quadratic
    equation in Y.
    """
    sign = np.where(cut < 0, -1.0, 1.0)  # a negative cut gives the complement of its mirror image
    fitted, mean, cut = sign * fitted, sign * mean, a * np.abs(cut).clip(1e-12, 1e12)
    square = fitted * fitted + residual * (b * b - cut * cut)
    root = cut * np.sqrt(np.maximum(square, 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        # Each root is taken in the form that does not cancel.
        first = np.where(
            fitted > 0,
            (cut * cut * residual - fitted * fitted) / (b * fitted + root),
            (root - b * fitted) / (b * b - cut * cut),
        )
        last = np.where(cut > b, (b * fitted + root) / (cut * cut - b * b), np.inf)
    centre = a * mean - b * fitted
    is_possible = (square > 0) & ((cut < b) | (fitted > 0))
    first, last = np.where(is_possible, first, 0), np.where(is_possible, last, 0)
    chance = special.ndtr((centre - first) / a)
    if not (cut < b).all():
        chance -= special.ndtr((centre - last) / a)
    return np.asarray(np.where(sign < 0, 1 - chance, chance))


@lru_cache(maxsize=32)
def _normal_rule(count: int) -> tuple[Values, Values]:
    """Return Gauss's rule for a normal variable.

    Many nodes are asked for only at a sharp step, which evenly spaced ones resolve better.
    """
    if count > 100:
        scores = np.linspace(-6, 6, count)
        return scores, special.softmax(-scores * scores / 2)
    scores, weights = hermegauss(count)
    return scores, weights / weights.sum()


@lru_cache(maxsize=256)
def _chi_squares(df: int, count: int) -> tuple[Values, Values]:
    """Return the nodes and weights for a chi-square variable, from a Gauss rule for its normal score."""
    if not df:
        return np.zeros(1), np.ones(1)
    scores, weights = _normal_rule(count + 4 if df < 4 else count)
    return 2 * special.gammainccinv(df / 2, special.ndtr(-scores)), weights
