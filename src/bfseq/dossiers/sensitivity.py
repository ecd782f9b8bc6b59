"""How a design's figures respond to the effect, to the analysis prior, and to data that break the model."""

import math
from collections.abc import Iterator

import numpy as np

from bfseq.engine import evaluation
from bfseq.engine.assembly import assemble
from bfseq.harness.validation import Simulate
from bfseq.model.analysis import side_of
from bfseq.model.design import Design, with_analysis
from bfseq.model.errors import InputError
from bfseq.model.priors import as_prior, centre, widened
from bfseq.model.results.characteristics import Analytic
from bfseq.model.results.dossier import Curve, Departure, PriorVariant
from bfseq.model.study import Study
from bfseq.simulator.endpoints import cohort_of
from bfseq.simulator.runner import plan

DEPARTURE_TRIALS = 40_000  # a standard error of at most a quarter of a point


def single_look(design: Design) -> Design:
    """The same maximum n and final thresholds, with no earlier stop."""
    waiting = len(design.n) - 1
    return with_analysis(design, k1=[0] * waiting + [design.k1[-1]], k0=[math.inf] * waiting + [design.k0[-1]])


def under_each_scenario(study: Study, design: Design) -> tuple[Analytic, ...]:
    route = evaluation.route_for(design, "auto")
    return tuple(evaluation.analytic(design, scenario, route) for scenario in study.scenarios)


def effect_curve(study: Study) -> Curve:
    design, null = study.design, study.design.null_value
    engine = assemble(design)
    se = float(engine.endpoint.planned_information(null)[-1] ** -0.5)
    offsets = [1.4 * (centre(as_prior(scenario.effect), null) - null) for scenario in study.scenarios]
    prior = design.analysis.prior
    side = side_of(design.analysis) or (np.sign(centre(prior, null) - null) if prior.family == "point" else 0)
    lowest, highest = min(-se * (2 if side > 0 else 6), *offsets), max(se * (2 if side < 0 else 6), *offsets)
    floor, ceiling = design.endpoint.effect_range
    effects = np.linspace(max(null + lowest, floor + 1e-3), min(null + highest, ceiling - 1e-3), 61)
    route = evaluation.route_for(design, "auto")
    sequential, fixed = (evaluation.over_effects(run, effects.tolist(), route) for run in (design, single_look(design)))
    return Curve(
        numerical_error=max(sequential[0].numerical_error, fixed[0].numerical_error),
        effects=effects,
        h1=np.array([point.cum_h1[-1] for point in sequential]),
        h0=np.array([point.cum_h0[-1] for point in sequential]),
        expected_n=np.array([point.expected_n for point in sequential]),
        fixed_h1=np.array([point.cum_h1[-1] for point in fixed]),
        fixed_h0=np.array([point.cum_h0[-1] for point in fixed]),
    )


def prior_variants(study: Study) -> Iterator[PriorVariant]:
    design = study.design
    for factor in (0.5, 1.0, 2.0):
        try:
            variant = with_analysis(design, prior=widened(design.analysis.prior, factor, design.null_value))
            yield PriorVariant(factor=factor, scenarios=under_each_scenario(study, variant))
        except InputError:  # such as a response rate past one
            continue


def departures(study: Study, trials: int | None, seed: int, simulate: Simulate) -> Iterator[Departure]:
    count = min(trials or DEPARTURE_TRIALS, DEPARTURE_TRIALS)
    for name, description in cohort_of(study.design).departures(study.design).items():
        runs = tuple(simulate(plan(study.design, scenario, count, seed, name)) for scenario in study.scenarios)
        yield Departure(name=name, description=description, scenarios=runs)
