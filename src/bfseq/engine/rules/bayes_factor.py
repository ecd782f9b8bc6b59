"""Stop for H1 at BF01 <= k1, and for H0 at BF01 >= k0."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.evidence.composite import for_bayes_factors
from bfseq.engine.numerics.arrays import Array, Indices, Mask
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.regions import FARTHEST, Decisions
from bfseq.engine.rules.base import Rule
from bfseq.model.analysis import interval_ends

_BAYES_FACTOR_ERROR = 2e-11  # This bounds the error in the log Bayes factor near a threshold.


class BayesFactorRule(Rule):
    def __init__(self, endpoint: Statistics[Any]) -> None:
        super().__init__(endpoint)
        design, self.evidence = endpoint.design, for_bayes_factors(self.evidence)
        self.quantities = [self._quantity("log BF10", self.evidence.for_decisions().log_bf10)]
        with np.errstate(divide="ignore"):
            # These are values of log BF10, with a row for H1 and a row for H0.
            self.thresholds = -np.log(np.stack([design.k1, design.k0]))
        self._with_ties = self.thresholds + design.endpoint.tie * np.array([[-1], [1]])

    def decide(self, observed: Observed, numbers: Indices) -> Decisions:
        log_bf10 = self.evidence.log_bf10(observed)
        return Decisions(*self.judge([log_bf10], numbers), -log_bf10)

    def judge(self, values: Sequence[Array], numbers: Indices) -> tuple[Mask, Mask]:
        (log_bf10,), (for_h1, for_h0) = values, self._with_ties[:, numbers]
        h1 = log_bf10 >= for_h1
        return h1, ~h1 & (log_bf10 <= for_h0)

    def edges(self, looks: Looks, se: Array) -> Array:
        thresholds = self._with_ties if self.evidence.is_discrete else self.thresholds
        return self.evidence.edges(looks, se, thresholds[:, looks.number])

    def conditioning_error(self, edges: Array, se: Array) -> float:
        return self._error_at_peak(edges, se) + float(self._interval_rounding(se).sum())

    def _interval_rounding(self, se: Array) -> Array:
        """Return the rounding error in log BF01.

        An interval's mass cancels where it is narrow, and so do the log likelihoods where it is far.
        """
        if not (ends := interval_ends(self.analysis)):
            return np.zeros_like(se)
        farthest = max(abs(end - self.endpoint.null) for end in ends)
        return np.asarray(1e-15 * (farthest / se) ** 2 + 1e-13 * np.minimum(se / (ends[1] - ends[0]), 1e7))

    def _error_at_peak(self, edges: Array, se: Array) -> float:
        """Near the peak of BF01 an edge is ill-conditioned. Estimate its error by moving k0 by BF01's own error."""
        widths = _h0_widths(edges)
        narrow = (widths < 0.5) & np.isfinite(self.thresholds[1])
        if self.evidence.direction or not narrow.any():
            return 0.0
        looks = self.endpoint.looks.take(np.flatnonzero(narrow))
        shift = np.array([[np.inf], [_BAYES_FACTOR_ERROR + self._interval_rounding(se).max()]])
        thresholds = self._with_ties if self.evidence.is_discrete else self.thresholds
        moved = self.evidence.edges(looks, se[narrow], thresholds[:, narrow] + shift)
        return float(np.abs(_h0_widths(moved) - widths[narrow]).sum())


def _h0_widths(edges: Array) -> Array:
    return np.diff(edges[:, 1:3].clip(-FARTHEST, FARTHEST))[:, 0]
