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


def _largest_nearby(errors: Values, reach: int) -> Values:
    padded = np.pad(errors, reach)
    return np.asarray(np.max([padded[shift : shift + len(errors)] for shift in range(2 * reach + 1)], axis=0))


def _bounds(misses: Values, values: Values) -> Values:
    """At each knot, from the misses nearby."""
    return np.asarray(_SAFETY * _largest_nearby(misses, 3) + _FLOOR + 1e-12 * np.abs(values))


def _nearest_knot(position: Values) -> Rows:
    steps: Values = (position - _KNOTS[0]) / (_KNOTS[1] - _KNOTS[0])
    return np.asarray(np.rint(steps.clip(0, len(_KNOTS) - 1)), dtype=np.intp)


class LineTable:
    """Over the statistic alone. The spline is resampled into linear cells, which are quicker to read."""

    def __init__(self, direct: Callable[[Values], Values]) -> None:
        values = direct(2 * np.sinh(_KNOTS))
        misses = np.abs(make_interp_spline(_KNOTS[::2], values[::2], k=5)(_KNOTS) - values)
        squashed = np.linspace(-1, 1, 2 * _CELLS + 1).clip(-1 + 1e-9, 1 - 1e-9)
        position = np.arcsinh(_SQUASH * squashed / (1 - np.abs(squashed)) / 2)
        resampled = make_interp_spline(_KNOTS, values, k=5)(position.clip(_KNOTS[0], _KNOTS[-1]))
        ends, middles = resampled[::2], resampled[1::2]
        sag = _largest_nearby(np.abs((ends[:-1] + ends[1:]) / 2 - middles), 1)
        bound = 2 * sag + _bounds(misses, values)[_nearest_knot(position[1::2])]
        bound[(position[:-1:2] < _KNOTS[0]) | (position[2::2] > _KNOTS[-1])] = np.inf
        self._start, self._rise, self._bound = ends[:-1].copy(), np.diff(ends), bound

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
        return self._spline.ev(position, log_se), self._bound[_nearest_knot(position)]
