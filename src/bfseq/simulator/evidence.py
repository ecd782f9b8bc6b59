"""The Bayes factors of one look's trials, and the decisions that follow."""

import math
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from bfseq.model.analysis import Analysis
from bfseq.model.design import Design
from bfseq.model.priors import Point
from bfseq.simulator import bayes_factors
from bfseq.simulator.arrays import Mask, Rows, Values
from bfseq.simulator.likelihoods import Likelihood, NormalLikelihood
from bfseq.simulator.tables import LineTable, SheetTable


class Evidence(Protocol):
    def direct(self, rows: Rows) -> Values:
        """log BF01 of these trials, by integration."""

    def tabulated(self) -> tuple[Values, Values] | None:
        """log BF01 of every trial and a bound on its error; None where a table would save nothing."""


def log_thresholds(design: Design) -> list[tuple[float, float]]:
    """For each look, the log BF01 at which a trial stops for H1, and for H0."""
    tie = design.endpoint.tie
    return [
        (math.log(k1) + tie if k1 else -math.inf, math.log(k0) - tie)
        for k1, k0 in zip(design.k1, design.k0, strict=True)
    ]


def decide(evidence: Evidence, count: int, for_h1: float, for_h0: float, *, direct: bool) -> tuple[Mask, Mask]:
    """Which trials stop for H1, and which for H0."""
    table = None if direct else evidence.tabulated()
    if table is None:
        log_bf01 = evidence.direct(np.arange(count))
    else:
        log_bf01, bound = table
        low, high = log_bf01 - bound, log_bf01 + bound
        if (doubtful := np.flatnonzero((low <= for_h1) & (high >= for_h1) | (low <= for_h0) & (high >= for_h0))).size:
            log_bf01[doubtful] = evidence.direct(doubtful)
    h1 = log_bf01 <= for_h1
    return h1, (log_bf01 >= for_h0) & ~h1


class FixedScale(NamedTuple):
    """Statistics whose effect scale is the same in every trial: z with a known variance, and t."""

    analysis: Analysis
    likelihood: Likelihood
    statistic: Values
    se: float

    def direct(self, rows: Rows) -> Values:
        return bayes_factors.log_bf01(self.analysis, self.likelihood, self.statistic[rows], np.full(len(rows), self.se))

    def tabulated(self) -> tuple[Values, Values] | None:
        if isinstance(self.analysis.prior, Point) and isinstance(self.likelihood, NormalLikelihood):
            return None
        return _line_table(self.analysis, self.likelihood, self.se).read(self.statistic)


class EstimatedScale(NamedTuple):
    """Normal estimates, each with a standard error of its own. One of zero is no evidence either way."""

    analysis: Analysis
    estimate: Values
    se: Values

    def direct(self, rows: Rows) -> Values:
        result = np.zeros(len(rows))
        usable = self.se[rows] > 0
        estimate, se = self.estimate[rows[usable]], self.se[rows[usable]]
        repeats: Rows | slice = slice(None)
        if not isinstance(self.analysis.prior, Point):
            # Counts give the same table many times over.
            distinct, repeats = np.unique(estimate + 1j * se, return_inverse=True)
            estimate, se = distinct.real, distinct.imag
        z = (estimate - self.analysis.null_value) / se
        result[usable] = bayes_factors.log_bf01(self.analysis, NormalLikelihood(), z, se)[repeats]
        return result

    def tabulated(self) -> tuple[Values, Values] | None:
        if isinstance(self.analysis.prior, Point):
            return None
        values, bounds = np.zeros((2, len(self.se)))
        usable = np.flatnonzero(self.se > 0)
        log_se = np.log(self.se[usable])
        z = (self.estimate[usable] - self.analysis.null_value) / self.se[usable]
        sheets = np.floor(log_se)
        for sheet in np.unique(sheets):
            on = sheets == sheet
            values[usable[on]], bounds[usable[on]] = _sheet_table(self.analysis, float(sheet)).read(z[on], log_se[on])
        return values, bounds


class Responses(NamedTuple):
    """Counts of responses in a single arm."""

    analysis: Analysis
    null_rate: float
    responses: Values
    n: int

    def direct(self, rows: Rows) -> Values:
        distinct, repeats = np.unique(self.responses[rows], return_inverse=True)
        return bayes_factors.binomial_log_bf01(self.analysis, self.null_rate, distinct, self.n)[repeats]

    def tabulated(self) -> None:
        return None


@lru_cache(maxsize=2048)
def _line_table(analysis: Analysis, likelihood: Likelihood, se: float) -> LineTable:
    return LineTable(lambda values: bayes_factors.log_bf01(analysis, likelihood, values, np.full(len(values), se)))


@lru_cache(maxsize=256)
def _sheet_table(analysis: Analysis, lowest_log_se: float) -> SheetTable:
    return SheetTable(lambda z, se: bayes_factors.log_bf01(analysis, NormalLikelihood(), z, se), lowest_log_se)
