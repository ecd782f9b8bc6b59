"""The mass that a prior puts on a span of effects. Masses are kept as logs, since a cut may lie far in a tail."""

import math

import numpy as np
from scipy import special

from bfseq.engine.evidence import beta_tails
from bfseq.engine.evidence.prior_densities import log_density
from bfseq.engine.numerics.arrays import LOG_ROOT_2PI, Array, gauss_legendre
from bfseq.model.hypotheses import Span
from bfseq.model.priors import (
    Beta,
    Cauchy,
    Mixture,
    Moment,
    Normal,
    Point,
    Prior,
    StretchedBeta,
    StudentT,
    is_cut,
    parts_of,
    range_of,
    uncut_centre,
    within,
)

_NARROW = 0.02  # A span counts as narrow below this share of a prior's scale.
_LEAST_LOG_SHARE = -1e4  # less of a design prior than this is taken as none


def log_mass(prior: Prior, span: Span, null_value: float) -> float:
    logs = [math.log(weight) + _log_part_mass(part, span, null_value) for weight, part in parts_of(prior)]
    return float(np.logaddexp.reduce(logs))


def log_kept(part: Prior, null_value: float) -> float:
    """Return the mass that a single design prior's cut leaves of its family's distribution."""
    if not is_cut(part):
        return 0.0
    return _log_part_mass(part.model_copy(update={"lower": None, "upper": None}), Span(*range_of(part)), null_value)


def share_within(part: Prior, lower: float, upper: float, null_value: float) -> tuple[float, Prior] | None:
    """Return the log share of a single design prior that lies in a range, and the prior cut to it. None is no share."""
    if (cut := within(part, lower, upper)) is None:
        return None
    log_share = log_kept(cut, null_value) - log_kept(part, null_value)
    return (log_share, cut) if log_share > _LEAST_LOG_SHARE else None


def design_parts(prior: Prior, null_value: float) -> list[tuple[float, Prior]]:
    """Return the single priors that make up a design prior. A mixture's cut passes to each, and reweighs them."""
    if not (isinstance(prior, Mixture) and is_cut(prior)):
        return parts_of(prior)
    shares = [(weight, share_within(part, *range_of(prior), null_value)) for weight, part in parts_of(prior)]
    logs, parts = zip(*((math.log(weight) + found[0], found[1]) for weight, found in shares if found), strict=True)
    return [pair for pair in zip(special.softmax(logs).tolist(), parts, strict=True) if pair[0] > 0]


def log_difference(larger: Array, smaller: Array) -> Array:
    """Return log(exp(larger) - exp(smaller)). A difference that is lost in rounding counts as the rounding itself."""
    gap = np.where(smaller > -np.inf, smaller - np.where(larger > -np.inf, larger, 0), -np.inf)
    return np.asarray(larger + np.log(-np.expm1(np.minimum(gap, -1e-17))))


def _log_part_mass(part: Prior, span: Span, null_value: float) -> float:
    if isinstance(part, Point):
        return 0.0 if span.holds(part.location) else -math.inf
    if isinstance(part, Beta):
        return float(log_beta_mass(np.array([part.a]), np.array([part.b]), span)[0])
    # The others are symmetric. Mirror the span into the upper tail, where the difference does not cancel.
    low, high = (end - uncut_centre(part, null_value) for end in (span.low, span.high))
    if not isinstance(part, StretchedBeta) and 0 < high - low < _NARROW * getattr(part, "scale", 0):
        # The two tails would cancel. The density is nearly a polynomial here.
        nodes, weights = gauss_legendre(8)
        width = span.high - span.low
        logs = log_density(part, span.low + width * nodes, null_value)
        return float(np.logaddexp.reduce(logs + np.log(width * weights)))
    if high < -low:
        low, high = -high, -low
    return float(log_difference(*(np.array(_log_upper_tail(part, end)) for end in (low, high))))


def _log_upper_tail(part: Prior, distance: float) -> float:
    if math.isinf(distance):
        return 0.0 if distance < 0 else -math.inf
    if isinstance(part, StretchedBeta):  # twice Fisher's z is the log odds of the beta variable
        shape, log_odds = np.array([1 / part.width]), np.array([2 * distance])
        return float(beta_tails.log_below(shape, shape, special.log_expit(-log_odds), special.log_expit(log_odds))[0])
    assert isinstance(part, Normal | Moment | Cauchy | StudentT)
    x = distance / part.scale
    if isinstance(part, Normal):
        return float(special.log_ndtr(-x))
    if isinstance(part, Moment):  # Phi(-x) + x phi(x)
        tail = -x * x / 2 + math.log(special.erfcx(abs(x) / 2**0.5) / 2 + abs(x) * math.exp(-LOG_ROOT_2PI))
        return tail if x >= 0 else math.log1p(-math.exp(tail))
    share = float(special.stdtr(part.df, -x))
    return math.log(share) if share else -math.inf


def log_beta_mass(a: Array, b: Array, span: Span) -> Array:
    """Return the log mass on the span, for many beta distributions at once."""

    def tail(cut: float, side: int) -> Array:
        if not 0 < cut < 1:
            return np.full(np.broadcast(a, b).shape, 0.0 if (cut <= 0) == (side > 0) else -np.inf)
        ends = np.array(math.log(cut)), np.array(math.log1p(-cut))
        return beta_tails.log_below(b, a, *ends[::-1]) if side > 0 else beta_tails.log_below(a, b, *ends)

    if span.high >= 1 or span.low <= 0:
        return tail(span.low, 1) if span.high >= 1 else tail(span.high, -1)
    # Subtract within the smaller tail, where the difference does not cancel.
    above, below = tail(span.low, 1), tail(span.high, -1)
    return log_difference(np.minimum(above, below), np.where(above < below, tail(span.high, 1), tail(span.low, -1)))
