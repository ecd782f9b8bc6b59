"""Evidence from a t-statistic.

The likelihood ratio of t, and so each of its integrals, is that of z averaged over R ~ chi(df + 1) at
z = R t / sqrt(df + t^2).
"""

from functools import partial

import numpy as np
from scipy import special

from bfseq.engine.evidence import marginals, normal, normal_spans
from bfseq.engine.evidence.base import Evidence
from bfseq.engine.numerics.arrays import Array, in_chunks, log_sum_exp
from bfseq.engine.observed import Looks, Observed, ratio
from bfseq.model.analysis import Analysis
from bfseq.model.hypotheses import Span
from bfseq.model.priors import Cauchy, Normal, StudentT

_NEGLIGIBLE = 36.0


class StudentEvidence(normal.NormalEvidence):
    def log_bf10(self, observed: Observed) -> Array:
        return log_bf10(self.analysis, *self._summary(observed))

    def edges(self, looks: Looks, se: Array, thresholds: Array) -> Array:
        df = degrees_of_freedom(looks.n, looks.n_control)
        return self.search(lambda t, look: log_bf10(self.analysis, t, df[look], se[look] ** -2), se, thresholds)

    def log_integral(self, observed: Observed, span: Span) -> Array:
        def chunk(t: Array, df: Array, se: Array) -> Array:
            likelihood = likelihood_of_t(df[:, None])
            return normal_spans.log_integral(likelihood, self.analysis.prior, span, t, se, null=0, origin=0)

        t, df, size = self._summary(observed)
        return in_chunks(chunk, 4096, t, df, size**-0.5)

    def _summary(self, observed: Observed) -> tuple[Array, Array, Array]:
        """Return t, its degrees of freedom and the effective size."""
        df = np.maximum(degrees_of_freedom(observed.n, observed.n_control), 1)
        return self.statistic(observed), df, effective_size(observed.n, observed.n_control)

    log_odds = Evidence.log_odds  # unlike z, t cannot be counted from another effect


def degrees_of_freedom(n: Array, n_control: Array) -> Array:
    return n - 1 + np.maximum(n_control - 1, 0)


def effective_size(n: Array, n_control: Array) -> Array:
    return 1 / (1 / n + ratio(1, n_control))


def log_bf10(analysis: Analysis, t: Array, df: Array, effective_n: Array) -> Array:
    prior = analysis.prior
    centred = isinstance(prior, Normal | Cauchy | StudentT) and prior.location == 0

    def chunk(t: Array, df: Array, se: Array) -> Array:
        if centred:
            marginal = partial(_centred_marginal, df[:, None])
        else:
            marginal = partial(_averaged_marginal, normal.marginal_of(prior), df[:, None])
        return normal.contrast(analysis, marginal, t, se)

    return in_chunks(chunk, 4096, t, df, 1 / np.sqrt(effective_n))


def likelihood_of_t(df: Array) -> normal_spans.Likelihood:
    def point(t: Array, m: Array) -> Array:
        return _averaged_marginal(marginals.point_marginal, df, t, m, np.zeros_like(m), 0)

    def tail(t: Array, m: Array, s: Array, cut: Array, side: int, is_moment: bool) -> Array:
        if not (is_moment or m.any() or cut.any()):
            return _centred_marginal(df, t, m, s, side)
        marginal = marginals.moment_marginal if is_moment else marginals.normal_marginal
        return in_chunks(partial(_trapezoid_in_log_radius, marginal, side), 1024, df, t, m, s, cut)

    def typical_z(t: Array, m: Array, s: Array) -> Array:
        cosine, variance = t / np.sqrt(df + t * t), 1 + s * s
        return np.asarray(cosine * _mode(df + 1, (df + t * t / variance) / (df + t * t), cosine * m / variance))

    return normal_spans.Likelihood(point, tail, typical_z)


def _centred_marginal(df: Array, t: Array, m: Array, s: Array, side: int) -> Array:
    """Under a centred normal prior the average over R has a closed form."""
    variance = 1 + s * s
    explained = (t * s) ** 2 / (df * variance + t * t)
    result: Array = (df + 1) / 2 * np.log1p(explained) - np.log(variance) / 2
    if side == 0:
        return result
    share = special.stdtr(df + 1, side * np.sign(t) * np.sqrt((df + 1) * explained))
    underflow = share < 1e-280
    result += np.log(np.where(underflow, 1, share))
    if underflow.any():
        df, t, m, s = (np.broadcast_to(value, result.shape)[underflow] for value in (df, t, m, s))
        result[underflow] = _averaged_marginal(marginals.normal_marginal, df, t, m, s, side)
    return result


def _averaged_marginal(marginal: marginals.Marginal, df: Array, t: Array, m: Array, s: Array, side: int) -> Array:
    return in_chunks(partial(_trapezoid_in_log_radius, marginal, side), 1024, df, t, m, s)


