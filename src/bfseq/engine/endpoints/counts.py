"""What endpoints with counts share: the lattice as their exact route."""

from functools import cached_property

import numpy as np
from scipy import special

from bfseq.engine import averaging, lattice
from bfseq.engine.endpoints.base import Looks, Model
from bfseq.engine.numerics import Array
from bfseq.engine.observed import Observed
from bfseq.engine.stops import Stops
from bfseq.model.priors import Prior
from bfseq.model.study import Route


class CountModel(Model):
    information_follows_effect = True
    exactly_normal = False
    control_rate = 0.5  # of no account without a control group

    def rate(self, effects: Array) -> Array:
        """The response rate on treatment."""
        raise NotImplementedError

    def from_counts(self, n: Array, n_control: Array, events: Array, events_control: Array) -> Observed:
        raise NotImplementedError

    def exact_problem(self) -> str | None:
        problem = lattice.size_problem(self.looks.n, self.looks.n_control)
        return problem and f"the lattice would have {problem}"

    def takes_normal_prior(self, route: Route) -> bool:
        return route == "asymptotic"

    def exact(self, effects: Array, sd: float) -> Stops:
        return self._lattice.stop_probabilities(self.rate(effects))

    @cached_property
    def _lattice(self) -> lattice.Lattice:
        return self._lattice_from(self.looks, 0, 0, 0, 0)

    def _lattice_from(
        self, looks: Looks, n: float, n_control: float, events: float, controls: float
    ) -> lattice.Lattice:
        """The lattice of the responses still to come."""

        def log_bf10(look: int, more: Array, more_controls: Array) -> Array:
            return self.log_bf10(
                self.from_counts(looks.n[look], looks.n_control[look], events + more, controls + more_controls)
            )

        return lattice.Lattice(
            looks.n - n, looks.n_control - n_control, self.control_rate, log_bf10, looks.level + self.tie
        )

    def forecast(self, now: Observed, ahead: Looks, prior: Prior) -> tuple[Stops, Route]:
        if now.counts is None or lattice.size_problem(ahead.n, ahead.n_control):
            return super().forecast(now, ahead, prior)
        n, events = now.n.item(), now.counts[0].item()
        rest = self._lattice_from(ahead, n, now.n_control.item(), events, now.counts[1].item())

        def log_likelihood(effects: Array) -> Array:
            rate = self.rate(effects)
            return np.asarray(special.xlogy(events, rate) + special.xlog1py(n - events, -rate))

        evidence = averaging.Evidence(log_likelihood, now.estimate.item(), now.se.item())
        se = 1 / np.sqrt(self.information(ahead.n, ahead.n_control, self.null))
        stops = averaging.average(prior, self.null, se, lambda e: rest.stop_probabilities(self.rate(e)), evidence)
        return stops, "exact"
