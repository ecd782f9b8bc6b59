"""Where the evidence crosses its thresholds, by numerical search."""

from typing import NamedTuple

import numpy as np

from bfseq.engine.numerics.arrays import Array, Indices
from bfseq.engine.numerics.roots import RowFunction, crossing
from bfseq.engine.regions import one_sided, two_sided


class Search(NamedTuple):
    """What the numerical search needs to know of a Bayes factor."""

    log_bf10: RowFunction  # Its arguments are the statistic and the look.
    direction: int  # 1 if it rises with the statistic, -1 if it falls, 0 if it has a minimum
    symmetric: bool
    scale: Array  # The prior's scale, in standard errors, only guides the first guess.
    lowest: Array
    highest: Array


def solve(search: Search, thresholds: Array) -> Array:
    """Return the edges of every look, found together in asinh of the statistic."""
    looks = thresholds.shape[1]
    lowest, highest = np.arcsinh(search.lowest), np.arcsinh(search.highest)
    branches = [search.direction] if search.direction else [1] if search.symmetric else [1, -1]
    # A falling branch is solved as its mirror image.
    sign = np.repeat(np.array(branches, dtype=float), 2 * looks)
    look = np.tile(np.arange(looks), 2 * len(branches))
    target = np.tile(thresholds.ravel(), len(branches))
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
        return one_sided(by_branch[0], search.direction)
    return two_sided(-by_branch[-1], by_branch[0])


def rising_through(function: RowFunction, targets: Array, lowest: Array, highest: Array) -> Array:
    """Find where each row's rising function reaches its target.

    The result is inf where it never does, and -inf where it is always above.
    """
    roots, live = np.full(len(targets), np.inf), np.flatnonzero(targets < np.inf)
    if live.size:
        inner, outer = np.arcsinh(lowest[live]), np.arcsinh(highest[live])

        def excess(point: Array, rows: Indices) -> Array:
            return function(np.sinh(point), live[rows]) - targets[live[rows]]

        found = crossing(excess, np.arcsinh(targets[live] / 2), inner, outer)
        roots[live] = np.where(found >= outer, np.inf, np.where(found <= inner, -np.inf, np.sinh(found)))
    return roots


def _minimum(search: Search, lowest: Array, highest: Array) -> Array:
    origin = np.zeros(len(lowest))
    if search.symmetric:
        return origin

    def slope(point: Array, rows: Indices) -> Array:
        both = search.log_bf10(np.sinh(np.concatenate([point + 1e-3, point - 1e-3])), np.tile(rows, 2))
        return both[: len(rows)] - both[len(rows) :]

    return crossing(slope, origin, lowest, highest)