def _trapezoid_in_log_radius(
    marginal: marginals.Marginal, side: int, df: Array, t: Array, m: Array, s: Array, at: Array | None = None
) -> Array:
    """The integrand is log-concave in R, which bounds how far from its mode it reaches.

    The prior is cut `at` an effect, or without one at the null value.
    """
    order = df + 1
    cosine = t / np.sqrt(df + t * t)
    variance = 1 + s * s
    flattest = (df + t * t / variance) / (df + t * t)
    cut = side != 0 and marginal is not marginals.point_marginal
    # Under the uncut prior, the log marginal is quadratic in R.
    mode = _mode(order, flattest, cosine * m / variance)
    curvature = flattest
    sharpest = mode * mode * flattest
    if cut:
        from_cut = m if at is None else m - at * variance
        slope, offset = side * cosine * s / np.sqrt(variance), side * from_cut / (s * np.sqrt(variance))
        mode, curvature = _mode_when_cut(order, flattest, cosine * m / variance, slope, offset, mode)
        # Where the posterior crosses the cut, the integrand bends as sharply as a unit normal in R.
        sharpest = np.maximum(mode * mode * curvature, np.minimum((slope * mode) ** 2, (np.abs(offset) + 3) ** 2))
    least = mode * mode * flattest
    fall = np.minimum(np.sqrt(2 * _NEGLIGIBLE / least), 1 - 1e-15)
    below = np.minimum(np.sqrt(2 * _NEGLIGIBLE / order) + _NEGLIGIBLE / order, -np.log1p(-fall))
    above = np.minimum(
        np.log1p(np.sqrt(2 * _NEGLIGIBLE / order) + _NEGLIGIBLE / order), np.sqrt(2 * _NEGLIGIBLE / (order + least))
    )
    count = int(np.ceil(((below + above) * np.sqrt(order + sharpest + 28)).max() / 0.8))
    step = (below + above) / count
    # log R is counted from the mode of the chi density, so that a large df cancels exactly.
    log_radius = (np.log(mode / np.sqrt(order)) - below)[:, None] + step[:, None] * np.arange(count + 1)
    radius = np.sqrt(order)[:, None] * np.exp(log_radius)
    log_density = order[:, None] * (log_radius - np.expm1(2 * log_radius) / 2)
    z, is_moment = radius * cosine[:, None], marginal is marginals.moment_marginal
    if at is None:
        terms = log_density + marginal(z, m[:, None], s[:, None], side)
    else:
        terms = log_density + normal_spans.tail(z, m[:, None], s[:, None], at[:, None], side, is_moment)
    # For a huge t, R^2 / 2 and the marginal nearly cancel; their difference is then written out.
    if marginal is not marginals.point_marginal and (flattest < 1e-4).any():
        rows = (flattest < 1e-4) & (side * cosine >= 0)
        arguments = (
            value[rows, None] for value in (order, cosine, flattest, m, s, np.zeros_like(m) if at is None else at)
        )
        terms[rows] = _without_cancellation(is_moment, side, log_radius[rows], *arguments)
    return np.asarray(log_sum_exp(terms) + np.log(step) - log_chi_integral(order))


def _without_cancellation(is_moment: bool, side: int, log_radius: Array, *columns: Array) -> Array:
    order, cosine, flattest, m, s, at = columns
    radius = np.sqrt(order) * np.exp(log_radius)
    variance = 1 + s * s
    z = radius * cosine
    terms = order * (log_radius + 0.5) - flattest * radius**2 / 2 + m * (z - m / 2) / variance - np.log(variance) / 2
    if side:
        terms += special.log_ndtr(side * (z * s + (m - at * variance) / s) / np.sqrt(variance))
    return np.asarray(terms + normal_spans.log_moment_factor(z, m, s, at, side) if is_moment else terms)


def _mode(order: Array, quadratic: Array, linear: Array) -> Array:
    """Return the maximum of order log R - quadratic R^2 / 2 + linear R."""
    root = np.sqrt(linear * linear + 4 * order * quadratic) + np.abs(linear)
    return np.asarray(np.where(linear > 0, root / (2 * quadratic), 2 * order / root))


def _mode_when_cut(
    order: Array, quadratic: Array, linear: Array, slope: Array, offset: Array, uncut_mode: Array
) -> tuple[Array, Array]:
    """Return the maximum as `_mode` does, with log Phi(slope R + offset) added, and the curvature there.

    Newton's method finds it.
    """
    deep = _mode(order, quadratic + slope * slope, linear - slope * offset)
    mode = np.where(slope * uncut_mode + offset < 0, deep, uncut_mode)
    for _ in range(50):
        x = slope * mode + offset
        hazard = np.sqrt(2 / np.pi) / special.erfcx(-np.minimum(x, 30) / np.sqrt(2))
        bend = np.clip(hazard * (hazard + x), 0, 1)
        curvature = quadratic + slope * slope * bend
        gradient = linear + slope * hazard - quadratic * mode
        previous, mode = mode, _mode(order, curvature, gradient + curvature * mode)
        if ((mode - previous) ** 2 * (curvature + order / mode**2) < 1e-3).all():
            break
    return mode, curvature


def log_chi_integral(order: Array) -> Array:
    """Return the log of the integral of exp(order (v - (exp(2 v) - 1) / 2)) over v."""
    half = order / 2
    stirling = np.log(2 * np.pi / half) / 2 + 1 / (12 * half) - 1 / (360 * half**3)
    return np.asarray(np.where(half > 300, stirling, special.gammaln(half) + half * (1 - np.log(half))) - np.log(2))
