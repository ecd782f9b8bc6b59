"""A design put together from its endpoint, its rule and its routes."""

from functools import lru_cache
from typing import Any, NamedTuple

from bfseq.engine.endpoints import ancova, binary, correlation, estimate, mean, proportion, survival, t, two_means
from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.predictive.awaiting import route_of
from bfseq.engine.predictive.rule import PredictiveRule
from bfseq.engine.routes.base import BaseRoute, NormalRoute
from bfseq.engine.routes.correlation_route import CorrelationRoute
from bfseq.engine.routes.lattice import LatticeRoute
from bfseq.engine.routes.survival_route import SurvivalRoute
from bfseq.engine.routes.t_route import TChainRoute
from bfseq.engine.routes.two_means import TwoMeansRoute
from bfseq.engine.rules import rule_on
from bfseq.engine.rules.base import Rule
from bfseq.model.design import Design, has_boundaries
from bfseq.model.study import Route

_ENDPOINTS: dict[str, type[Statistics[Any]]] = {
    "ancova": ancova.AncovaStatistics,
    "binary": binary.BinaryStatistics,
    "correlation": correlation.CorrelationStatistics,
    "estimate": estimate.EstimateStatistics,
    "mean": mean.MeanStatistics,
    "proportion": proportion.ProportionStatistics,
    "survival": survival.SurvivalStatistics,
    "t": t.TStatistics,
    "two means": two_means.TwoMeansStatistics,
}
_BEST_ROUTES: dict[str, type[BaseRoute[Any]]] = {
    "recursion": NormalRoute,
    "two counts": LatticeRoute,
    "two means": TwoMeansRoute,
    "one count": LatticeRoute,
    "t chain": TChainRoute,
    "correlation chain": CorrelationRoute,
    "refined": SurvivalRoute,
}


class Assembly(NamedTuple):
    """The parts of a design. `routes` has the best route first."""

    endpoint: Statistics[Any]
    rule: Rule
    routes: dict[Route, BaseRoute[Any]]


@lru_cache(maxsize=16)
def assemble(design: Design) -> Assembly:
    """Return the parts of a design.

    They are cached, so that scenarios share the boundaries and the effect-free pass.
    """
    endpoint = _ENDPOINTS[design.endpoint.analysed_as(design.analysis)](design, design.endpoint)
    rule = rule_on(endpoint)
    if design.follow_up:  # no route follows such a trial, and the rule is that of its final test
        return Assembly(endpoint, rule, {})
    return with_rule(PredictiveRule(rule) if design.predictive else rule)


def with_rule(rule: Rule) -> Assembly:
    endpoint, declared = rule.endpoint, rule.endpoint.design.endpoint
    best = _BEST_ROUTES[declared.route_under(endpoint.design.analysis)]
    routes: dict[Route, BaseRoute[Any]] = {}
    if declared.has_exact_route:
        routes["exact"] = route_of(best, rule)
    elif best is not NormalRoute and endpoint.design.predictive is None:  # it knows no predictive stop
        routes["refined"] = best(endpoint, rule)
    if has_boundaries(endpoint.design):
        routes["asymptotic"] = route_of(NormalRoute, rule)
    return Assembly(endpoint, rule, routes)
