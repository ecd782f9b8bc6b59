"""What a rule can ask of the evidence, whichever likelihood it rests on."""

from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Looks, Observed, ratio
from bfseq.model.analysis import Analysis, side_of
from bfseq.model.priors import Point


class Evidence:
    """`thresholds` are values of log BF10: a row for H1 and a row for H0, with a column for each look."""

    is_discrete = False  # whether the statistic takes whole values only

    def __init__(self, analysis: Analysis, null: float) -> None:
        self.analysis, self.null, self.direction = analysis, null, direction_of(analysis, null)

    def statistic(self, observed: Observed) -> Array:
        return ratio(observed.estimate - self.null, observed.se)

    def log_bf10(self, observed: Observed) -> Array:
        """Where the standard error is zero, the value is of no meaning."""
        raise NotImplementedError

    def edges(self, looks: Looks, se: Array, thresholds: Array) -> Array:
        """Where log BF10 crosses the thresholds, in standard errors from the null value."""
        raise NotImplementedError


def direction_of(analysis: Analysis, null_value: float) -> int:
    """1 where BF10 rises with the statistic, -1 where it falls, 0 where it has a minimum."""
    if isinstance(analysis.prior, Point):
        return 1 if analysis.prior.location > null_value else -1
    return side_of(analysis)
