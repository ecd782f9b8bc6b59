"""How a design's figures respond to the effect, to a prior that is wrong, and to data that break the model."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from bfseq.engine import evaluation
from bfseq.engine.assembly import assemble, with_rule
from bfseq.engine.effective_size import effective_sizes
from bfseq.engine.figures import figures
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.rules.base import Rule
from bfseq.harness.audit import Audit
from bfseq.model.design import null_effects
from bfseq.model.errors import InputError
from bfseq.model.priors import Point, as_prior, centre
from bfseq.model.results.dossier import Borrowing, Curve, Departure, PriorConflict
from bfseq.model.results.type_one import TypeOneError
from bfseq.model.study import Route, Scenario, Study, lies_in_null
from bfseq.simulator.endpoints import cohort_of

DEPARTURE_TRIALS = 40_000  # a standard error of at most a quarter of a point
_CONFLICT_POINTS = 15


def curve_effects(study: Study) -> Array:
    design, null = study.design, study.design.null_value
    endpoint, rule, _ = assemble(design)
    se, side = float(endpoint.planned_information(null)[-1] ** -0.5), rule.evidence.direction
    offsets = [1.4 * (centre(as_prior(scenario.effect), null) - null) for scenario in study.scenarios]
    ends = np.array(null_effects(design)) - null
    lowest = min(ends.min() - se * (2 if side > 0 else 6), *offsets)
    highest = max(ends.max() + se * (2 if side < 0 else 6), *offsets)
    floor, ceiling = design.endpoint.effect_range
    return np.linspace(max(null + lowest, floor + 1e-3), min(null + highest, ceiling - 1e-3), 61)


def over_effects(rule: Rule, effects: Array, route: Route) -> tuple[Array, Array, Array, float]:
    """The final Pr(H1), Pr(H0) and expected n at each effect, and their numerical error."""
    stops = with_rule(rule).routes[route].over_effects(effects)
    points = [figures(rule.endpoint.design, h1, h0) for h1, h0 in zip(stops.h1, stops.h0, strict=True)]
    h1, h0, n = np.array([(point["cum_h1"][-1], point["cum_h0"][-1], point["expected_n"]) for point in points]).T
    return h1, h0, n, stops.error


def effect_curve(own: Rule, single_look: Rule, effects: Array, route: Route) -> Curve:
    (h1, h0, n, error), (fixed_h1, fixed_h0, _, fixed_error) = (
        over_effects(rule, effects, route) for rule in (own, single_look)
    )
    return Curve(
        numerical_error=max(error, fixed_error),
        effects=effects,
        h1=h1,
        h0=h0,
        expected_n=n,
        fixed_h1=fixed_h1,
        fixed_h0=fixed_h0,
        method=route,
    )


def at_value(scenario: Scenario, key: str, value: float) -> Scenario:
    """The scenario with another true value. Its effect stays as it is on the scale of the analysis."""
    return scenario.replace(nuisance={**scenario.nuisance, key: value}, written=None)


def borrowing(study: Study, error: TypeOneError, curve: Curve) -> Borrowing | None:
    """Where the prior is informative: what it is worth, and what it costs where the truth lies elsewhere."""
    design, grid = study.design, error.grid
    if not (sizes := effective_sizes(design)):
        return None
    if grid is None or not any(grid.key.replace("_", " ") == name or name == "treatment rate" for name in sizes):
        worst_at = as_prior(study.scenario(error.scenario).effect)
        conflict = PriorConflict(
            scenario=error.scenario,
            key="effect",
            values=curve.effects,
            h1=curve.h1,
            worst_at=centre(worst_at, 0),
            worst=error.binding,
        )
        return Borrowing(effective_n=sizes, conflicts=(conflict,))
    errors = grid.binding if design.analysis.binding else grid.non_binding
    conflicts = [
        PriorConflict(
            scenario=error.scenario,
            key=grid.key,
            values=grid.values,
            h1=errors,
            worst_at=grid.values[errors.argmax()],
            worst=errors.max(),
        )
    ]
    for scenario in study.scenarios:
        if (
            isinstance(as_prior(scenario.effect), Point)
            and not scenario.nuisance
            and not lies_in_null(design, scenario)
        ):
            power = {}
            for value in np.unique(np.linspace(grid.lowest, grid.highest, _CONFLICT_POINTS).round(6)).tolist():
                with suppress(InputError):  # such as a treatment rate past one
                    power[value] = evaluation.analytic(design, at_value(scenario, grid.key, value), "exact").cum_h1[-1]
            if power:
                weakest = min(power, key=power.__getitem__)
                values, h1 = np.array(list(power.items())).T
                conflicts.append(
                    PriorConflict(
                        scenario=scenario.name,
                        key=grid.key,
                        values=values,
                        h1=h1,
                        worst_at=weakest,
                        worst=power[weakest],
                    )
                )
    return Borrowing(effective_n=sizes, conflicts=tuple(conflicts))


def departures(audit: Audit) -> Iterator[Departure]:
    trials = min(audit.trials, DEPARTURE_TRIALS) if audit.chosen else DEPARTURE_TRIALS
    for name, description in cohort_of(audit.design).departures(audit.design).items():
        runs = tuple(audit.run(audit.job(scenario, trials, name))[0] for scenario in audit.study.scenarios)
        yield Departure(name=name, description=description, scenarios=runs)
