"""Stopping regions as edges on a standard normal variable, for an estimate that is skewed and has a varying se."""

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from bfseq.engine.numerics.arrays import Array, Indices
from bfseq.engine.observed import Looks
from bfseq.engine.regions import FARTHEST, Regions
from bfseq.engine.routes.survival_moments import NODES, Moments

_TO_FINE = np.linalg.solve(
    chebyshev.chebvander(NODES, len(NODES) - 1).T, chebyshev.chebvander(np.linspace(-1, 1, 57), len(NODES) - 1).T
)
# The trapezoid rule for a normal variable: the log se among trials with one estimate.
_DEVIATIONS = np.linspace(-3, 3, 11)
_WEIGHTS = special.softmax(-(_DEVIATIONS**2) / 2)
_TABLE_POINTS = 41
_CROWDING = 0.04  # the table's points crowd within this of the planned log se
_WIDEST = 3.0  # The table ends this far above the planned log se.


class EdgeTable:
    """Each look's edges over the standard errors that it can have."""

    def __init__(self, regions: Regions, looks: Looks, planned_se: Array) -> None:
        self.planned = np.log(planned_se)
        # No look has more information than a quarter of its events.
        least = float(np.min(np.log(2 / np.sqrt(looks.n)) - self.planned)) - _CROWDING
        self.steps = np.linspace(np.arcsinh(least / _CROWDING), np.arcsinh(_WIDEST / _CROWDING), _TABLE_POINTS)
        se = planned_se[:, None] * np.exp(_CROWDING * np.sinh(self.steps))
        edges = regions.edges(looks.take(np.arange(len(se)).repeat(_TABLE_POINTS)), se.ravel())
        edges = edges.clip(-FARTHEST, FARTHEST).reshape(*se.shape, 4)
        # Where a region for H0 closes as the se grows, keep its place, so that it can be interpolated.
        for table in edges:
            is_open = table[:, 1] < table[:, 2]
            if is_open.any() and not is_open.all():
                places = np.flatnonzero(is_open)
                nearest = places[np.abs(np.flatnonzero(~is_open)[:, None] - places).argmin(axis=1)]
                middle = table[nearest, 1:3].mean(axis=1).clip(table[~is_open, 0], table[~is_open, 3])
                table[~is_open, 1:3] = middle[:, None]
        self.edges = np.ascontiguousarray(edges.reshape(-1, 4).T)
        self.rises = np.diff(self.edges, append=0)

    def at(self, log_se: Array) -> Array:
        """Return the edges at these log standard errors.

        The shape goes from (..., looks, points) to (4, ..., looks, points).
        """
        place = (np.arcsinh((log_se - self.planned[:, None]) / _CROWDING) - self.steps[0]) / np.diff(self.steps[:2])
        place = place.clip(0, _TABLE_POINTS - 1.001)
        whole = place.astype(np.intp)
        rows = whole + _TABLE_POINTS * np.arange(len(self.planned))[:, None]
        return np.asarray(self.edges.take(rows, axis=1) + (place - whole) * self.rises.take(rows, axis=1))


def normal_edges(moments: Moments, table: EdgeTable, null: float, *, cox: bool) -> Array:
    """Return the edges on a standard normal variable, as (effects, looks, 4).

    Each has the probability below it that the real edge has.
    """
    estimate, threshold, log_se, log_se_sd = (
        np.pad(values @ _TO_FINE, ((0, 0), (0, 0), (1, 1)), mode="edge") for values in moments[:4]
    )
    threshold = np.maximum.accumulate(threshold, axis=2)
    if cox:  # past the ends of its range it is infinite, and the log-rank estimate stands in
        unbounded = np.abs(threshold[:, :, [0, -1]]) < 4.5
        for values, instead in ((estimate, moments.outermost[:, :, :2]), (log_se, moments.outermost[:, :, 2:])):
            values[:, :, [0, -1]] = np.where(unbounded, instead, values[:, :, [0, -1]])
    log_se = log_se + _DEVIATIONS[:, None, None, None] * log_se_sd
    beyond = (estimate - null) * np.exp(-log_se) - table.at(log_se)
    below = beyond < 0

    # The chance of lying below an edge is that of the last point, with each crossing added or taken away.
    *row, point = np.nonzero(below[..., :-1] != below[..., 1:])
    look = (row[2], row[3])
    left, right = beyond[*row, point], beyond[*row, point + 1]
    start, end = threshold[*look, point], threshold[*look, point + 1]
    crossing = _on_lattice(start + (end - start) * left / (left - right), moments, look)
    chances = below[..., -1].astype(float)
    np.add.at(chances, tuple(row), np.where(left < 0, 1, -1) * _skewed_cdf(crossing, moments.skewness[look]))
    chance = np.einsum("cnel,n->elc", chances, _WEIGHTS)
    chance[(chances == 1).all(axis=1).transpose(1, 2, 0)] = 1
    return np.asarray(special.ndtri(np.maximum.accumulate(chance.clip(0, 1), axis=2)))


def _skewed_cdf(value: Array, skewness: Array) -> Array:
    """A two-thirds power makes a skewed count nearly normal."""
    skewness = np.where(np.abs(skewness) < 1e-6, 1e-6, skewness)
    base = 1 + skewness * value
    return np.asarray(special.ndtr(1.5 * (np.cbrt(base * np.abs(base)) - 1) / skewness + skewness / 6))


def _on_lattice(threshold: Array, moments: Moments, look: tuple[Indices, Indices]) -> Array:
    """Apply a continuity correction to the threshold.

    Where the share at risk hardly varies, as with rare events, the whole number of events on treatment all but
    decides the estimate. A threshold then acts as if it stood halfway between two numbers.
    """
    slope, sd = moments.treated_slope[look], moments.treated_sd[look]
    decides = (slope > np.maximum(sd, 0.05)) & (sd < 0.6)
    slope = np.where(decides, slope, 1)
    events = moments.treated_events[look] + slope * threshold
    blur = np.maximum(sd * np.hypot(slope, sd) / slope, 1e-3)
    fraction = events - np.floor(events)
    passed = special.ndtr((fraction[:, None] - np.arange(-3, 5)) / blur[:, None]).sum(axis=1)
    return np.asarray(threshold + decides * (passed - 3.5 - fraction) / slope)
