"""The check of the worst cases that a dossier names where the truth drifts away from an informative prior."""

from collections.abc import Iterator, Sequence

import numpy as np

from bfseq.harness.audit import Audit
from bfseq.harness.type_one import BINDING, IGNORING
from bfseq.model.design import null_effects
from bfseq.model.results.dossier import Evidence, PriorConflict
from bfseq.model.results.ledger import Entry, entry
from bfseq.model.terms import spoken


def worst_cases(
    audit: Audit, evidence: Evidence, conflicts: Sequence[PriorConflict], ledger: Sequence[Entry]
) -> Iterator[Entry]:
    """Check that each worst case is the worst point of its line.

    The first line must also be that of the type I error, or of the curve over the effect.
    """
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
        else:  # The simulated points include the largest.
            source = entry(ledger, f"{BINDING if audit.design.analysis.binding else IGNORING} over the {name}")
        yield audit.subject("prior conflict", audit.study.scenario(conflict.scenario)).entry(
            "worst case as the truth drifts",
            [conflict.worst, conflict.worst_at],
            error.method,
            checked_by="the curve from which it is taken",
            resolution=source.resolution,
            verdict="pass" if holds else "fail",
        )
