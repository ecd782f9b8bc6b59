"""Tables of log BF01, each with a bound on its error.

A spline runs through directly integrated values. Its bound is a multiple of the error that a spline through every
other value makes at the ones left out. Off the table the bound is infinite.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache, reduce

import numpy as np
from scipy.interpolate import BSpline, RectBivariateSpline, make_interp_spline

from bfseq.simulator.arrays import Mask, Rows, Values

_KNOTS = np.linspace(-5, 5, 161)  # asinh(statistic / 2), so to a statistic of 148
_SAFETY = 4.0
_FLOOR = 1e-8  # covers the direct integrals' own error
_CELLS = 4096
_SQUASH = 4.0
_SQUASHED = np.linspace(-1, 1, 2 * _CELLS + 1).clip(-1 + 1e-9, 1 - 1e-9)
_STATISTICS = _SQUASH * _SQUASHED / (1 - np.abs(_SQUASHED))  # These lie at each cell's ends and middle.
_POSITIONS = np.arcsinh(_STATISTICS / 2)
_INNER, _INNER_REACH = slice(46, -46), 8.0  # these knots go to a statistic of 8.25


def _largest_nearby(errors: Values, reach: int) -> Values:
    padded = np.concatenate([np.zeros(reach), errors, np.zeros(reach)])
    return reduce(np.maximum, (padded[shift : shift + len(errors)] for shift in range(2 * reach + 1)))


def _bounds(misses: Values, values: Values) -> Values:
    """Return the bound at each knot, from the misses nearby."""
    return np.asarray(_SAFETY * _largest_nearby(misses, 3) + _FLOOR + 1e-12 * np.abs(values))


def _nearest_knot(position: Values, knots: Values) -> Rows:
    steps: Values = (position - knots[0]) / (knots[1] - knots[0])
    return np.asarray(np.rint(steps.clip(0, len(knots) - 1)), dtype=np.intp)


class LineTable:
    """A table over the statistic alone.

    Most studies stop long before it is extreme, so the outer knots are added only when needed.
    """

    def __init__(self, direct: Callable[[Values], Values]) -> None:
        self._direct, self._inner_values = direct, direct(2 * np.sinh(_KNOTS[_INNER]))
        self._cells, self._reach = _Cells(self._inner_values), _INNER_REACH

    def read(self, statistic: Values) -> tuple[Values, Values]:
        return self._covering(np.abs(statistic).max(initial=0)).read(statistic)

    def at_most(self, statistic: Values, thresholds: Sequence[float]) -> list[Mask]:
        """For each threshold, mark where the value is at most that. What the table leaves in doubt is integrated."""
        lowest, highest = float(statistic[statistic.argmin()]), float(statistic[statistic.argmax()])
        cells, answers = self._covering(max(-lowest, highest)), []
        for threshold in thresholds:
            sure_ends, possible_ends = cells.below(threshold)
            surely = _within(sure_ends, statistic, lowest, highest)
            possibly = _within(possible_ends, statistic, lowest, highest)
            if np.count_nonzero(surely) < np.count_nonzero(possibly):
                doubtful = np.flatnonzero(possibly & ~surely)
                values, bounds = cells.read_spline(statistic[doubtful])
                if (still := np.abs(values - threshold) <= bounds).any():
                    values[still] = self._direct(statistic[doubtful[still]])
                surely[doubtful] = values <= threshold
            answers.append(surely)
        return answers

    def _covering(self, farthest: float) -> "_Cells":
        if farthest > self._reach:
            below, above = np.split(self._direct(2 * np.sinh(np.delete(_KNOTS, _INNER))), 2)
            self._cells, self._reach = _Cells(np.concatenate([below, self._inner_values, above])), np.inf
        return self._cells


def _within(ends: list[float], statistic: Values, lowest: float, highest: float) -> Mask:
    """Mark the statistics that lie in the intervals with these ascending ends.

    Such a statistic has passed an odd number of the ends.
    """
    first, last = bisect_left(ends, lowest), bisect_left(ends, highest)
    if first == last:
        return np.full(len(statistic), first % 2 == 1)
    inside = statistic <= ends[first] if first % 2 else statistic > ends[first]
    for end in ends[first + 1 : last]:
        inside ^= statistic > end
    return inside


class _Layout:
    """What all tables share that leave out so many knots at each end. A spline is linear in its values."""

    def __init__(self, left_out: int) -> None:
        knots = _KNOTS[left_out : len(_KNOTS) - left_out]
        self.from_every_other = make_interp_spline(knots[::2], np.eye(len(knots[::2])), k=5)(knots)
        spline = make_interp_spline(knots, np.eye(len(knots)), k=5)
        self.knots, self.breaks, self.to_coefficients = knots, spline.t, spline.c
        self.to_cells = BSpline.design_matrix(_POSITIONS.clip(knots[0], knots[-1]), spline.t, 5)
        self.nearest_knots = _nearest_knot(_POSITIONS[1::2], knots)
        self.off_table = (_POSITIONS[:-1:2] < knots[0]) | (_POSITIONS[2::2] > knots[-1])


_layout = cache(_Layout)


class _Cells:
    """The spline through values at the middle knots, or at all, resampled into linear cells that are quick to read."""

    def __init__(self, values: Values) -> None:
        self._layout = layout = _layout((len(_KNOTS) - len(values)) // 2)
        misses = np.abs(layout.from_every_other @ values[::2] - values)
        self._coefficients, self._knot_bounds = layout.to_coefficients @ values, _bounds(misses, values)
        resampled = layout.to_cells @ self._coefficients
        ends, middles = resampled[::2], resampled[1::2]
        sag = _largest_nearby(np.abs((ends[:-1] + ends[1:]) / 2 - middles), 1)
        bound = 2 * sag + self._knot_bounds[layout.nearest_knots]
        bound[layout.off_table] = np.inf
        self._start, self._rise, self._bound = ends[:-1].copy(), np.diff(ends), bound
        self._below: dict[float, tuple[list[float], list[float]]] = {}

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

    def read_spline(self, statistic: Values) -> tuple[Values, Values]:
        """Read the spline itself, which is slower than the cells but more accurate."""
        position, knots = np.arcsinh(statistic / 2), self._layout.knots
        values = BSpline.construct_fast(self._layout.breaks, self._coefficients, 5)(position.clip(knots[0], knots[-1]))
        return values, np.where(np.abs(position) > knots[-1], np.inf, self._knot_bounds[_nearest_knot(position, knots)])

    def below(self, threshold: float) -> tuple[list[float], list[float]]:
        """Return the ends of the intervals where the value is surely at most this, and of those where it may be."""
        if threshold not in self._below:
            values = np.append(self._start, self._start[-1] + self._rise[-1])
            bound = np.maximum(np.append(self._bound, np.inf), np.append(np.inf, self._bound)).clip(max=1e300)
            self._below[threshold] = _ends_below(values + bound, threshold), _ends_below(values - bound, threshold)
        return self._below[threshold]


def _ends_below(values: Values, threshold: float) -> list[float]:
    """Return where the broken line through these values, one at each end of a cell, passes the threshold."""
    below = values <= threshold
    cell = np.flatnonzero(below[:-1] != below[1:])
    squashed = (cell + (threshold - values[cell]) / (values[cell + 1] - values[cell])) * (2 / _CELLS) - 1
    passes: list[float] = (_SQUASH * squashed / (1 - np.abs(squashed))).tolist()
    return [-np.inf, *passes] if below[0] else passes


class SurfaceTable:
    """A table over the statistic and one unit of log se, for tests whose standard error is estimated."""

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
