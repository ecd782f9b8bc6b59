"""One response rate. Its asymptotic route takes the count as normal, against boundaries in a continuous count."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from bfseq.engine import regions
from bfseq.engine.endpoints.base import CountStatistics, Parts
from bfseq.engine.evidence import binomial
from bfseq.engine.evidence.base import Evidence
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Z_95, Looks, Observed, Sample, Summary, sums
from bfseq.model.analysis import Analysis
from bfseq.model.endpoints import Proportion


class ProportionStatistics(CountStatistics[Proportion]):
    def rate(self, effects: Array) -> Array:
        return np.clip(effects, 1e-300, 1 - 1e-16)

    def information(self, n: Array, n_control: Array, effect: float) -> Array:
        return n / max(effect * (1 - effect), 1e-12)

    def evidence(self, analysis: Analysis) -> Evidence:
        return binomial.BinomialEvidence(analysis, self.null)

    def on_both_scales(self, planned: regions.Planned) -> Parts:
        """Return the parts in whole counts, with both ends included."""
        n = self.looks.n[:, None]
        rates = self.null + regions.partition(planned.edges) / np.sqrt(planned.information)[:, None]
        ends = np.clip(np.floor(n * rates), -1, n)
        first, last = ends[:, :-1] + 1, ends[:, 1:]
        return Parts(first, last, first / n, last / n, first <= last)

    def from_counts(self, n: Array, n_control: Array, events: Array, events_control: Array) -> Observed:
        # The test needs no standard error; this one is positive for any count.
        smoothed = (events + 0.5) / (n + 1)
        return Observed(n, n_control, events / n, np.sqrt(smoothed * (1 - smoothed) / n), (events, events_control))

    def observe(self, treatment: Sample, control: Sample | None) -> Observed:
        n = treatment.taken.astype(float)
        return self.from_summary(n, np.zeros_like(n), {"events": sums(treatment, treatment.values[:, :, 0])})

    def from_summary(self, n: Array, n_control: Array, columns: Mapping[str, Array]) -> Observed:
        return self.from_counts(n, n_control, columns["events"], np.zeros_like(n))

    def interval(self, observed: Observed) -> tuple[Array, Array]:
        """Return Wilson's interval."""
        rate, pull = observed.estimate, Z_95**2 / observed.n
        margin = np.sqrt(pull * (rate * (1 - rate) + pull / 4))
        lower, upper = (rate + pull / 2 - margin) / (1 + pull), (rate + pull / 2 + margin) / (1 + pull)
        # Rounding must not leave out a true rate of 0 or 1.
        return np.where(rate > 0, lower, 0.0), np.where(rate < 1, upper, 1.0)

    def null_tail(self, value: float, side: int, look: int) -> float:
        n = self.design.n[look]
        if side > 0:
            return float(special.bdtrc(value - 1, n, self.null)) if value > 0 else 1.0
        return float(special.bdtr(value, n, self.null))

    def summaries(self, samples: Sequence[Array], effects: Array) -> dict[str, Summary]:
        return {"response rate": Summary(samples[0].sum(axis=(1, 2)), samples[0].shape[1], effects)}

    def z(self, observed: Observed) -> Array:
        """Return the score statistic."""
        return (observed.estimate - self.null) * np.sqrt(self.information(observed.n, observed.n_control, self.null))

    def z_on_edges_scale(self, z: Array, looks: Looks, se: Array) -> Array:
        return z / (se * np.sqrt(self.information(looks.n, looks.n_control, self.null)))
