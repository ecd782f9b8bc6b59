"""One look's statistics for many trials, and their evidence under any analysis."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from bfseq.model.analysis import Analysis
from bfseq.model.priors import Point
from bfseq.simulator.arrays import Mask, Rows, Values
from bfseq.simulator.evidence import bayes_factors, one_rate
from bfseq.simulator.evidence.likelihoods import Likelihood, NormalLikelihood
from bfseq.simulator.evidence.tables import LineTable, SurfaceTable


class Statistics(Protocol):
    def __len__(self) -> int: ...

    def direct(self, analysis: Analysis, rows: Rows) -> Values:
        """Integrate log BF01 of these trials, or the log odds of a posterior analysis."""

    def tabulated(self, analysis: Analysis) -> tuple[Values, Values] | None:
        """Return every trial's evidence from a table, and a bound on its error.

        Return None where a table would save nothing.
        """


@dataclass(frozen=True)
class FixedScale:
    """Estimates whose standard error is the same in every trial: means with a known variance, and Cohen's d."""

    likelihood: Likelihood
    estimate: Values
    se: float

    def __len__(self) -> int:
        return len(self.estimate)

    def direct(self, analysis: Analysis, rows: Rows) -> Values:
        statistic = (self.estimate[rows] - analysis.null_value) / self.se
        return bayes_factors.log_bf01(analysis, self.likelihood, statistic, np.full(len(rows), self.se))

    def tabulated(self, analysis: Analysis) -> tuple[Values, Values] | None:
        if isinstance(analysis.prior, Point) and isinstance(self.likelihood, NormalLikelihood):
            return None
        from_null = self.estimate - analysis.null_value if analysis.null_value else self.estimate
        return _line_table(analysis, self.likelihood, self.se).read(from_null / self.se)

    def at_most(self, analysis: Analysis, thresholds: tuple[float, ...]) -> list[Mask]:
        """For each threshold, mark the trials whose evidence is at most that.

        This is quicker than reading every value.
        """
        from_null = self.estimate - analysis.null_value if analysis.null_value else self.estimate
        return _line_table(analysis, self.likelihood, self.se).at_most(from_null * (1 / self.se), thresholds)


@dataclass(frozen=True)
class EstimatedScale:
    """Normal estimates, each with a standard error of its own. One of zero is no evidence either way."""

    estimate: Values
    se: Values

    def __len__(self) -> int:
        return len(self.estimate)

    def direct(self, analysis: Analysis, rows: Rows) -> Values:
        result = np.zeros(len(rows))
        usable = self.se[rows] > 0
        estimate, se = self.estimate[rows[usable]], self.se[rows[usable]]
        repeats: Rows | slice = slice(None)
        if not isinstance(analysis.prior, Point):
            # Counts give the same table many times over.
            distinct, repeats = np.unique(estimate + 1j * se, return_inverse=True)
            estimate, se = distinct.real, distinct.imag
        z = (estimate - analysis.null_value) / se
        result[usable] = bayes_factors.log_bf01(analysis, NormalLikelihood(), z, se)[repeats]
        return result

    def tabulated(self, analysis: Analysis) -> tuple[Values, Values] | None:
        if isinstance(analysis.prior, Point):
            return None
        values, bounds = np.zeros((2, len(self.se)))
        usable = np.flatnonzero(self.se > 0)
        log_se = np.log(self.se[usable])
        z = (self.estimate[usable] - analysis.null_value) / self.se[usable]
        floors = np.floor(log_se)  # each table spans one unit of log se
        for floor in np.unique(floors):
            on = floors == floor
            values[usable[on]], bounds[usable[on]] = _surface_table(analysis, float(floor)).read(z[on], log_se[on])
        return values, bounds


@dataclass(frozen=True)
class Responses:
    """Counts of responses in a single arm."""

    null_rate: float
    responses: Values
    n: int

    def __len__(self) -> int:
        return len(self.responses)

    def direct(self, analysis: Analysis, rows: Rows) -> Values:
        distinct, repeats = np.unique(self.responses[rows], return_inverse=True)
        return one_rate.log_bf01(analysis, self.null_rate, distinct, self.n)[repeats]

    def tabulated(self, analysis: Analysis) -> None:
        return None


@lru_cache(maxsize=2048)
def _line_table(analysis: Analysis, likelihood: Likelihood, se: float) -> LineTable:
    return LineTable(lambda values: bayes_factors.log_bf01(analysis, likelihood, values, np.full(len(values), se)))


@lru_cache(maxsize=256)
def _surface_table(analysis: Analysis, lowest_log_se: float) -> SurfaceTable:
    return SurfaceTable(lambda z, se: bayes_factors.log_bf01(analysis, NormalLikelihood(), z, se), lowest_log_se)
