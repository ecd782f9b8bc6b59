"""Bayes factors of mixture priors and interval nulls, for any likelihood.

Each hypothesis is the prior cut to its effects and renormalised. So its marginal likelihood is a sum of the
likelihood's integrals over spans, divided by the prior's mass there.
"""

import numpy as np

from bfseq.engine.evidence.base import Evidence
from bfseq.engine.evidence.crossings import Search, solve
from bfseq.engine.numerics.arrays import Array, Indices
from bfseq.engine.observed import Looks, Observed
from bfseq.model.analysis import interval_ends
from bfseq.model.hypotheses import Span, spans_of
from bfseq.model.priors import Mixture


def for_bayes_factors(evidence: Evidence) -> Evidence:
    """Return the evidence whose `log_bf10` and `edges` serve its analysis."""
    analysis = evidence.analysis
    is_composite = analysis.null == "interval" or isinstance(analysis.prior, Mixture)
    return CompositeEvidence(evidence) if is_composite else evidence


class CompositeEvidence(Evidence):
    def __init__(self, likelihood: Evidence) -> None:
        super().__init__(likelihood.analysis, likelihood.null)
        self._likelihood, self.is_discrete = likelihood, likelihood.is_discrete
        self._spans = {name: spans for name, spans in spans_of(self.analysis, self.null).items() if spans}
        self._log_masses = {
            name: np.logaddexp.reduce([likelihood.log_prior_mass(span) for span in spans])
            for name, spans in self._spans.items()
        }

    def statistic(self, observed: Observed) -> Array:
        return self._likelihood.statistic(observed)

    def observed_at(self, looks: Looks, se: Array, z: Array) -> Observed:
        return self._likelihood.observed_at(looks, se, z)

    def statistic_range(self, looks: Looks, se: Array) -> tuple[Array, Array]:
        return self._likelihood.statistic_range(looks, se)

    def log_integral(self, observed: Observed, span: Span) -> Array:
        return self._likelihood.log_integral(observed, span)

    def log_bf10(self, observed: Observed) -> Array:
        marginals = {
            name: np.logaddexp.reduce([self.log_integral(observed, span) for span in spans]) - self._log_masses[name]
            for name, spans in self._spans.items()
        }
        return np.asarray(marginals["h1"] - marginals.get("h0", 0))

    def edges(self, looks: Looks, se: Array, thresholds: Array) -> Array:
        # The search starts from the middle of H0, or from the end of it that H1 adjoins.
        ends = interval_ends(self.analysis) or (self.null, self.null)
        start = (float(np.interp(self.direction, [-1, 1], ends)) - self.null) / se
        lowest, highest = self.statistic_range(looks, se)

        def at(offset: Array, rows: Indices) -> Array:
            return self.log_bf10(self.observed_at(looks.take(rows), se[rows], start[rows] + offset))

        search = Search(at, self.direction, False, np.ones_like(se), lowest - start, highest - start)
        return start[:, None] + solve(search, thresholds)
