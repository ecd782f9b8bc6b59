"""Stop probabilities of z-statistics with the canonical normal distribution.

q_i(z) = Pr(no earlier stop | Z_i = z) is free of the effect, because Z_i given Z_(i+1) = z is N(a z, 1 - a^2) with
a^2 = I_i / I_(i+1). One pass carries q over the continuation regions on Gauss-Legendre nodes. Under any normal design
prior the score stays Markov, so the next look's stops follow from q, the marginal density and a normal tail.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.engine.numerics.arrays import Array, Indices, gauss_legendre, spans
from bfseq.engine.regions import EDGE_ERROR
from bfseq.engine.routes.stops import Stops, audited, gather
from bfseq.model import limits, pulse
from bfseq.model.errors import InputError

_REACH = 8.0  # A normal tail beyond this many standard deviations has a mass of 6e-16.
_NODES_PER_WIDTH = 1.65  # integrates a normal kernel to about 1e-11, within EDGE_ERROR
_SHARED_SPAN = 40.0  # effects within this many final standard errors share a pass
_BLOCK = 96
_ROOT_2PI = float(np.sqrt(2 * np.pi))


class _Grid(NamedTuple):
    """The nodes of every look but the last, end to end."""

    z: Array
    weight: Array
    starts: list[int]


def stop_probabilities(information: Array, edges: Array, means: Array, sd: float = 0.0) -> Stops:
    """Return a row for each mean of a normal design prior with this SD, both measured from the null value."""
    if len(means) == 1:
        return _one_pass(information, edges, means, sd)
    groups = spans(means, _SHARED_SPAN / np.sqrt(information[-1]))
    return gather(groups, lambda group: _one_pass(information, edges, means[group], sd))


def _one_pass(information: Array, edges: Array, means: Array, sd: float) -> Stops:
    root = np.sqrt(information)
    # Measure z from the first effect's mean, so that a far effect does not cost the nodes their precision.
    edges, means = edges - means[0] * root[:, None], means - means[0]
    spread = np.sqrt(1 + sd * sd * information)
    gain = np.diff(information)
    slope, noise = root[:-1] / root[1:], np.sqrt(gain / information[1:])
    grid = _lay_grid(edges, means.min() * root - _REACH * spread, means.max() * root + _REACH * spread, slope, noise)
    look = np.repeat(np.arange(len(gain)), np.diff(grid.starts))
    weighted_q = _carry(grid, look, slope, noise)

    shrink = (sd / spread[:-1]) ** 2
    step_sd = (np.sqrt(gain + gain * gain * shrink) / root[1:])[look]
    node_root, node_spread, node_edges = root[look], spread[look], edges.T.take(look + 1, axis=1).T
    pull = (slope + gain * shrink * slope)[look] * grid.z
    drift = (gain / spread[:-1] ** 2 / root[1:])[look]

    h1, h0 = np.empty((2, len(means), len(root)))
    h1[:, 0], h0[:, 0] = _tails(edges[:1], means * root[0], spread[:1])
    defect = 0.0
    for row, mean in enumerate(means):
        mass = weighted_q * np.exp(-0.5 * ((grid.z - mean * node_root) / node_spread) ** 2) / (node_spread * _ROOT_2PI)
        to_h1, to_h0 = _tails(node_edges, pull + drift * mean, step_sd)
        h1[row, 1:] = np.bincount(look, mass * to_h1, len(gain))
        h0[row, 1:] = np.bincount(look, mass * to_h0, len(gain))
        # What goes on and what has stopped are computed apart, so their sum measures the quadrature.
        accounted = np.bincount(look, mass, len(gain)) + np.cumsum(h1[row] + h0[row])[:-1]
        defect = max(defect, float(np.abs(accounted - 1).max(initial=0)))
    # Between very close looks the normal kernel is so narrow that the rounding of its nodes matters.
    rounding = 4e-16 * float(np.abs(grid.z).max(initial=0) / noise.min(initial=1)) * len(root)
    return audited(h1, h0, EDGE_ERROR * len(root) + rounding, defect)


def _tails(edges: Array, mean: Array, sd: Array) -> tuple[Array, Array]:
    """Return the mass of a normal distribution in the H1 region and in the H0 region."""

    def beyond(column: int, sign: int) -> Array:
        edge = edges[:, column]
        if not (sign * edge < np.inf).any():
            return np.zeros(len(mean))
        return np.asarray(special.ndtr(sign * (mean - edge) / sd))

    h0 = beyond(1, 1) if (edges[:, 2] == np.inf).all() else beyond(2, -1) - beyond(1, -1)
    for column in range(3, edges.shape[1] - 1, 2):
        h0 = h0 + beyond(column + 1, -1) - beyond(column, -1)
    return beyond(0, -1) + beyond(-1, 1), h0


def _lay_grid(edges: Array, lowest: Array, highest: Array, slope: Array, noise: Array) -> _Grid:
    each = edges.shape[1] // 2  # the intervals in which a look goes on
    ends = np.clip(edges[:-1], lowest[:-1, None], highest[:-1, None]).reshape(-1, 2)
    lengths = ends[:, 1] - ends[:, 0]
    # The integrand is the outgoing kernel times q, whose steps at the last look's edges are as sharp as the incoming
    # kernel. Steps at the ends of an interval, where the nodes crowd anyway, need fewer; earlier ones are blunter.
    before = np.arange(len(ends)) // each - 1
    steps, sharpness = edges[before] / slope[before, None], (slope / noise)[before] * (before >= 0)
    depth = np.minimum(steps - ends[:, :1], ends[:, 1:] - steps).max(axis=1, initial=0)
    incoming = sharpness**2 * np.where(depth * sharpness > 1, 1, 0.5)
    needed = lengths * _NODES_PER_WIDTH * np.sqrt(incoming + np.repeat(noise**-2, each))
    if needed.sum() > limits.MAX_RECURSION_NODES:
        rule = f"are too many and too close for the limit of {limits.MAX_RECURSION_NODES:,} quadrature nodes"
        raise InputError("looks", rule, f"{needed.sum():,.0f} nodes", "Use fewer looks, or space them further apart.")
    panels = (needed // 118).astype(int) + 1
    orders = 8 * ((needed / panels + 8) // 8 + 1).astype(int)
    counts = orders * panels * (needed > 0)
    rules = [
        _composite_rule(*rule) for rule in zip(orders[counts > 0].tolist(), panels[counts > 0].tolist(), strict=True)
    ]
    nodes, weights = np.concatenate([np.empty((2, 0)), *rules], axis=1) * np.repeat(lengths, counts)
    return _Grid(nodes + np.repeat(ends[:, 0], counts), weights, [0, *np.cumsum(counts)[each - 1 :: each].tolist()])


@lru_cache(maxsize=64)
def _composite_rule(order: int, panels: int) -> Array:
    """Return a row of nodes and a row of weights, on (0, 1)."""
    nodes, weights = gauss_legendre(order)
    return np.array([((np.arange(panels)[:, None] + nodes) / panels).ravel(), np.tile(weights / panels, panels)])


def _carry(grid: _Grid, look: Indices, slope: Array, noise: Array) -> Array:
    """Return q times the quadrature weight, at every node."""
    unit = 1 / (noise * 2**0.5)
    # With a column of ones beside each, a matrix product gives all differences, many times faster than broadcasting.
    sources, targets = np.ones((2, len(look), 2))
    sources[:, 1], targets[:, 0] = -grid.z * unit[look], grid.z * (slope * unit)[look - 1]
    weighted_q = grid.weight / np.where(look > 0, noise[look - 1] * _ROOT_2PI, 1)
    for first, middle, last in zip(grid.starts, grid.starts[1:], grid.starts[2:], strict=False):
        pulse.beat()
        weighted_q[middle:last] *= _blur(sources[first:middle], weighted_q[first:middle], targets[middle:last])
    return weighted_q


def _blur(sources: Array, masses: Array, targets: Array) -> Array:
    """Return the sum of mass exp(-(target - source)^2), skipping sources that are out of reach."""
    if len(sources) <= 2 * _BLOCK and len(targets) <= 2 * _BLOCK:
        return _kernel(sources, targets) @ masses
    result = np.empty(len(targets))
    firsts = np.arange(0, len(targets), _BLOCK)
    reach, positions = _REACH / 2**0.5, -sources[:, 1]
    lows = np.searchsorted(positions, targets[firsts, 0] - reach)
    highs = np.searchsorted(positions, targets[np.minimum(firsts + _BLOCK, len(targets)) - 1, 0] + reach)
    for first, low, high in zip(firsts.tolist(), lows.tolist(), highs.tolist(), strict=True):
        result[first : first + _BLOCK] = _kernel(sources[low:high], targets[first : first + _BLOCK]) @ masses[low:high]
    return result


def _kernel(sources: Array, targets: Array) -> Array:
    kernel = targets @ sources.T
    kernel *= kernel
    # exp is many times slower where it underflows. The farthest pairs are in the corners.
    if kernel.size and max(kernel[0, -1], kernel[-1, 0]) > 700:
        np.minimum(kernel, 700, out=kernel)
    return np.exp(np.negative(kernel, out=kernel), out=kernel)
