"""The exact route for t-statistics."""

from functools import cached_property
from typing import Any

import numpy as np

from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.evidence.student import degrees_of_freedom, effective_size
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.routes import t_chain, t_forecast, t_marginal
from bfseq.engine.routes.base import BaseRoute
from bfseq.engine.routes.stops import Stops
from bfseq.model import limits
from bfseq.model.priors import Prior, centre


class TChainRoute(BaseRoute[Statistics[Any]]):
    @cached_property
    def _df(self) -> Array:
        return degrees_of_freedom(self.endpoint.looks.n, self.endpoint.looks.n_control)

    @cached_property
    def _chain(self) -> t_chain.Chain:
        information, edges, _ = self.regions.planned(0)
        return t_chain.backward_pass(self._df, information, edges)

    def stops(self, effects: Array, sd: float, planned_at: float) -> Stops:
        information, _, error = self.regions.planned(0)
        return t_marginal.stop_probabilities(self._chain, self._df, information, effects, sd).widened(error)

    def forecast(self, now: Observed, ahead: Looks, prior: Prior) -> Stops | None:
        farthest = max(abs(now.estimate.item()), abs(centre(prior, 0.0)))
        if len(ahead.n) > limits.MAX_T_FORECAST_LOOKS or farthest > limits.MAX_T_FORECAST_EFFECT:
            return None
        n, n_control = np.append(now.n, ahead.n), np.append(now.n_control, ahead.n_control)
        size = effective_size(n, n_control)
        edges = self.regions.edges(ahead, 1 / np.sqrt(size[1:]))
        t = now.estimate.item() / now.se.item()
        return t_forecast.endings(prior, t, degrees_of_freedom(n, n_control), size, edges)
