"""Roots of many increasing functions at once.

SciPy's elementwise solver does the same, but importing it takes longer than solving a whole design.
"""

from collections.abc import Callable

import numpy as np

from bfseq.engine.numerics.arrays import Array, Indices
from bfseq.model.errors import ComputationError

RowFunction = Callable[[Array, Indices], Array]

_VALUE_TOLERANCE = 2e-12
_POINT_TOLERANCE = 1e-14


def crossing(function: RowFunction, start: Array, lowest: Array, highest: Array) -> Array:
    """Find where each row's function passes zero. If it keeps its sign up to a limit, return that limit."""
    rows = np.arange(len(start))
    near = np.clip(start, lowest, highest)
    at_near = _finite(function(near, rows))
    limit = np.where(at_near < 0, highest, lowest)
    far, at_far = near.copy(), at_near.copy()
    step = 0.25
    while (rows := np.flatnonzero((at_near * np.sign(at_far) > 0) & (far != limit))).size:
        near[rows], at_near[rows] = far[rows], at_far[rows]
        far[rows] = np.clip(far[rows] - step * np.sign(at_far[rows]), lowest[rows], highest[rows])
        at_far[rows] = _finite(function(far[rows], rows))
        step *= 2
    rows = np.flatnonzero(at_near * np.sign(at_far) < 0)
    far[rows] = _chandrupatla(function, rows, near[rows], at_near[rows], far[rows], at_far[rows])
    return far


def _chandrupatla(function: RowFunction, rows: Indices, a: Array, fa: Array, b: Array, fb: Array) -> Array:
    """Find the roots between a and b by inverse quadratic interpolation, or by bisection where that is unsafe."""
    roots = np.empty(len(rows))
    unsolved = np.arange(len(rows))
    fraction = np.clip(fa / (fa - fb), 0.02, 0.98)
    for _ in range(200):
        if not unsolved.size:
            return roots
        x = a + fraction * (b - a)
        fx = _finite(function(x, rows[unsolved]))
        same_side = (fx > 0) == (fa > 0)
        c, fc = np.where(same_side, a, b), np.where(same_side, fa, fb)
        b, fb = np.where(same_side, b, a), np.where(same_side, fb, fa)
        a, fa = x, fx
        roots[unsolved] = np.where(np.abs(fa) < np.abs(fb), a, b)
        tolerance = _POINT_TOLERANCE * (1 + np.abs(a))
        going = (np.abs(fa) > _VALUE_TOLERANCE) & (np.abs(b - a) > 2 * tolerance)
        unsolved = unsolved[going]
        a, b, c, fa, fb, fc, tolerance = (values[going] for values in (a, b, c, fa, fb, fc, tolerance))
        position, height = (a - b) / (c - b), (fa - fb) / (fc - fb)
        safe = (height**2 < position) & ((1 - height) ** 2 < 1 - position)
        with np.errstate(divide="ignore", invalid="ignore"):
            quadratic = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        margin = tolerance / np.abs(b - a)
        fraction = np.clip(np.where(safe, quadratic, 0.5), margin, 1 - margin)
    raise ComputationError("A stopping boundary could not be located. Please report this design.")


def _finite(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise ComputationError("A Bayes factor could not be computed near a boundary. Please report this design.")
    return values


def bisect(holds: Callable[[int], bool], without: int, holding: int) -> int:
    """Return the first number above `without` for which the condition is true. It must be true for `holding`."""
    while holding - without > 1:
        middle = (without + holding) // 2
        without, holding = (without, middle) if holds(middle) else (middle, holding)
    return holding
