"""Forecasts of how a running study will end."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bfseq.engine.assembly import Assembly
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.routes import normal_forecast
from bfseq.engine.routes.base import BaseRoute, NormalRoute
from bfseq.engine.routes.stops import Stops
from bfseq.model.design import Design
from bfseq.model.priors import as_prior
from bfseq.model.results.monitoring import Forecast
from bfseq.model.study import Scenario
from bfseq.monitoring.targets import Targets


def looks_ahead(engine: Assembly, now: Observed, first: int) -> Looks:
    """Return the planned looks, from index `first` on, that would add data."""
    planned = engine.endpoint.looks
    n, n_control = np.maximum(planned.n, now.n.item()), np.maximum(planned.n_control, now.n_control.item())
    ahead = (np.diff(n + n_control, prepend=now.n.item() + now.n_control.item()) > 0) & (np.arange(len(n)) >= first)
    return Looks(n[ahead], n_control[ahead], np.flatnonzero(ahead))


def forecasts(
    design: Design, targets: Targets, scenarios: Sequence[Scenario], now: Observed, ahead: Looks
) -> Iterator[Forecast]:
    """Yield a forecast under each scenario, and one at the present estimate, which is conditional power."""
    lowest, highest = design.endpoint.effect_range
    trend = float(np.clip(now.estimate.item(), max(lowest + 1e-9, -1e12), min(highest - 1e-9, 1e12)))
    for scenario in [*scenarios, Scenario(name="the present estimate", effect=trend)]:
        routes = targets.engine_of(design, scenario).routes.items()
        tried = ((name, _by_route(route, now, ahead, scenario)) for name, route in routes)
        if (found := next(((name, stops) for name, stops in tried if stops), None)) is None:
            continue  # the lattice is too large, and the rule has no normal approximation
        route, stops = found
        h1, h0 = (float(np.clip(side.sum(), 0, 1)) for side in (stops.h1, stops.h0))
        yield Forecast(under=scenario.name, method=route, h1=h1, h0=h0, inconclusive=max(1 - h1 - h0, 0))


def _by_route(route: BaseRoute[Any], now: Observed, ahead: Looks, scenario: Scenario) -> Stops | None:
    prior = as_prior(scenario.effect)
    if isinstance(route, normal_forecast.HasCourse):
        return normal_forecast.endings_on_course(route, route.regions, route.endpoint.null, now, ahead, prior)
    # The normal route goes by the standard error observed, unless the scenario says what the truth is.
    if scenario.nuisance and isinstance(route, NormalRoute):
        return normal_forecast.endings_as_declared(route.endpoint, route.regions, now, ahead, prior)
    return route.forecast(now, ahead, prior)
