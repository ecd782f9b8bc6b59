"""The exact route for a correlation."""

from functools import cached_property
from typing import Any

import numpy as np

from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.evidence.pearson import LARGEST_Z
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.routes import correlation_chain, correlation_forecast, correlation_marginal
from bfseq.engine.routes.base import BaseRoute
from bfseq.engine.routes.stops import Stops
from bfseq.engine.routes.t_chain import Chain
from bfseq.model import limits
from bfseq.model.priors import Prior


class CorrelationRoute(BaseRoute[Statistics[Any]]):
    takes_normal_prior = False

    @cached_property
    def _chain(self) -> Chain:
        information, edges, _ = self.regions.planned(0)
        return correlation_chain.backward_pass(self.endpoint.looks.n, self._in_fishers_z(edges, information**-0.5))

    def _in_fishers_z(self, edges: Array, se: Array) -> Array:
        ends = self.endpoint.null + edges * se[:, None]
        # The analysis holds Fisher's z within a limit, so it never passes an edge beyond that.
        return np.where(np.abs(ends) > LARGEST_Z, np.copysign(np.inf, ends), ends)

    def stops(self, effects: Array, sd: float, planned_at: float) -> Stops:
        stops = correlation_marginal.stop_probabilities(self._chain, self.endpoint.looks.n, effects)
        return stops.widened(self.regions.planned(0).error)

    def forecast(self, now: Observed, ahead: Looks, prior: Prior) -> Stops | None:
        z, n = now.estimate.item(), np.append(now.n, ahead.n)
        # A summary may give a standard error of its own, and is then not one of plain normal pairs.
        is_of_pairs = abs(now.se.item() ** 2 * (n[0] - 3) - 1) < 1e-9 and abs(z) < LARGEST_Z
        if not is_of_pairs or len(ahead.n) > limits.MAX_T_FORECAST_LOOKS:
            return None
        se = (ahead.n - 3) ** -0.5
        ends = self._in_fishers_z(self.regions.edges(ahead, se), se)
        return correlation_forecast.endings(prior, self.endpoint.null, z, n, ends)
