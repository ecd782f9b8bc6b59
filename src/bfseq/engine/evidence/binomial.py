"""Bayes factors of a count of responses."""

import numpy as np
from scipy import special

from bfseq.engine.evidence.base import Evidence
from bfseq.engine.evidence.crossings import Search, solve
from bfseq.engine.numerics.arrays import Array, Indices
from bfseq.engine.observed import Looks, Observed
from bfseq.model.analysis import Analysis, side_of
from bfseq.model.priors import Beta, Point


class BinomialEvidence(Evidence):
    is_discrete = True

    def __init__(self, analysis: Analysis, null: float) -> None:
        super().__init__(analysis, null)
        self._solved: dict[bytes, Array] = {}

    def statistic(self, observed: Observed) -> Array:
        assert observed.counts is not None
        return observed.counts[0]

    def log_bf10(self, observed: Observed) -> Array:
        return log_bf10(self.analysis, self.null, self.statistic(observed), observed.n)

    def edges(self, looks: Looks, se: Array, thresholds: Array) -> Array:
        """The count is taken as continuous. Its edges do not depend on `se`, so they are solved once."""
        if (key := looks.n.tobytes() + thresholds.tobytes()) not in self._solved:
            self._solved[key] = self._count_edges(looks.n, thresholds)
        return (self._solved[key] / looks.n[:, None] - self.null) / se[:, None]

    def _count_edges(self, n: Array, thresholds: Array) -> Array:
        mean, sd = n * self.null, np.sqrt(n * self.null * (1 - self.null))

        def at(z: Array, look: Indices) -> Array:
            return log_bf10(self.analysis, self.null, np.clip(mean[look] + z * sd[look], 0, n[look]), n[look])

        search = Search(at, self.direction, False, sd, -mean / sd, (n - mean) / sd)
        return mean[:, None] + solve(search, thresholds) * sd[:, None]


def log_bf10(analysis: Analysis, null_rate: float, responses: Array, n: Array) -> Array:
    prior, failures = analysis.prior, n - responses
    log_null = responses * np.log(null_rate) + failures * np.log1p(-null_rate)
    if isinstance(prior, Point):
        return np.asarray(responses * np.log(prior.location) + failures * np.log1p(-prior.location) - log_null)
    assert isinstance(prior, Beta)
    a, b = np.array([prior.a]), np.array([prior.b])

    def hypothesis(side: int) -> Array:
        return _log_integral(a + responses, b + failures, null_rate, side) - _log_integral(a, b, null_rate, side)

    side = side_of(analysis)
    return np.asarray(hypothesis(side) - (hypothesis(-side) if analysis.null == "directional" else log_null))


def _log_integral(a: Array, b: Array, cut: float, side: int) -> Array:
    """log of the integral of p^(a - 1) (1 - p)^(b - 1) above the cut (1), below it (-1), or over both (0)."""
    whole: Array = special.betaln(a, b)
    if side == 0:
        return whole
    if side == 1:
        a, b, cut = b, a, 1 - cut
    share = special.betainc(a, b, cut)
    underflow = share < 1e-250
    result: Array = whole + np.log(np.where(underflow, 1, share))
    if underflow.any():
        # So far in the tail, the hypergeometric series converges geometrically.
        a, b = a[underflow], b[underflow]
        term, series, index = np.ones_like(a), np.ones_like(a), 0
        while term.max() > 1e-17:
            term *= cut * (a + b + index) / (a + 1 + index)
            series += term
            index += 1
        result[underflow] = a * np.log(cut) + b * np.log1p(-cut) + np.log(series / a)
    return result
