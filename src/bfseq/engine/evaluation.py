"""A design's operating characteristics, without simulation."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from bfseq.engine.assembly import Assembly, assemble
from bfseq.engine.endpoints.base import CountStatistics, Statistics
from bfseq.engine.evidence.arms import mass_of_range
from bfseq.engine.figures import figures_by_effect
from bfseq.engine.likely_counts import final_count_boundaries, likely_count_boundaries
from bfseq.model import fields, limits
from bfseq.model.design import Design, has_boundaries, non_binding, null_effects
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.floats import with_usual_floats
from bfseq.model.priors import Arms, Point, Prior, as_prior
from bfseq.model.results.characteristics import Analytic, Boundaries, Evaluation, Interval
from bfseq.model.study import Route, Scenario, resolve
from bfseq.model.terms import effects_outside_h1

Method = Literal["auto", "exact", "refined", "asymptotic"]


@with_usual_floats
def evaluate(design: Design, *, effect: float | Prior | Scenario, method: Method = "auto") -> Evaluation:
    """Return the figures of one scenario, with the boundaries."""
    design, scenario = resolve(design, effect)
    route = route_for(design, method)
    regions = boundaries(design, design.endpoint.centre_of(as_prior(scenario.effect), design.null_value))
    figures = analytic(design, scenario, route)
    values = dict(figures)
    values["correct_given_h1"] = _correct_given_h1(design, as_prior(scenario.effect), figures)
    return Evaluation(design=design, effect=scenario.effect, written=scenario.written, boundaries=regions, **values)


def _correct_given_h1(design: Design, prior: Prior, figures: Analytic) -> float | None:
    """Return the share of the stops for H1 that are correct.

    Return None if such a stop is too rare to give a digit or two.
    """
    h1 = float(figures.cum_h1[-1])
    if isinstance(prior, Point) or h1 <= 20 * figures.numerical_error:
        return None
    # All the parts that are passed over together stay far below the numerical error.
    route, negligible = assemble(design).routes[figures.method], figures.numerical_error / 100
    wrong = route.under_range(prior, *effects_outside_h1(design), negligible)
    return min(max(1 - wrong / h1, 0.0), 1.0)


def as_claimed(design: Design) -> Design:
    """Return the design whose stops for H1 give the type I error. It keeps its stop for H0 only if that binds."""
    return design if design.analysis.binding else non_binding(design)


def error_spent(design: Design, route: Route) -> Analytic:
    """Return the results at the worst null, binding or not as the design says.

    Their `cum_h1` is the type I error by look.
    """
    run = as_claimed(design)
    return max((analytic(run, effect, route) for effect in null_effects(design)), key=lambda found: found.cum_h1[-1])


def analytic(design: Design, effect: float | Prior | Scenario, route: Route) -> Analytic:
    """Return the figures alone, for callers that want many. Their `method` is the route that was really used."""
    design, scenario = resolve(design, effect)
    return by_route(assemble(design), scenario, route_for(design, route))


def by_route(assembly: Assembly, scenario: Scenario, route: Route) -> Analytic:
    """The assembly's design must have the scenario's true values in place."""
    prior = as_prior(scenario.effect)
    if isinstance(prior, Arms) and isinstance(assembly.endpoint, CountStatistics):
        _require_mass(mass_of_range(prior, assembly.endpoint.measure))
    stops = assembly.routes[route].under(prior)
    (values,) = figures_by_effect(assembly.endpoint.design, stops)
    if timing := assembly.routes[route].timing(prior, stops):
        values["look_dates"] = timing.look_dates
        values["timing"] = {"expected_duration": timing.duration, "expected_enrolment": timing.enrolment}
    return Analytic(name=scenario.name, method=route, numerical_error=stops.error, **values)


def _require_mass(mass: float) -> None:
    """The simulator draws two rates until their effect lies in the range, so it could not check a smaller mass."""
    if mass < limits.LEAST_MASS_OF_CUT_ARMS:
        rule = f"must keep at least {limits.LEAST_MASS_OF_CUT_ARMS:.0%} of the prior on each arm within lower and upper"
        raise InputError("effect", rule, f"{mass:.2g}", "Widen the range, or move the priors.")


def over_effects(design: Design, effects: list[float], route: Route) -> list[Analytic]:
    """Return the figures at many fixed effects, from one set of boundaries and one effect-free pass."""
    for effect in (min(effects), max(effects)):
        design.endpoint.check_prior(Point(location=effect), "effect")
    stops = assemble(design).routes[route_for(design, route)].over_effects(np.array(effects, dtype=float))
    return [
        Analytic(name=f"{effect:g}", method=route, numerical_error=stops.error, **values)
        for effect, values in zip(effects, figures_by_effect(design, stops), strict=True)
    ]


def route_for(design: Design, method: str) -> Route:
    """Return the route that `method` asks for. "auto" is the best one that is open to the design."""
    method = fields.choice("auto", "exact", "refined", "asymptotic")(method, "method")
    if design.follow_up:
        rule = "leaves no way to calculate the results, so they must be simulated"
        raise InputError("follow_up", rule, NOT_GIVEN, "Use `bfseq simulate` or `bfseq validate`.")
    problem = f"this endpoint has no {method} calculation"
    for name, route in assemble(design).routes.items():
        if method in ("auto", name) and not (problem := route.problem() or ""):
            return name
    raise InputError("method", f"cannot be {method}: {problem}", method, "Use auto, or simulate.")


def boundaries(design: Design, effect: float) -> Boundaries:
    if not has_boundaries(design):
        by_counts = design.endpoint.has_counts and not design.follow_up
        return Boundaries(
            statistic=design.endpoint.statistic,
            nominal=False,
            looks=((),) * len(design.n),
            by_counts=likely_count_boundaries(design) if by_counts else (),
            final_by_counts=final_count_boundaries(design) if by_counts else (),
        )
    return _boundaries(design, effect if assemble(design).endpoint.estimates_se else design.null_value)


@lru_cache(maxsize=16)
def _boundaries(design: Design, effect: float) -> Boundaries:
    endpoint, rule, _ = assemble(design)
    planned, labels = rule.partition(effect)
    both = endpoint.on_both_scales(planned)
    *columns, present = (values.tolist() for values in both)
    ends = dict(zip(("lower", "upper", "effect_lower", "effect_upper"), columns, strict=True))

    def limits_of(look: int, part: int) -> dict[str, float | None]:
        return {key: values[look][part] if math.isfinite(values[look][part]) else None for key, values in ends.items()}

    looks = [
        [{"decision": decision, **limits_of(look, part)} for part, decision in enumerate(labels) if parts[part]]
        for look, parts in enumerate(present)
    ]
    regions = Boundaries.model_validate(
        {"statistic": design.endpoint.statistic, "nominal": endpoint.estimates_se, "looks": looks}
    )
    nominal_p = tuple(_nominal_p(endpoint, look, parts) for look, parts in enumerate(regions.looks))
    return regions.model_copy(update={"nominal_p": nominal_p})


def _nominal_p(endpoint: Statistics[Any], look: int, parts: Sequence[Interval]) -> float:
    """Return the null probability of a look's regions for H1, as if there were no other look.

    With one region this is the boundary's one-sided p-value, and with two the sum of both tails.
    """

    def probability(part: Interval) -> float:
        """Return the smaller of the tails from the two limits, since a region for H1 runs to an end of the range."""
        limits = ((part.lower, 1), (part.upper, -1))
        return min((endpoint.null_tail(value, side, look) for value, side in limits if value is not None), default=1.0)

    return min(sum(probability(part) for part in parts if part.decision == "h1"), 1.0)
