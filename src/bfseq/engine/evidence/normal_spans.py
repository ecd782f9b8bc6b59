"""The likelihood ratio of a normal estimate, integrated against a prior over any span of effects.

As in `marginals`, everything is in standard errors. Every prior is a sum of points and of normal or moment
components. A *tail* is one component's integral beyond a cut, and a bounded span is the difference of two tails.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.engine.evidence.marginals import normal_components, normal_marginal, point_marginal
from bfseq.engine.evidence.prior_masses import log_difference
from bfseq.engine.numerics.arrays import LOG_ROOT_2PI, Array, gauss_legendre, log_sum_exp
from bfseq.model.hypotheses import Span
from bfseq.model.priors import Cauchy, Flat, Moment, Normal, Point, Prior, StudentT, centre, parts_of

_FLAT_SCALE = 1e12  # a normal prior of this many standard errors is flat, to rounding


class Likelihood(NamedTuple):
    """Functions of a column of statistics, and of components with locations m and scales s.

    `typical_z` is the normal statistic that gives about the same posterior.
    """

    point: Callable[[Array, Array], Array]
    tail: Callable[[Array, Array, Array, Array, int, bool], Array]
    typical_z: Callable[[Array, Array, Array], Array]


def tail(z: Array, m: Array, s: Array, cut: Array, side: int, is_moment: bool) -> Array:
    """Return the log integral beyond the cut.

    Side 0 is the whole line. Counted from the cut, it is a one-sided marginal times the likelihood there.
    """
    result = point_marginal(z, cut, s, side) + normal_marginal(z - cut, m - cut, s, side)
    return result + log_moment_factor(z, m, s, cut, side) if is_moment else result


def log_moment_factor(z: Array, m: Array, s: Array, cut: Array, side: int) -> Array:
    """Return the log of the mean of (d - m)^2 / s^2 under the normal prior's posterior, cut to one side."""
    sd = s / np.sqrt(1 + s * s)
    shift = (z - m) * sd  # The posterior's mean is this many of its standard deviations from m.
    if side == 0:
        return np.asarray(np.log1p(shift * shift) - np.log1p(s * s))
    start = side * (cut - m) / sd
    x = side * shift - start
    near = np.maximum(x, -4)
    hazard = np.sqrt(2 / np.pi) / special.erfcx(-np.minimum(near, 30) / np.sqrt(2))
    mean, variance = near + hazard, 1 - hazard * (near + hazard)
    if (far := x < -4).any():
        # These forms cancel there. Ratios of successive moments obey a continued fraction that does not.
        second = np.zeros(np.count_nonzero(far))
        for order in range(60, 1, -1):
            second = order / (second - x[far])
        mean[far] = 1 / (second - x[far])
        variance[far] = mean[far] * (second - mean[far])
    return np.asarray(np.log((start + mean) ** 2 + variance) - np.log1p(s * s))


NORMAL = Likelihood(lambda z, m: point_marginal(z, m, m, 0), tail, lambda z, m, s: z)


def log_integral(
    likelihood: Likelihood, prior: Prior, span: Span, statistic: Array, se: Array, *, null: float, origin: float
) -> Array:
    """Return the log integral over the span, for one-dimensional arrays.

    The statistic is counted from `origin`, and the ratio is against that effect.
    """
    column, unit = statistic[:, None], se[:, None]
    cuts = {side: (end - origin) / unit for side, end in ((1, span.low), (-1, span.high)) if math.isfinite(end)}
    total = np.full(len(statistic), -np.inf)
    for weight, part in parts_of(prior):
        m = (centre(part, origin if isinstance(part, Flat) else null) - origin) / unit
        if not isinstance(part, Point):
            total = np.logaddexp(total, math.log(weight) + _spread_out(likelihood, part, column, m, unit, cuts))
        elif span.holds(part.location):
            total = np.logaddexp(total, math.log(weight) + likelihood.point(column, m)[:, 0])
    return total


def _spread_out(
    likelihood: Likelihood, part: Prior, statistic: Array, m: Array, se: Array, cuts: dict[int, Array]
) -> Array:
    """`cuts` has each finite end of the span, by the side of it on which the span lies."""
    assert isinstance(part, Flat | Normal | Moment | Cauchy | StudentT)
    s = np.full_like(se, _FLAT_SCALE) if isinstance(part, Flat) else part.scale / se
    log_weights: Array | float = 0.0
    if isinstance(part, Cauchy | StudentT):
        farthest = np.max(np.abs([statistic, *cuts.values()]), axis=0)
        stretch, log_weights = normal_components(part.df, (farthest + np.abs(m)) ** 2 + 1, s)
        s = s * stretch
    is_moment = isinstance(part, Moment)
    if len(cuts) < 2:
        side, cut = next(iter(cuts.items()), (0, np.zeros_like(m)))
        return log_sum_exp(likelihood.tail(statistic, m, s, cut, side, is_moment) + log_weights)
    # Mirror each component whose posterior lies above the span, so that the two tails are small and do not cancel.
    mean = (likelihood.typical_z(statistic, m, s) * s * s + m) / (1 + s * s)
    sign = np.where(2 * mean > cuts[1] + cuts[-1], -1.0, 1.0)
    ends = np.sort([sign * cuts[1], sign * cuts[-1]], axis=0)
    tails = (likelihood.tail(sign * statistic, sign * m, s, end, 1, is_moment) for end in ends)
    result = log_sum_exp(log_difference(*tails) + log_weights)
    if is_moment:  # its mass near the centre goes with the cube of the width, so there the tails do cancel
        width = cuts[-1] - cuts[1]
        narrow = ((width * (1 + np.abs(statistic - cuts[1])) < 1) & (width < s) & (np.abs(cuts[1] - m) < s))[:, 0]
        if narrow.any():
            result = np.where(narrow, _by_quadrature(likelihood, statistic, m, s, cuts[1], width), result)
    return result


def _by_quadrature(likelihood: Likelihood, statistic: Array, m: Array, s: Array, start: Array, width: Array) -> Array:
    """Integrate a moment prior over a span on which it and the likelihood are both nearly polynomials."""
    logs = []
    for node, weight in zip(*gauss_legendre(8), strict=True):
        effect = start + node * width
        x = (effect - m) / s
        log_density = np.log(x * x + 1e-300) - x * x / 2 - LOG_ROOT_2PI
        logs.append(likelihood.point(statistic, effect) + log_density + np.log(weight * width / s))
    return log_sum_exp(np.hstack(logs))
