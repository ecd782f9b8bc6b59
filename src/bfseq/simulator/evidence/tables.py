"""Tables of log BF01, each with a bound on its error.

A spline runs through directly integrated values. Its bound is a multiple of the error that a spline through every
other value makes at the ones left out. Off the table the bound is infinite.
"""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import RectBivariateSpline, make_interp_spline

from bfseq.simulator.arrays import Rows, Values

_KNOTS = np.linspace(-5, 5, 161)  # asinh(statistic / 2), so to a statistic of 148
_SAFETY = 4.0
_FLOOR = 1e-8  # covers the direct integrals' own error
_CELLS = 4096
_SQUASH = 4.0
_SQUASHED = np.linspace(-1, 1, 2 * _CELLS + 1).clip(-1 + 1e-9, 1 - 1e-9)
_STATISTICS = _SQUASH * _SQUASHED / (1 - np.abs(_SQUASHED))  # at each cell's ends and middle
_POSITIONS = np.arcsinh(_STATISTICS / 2)
_INNER, _INNER_REACH = slice(46, -46), 8.0  # these knots go to a statistic of 8.25


def _largest_nearby(errors: Values, reach: int) -> Values:
    padded = np.pad(errors, reach)
    return np.asarray(np.max([padded[shift : shift + len(errors)] for shift in range(2 * reach + 1)], axis=0))


def _bounds(misses: Values, values: Values) -> Values:
    """At each knot, from the misses nearby."""
    return np.asarray(_SAFETY * _largest_nearby(misses, 3) + _FLOOR + 1e-12 * np.abs(values))


def _nearest_knot(position: Values, knots: Values) -> Rows:
    steps: Values = (position - knots[0]) / (knots[1] - knots[0])
    return np.asarray(np.rint(steps.clip(0, len(knots) - 1)), dtype=np.intp)


class LineTable:
    """Over the statistic alone. Most studies stop long before it is extreme, so the outer knots wait until one is."""

    def __init__(self, direct: Callable[[Values], Values]) -> None:
        self._direct, self._inner_values = direct, direct(2 * np.sinh(_KNOTS[_INNER]))
        self._cells, self._reach = _Cells(_KNOTS[_INNER], self._inner_values), _INNER_REACH

    def read(self, statistic: Values) -> tuple[Values, Values]:
        if np.abs(statistic).max(initial=0) > self._reach:
            below, above = np.split(self._direct(2 * np.sinh(np.delete(_KNOTS, _INNER))), 2)
            self._cells, self._reach = _Cells(_KNOTS, np.concatenate([below, self._inner_values, above])), np.inf
        return self._cells.read(statistic)

    def may_leave(self, statistic: Values, low: float, high: float) -> Rows:
        """The rows whose value is not shown to lie strictly between these. Finding them is quicker than reading."""
        leaves = np.ones(len(statistic), dtype=bool)
        for first, last in self._cells.runs_between(low, high):
            leaves &= (statistic < first) | (statistic > last)
        return leaves.nonzero()[0]


class _Cells:
    """The spline through values at these knots, resampled into linear cells, which are quicker to read."""

    def __init__(self, knots: Values, values: Values) -> None:
        misses = np.abs(make_interp_spline(knots[::2], values[::2], k=5)(knots) - values)
        resampled = make_interp_spline(knots, values, k=5)(_POSITIONS.clip(knots[0], knots[-1]))
        ends, middles = resampled[::2], resampled[1::2]
        sag = _largest_nearby(np.abs((ends[:-1] + ends[1:]) / 2 - middles), 1)
        bound = 2 * sag + _bounds(misses, values)[_nearest_knot(_POSITIONS[1::2], knots)]
        bound[(_POSITIONS[:-1:2] < knots[0]) | (_POSITIONS[2::2] > knots[-1])] = np.inf
        self._start, self._rise, self._bound = ends[:-1].copy(), np.diff(ends), bound
        self._runs: dict[tuple[float, float], list[list[float]]] = {}

    def read(self, statistic: Values) -> tuple[Values, Values]:
        place = np.abs(statistic)
        place += _SQUASH
        np.divide(statistic, place, out=place)
        place += 1
        place *= _CELLS / 2
        cell = place.astype(np.intp)
        place -= cell
        place *= self._rise.take(cell, mode="clip")
        place += self._start.take(cell, mode="clip")
        return place, self._bound.take(cell, mode="clip")

    def runs_between(self, low: float, high: float) -> list[list[float]]:
        """The statistics at the ends of each run of cells that lie between these values, error bound included."""
        if (low, high) not in self._runs:
            middle, margin = self._start + self._rise / 2, np.abs(self._rise) / 2 + self._bound
            inside = (low < middle - margin) & (middle + margin < high)
            changes = np.flatnonzero(np.diff(inside, prepend=False, append=False))
            self._runs[low, high] = _STATISTICS[2 * changes].reshape(-1, 2).tolist()
        return self._runs[low, high]


class SurfaceTable:
    """Over the statistic and one unit of log se, for tests whose standard error is estimated."""

    def __init__(self, direct: Callable[[Values, Values], Values], lowest_log_se: float) -> None:
        log_se = lowest_log_se + np.linspace(0, 1, 7)
        statistic, se = np.meshgrid(2 * np.sinh(_KNOTS), np.exp(log_se), indexing="ij")
        values = direct(statistic.ravel(), se.ravel()).reshape(statistic.shape)
        rough = RectBivariateSpline(_KNOTS[::2], log_se[::2], values[::2, ::2])
        self._bound = _bounds(np.abs(rough(_KNOTS, log_se) - values).max(axis=1), np.abs(values).max(axis=1))
        self._bound[[0, -1]] = np.inf
        self._spline = RectBivariateSpline(_KNOTS, log_se, values)

    def read(self, statistic: Values, log_se: Values) -> tuple[Values, Values]:
        position = np.arcsinh(statistic / 2)
        return self._spline.ev(position, log_se), self._bound[_nearest_knot(position, _KNOTS)]
