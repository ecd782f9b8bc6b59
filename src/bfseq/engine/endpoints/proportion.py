"""One response rate. Its asymptotic route takes the count as normal, against boundaries in a continuous count."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from bfseq.engine import binomial_test, regions
from bfseq.engine.endpoints.base import Looks, Parts
from bfseq.engine.endpoints.counts import CountModel
from bfseq.engine.numerics import Array, Indices
from bfseq.engine.observed import Z_95, Observed, Sample, sums


class EndpointModel(CountModel):
    def rate(self, effects: Array) -> Array:
        return np.clip(effects, 1e-300, 1 - 1e-16)

    def information(self, n: Array, n_control: Array, effect: float) -> Array:
        return n / max(effect * (1 - effect), 1e-12)

    def _count_edges(self, looks: Looks) -> Array:
        mean, sd = looks.n * self.null, np.sqrt(looks.n * self.null * (1 - self.null))

        def log_bf10(z: Array, look: Indices) -> Array:
            count = np.clip(mean[look] + z * sd[look], 0, looks.n[look])
            return binomial_test.log_bf10(self.analysis, self.null, count, looks.n[look])

        direction = regions.direction_of(self.analysis, self.null)
        search = regions.Search(log_bf10, direction, False, sd, -mean / sd, (looks.n - mean) / sd)
        return mean[:, None] + regions.solve(search, looks.level + self.tie) * sd[:, None]

    @cached_property
    def _planned_count_edges(self) -> Array:
        return self._count_edges(self.looks)

    def solve_edges(self, looks: Looks, se: Array) -> Array:
        counts = self._planned_count_edges if looks is self.looks else self._count_edges(looks)
        return (counts / looks.n[:, None] - self.null) / se[:, None]

    def boundaries(self, effect: float) -> Parts:
        """In whole counts, with both ends included."""
        n = self.looks.n[:, None]
        ends = np.clip(np.floor(regions.partition(self._planned_count_edges)), -1, n)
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

    def statistic(self, observed: Observed) -> Array:
        assert observed.counts is not None
        return observed.counts[0]

    def log_bf10(self, observed: Observed) -> Array:
        return binomial_test.log_bf10(self.analysis, self.null, self.statistic(observed), observed.n)

    def interval(self, observed: Observed) -> tuple[Array, Array]:
        """Wilson's."""
        rate, pull = observed.estimate, Z_95**2 / observed.n
        margin = np.sqrt(pull * (rate * (1 - rate) + pull / 4))
        return (rate + pull / 2 - margin) / (1 + pull), (rate + pull / 2 + margin) / (1 + pull)
