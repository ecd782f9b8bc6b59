"""Which simulated trials stop. The simulator compares evidence with thresholds, and never sees a boundary."""

import math

import numpy as np

from bfseq.model.design import Design
from bfseq.simulator import reading
from bfseq.simulator.arrays import Mask
from bfseq.simulator.evidence.statistics import Statistics

_TIE = 1e-9  # a Bayes factor of counts can equal a threshold exactly; this close in its log, it has reached it


def decide(design: Design, look: int, statistics: Statistics, *, direct: bool = False) -> tuple[Mask, Mask]:
    """Which trials stop for H1, and which for H0."""
    analysis, tie = design.analysis, _TIE * (design.endpoint.type in ("binary", "proportion"))
    k1, k0 = reading.at_look(analysis.k1, look), reading.at_look(analysis.k0, look)
    for_h1, for_h0 = math.log(k1) + tie if k1 else -math.inf, math.log(k0) - tie
    table = None if direct else statistics.tabulated(analysis)
    if table is None:
        log_bf01 = statistics.direct(analysis, np.arange(len(statistics)))
    else:
        log_bf01, bound = table
        low, high = log_bf01 - bound, log_bf01 + bound
        if (doubtful := np.flatnonzero((low <= for_h1) & (high >= for_h1) | (low <= for_h0) & (high >= for_h0))).size:
            log_bf01[doubtful] = statistics.direct(analysis, doubtful)
    h1 = log_bf01 <= for_h1
    return h1, (log_bf01 >= for_h0) & ~h1
