"""The designs that a dossier sets beside the main one, each as the engine and the simulator derive it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Literal

import numpy as np
from scipy import special

from bfseq.engine import evaluation
from bfseq.engine.assembly import assemble, with_rule
from bfseq.engine.rules.base import Rule
from bfseq.engine.rules.classical import ClassicalRule
from bfseq.harness.audit import Audit
from bfseq.harness.checks.replay import Pair
from bfseq.model.design import Design, has_boundaries, null_effects, stopping_only_at_the_end, with_analysis
from bfseq.model.errors import InputError
from bfseq.model.priors import widened
from bfseq.model.results.characteristics import Analytic, Simulated, Simulation
from bfseq.model.results.dossier import Evidence
from bfseq.model.results.type_one import TypeOneError
from bfseq.model.study import Route, Scenario, resolve
from bfseq.simulator.variants import Variant

Classical = Literal["fixed", "O'Brien-Fleming"]
Critical = tuple[float | None, ...]
SINGLE_LOOK = "last look only"
_COMPARABLE = (1e-7, 0.4)  # A classical design is shown only for a type I error in this range.
_ROOT_ERROR = 2e-5


def _single_look_rule(design: Design) -> Rule:
    """Return the rule with the same maximum n and final thresholds, but with no earlier stop."""
    return assemble(stopping_only_at_the_end(design)).rule


def _wider_prior_rule(factor: float, design: Design) -> Rule:
    return assemble(with_analysis(design, prior=widened(design.analysis.prior, factor, design.null_value))).rule


def _classical_rule(critical: Critical, design: Design) -> Rule:
    return ClassicalRule(assemble(design).endpoint, np.array([np.inf if z is None else z for z in critical]))


def wider_prior(factor: float) -> Pair:
    return Pair(Variant(prior_factor=factor), partial(_wider_prior_rule, factor))


def classical(critical: Critical) -> Pair:
    return Pair(Variant(critical=critical), partial(_classical_rule, critical))


def prior_label(factor: float) -> str:
    return f"prior \u00d7{factor:g}"


def figures_of(pair: Pair, design: Design, scenario: Scenario, route: Route) -> Analytic:
    design, scenario = resolve(design, scenario)
    return evaluation.by_route(with_rule(pair.rule(design)), scenario, route)


def prior_factors(design: Design, scenario: Scenario, route: Route) -> Iterator[float]:
    """Yield the factors 0.5 and 2 for the prior's scale, where they give a valid prior."""
    for factor in (0.5, 2.0):
        try:
            figures_of(wider_prior(factor), design, scenario, route)
        except InputError:
            continue
        yield factor


def error_to_match(design: Design, error: TypeOneError) -> float:
    """Return the type I error that the classical designs must match.

    A prior on each arm can make the error tiny at the planned rate alone, so such a design gives its largest error.
    """
    if not has_boundaries(design):
        return error.held
    return error.binding if design.analysis.binding else error.non_binding


def matched_critical_values(design: Design, route: Route, target: float) -> dict[Classical, Critical]:
    """Return the critical values of classical designs whose type I error is the target.

    With counts, the error is the largest that does not exceed the target.
    """
    from scipy.optimize import brentq

    if not _COMPARABLE[0] < target < _COMPARABLE[1]:
        return {}
    endpoint, rule, _ = assemble(design)
    information = endpoint.planned_information(design.null_value)
    shapes: dict[Classical, list[float]] = {"fixed": [math.inf] * (len(information) - 1) + [1.0]}
    if len(information) > 1:
        shapes["O'Brien-Fleming"] = np.sqrt(information[-1] / information).tolist()
    found = {}
    for name, shape in shapes.items():

        def critical(constant: float, shape: list[float] = shape) -> Critical:
            return tuple(None if math.isinf(factor) else constant * factor for factor in shape)

        @cache
        def excess(constant: float) -> float:
            """Return the error less the target, on the probit scale, where it is nearly linear."""
            routes = with_rule(_classical_rule(critical(constant), design)).routes
            error = routes[route].over_effects(np.array(null_effects(design))).h1.sum(axis=1).max()
            return float(special.ndtri(np.clip(error, 1e-15, 1 - 1e-15)) - special.ndtri(target))

        low = high = float(-special.ndtri(target / (1 if rule.evidence.direction else 2)))
        step = 0.1
        while excess(low) <= 0 and low > 1e-3:
            low, high, step = max(low - step, 1e-3), low, 2 * step
        while excess(high) > 0:
            low, high, step = high, high + step, 2 * step
        root = brentq(excess, low, high, xtol=_ROOT_ERROR) if excess(low) > 0 else low
        # The constant is the lowest with four decimals, so that the printed value is the one that was evaluated.
        steps = math.ceil((root - _ROOT_ERROR) * 1e4)
        while excess(steps / 1e4) > 0:
            steps += 1
        found[name] = critical(steps / 1e4)
    return found


def pairs_of(factors: Sequence[float], critical: Mapping[Classical, Critical]) -> dict[str, Pair]:
    pairs = {SINGLE_LOOK: Pair(Variant(last_look_only=True), _single_look_rule)}
    pairs |= {prior_label(factor): wider_prior(factor) for factor in factors if factor != 1}
    return pairs | {str(name): classical(values) for name, values in critical.items()}


def pairs_in(evidence: Evidence) -> dict[str, Pair]:
    factors = [variant.factor for variant in evidence.prior_variants]
    return pairs_of(factors, {c.name: c.critical for c in evidence.comparators})


def pairs_with_curves(evidence: Evidence) -> dict[str, Pair]:
    return pairs_of([], {c.name: c.critical for c in evidence.comparators})


def figures_in(evidence: Evidence) -> dict[str, tuple[Analytic | Simulated, ...]]:
    """Return each variant's results under each scenario."""
    figures = {SINGLE_LOOK: evidence.fixed_design} if evidence.fixed_design else {}
    figures |= {prior_label(variant.factor): variant.scenarios for variant in evidence.prior_variants}
    return figures | {str(comparator.name): comparator.scenarios for comparator in evidence.comparators}


def simulated_variants(audit: Audit, scenario: Scenario, pairs: Mapping[str, Pair]) -> dict[str, Simulation]:
    """Simulate the variants under a scenario. One set of raw trials serves them all."""
    job = audit.job(scenario, audit.share_of_trials(1 / 2), variants=tuple(pair.variant for pair in pairs.values()))
    return dict(zip(pairs, audit.run(job, "the designs for comparison")[1:], strict=True))
