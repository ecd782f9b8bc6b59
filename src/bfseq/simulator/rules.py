"""Which simulated trials stop. The simulator compares evidence with thresholds, and never sees a boundary."""

import math
from collections.abc import Sequence

import numpy as np

from bfseq.model.analysis import Analysis, Criterion
from bfseq.model.design import Design
from bfseq.model.priors import Point
from bfseq.simulator import reading
from bfseq.simulator.arrays import Mask, Rows, Values
from bfseq.simulator.evidence import hypotheses
from bfseq.simulator.evidence.statistics import EstimatedScale, FixedScale, Statistics

_TIE = 1e-9  # the evidence of counts can equal a threshold exactly; this close in its log, it has reached it
_OTHER_SIDE = {"greater": "less", "less": "greater"}


def decide(design: Design, look: int, statistics: Statistics, *, direct: bool = False) -> tuple[Mask, Mask]:
    """Which trials stop for H1 or success, and which for H0 or futility."""
    analysis, tie = design.analysis, _TIE * (design.endpoint.type in ("binary", "proportion"))
    if analysis.rule == "bayes-factor":
        k1, k0 = reading.at_look(analysis.k1, look), reading.at_look(analysis.k0, look)
        for_h1, for_h0 = math.log(k1) + tie if k1 else -math.inf, math.log(k0) - tie
        if isinstance(statistics, FixedScale) and len(statistics) and not (direct or isinstance(analysis.prior, Point)):
            h1, short_of_h0 = statistics.at_most(analysis, (for_h1, math.nextafter(for_h0, -math.inf)))
            return h1, ~(h1 | short_of_h0)
        log_bf01 = _well_enough(analysis, statistics, (for_h1, for_h0), direct)
        h1 = log_bf01 <= for_h1
        return h1, (log_bf01 >= for_h0) & ~h1

    def all_met(criteria: Sequence[Criterion], side: str) -> Mask:
        needed = [reading.at_look(criterion.probability, look) for criterion in criteria]
        met = np.full(len(statistics), bool(needed) and max(needed) < 1)
        for criterion, probability in zip(criteria, needed, strict=True):
            if met.any():
                most_against = math.log((1 - probability) / probability) + tie
                met &= (
                    _well_enough(_about(analysis, criterion, side), statistics, (most_against,), direct) <= most_against
                )
        # Data without a standard error allow no test.
        return met & (statistics.se > 0) if isinstance(statistics, EstimatedScale) else met

    success = all_met(analysis.success, analysis.alternative)
    return success, all_met(analysis.futility, _OTHER_SIDE[analysis.alternative]) & ~success


def evidence(design: Design, look: int, statistics: Statistics, rows: Rows) -> Values:
    """log BF01 of these trials, by integration; under a posterior rule, the log posterior odds against benefit."""
    return statistics.direct(design.analysis, rows)


def probabilities(design: Design, statistics: Statistics, rows: Rows) -> list[Values]:
    """The posterior probability that each criterion asks about, by integration: for success, and then for futility."""
    analysis = design.analysis
    questions = [_about(analysis, criterion, analysis.alternative) for criterion in analysis.success]
    questions += [_about(analysis, criterion, _OTHER_SIDE[analysis.alternative]) for criterion in analysis.futility]
    return [np.exp(-np.logaddexp(0, statistics.direct(question, rows))) for question in questions]


def _about(analysis: Analysis, criterion: Criterion, side: str) -> Analysis:
    return hypotheses.about(analysis.prior, analysis.null_value, criterion.effect, side)


def _well_enough(analysis: Analysis, statistics: Statistics, thresholds: tuple[float, ...], direct: bool) -> Values:
    """The evidence, from a table wherever that leaves no doubt on which side of each threshold it lies."""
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
