"""How a running study will end, where its statistics are normal."""

from typing import Any

import numpy as np

from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.regions import Regions
from bfseq.engine.routes import averaging, recursion
from bfseq.engine.routes.stops import Stops
from bfseq.model.priors import Prior


def endings(endpoint: Statistics[Any], regions: Regions, now: Observed, ahead: Looks, prior: Prior) -> Stops:
    estimate, se, null = now.estimate.item(), now.se.item(), endpoint.null
    planned_now = endpoint.information(now.n.ravel(), now.n_control.ravel(), estimate)
    information = endpoint.information(ahead.n, ahead.n_control, estimate) / (planned_now * se * se)
    # The score's increments from here on are a study of their own, with shifted edges.
    gain = information - 1 / se**2
    scores = regions.edges(ahead, 1 / np.sqrt(information)) * np.sqrt(information)[:, None]
    edges = (scores - (estimate - null) / se**2) / np.sqrt(gain)[:, None]
    data = averaging.DataSoFar(lambda effects: -(((effects - estimate) / se) ** 2) / 2, estimate, se)
    return averaging.average(
        prior, null, 1 / np.sqrt(gain), lambda e: recursion.stop_probabilities(gain, edges, e - null), data
    )
