"""What every stopping rule gives. Here a rule compares evidence with thresholds, and never sees a boundary."""

import numpy as np

from bfseq.model.analysis import Analysis
from bfseq.model.design import Design
from bfseq.simulator.arrays import Mask, Values
from bfseq.simulator.evidence.statistics import Statistics

_TIE = 1e-9  # the evidence of counts can equal a threshold exactly; this close in its log, it has reached it
# Beyond this bound on a tabulated value's error, the evidence is integrated. Actual errors are some 50 times smaller.
_LARGEST_BOUND = 0.02


class Rule:
    def __init__(self, design: Design) -> None:
        self.analysis = design.analysis
        self.tie = _TIE if design.endpoint.has_counts else 0.0

    def decide(self, look: int, statistics: Statistics, *, direct: bool = False) -> tuple[Mask, Mask]:
        """Return which trials stop for H1, and which for H0. With `direct`, no evidence is read from a table."""
        raise NotImplementedError

    def log_level(self, look: int, statistics: Statistics, position: int) -> Values:
        """Return the log of the lowest level at which each trial would stop for H1.

        The level is that of the threshold for H1 at this `position`. Any others must be met as they are declared.
        """
        raise NotImplementedError


def closely(analysis: Analysis, statistics: Statistics) -> Values:
    """Return the evidence of every trial, from a table wherever that is accurate."""
    if (table := statistics.tabulated(analysis)) is None:
        return statistics.direct(analysis, np.arange(len(statistics)))
    values, bounds = table
    if (doubtful := np.flatnonzero(bounds > _LARGEST_BOUND)).size:
        values[doubtful] = statistics.direct(analysis, doubtful)
    return values


def well_enough(analysis: Analysis, statistics: Statistics, thresholds: tuple[float, ...], direct: bool) -> Values:
    """Return the evidence, from a table wherever that leaves no doubt on which side of each threshold it lies."""
    table = None if direct else statistics.tabulated(analysis)
    if table is None:
        return statistics.direct(analysis, np.arange(len(statistics)))
    values, bound = table
    low, high = values - bound, values + bound
    in_doubt = (low <= thresholds[0]) & (high >= thresholds[0])
    for threshold in thresholds[1:]:
        in_doubt |= (low <= threshold) & (high >= threshold)
    if (doubtful := np.flatnonzero(in_doubt)).size:
        values[doubtful] = statistics.direct(analysis, doubtful)
    return values
