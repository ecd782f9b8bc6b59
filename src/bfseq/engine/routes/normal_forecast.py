"""How a running study will end, where its statistics are normal.

The score is the estimate's distance from the null, times its information. Its increments from here on are
independent of the data so far, so they are a study of their own, with shifted edges.
"""

from typing import Any

import numpy as np

from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.regions import Regions
from bfseq.engine.routes import averaging, recursion
from bfseq.engine.routes.stops import Stops
from bfseq.model.priors import Prior, centre


def endings(endpoint: Statistics[Any], regions: Regions, now: Observed, ahead: Looks, prior: Prior) -> Stops:
    """The data to come vary as those so far did."""
    planned = _planned(endpoint, now, ahead, now.estimate.item())
    information = planned / (planned[0] * now.se.item() ** 2)
    return _onward(endpoint, regions, now, ahead, prior, information, 1 / np.sqrt(information[1:]))


def endings_as_declared(
    endpoint: Statistics[Any], regions: Regions, now: Observed, ahead: Looks, prior: Prior
) -> Stops:
    """The data vary as the endpoint declares. A variance that is taken as known is the declared one at each look."""
    information = _planned(endpoint, now, ahead, centre(prior, endpoint.null))
    variance = 1 / information[1:]
    if endpoint.estimates_se:
        # An estimated variance is a mean of that in the data so far and that in the data to come.
        share_so_far = (now.n.item() + now.n_control.item()) / (ahead.n + ahead.n_control)
        variance *= 1 + share_so_far * (now.se.item() ** 2 * information[0] - 1)
    return _onward(endpoint, regions, now, ahead, prior, information, np.sqrt(variance))


def _planned(endpoint: Statistics[Any], now: Observed, ahead: Looks, effect: float) -> Array:
    """The information now, and at each look ahead."""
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
