"""Bayes factors of a normal estimate.

Everything is in standard errors from the null value: the statistic z, and a prior's location m and scale s. A
*marginal* is the likelihood ratio against the null, exp(z d - d^2 / 2), integrated against the prior over one
side of the null (1 or -1) or over both (0).
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from bfseq.engine.evidence.base import Evidence, direction_of
from bfseq.engine.evidence.crossings import Search, solve
from bfseq.engine.numerics.arrays import LOG_ROOT_2PI, Array, in_chunks, log_sum_exp
from bfseq.engine.numerics.roots import RowFunction
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.regions import FARTHEST, one_sided, two_sided
from bfseq.model.analysis import Analysis, side_of
from bfseq.model.priors import Beta, Cauchy, Moment, Normal, Point, Prior, StretchedBeta, StudentT

Marginal = Callable[[Array, Array, Array, int], Array]

_NEGLIGIBLE = 30.0  # an integrand is followed until it has fallen by exp(-30)


class NormalEvidence(Evidence):
    def log_bf10(self, observed: Observed) -> Array:
        return log_bf10(self.analysis, self.statistic(observed), np.where(observed.se > 0, observed.se, 1))

    def edges(self, looks: Looks, se: Array, thresholds: Array) -> Array:
        edges = closed_form_edges(self.analysis, se, thresholds)
        if edges is None:
            return self.search(lambda z, look: log_bf10(self.analysis, z, se[look]), se, thresholds)
        return edges

    def search(self, function: RowFunction, se: Array, thresholds: Array) -> Array:
        location, scale = standardised(self.analysis, se)
        farthest = np.full(len(se), FARTHEST)
        return solve(Search(function, self.direction, not location.any(), scale, -farthest, farthest), thresholds)


def standardised(analysis: Analysis, se: Array) -> tuple[Array, Array]:
    """The prior's location and scale in standard errors."""
    prior = analysis.prior
    assert not isinstance(prior, Beta | StretchedBeta)
    location = 0.0 if isinstance(prior, Moment) else prior.location - analysis.null_value
    return location / se, (0.0 if isinstance(prior, Point) else prior.scale) / se


def log_bf10(analysis: Analysis, z: Array, se: Array) -> Array:
    marginal = marginal_of(analysis.prior)
    return in_chunks(lambda z, se: contrast(analysis, marginal, z, se), 8192, z, se)


def marginal_of(prior: Prior) -> Marginal:
    """The marginal of the prior, or of each normal component of a t prior."""
    return {"point": point_marginal, "moment": moment_marginal}.get(prior.family, normal_marginal)


def contrast(analysis: Analysis, marginal: Marginal, statistic: Array, se: Array) -> Array:
    """log BF10 from the marginals of H1 and H0. A marginal gets a row for each statistic."""
    prior = analysis.prior
    m, s = (value[:, None] for value in standardised(analysis, se))
    column = statistic[:, None]
    log_weights: Array | float = 0.0
    if isinstance(prior, Cauchy | StudentT):
        stretch, log_weights = _normal_components(prior.df, (np.abs(column) + np.abs(m)) ** 2 + 1, s)
        s = s * stretch

    def hypothesis(side: int) -> Array:
        return log_sum_exp(marginal(column, m, s, side) + log_weights) - _log_mass(analysis, side)

    side = side_of(analysis)
    return hypothesis(side) - hypothesis(-side) if analysis.null == "directional" else hypothesis(side)


def _log_mass(analysis: Analysis, side: int) -> float:
    prior = analysis.prior
    if side == 0 or isinstance(prior, Point):
        return 0.0
    if not isinstance(prior, Normal | Cauchy | StudentT):
        return -float(np.log(2))
    distance = side * (prior.location - analysis.null_value) / prior.scale
    return float(special.log_ndtr(distance) if isinstance(prior, Normal) else np.log(special.stdtr(prior.df, distance)))


def _normal_components(df: float, conflict: Array, s: Array) -> tuple[Array, Array]:
    """A t prior as a mixture of normals: the factors on its scale, and their log weights.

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
    """log of the integral of u^2 exp(x u) phi(u) over u > 0."""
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


def closed_form_edges(analysis: Analysis, se: Array, thresholds: Array) -> Array | None:
    """The edges of a z-test, where the critical values have a formula."""
    prior, side = analysis.prior, side_of(analysis)
    m, s = standardised(analysis, se)
    if isinstance(prior, Point):
        return one_sided(thresholds / np.abs(m) + np.abs(m) / 2, direction_of(analysis, analysis.null_value))
    variance = 1 + s * s
    if isinstance(prior, Normal) and analysis.null == "directional":
        log_odds = thresholds + special.log_ndtr(side * m / s) - special.log_ndtr(-side * m / s)
        quantile = -np.sign(log_odds) * special.ndtri_exp(special.log_expit(-np.abs(log_odds)))
        return one_sided((quantile * np.sqrt(variance) - side * m / s) / s, side)
    if isinstance(prior, Normal) and side == 0:
        middle = -m / (s * s)
        height = 2 * thresholds + np.log1p(s * s)
        reach = np.sqrt(np.maximum((m / s) ** 2 + height, 0) * variance) / s
        # Under a narrow prior the root nearer zero would cancel; it follows from the product of the two.
        far = middle + np.copysign(reach, middle)
        regular = np.isfinite(reach) & (reach > 0)
        product = -(m * m + np.where(regular, height, 0) * variance) / (s * s)
        near = np.where(regular, product / np.where(regular, far, 1), middle - np.copysign(reach, middle))
        return two_sided(np.minimum(near, far), np.maximum(near, far))
    if isinstance(prior, Moment) and side == 0:
        lambert = special.wrightomega(thresholds + 1.5 * np.log(variance) + 0.5 - np.log(2))
        reach = np.sqrt(np.maximum(2 * lambert - 1, 0) * variance) / s
        return two_sided(-reach, reach)
    return None
