"""What every route gives, and the normal route, which all endpoints have."""

from typing import Any, Generic, TypeVar

import numpy as np

from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.regions import Regions
from bfseq.engine.routes import averaging, recursion
from bfseq.engine.routes.stops import Stops, gather
from bfseq.model.priors import Normal, Point, Prior, centre

S = TypeVar("S", bound=Statistics[Any])
_WIDEST_DIRECT = 20.0  # a normal design prior wider than this many standard errors is averaged over instead


class BaseRoute(Generic[S]):
    takes_normal_prior = True  # in closed form; other design priors are averaged over by quadrature

    def __init__(self, endpoint: S, regions: Regions) -> None:
        self.endpoint, self.regions = endpoint, regions

    def problem(self) -> str | None:
        """Why this route is closed to the design, if it is."""
        return None

    def stops(self, effects: Array, sd: float, planned_at: float) -> Stops:
        """A row for each effect. `sd` is that of a normal design prior around it, or zero."""
        raise NotImplementedError

    def forecast(self, now: Observed, ahead: Looks, prior: Prior) -> Stops | None:
        """Stops at the looks ahead, given the data so far and the prior that they update. None if it cannot tell."""
        return None

    def under(self, prior: Prior) -> Stops:
        """One row of stop probabilities under a design prior."""
        middle = centre(prior, self.endpoint.null)
        if isinstance(prior, Point):
            return self.stops(np.array([middle]), 0.0, middle)
        se = 1 / np.sqrt(self.endpoint.planned_information(middle))
        if isinstance(prior, Normal) and self.takes_normal_prior and prior.scale <= _WIDEST_DIRECT * se[-1]:
            return self.stops(np.array([middle]), prior.scale, middle)
        return averaging.average(prior, self.endpoint.null, se, lambda effects: self.stops(effects, 0.0, middle))

    def over_effects(self, effects: Array) -> Stops:
        """A row for each fixed effect, sharing the boundaries and the effect-free pass where they can be shared."""
        return self.stops(effects, 0.0, self.endpoint.null)


class NormalRoute(BaseRoute[Statistics[Any]]):
    """The statistics are taken to have the canonical normal distribution. With a known variance they do."""

    def stops(self, effects: Array, sd: float, planned_at: float) -> Stops:
        information, edges, error = self.regions.planned(planned_at)
        return recursion.stop_probabilities(information, edges, effects - self.endpoint.null, sd).widened(error)

    def over_effects(self, effects: Array) -> Stops:
        if not self.endpoint.information_follows_effect:
            return super().over_effects(effects)
        singles = np.arange(len(effects))[:, None]
        return gather(singles, lambda one: self.stops(effects[one], 0.0, float(effects[one[0]])))

    def forecast(self, now: Observed, ahead: Looks, prior: Prior) -> Stops:
        estimate, se, null = now.estimate.item(), now.se.item(), self.endpoint.null
        planned_now = self.endpoint.information(now.n.ravel(), now.n_control.ravel(), estimate)
        information = self.endpoint.information(ahead.n, ahead.n_control, estimate) / (planned_now * se * se)
        # The score's increments from here on are a study of their own, with shifted edges.
        gain = information - 1 / se**2
        scores = self.regions.edges(ahead, 1 / np.sqrt(information)) * np.sqrt(information)[:, None]
        edges = (scores - (estimate - null) / se**2) / np.sqrt(gain)[:, None]
        data = averaging.DataSoFar(lambda effects: -(((effects - estimate) / se) ** 2) / 2, estimate, se)
        return averaging.average(
            prior, null, 1 / np.sqrt(gain), lambda e: recursion.stop_probabilities(gain, edges, e - null), data
        )
