"""Functions held as a polynomial on each of a row of panels, refined until they meet a tolerance."""

from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from bfseq.engine.numerics.arrays import Array, Indices, gauss_legendre

_DEGREE = 11
# The nodes include both ends, so that no step can hide beside one.
_NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_TO_LAST_TERMS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))[-2:]
_CELL_NODES = chebyshev.chebpts1(18)
_TO_CELL_WEIGHTS = np.linalg.inv(chebyshev.chebvander(_CELL_NODES, len(_CELL_NODES) - 1)).T
_SPLIT = np.linspace(0, 1, 4)
_NEGLIGIBLE = 1e-13


class Piecewise(NamedTuple):
    """A piecewise polynomial that is zero outside its panels.

    The panels ascend and may leave gaps. `powers` has a column for each.
    """

    lows: Array
    highs: Array
    powers: Array

    def on_panels(self, panels: Indices, points: Array) -> Array:
        """Return the values at `points`, whose columns lie in the given panels."""
        lows, highs, powers = self.lows[panels], self.highs[panels], self.powers.take(panels, axis=1)
        local = points - (lows + highs) / 2
        local *= 2 / (highs - lows)
        values = powers[-1] * local
        for coefficient in powers[-2:0:-1]:
            values += coefficient
            values *= local
        values += powers[0]
        return np.asarray(values)

    def at(self, points: Array) -> Array:
        """Return the values at points that lie anywhere."""
        flat = points.ravel()
        panels, values = self.locate(flat), np.zeros(len(flat))
        inside = panels >= 0
        values[inside] = self.on_panels(panels[inside], flat[inside])
        return values.reshape(points.shape)

    def locate(self, points: Array) -> Indices:
        """Return the panel of each point, or -1 for a point outside all panels."""
        if not len(self.lows):
            return np.full(points.shape, -1)
        panels = np.searchsorted(self.lows, points, side="right") - 1
        return np.where(points < self.highs[panels], panels, -1)

    def quadrature(self, cells: Array, order: int) -> tuple[Array, Array]:
        """Return nodes and weights that integrate this function times another, which is smooth within the cells."""
        cuts = np.unique(np.clip(np.concatenate([cells, self.lows, self.highs]), cells[0], cells[-1]))
        panels = self.locate((cuts[:-1] + cuts[1:]) / 2)
        live = np.flatnonzero(panels >= 0)
        nodes, weights = gauss_legendre(order)
        widths = cuts[live + 1] - cuts[live]
        points = cuts[live] + widths * nodes[:, None]
        return points.ravel(), (self.on_panels(panels[live], points) * widths * weights[:, None]).ravel()

    def within(self, *intervals: tuple[float, float]) -> "Piecewise":
        """Return the panels inside these ascending intervals, which must not cut through a panel."""
        lows = self.lows.tolist()
        inside = [panel for low, high in intervals for panel in range(bisect_left(lows, low), bisect_left(lows, high))]
        panels = np.array(inside, dtype=np.intp)
        return Piecewise(self.lows[panels], self.highs[panels], self.powers.take(panels, axis=1))


def condensed(nodes: Array, weights: Array, cells: Array) -> tuple[Array, Array]:
    """Return a quadrature rule with few nodes in each cell.

    It gives the same sum for any function that is smooth on the cells.
    """
    used, cell = np.unique(np.searchsorted(cells[1:-1], nodes), return_inverse=True)
    middles, halves = (cells[used + 1] + cells[used]) / 2, (cells[used + 1] - cells[used]) / 2
    terms = chebyshev.chebvander((nodes - middles[cell]) / halves[cell], len(_CELL_NODES) - 1).T * weights
    moments = np.array([np.bincount(cell, term, len(used)) for term in terms])
    return (middles + halves * _CELL_NODES[:, None]).ravel(), (_TO_CELL_WEIGHTS @ moments).ravel()


def constant_one(breaks: Array) -> Piecewise:
    powers = np.zeros((_DEGREE + 1, len(breaks) - 1))
    powers[0] = 1
    return Piecewise(breaks[:-1], breaks[1:], powers)


def nodes_of(breaks: Array) -> Array:
    """Return the points at which `interpolate` wants a function's values, a row for each panel."""
    return np.asarray(breaks[:-1, None] + np.diff(breaks)[:, None] * (_NODES + 1) / 2)


def interpolate(breaks: Array, values: Array) -> tuple[Piecewise, Array]:
    """Return the polynomials through values at `nodes_of(breaks)`, and an estimate of each one's largest error."""
    return Piecewise(breaks[:-1], breaks[1:], _TO_POWERS @ values.T), np.abs(values @ _TO_LAST_TERMS.T).sum(axis=1)


def fit(function: Callable[[Array], Array], breaks: Array, density: float, tolerance: float) -> tuple[Piecewise, float]:
    """Approximate a function, and bound the error of its mean under any distribution of at most this density."""
    lows, highs = breaks[:-1], breaks[1:]
    accepted = []
    while len(lows):
        points = lows[:, None] + (highs - lows)[:, None] * (_NODES + 1) / 2
        values = function(points.ravel()).reshape(points.shape)
        errors = np.abs(values @ _TO_LAST_TERMS.T).sum(axis=1) * np.minimum((highs - lows) * density, 1)
        rough = errors > tolerance
        kept = ~rough & (np.abs(values).max(axis=1) > _NEGLIGIBLE)
        accepted.append((lows[kept], highs[kept], values[kept], errors[kept]))
        cuts = lows[rough, None] * (1 - _SPLIT) + highs[rough, None] * _SPLIT
        lows, highs = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
    lows, highs, values, errors = (np.concatenate(part) for part in zip(*accepted, strict=True))
    order = np.argsort(lows)
    return Piecewise(lows[order], highs[order], _TO_POWERS @ values[order].T), float(errors.sum()) + _NEGLIGIBLE
