"""Stopping regions.

log BF10 is quasi-convex in the statistic, so four ascending edges partition the line at each look:

    H1 | e0 | continue | e1 | H0 | e2 | continue | e3 | H1

An absent part has equal ends, which may both be infinite.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.engine.numerics import Array, Indices
from bfseq.engine.roots import RowFunction, crossing
from bfseq.engine.z_test import standardised
from bfseq.model.analysis import Analysis, side_of
from bfseq.model.priors import Moment, Normal, Point

DECISIONS = ("h1", "continue", "h0", "continue", "h1")
FARTHEST = 1e12  # no statistic is sought beyond this
BAYES_FACTOR_ERROR = 2e-11  # in its log, near a threshold
EDGE_ERROR = 1e-10  # what the error of one look's edges can add to a probability


class Search(NamedTuple):
    """What the numerical search needs to know of a Bayes factor."""

    log_bf10: RowFunction  # of the statistic and the look
    direction: int  # 1 if it rises with the statistic, -1 if it falls, 0 if it has a minimum
    symmetric: bool
    scale: Array  # of the prior in standard errors; only guides the first guess
    lowest: Array
    highest: Array


def direction_of(analysis: Analysis, null_value: float) -> int:
    if isinstance(analysis.prior, Point):
        return 1 if analysis.prior.location > null_value else -1
    return side_of(analysis)


def partition(edges: Array) -> Array:
    """The six ends of each look's five parts."""
    infinite = np.full((len(edges), 1), np.inf)
    return np.hstack([-infinite, edges, infinite])


def levels(k1: Array, k0: Array) -> Array:
    """The thresholds as values of log BF10: a row for H1 and a row for H0."""
    with np.errstate(divide="ignore"):
        return -np.log(np.stack([k1, k0]))


def solve(search: Search, level: Array) -> Array:
    """The edges of every look, found together in asinh of the statistic."""
    looks = level.shape[1]
    lowest, highest = np.arcsinh(search.lowest), np.arcsinh(search.highest)
    branches = [search.direction] if search.direction else [1] if search.symmetric else [1, -1]
    # A falling branch is solved as its mirror image.
    sign = np.repeat(np.array(branches, dtype=float), 2 * looks)
    look = np.tile(np.arange(looks), 2 * len(branches))
    target = np.tile(level.ravel(), len(branches))
    outer = np.where(sign > 0, highest[look], -lowest[look])
    opposite = np.where(sign > 0, lowest[look], -highest[look])
    inner = opposite if search.direction else sign * _minimum(search, lowest, highest)[look]

    found = np.where(target > 0, outer, inner)
    live = np.flatnonzero(np.isfinite(target))

    def excess(point: Array, rows: Indices) -> Array:
        rows = live[rows]
        return search.log_bf10(sign[rows] * np.sinh(point), look[rows]) - target[rows]

    guess = np.sqrt(np.maximum(2 * target[live] + np.log1p(search.scale[look[live]] ** 2), 0))
    found[live] = crossing(excess, np.arcsinh(guess), inner[live], outer[live])
    roots = np.where(found >= outer, np.inf, np.where(found <= opposite, -np.inf, np.sinh(found)))
    by_branch = roots.reshape(len(branches), 2, looks)
    if search.direction:
        return _one_sided(by_branch[0], search.direction)
    return _two_sided(-by_branch[-1], by_branch[0])


def _minimum(search: Search, lowest: Array, highest: Array) -> Array:
    origin = np.zeros(len(lowest))
    if search.symmetric:
        return origin

    def slope(point: Array, rows: Indices) -> Array:
        both = search.log_bf10(np.sinh(np.concatenate([point + 1e-3, point - 1e-3])), np.tile(rows, 2))
        return both[: len(rows)] - both[len(rows) :]

    return crossing(slope, origin, lowest, highest)


def closed_form(analysis: Analysis, se: Array, level: Array) -> Array | None:
    """The edges of a z-test, where the critical values have a formula."""
    prior, side = analysis.prior, side_of(analysis)
    m, s = standardised(analysis, se)
    if isinstance(prior, Point):
        return _one_sided(level / np.abs(m) + np.abs(m) / 2, direction_of(analysis, analysis.null_value))
    variance = 1 + s * s
    if isinstance(prior, Normal) and analysis.null == "directional":
        log_odds = level + special.log_ndtr(side * m / s) - special.log_ndtr(-side * m / s)
        quantile = -np.sign(log_odds) * special.ndtri_exp(special.log_expit(-np.abs(log_odds)))
        return _one_sided((quantile * np.sqrt(variance) - side * m / s) / s, side)
    if isinstance(prior, Normal) and side == 0:
        middle = -m / (s * s)
        height = 2 * level + np.log1p(s * s)
        reach = np.sqrt(np.maximum((m / s) ** 2 + height, 0) * variance) / s
        # Under a narrow prior the root nearer zero would cancel; it follows from the product of the two.
        far = middle + np.copysign(reach, middle)
        regular = np.isfinite(reach) & (reach > 0)
        product = -(m * m + np.where(regular, height, 0) * variance) / (s * s)
        near = np.where(regular, product / np.where(regular, far, 1), middle - np.copysign(reach, middle))
        return _two_sided(np.minimum(near, far), np.maximum(near, far))
    if isinstance(prior, Moment) and side == 0:
        lambert = special.wrightomega(level + 1.5 * np.log(variance) + 0.5 - np.log(2))
        reach = np.sqrt(np.maximum(2 * lambert - 1, 0) * variance) / s
        return _two_sided(-reach, reach)
    return None


def _one_sided(roots: Array, direction: int) -> Array:
    never = np.full(roots.shape[1], -np.inf)
    edges = np.column_stack([never, never, roots[1], roots[0]])
    return edges if direction > 0 else _without_empty_h0(-edges[:, ::-1])


def _two_sided(left: Array, right: Array) -> Array:
    return _without_empty_h0(np.column_stack([left[0], left[1], right[1], right[0]]))


def _without_empty_h0(edges: Array) -> Array:
    """Move an empty H0 region aside, so that it does not split the continuation region."""
    empty = edges[:, 1] >= edges[:, 2]
    edges[empty, 1:3] = edges[empty, :1]
    return edges
