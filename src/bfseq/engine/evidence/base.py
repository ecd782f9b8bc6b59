"""What a rule can ask of the evidence, whichever likelihood it rests on."""

import numpy as np

from bfseq.engine.evidence import prior_masses
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Looks, Observed, ratio
from bfseq.engine.regions import FARTHEST
from bfseq.model.analysis import Analysis, direction_of
from bfseq.model.hypotheses import Span, beyond


class Evidence:
    """The evidence of one likelihood.

    `thresholds` are values of log BF10, with a row for H1, a row for H0, and a column for each look.

    `log_bf10` and `edges` serve a single prior with a point or directional null. Mixtures, interval nulls and
    posterior probabilities all follow from `log_integral`.
    """

    is_discrete = False  # whether the statistic takes whole values only
    counts_at_once = 8  # On a lattice, this is the side of the smallest square of counts that is worth a call.

    def __init__(self, analysis: Analysis, null: float) -> None:
        self.analysis, self.null, self.direction = analysis, null, direction_of(analysis, null)

    def statistic(self, observed: Observed) -> Array:
        return ratio(observed.estimate - self.null, observed.se)

    def log_bf10(self, observed: Observed) -> Array:
        """Return log BF10. Where the standard error is zero, the value has no meaning."""
        raise NotImplementedError

    def edges(self, looks: Looks, se: Array, thresholds: Array) -> Array:
        """Return where log BF10 crosses the thresholds, in standard errors from the null value."""
        raise NotImplementedError

    def log_integral(self, observed: Observed, span: Span) -> Array:
        """Return the log integral, over the span, of the uncut prior times the likelihood ratio against the null."""
        raise NotImplementedError

    def log_prior_mass(self, span: Span) -> float:
        return prior_masses.log_mass(self.analysis.prior, span, self.null)

    def log_odds(self, observed: Observed, effect: float, side: int) -> Array:
        """Return the log posterior odds that the true effect lies strictly on this side of `effect`."""
        there, elsewhere = beyond(effect, side), beyond(effect, -side, closed=True)
        return self.log_integral(observed, there) - self.log_integral(observed, elsewhere)

    def observed_at(self, looks: Looks, se: Array, z: Array) -> Observed:
        """Return data whose estimate is `z` standard errors from the null value."""
        return Observed(looks.n, looks.n_control, self.null + z * se, se)

    def statistic_range(self, looks: Looks, se: Array) -> tuple[Array, Array]:
        """Return the lowest and the highest such `z`."""
        return np.full(len(se), -FARTHEST), np.full(len(se), FARTHEST)

    def for_decisions(self) -> "Evidence":
        """Return the same evidence, but allow it to save work on values that lie beyond every possible threshold."""
        return self
