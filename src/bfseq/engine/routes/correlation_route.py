"""The exact route for a correlation."""

from functools import cached_property
from typing import Any

import numpy as np

from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.evidence.pearson import LARGEST_Z
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.routes import correlation_chain, correlation_marginal
from bfseq.engine.routes.base import BaseRoute
from bfseq.engine.routes.stops import Stops
from bfseq.engine.routes.t_chain import Chain


class CorrelationRoute(BaseRoute[Statistics[Any]]):
    takes_normal_prior = False

    @cached_property
    def _chain(self) -> Chain:
        information, edges, _ = self.regions.planned(0)
        ends = self.endpoint.null + edges / np.sqrt(information)[:, None]
        # The analysis holds Fisher's z within a limit, so it never passes an edge beyond that.
        ends = np.where(np.abs(ends) > LARGEST_Z, np.copysign(np.inf, ends), ends)
        return correlation_chain.backward_pass(self.endpoint.looks.n, ends)

    def stops(self, effects: Array, sd: float, planned_at: float) -> Stops:
        stops = correlation_marginal.stop_probabilities(self._chain, self.endpoint.looks.n, effects)
        return stops.widened(self.regions.planned(0).error)
