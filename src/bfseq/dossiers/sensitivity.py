"""How a design's figures respond to a prior that is wrong, and to data that break the model."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from bfseq.engine import evaluation
from bfseq.engine.effective_size import effective_sizes
from bfseq.harness import type_one
from bfseq.harness.audit import Audit
from bfseq.model.errors import InputError
from bfseq.model.numbers import error_rate
from bfseq.model.priors import Point, as_prior, centre
from bfseq.model.results.dossier import Borrowing, Curve, Departure, Evidence, PriorConflict
from bfseq.model.results.type_one import TypeOneError
from bfseq.model.results.validation import Finding
from bfseq.model.study import Scenario, Study, lies_in_null
from bfseq.simulator.endpoints import cohort_of

DEPARTURE_TRIALS = 40_000  # a standard error of at most a quarter of a point
_CONFLICT_POINTS = 15
_RAISED = 1.5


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


def raised_errors(audit: Audit, evidence: Evidence) -> Iterator[Finding]:
    """A departure that plainly raises the type I error by half belongs on the first page."""
    error, scenarios = evidence.type_i_error, audit.study.scenarios
    at_null = [scenarios.index(scenario) for scenario in type_one.null_scenarios(audit.study)]
    raised = []
    for departure in evidence.departures:
        run = max((departure.scenarios[index] for index in at_null), key=lambda run: run.cum_h1[-1])
        if run.cum_h1[-1] - 3 * run.se_cum_h1[-1] > _RAISED * error.binding:
            raised.append(f"{error_rate(run.cum_h1[-1])} with {departure.description}")
    if raised:
        text = (
            f"The type I error depends on the model. With every stop obeyed it is {error_rate(error.binding)} as "
            f"modelled, but {'; '.join(raised)}."
        )
        yield Finding(kind="warning", design=audit.name, scenario=None, text=text)
