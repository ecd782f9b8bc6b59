"""Adaptive quadrature of many sharply peaked integrands at once, in log space."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import Legendre
from numpy.polynomial.legendre import leggauss, legvander

from bfseq.model.errors import ComputationError
from bfseq.simulator.arrays import Rows, Values

LogIntegrand = Callable[[Values, Rows], Values]  # points with a column for each panel, and each panel's integral

_DEGREE = 19
# Gauss-Lobatto nodes. They include both ends, so a narrow peak beside a panel's end is not missed.
_POINTS = np.sort(np.append(Legendre.basis(_DEGREE).deriv().roots().real, [-1, 1]))
_EXPANSION = np.linalg.inv(legvander(_POINTS, _DEGREE))
_MEAN_AND_TAIL = _EXPANSION[[0, -2, -1]]
# The rule is exact to twice the degree of these last terms, so its error is near the square of their size.
_TAIL_TOLERANCE = 3e-8

legendre_rule = cache(leggauss)  # Callers share the arrays, and must not change them.


def log_integrals(log_integrand: LogIntegrand, cuts: Values) -> Values:
    """Return the log of each row's integral from its least cut to its greatest. The cuts mark where to look first."""
    count = len(cuts)
    cuts = np.sort(cuts, axis=1)
    row, column = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
    left, right = cuts[row, column], cuts[row, column + 1]
    log_settled = np.full(count, -np.inf)
    for _ in range(120):
        if not len(row):
            return log_settled
        half = (right - left) / 2
        logs = log_integrand(left + half * (_POINTS[:, None] + 1), row) + np.log(2 * half)
        # Rescale each integrand by its largest value in this round, as halving a panel can lose sight of a peak.
        height = log_settled.copy()
        np.maximum.at(height, row, logs.max(axis=0))
        logs -= height[row]
        # What is negligible must count as zero, or it could outweigh such a peak. exp is slow where it underflows.
        area, *tail = _MEAN_AND_TAIL @ ((logs > -200) * np.exp(np.maximum(logs, -200)))
        settled = np.exp(log_settled - height)
        total = settled + np.bincount(row, area, count)
        # Neither a huge log integrand nor a panel a few floats wide can be resolved any further.
        tolerance = np.clip(1e-14 * np.abs(height), _TAIL_TOLERANCE, 1e-3) * total
        unsettled = (np.abs(tail[0]) + np.abs(tail[1]) > tolerance[row]) & (half > 1e-9 * np.abs(left))
        with np.errstate(divide="ignore"):
            log_settled = height + np.log(settled + np.bincount(row, area * ~unsettled, count))
        row, left, right = row[unsettled], left[unsettled], right[unsettled]
        middle = (left + right) / 2
        row, left, right = np.tile(row, 2), np.append(left, middle), np.append(middle, right)
    raise ComputationError("A simulated Bayes factor could not be integrated. Please report this design.")
