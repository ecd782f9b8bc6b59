"""What every route gives, and the normal route, which all endpoints have."""

import math
from typing import Any, Generic, TypeVar

import numpy as np

from bfseq.engine.endpoints.base import CountStatistics, Statistics
from bfseq.engine.evidence.arms import mass_of_range
from bfseq.engine.evidence.prior_masses import design_parts, share_within
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.regions import Regions
from bfseq.engine.routes import averaging, normal_forecast, recursion
from bfseq.engine.routes.stops import Stops, Timing, gather, mixed
from bfseq.model.errors import InputError
from bfseq.model.priors import Arms, Mixture, Normal, Point, Prior, centre, is_cut, within

S = TypeVar("S", bound=Statistics[Any])
_WIDEST_DIRECT = 20.0  # a normal design prior wider than this many standard errors is averaged over instead


class BaseRoute(Generic[S]):
    # If so, a normal design prior has a closed form. Other design priors are averaged over by quadrature.
    takes_normal_prior = True
    is_normal = False  # whether it takes the statistics as normal

    def __init__(self, endpoint: S, regions: Regions) -> None:
        self.endpoint, self.regions = endpoint, regions

    def problem(self) -> str | None:
        """Return the reason why this route is closed to the design, or None if it is open."""
        return None

    def stops(self, effects: Array, sd: float, planned_at: float) -> Stops:
        """Return a row for each effect. `sd` is that of a normal design prior around it, or zero."""
        raise NotImplementedError

    def forecast(self, now: Observed, ahead: Looks, prior: Prior) -> Stops | None:
        """Return the stops at the looks ahead, given the data so far and the prior that they update.

        Return None if the route cannot tell.
        """
        return None

    def timing(self, prior: Prior, stops: Stops) -> Timing | None:
        """Return when the study ends and how many it has enrolled by then, if the design says how it recruits."""
        if self.endpoint.design.recruitment is None:
            return None
        deciding, waiting = (np.vstack([*self.endpoint.course([], waiting=kind).values()]) for kind in (False, True))
        waits = stops.table[2:, 0].sum(axis=0)
        duration, enrolment = deciding @ (stops.enrolment_ends[0] - waits) + waiting @ waits
        return Timing(deciding[0], float(duration), float(enrolment))

    def under(self, prior: Prior) -> Stops:
        """Return one row of stop probabilities under a design prior."""
        return self._under(prior, centre(prior, self.endpoint.null))

    def under_range(self, prior: Prior, lower: float, upper: float, negligible: float) -> float:
        """Return the probability of a stop for H1 together with a true effect in this range, under a design prior.

        A part of the prior that has no more than the `negligible` mass in the range is passed over.
        """
        null, total = self.endpoint.null, 0.0
        if isinstance(prior, Arms):
            assert isinstance(self.endpoint, CountStatistics)
            if not isinstance(cut := within(prior, lower, upper), Arms):
                return 0.0
            share = mass_of_range(cut, self.endpoint.measure) / mass_of_range(prior, self.endpoint.measure)
            return share * float(self.under(cut).h1.sum()) if share > negligible else 0.0
        for weight, part in design_parts(prior, null):
            found = share_within(part, lower, upper, null)
            if found and (share := weight * math.exp(found[0])) > negligible:
                total += share * float(self._under(found[1], centre(prior, null)).h1.sum())
        return total

    def _under(self, prior: Prior, planned_at: float) -> Stops:
        if isinstance(prior, Arms):
            rule = "needs the exact method, as the standard error changes with both rates"
            raise InputError("effect.family", rule, prior.family, "Use the exact method, or simulate.")
        if isinstance(prior, Mixture):
            parts = design_parts(prior, self.endpoint.null)
            return mixed([(weight, self._under(part, planned_at)) for weight, part in parts])
        middle = centre(prior, self.endpoint.null)
        if isinstance(prior, Point):
            return self.stops(np.array([middle]), 0.0, planned_at)
        se = 1 / np.sqrt(self.endpoint.planned_information(planned_at))
        is_direct = self.takes_normal_prior and not is_cut(prior)
        if isinstance(prior, Normal) and is_direct and prior.scale <= _WIDEST_DIRECT * se[-1]:
            return self.stops(np.array([middle]), prior.scale, planned_at)
        return averaging.average(prior, self.endpoint.null, se, lambda effects: self.stops(effects, 0.0, planned_at))

    def over_effects(self, effects: Array) -> Stops:
        """Return a row for each fixed effect.

        The effects share the boundaries and the effect-free pass where they can.
        """
        return self.stops(effects, 0.0, self.endpoint.null)


class NormalRoute(BaseRoute[Statistics[Any]]):
    """The statistics are taken to have the canonical normal distribution. With a known variance they do."""

    is_normal = True

    def stops(self, effects: Array, sd: float, planned_at: float) -> Stops:
        information, edges, error = self.regions.planned(planned_at)
        return recursion.stop_probabilities(information, edges, effects - self.endpoint.null, sd).widened(error)

    def over_effects(self, effects: Array) -> Stops:
        if not self.endpoint.information_follows_effect:
            return super().over_effects(effects)
        singles = np.arange(len(effects))[:, None]
        return gather(singles, lambda one: self.stops(effects[one], 0.0, float(effects[one[0]])))

    def forecast(self, now: Observed, ahead: Looks, prior: Prior) -> Stops | None:
        if isinstance(prior, Arms):
            return None
        return normal_forecast.endings(self.endpoint, self.regions, now, ahead, prior)
