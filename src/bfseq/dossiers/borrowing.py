"""What an informative prior is worth, and how a design's figures respond where it is wrong."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from bfseq.engine import evaluation
from bfseq.engine.effective_size import effective_sizes
from bfseq.harness.audit import Audit
from bfseq.harness.type_one import BINDING, IGNORING
from bfseq.model.design import null_effects
from bfseq.model.errors import InputError
from bfseq.model.priors import Point, as_prior, centre
from bfseq.model.results.dossier import Borrowing, Curve, Evidence, PriorConflict
from bfseq.model.results.ledger import Entry, entry
from bfseq.model.results.type_one import TypeOneError
from bfseq.model.study import Scenario, Study, lies_in_null
from bfseq.model.terms import spoken

_CONFLICT_POINTS = 15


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


def worst_cases(
    audit: Audit, evidence: Evidence, conflicts: Sequence[PriorConflict], ledger: Sequence[Entry]
) -> Iterator[Entry]:
    """Each must be the worst point of its line, and the first line that of the type I error or of the effect curve."""
    error, first, grid = evidence.type_i_error, conflicts[0], evidence.type_i_error.grid
    line = evidence.curve.effects, evidence.curve.h1
    if first.key != "effect" and grid:
        line = grid.values, grid.binding if audit.design.analysis.binding else grid.non_binding
    for conflict in conflicts:
        points = list(zip(conflict.h1.tolist(), conflict.values.tolist(), strict=True))
        if conflict.key == "effect":
            points = [(error.binding, end) for end in null_effects(audit.design)]
        worst = (max if conflict is first else min)(chance for chance, _ in points)
        holds = conflict.worst == worst and any(
            chance == worst and np.isclose(value, conflict.worst_at, rtol=1e-12) for chance, value in points
        )
        holds &= conflict is not first or np.array_equal((first.values, first.h1), line)
        name = spoken(conflict.key)
        if conflict is not first:
            source = entry(ledger, f"h1 over the {name}", conflict.scenario)
        elif conflict.key == "effect":
            source = entry(ledger, BINDING)
        else:  # the simulated points include the largest
            source = entry(ledger, f"{BINDING if audit.design.analysis.binding else IGNORING} over the {name}")
        yield audit.subject(audit.study.scenario(conflict.scenario)).entry(
            "worst case as the truth drifts",
            [conflict.worst, conflict.worst_at],
            error.method,
            checked_by="the line that it is read from",
            resolution=source.resolution,
            verdict="pass" if holds else "fail",
        )
