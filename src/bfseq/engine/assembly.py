"""A design put together from its endpoint, its rule and its routes."""

from functools import lru_cache
from typing import Any, NamedTuple

from bfseq.engine.endpoints import binary, correlation, estimate, mean, proportion, survival, t
from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.routes.base import BaseRoute, NormalRoute
from bfseq.engine.routes.lattice import LatticeRoute
from bfseq.engine.routes.t_route import TChainRoute
from bfseq.engine.rules.base import Rule
from bfseq.engine.rules.bayes_factor import BayesFactorRule
from bfseq.model.design import Design
from bfseq.model.study import Route

# Each endpoint, and its best route where that is not the normal one.
_ENDPOINTS: dict[str, tuple[type[Statistics[Any]], type[BaseRoute[Any]] | None]] = {
    "binary": (binary.BinaryStatistics, LatticeRoute),
    "correlation": (correlation.CorrelationStatistics, None),
    "estimate": (estimate.EstimateStatistics, None),
    "mean": (mean.MeanStatistics, None),
    "proportion": (proportion.ProportionStatistics, LatticeRoute),
    "survival": (survival.SurvivalStatistics, None),
    "t": (t.TStatistics, TChainRoute),
}


class Assembly(NamedTuple):
    """`routes` has the best first."""

    endpoint: Statistics[Any]
    rule: Rule
    routes: dict[Route, BaseRoute[Any]]


@lru_cache(maxsize=16)
def assemble(design: Design) -> Assembly:
    """Cached, so that scenarios share the boundaries and the effect-free pass."""
    statistics, own_route = _ENDPOINTS[design.endpoint.type]
    endpoint = statistics(design, design.endpoint)
    rule = BayesFactorRule(endpoint)
    routes: dict[Route, BaseRoute[Any]] = {}
    if design.endpoint.has_exact_route:
        routes["exact"] = (own_route or NormalRoute)(endpoint, rule)
    return Assembly(endpoint, rule, routes | {"asymptotic": NormalRoute(endpoint, rule)})
