"""How a running study will end."""

from collections.abc import Iterator

import numpy as np

from bfseq.engine.endpoints import model_of
from bfseq.engine.endpoints.base import Looks, Model
from bfseq.engine.observed import Observed
from bfseq.model.priors import as_prior
from bfseq.model.results.monitoring import Forecast
from bfseq.model.study import Scenario, Study, resolve


def looks_ahead(model: Model, now: Observed, first: int) -> Looks:
    """The planned looks from number `first` on that would add data."""
    n, n_control = np.maximum(model.looks.n, now.n.item()), np.maximum(model.looks.n_control, now.n_control.item())
    ahead = (np.diff(n + n_control, prepend=now.n.item() + now.n_control.item()) > 0) & (np.arange(len(n)) >= first)
    return Looks(n[ahead], n_control[ahead], model.looks.level[:, ahead])


def forecasts(study: Study, now: Observed, ahead: Looks) -> Iterator[Forecast]:
    """Under each scenario; and at the present estimate, which is conditional power."""
    lowest, highest = study.design.endpoint.effect_range
    trend = float(np.clip(now.estimate.item(), max(lowest + 1e-9, -1e12), min(highest - 1e-9, 1e12)))
    for scenario in [*study.scenarios, Scenario(name="the present estimate", effect=trend)]:
        design, _ = resolve(study.design, scenario)
        stops, route = model_of(design).forecast(now, ahead, as_prior(scenario.effect))
        h1, h0 = (float(np.clip(side.sum(), 0, 1)) for side in (stops.h1, stops.h0))
        yield Forecast(under=scenario.name, method=route, h1=h1, h0=h0, inconclusive=max(1 - h1 - h0, 0))
