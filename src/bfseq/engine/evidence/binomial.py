"""Evidence from a count of responses."""

import math

import numpy as np
from scipy import special

from bfseq.engine.evidence.base import Evidence
from bfseq.engine.evidence.crossings import Search, solve
from bfseq.engine.evidence.prior_masses import log_beta_mass
from bfseq.engine.numerics.arrays import Array, Indices
from bfseq.engine.observed import Looks, Observed
from bfseq.model.analysis import Analysis, side_of
from bfseq.model.hypotheses import Span, beyond
from bfseq.model.priors import Beta, Flat, Point, parts_of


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

    def log_integral(self, observed: Observed, span: Span) -> Array:
        responses = self.statistic(observed)
        failures = observed.n - responses
        total = np.full(failures.shape, -np.inf)
        for weight, part in parts_of(self.analysis.prior):
            if isinstance(part, Beta | Flat):
                a, b = (part.a, part.b) if isinstance(part, Beta) else (1.0, 1.0)
                found = _log_integral(a + responses, b + failures, span) - special.betaln(a, b)
                total = np.logaddexp(total, math.log(weight) + found)
            elif isinstance(part, Point) and span.holds(part.location):
                total = np.logaddexp(total, math.log(weight) + _log_likelihood(part.location, responses, failures))
        return np.asarray(total - _log_likelihood(self.null, responses, failures))

    def observed_at(self, looks: Looks, se: Array, z: Array) -> Observed:
        rate = np.clip(self.null + z * se, 0, 1)
        return Observed(looks.n, looks.n_control, rate, se, (looks.n * rate, np.zeros_like(rate)))

    def statistic_range(self, looks: Looks, se: Array) -> tuple[Array, Array]:
        return -self.null / se, (1 - self.null) / se

    def _count_edges(self, n: Array, thresholds: Array) -> Array:
        mean, sd = n * self.null, np.sqrt(n * self.null * (1 - self.null))

        def at(z: Array, look: Indices) -> Array:
            return log_bf10(self.analysis, self.null, np.clip(mean[look] + z * sd[look], 0, n[look]), n[look])

        search = Search(at, self.direction, False, sd, -mean / sd, (n - mean) / sd)
        return mean[:, None] + solve(search, thresholds) * sd[:, None]


def log_bf10(analysis: Analysis, null_rate: float, responses: Array, n: Array) -> Array:
    prior, failures = analysis.prior, n - responses
    log_null = _log_likelihood(null_rate, responses, failures)
    if isinstance(prior, Point):
        return _log_likelihood(prior.location, responses, failures) - log_null
    assert isinstance(prior, Beta)
    a, b = np.array([prior.a]), np.array([prior.b])

    def hypothesis(side: int) -> Array:
        span = beyond(null_rate, side) if side else Span(0, 1)
        return _log_integral(a + responses, b + failures, span) - _log_integral(a, b, span)

    side = side_of(analysis)
    return np.asarray(hypothesis(side) - (hypothesis(-side) if analysis.null == "directional" else log_null))


def _log_likelihood(rate: float, responses: Array, failures: Array) -> Array:
    return responses * math.log(rate) + failures * math.log1p(-rate)


def _log_integral(a: Array, b: Array, span: Span) -> Array:
    """Return the log of the integral of p^(a - 1) (1 - p)^(b - 1) over the span."""
    return np.asarray(special.betaln(a, b) + log_beta_mass(a, b, span))
