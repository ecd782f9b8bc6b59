"""How a running study will end, where its statistics are normal.

The score is the estimate's distance from the null, times its information. Its increments from here on are
independent of the data so far, so they are a study of their own, with shifted edges.
"""

from collections.abc import Callable
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.polynomial import chebyshev

from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.regions import Regions
from bfseq.engine.routes import averaging, recursion
from bfseq.engine.routes.stops import Stops, gather
from bfseq.model.priors import Point, Prior, centre

_FARTHEST_EFFECT = 4.0  # under a design prior, the course of an effect beyond this is taken to be this one's
_COURSE_NODES = np.cos(np.linspace(0, np.pi, 21))
# A look gains at least this share of the information so far. A trial that runs out of events would gain none.
_LEAST_GAIN = 1e-3


@runtime_checkable
class HasCourse(Protocol):
    """A route that knows how the estimate drifts as the data grow, as it does under a delayed effect."""

    def course(self, events: Array, effect: float) -> tuple[Array, Array]:
        """Return the large-sample estimate and its information at these sizes."""


def endings(endpoint: Statistics[Any], regions: Regions, now: Observed, ahead: Looks, prior: Prior) -> Stops:
    """Forecast the endings, if the data to come vary as those so far did."""
    planned = _planned(endpoint, now, ahead, now.estimate.item())
    information = planned / (planned[0] * now.se.item() ** 2)
    return _onward(endpoint, regions, now, ahead, prior, information, 1 / np.sqrt(information[1:]))


def endings_as_declared(
    endpoint: Statistics[Any], regions: Regions, now: Observed, ahead: Looks, prior: Prior
) -> Stops:
    """Forecast the endings, if the data vary as the endpoint declares.

    A variance that is taken as known is the declared one at each look.
    """
    information = _planned(endpoint, now, ahead, centre(prior, endpoint.null))
    variance = 1 / information[1:]
    if endpoint.estimates_se:
        # An estimated variance is a mean of that in the data so far and that in the data to come.
        share_so_far = (now.n.item() + now.n_control.item()) / (ahead.n + ahead.n_control)
        variance *= 1 + share_so_far * (now.se.item() ** 2 * information[0] - 1)
    return _onward(endpoint, regions, now, ahead, prior, information, np.sqrt(variance))


def endings_on_course(
    route: HasCourse, regions: Regions, null: float, now: Observed, ahead: Looks, prior: Prior
) -> Stops:
    """Forecast the endings, if the score and its information grow as the route expects from now on."""
    estimate, se, sizes = now.estimate.item(), now.se.item(), np.append(now.n, ahead.n)

    course = _interpolated(route, sizes, prior)

    def gains(effect: float) -> tuple[Array, Array]:
        """Return the gain in information, and the mean gain in the score for each unit of it."""
        means, information = course(np.array(effect))
        gain = np.maximum(np.diff(information), _LEAST_GAIN / se**2).cumsum()
        return gain, ((means[1:] - null) * information[1:] - (means[0] - null) * information[0]) / gain

    # The information hardly depends on the effect, so under a design prior it is taken at the estimate.
    gain, _ = gains(estimate)
    information = 1 / se**2 + gain
    scores = regions.edges(ahead, information**-0.5) * np.sqrt(information)[:, None] - (estimate - null) / se**2

    def at_one(effect: float) -> Stops:
        edges = (scores - (gains(effect)[1] * gain)[:, None]) / np.sqrt(gain)[:, None]
        return recursion.stop_probabilities(gain, edges, np.zeros(1))

    def fixed(effects: Array) -> Stops:
        return gather(np.arange(len(effects))[:, None], lambda row: at_one(effects[row[0]]))

    data = averaging.DataSoFar(lambda effects: -(((course(effects)[0][0] - estimate) / se) ** 2) / 2, estimate, se)
    return averaging.average(prior, null, 1 / np.sqrt(gain), fixed, data)


def _interpolated(route: HasCourse, sizes: Array, prior: Prior) -> Callable[[Array], tuple[Array, Array]]:
    """Interpolate the course between a few effects.

    Under a fixed effect, every call gives the course of that effect.
    """
    stretch = np.arcsinh(_FARTHEST_EFFECT)
    nodes = _COURSE_NODES[:1] if isinstance(prior, Point) else _COURSE_NODES
    effects = np.array([prior.location]) if isinstance(prior, Point) else np.sinh(stretch * nodes)
    means, information = np.stack([route.course(sizes, effect) for effect in effects], axis=1)
    series = chebyshev.chebfit(nodes, np.hstack([means, np.log(information)]), len(nodes) - 1)

    def course(effects: Array) -> tuple[Array, Array]:
        values = chebyshev.chebval(np.clip(np.arcsinh(effects) / stretch, -1, 1), series)
        return values[: len(sizes)], np.exp(values[len(sizes) :])

    return course


def _planned(endpoint: Statistics[Any], now: Observed, ahead: Looks, effect: float) -> Array:
    """Return the information now, and at each look ahead."""
    return endpoint.information(np.append(now.n, ahead.n), np.append(now.n_control, ahead.n_control), effect)


def _onward(
    endpoint: Statistics[Any],
    regions: Regions,
    now: Observed,
    ahead: Looks,
    prior: Prior,
    information: Array,
    se: Array,
) -> Stops:
    """`information` is the true one, from now on; `se` is what the analysis will use at the looks ahead."""
    estimate, null, gain = now.estimate.item(), endpoint.null, information[1:] - information[0]
    scores = regions.edges(ahead, se) * (se * information[1:])[:, None]
    edges = (scores - (estimate - null) * information[0]) / np.sqrt(gain)[:, None]
    se_now = float(information[0] ** -0.5)
    data = averaging.DataSoFar(lambda effects: -(((effects - estimate) / se_now) ** 2) / 2, estimate, se_now)
    return averaging.average(
        prior, null, 1 / np.sqrt(gain), lambda e: recursion.stop_probabilities(gain, edges, e - null), data
    )
