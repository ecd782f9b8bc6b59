"""How a study ends as the true effect varies: exactly where there is such a route, and else by simulation."""

from collections.abc import Mapping, Sequence

import numpy as np

from bfseq.engine.assembly import assemble, with_rule
from bfseq.engine.figures import figures_by_effect
from bfseq.engine.numerics.arrays import Array
from bfseq.harness import variants
from bfseq.harness.audit import Audit
from bfseq.harness.checks.replay import Pair
from bfseq.model.design import Design, null_effects
from bfseq.model.priors import as_prior
from bfseq.model.results.characteristics import Simulation
from bfseq.model.results.dossier import Curve, Evidence
from bfseq.model.study import Route, Scenario, Study

OWN = ""  # This name stands for the design itself among its variants.
_SIMULATED_EVERY = 3  # A simulated curve has every third point of an exact one.
_FIGURES = ("h1", "h0", "expected_n")
Lines = dict[str, dict[str, Array]]  # The keys are the variant, and then the figure.


def curve_effects(study: Study) -> Array:
    design, null = study.design, study.design.null_value
    endpoint, rule, _ = assemble(design)
    se, side = float(endpoint.planned_information(null)[-1] ** -0.5), rule.evidence.direction
    offsets = [
        1.4 * (design.endpoint.centre_of(as_prior(scenario.effect), null) - null) for scenario in study.scenarios
    ]
    ends = np.array(null_effects(design)) - null
    lowest = min(ends.min() - se * (2 if side > 0 else 6), *offsets)
    highest = max(ends.max() + se * (2 if side < 0 else 6), *offsets)
    floor, ceiling = design.endpoint.effect_range
    return np.linspace(max(null + lowest, floor + 1e-3), min(null + highest, ceiling - 1e-3), 61)


def computed(design: Design, pairs: Mapping[str, Pair], effects: Array, route: Route) -> tuple[Lines, float]:
    """Return the calculated lines of the design and of its variants, and their numerical error."""
    rules = {OWN: assemble(design).rule} | {name: pair.rule(design) for name, pair in pairs.items()}
    lines, errors = {}, []
    for name, rule in rules.items():
        stops = with_rule(rule).routes[route].over_effects(effects)
        points = figures_by_effect(design, stops)
        ends = np.array([(point["cum_h1"][-1], point["cum_h0"][-1], point["expected_n"]) for point in points])
        lines[name] = dict(zip(_FIGURES, ends.T, strict=True))
        errors.append(stops.error)
    return lines, max(errors)


def simulated(audit: Audit, pairs: Mapping[str, Pair], effects: Array, trials: int) -> dict[str, list[Simulation]]:
    """Return, for each variant, a simulation at each effect. One set of raw trials serves every variant."""
    beside = tuple(pair.variant for pair in pairs.values())
    jobs = tuple(audit.job(point(effect), trials, variants=beside) for effect in effects.tolist())
    runs = audit.run_many(jobs, f"{len(jobs)} points of the effect curve")
    return {name: [run[analysis] for run in runs] for analysis, name in enumerate([OWN, *pairs])}


def point(effect: float) -> Scenario:
    return Scenario(name="curve", effect=effect)


def of_record(audit: Audit, pairs: Mapping[str, Pair], route: Route) -> tuple[Curve, Lines]:
    """Return the curve that a dossier reports, and all its lines. `pairs` has the single look and the comparators."""
    effects, trials, error = curve_effects(audit.study), None, 0.0
    if route == "exact":
        lines, error = computed(audit.design, pairs, effects, route)
    else:
        effects, trials = effects[::_SIMULATED_EVERY], audit.share_of_trials(1 / 24)
        lines = {name: _line_through(runs) for name, runs in simulated(audit, pairs, effects, trials).items()}
    single = lines[variants.SINGLE_LOOK]
    curve = Curve(
        numerical_error=error,
        effects=effects,
        **lines[OWN],
        fixed_h1=single["h1"],
        fixed_h0=single["h0"],
        method="simulation" if trials else route,
        trials=trials,
    )
    return curve, lines


def _line_through(runs: Sequence[Simulation]) -> dict[str, Array]:
    ends = np.array([(run.cum_h1[-1], run.cum_h0[-1], run.expected_n) for run in runs])
    return dict(zip(_FIGURES, ends.T, strict=True))


def stated_in(evidence: Evidence) -> Lines:
    """Return the lines that a dossier states."""
    curve = evidence.curve
    lines = {
        OWN: {"h1": curve.h1, "h0": curve.h0, "expected_n": curve.expected_n},
        variants.SINGLE_LOOK: {"h1": curve.fixed_h1, "h0": curve.fixed_h0},
    }
    return lines | {c.name: {"h1": c.curve_h1, "expected_n": c.curve_expected_n} for c in evidence.comparators}
