"""Checks that the classical designs are what a dossier calls them."""

from collections.abc import Iterator, Sequence

import numpy as np

from bfseq.harness import type_one, variants
from bfseq.harness.audit import Audit
from bfseq.harness.methods import method_of
from bfseq.model.priors import Arms
from bfseq.model.results.dossier import Comparator, Evidence
from bfseq.model.results.ledger import Entry, entry
from bfseq.simulator import reading

_STEP = 1e-4  # The last critical value has four decimals.
_LEAST_CRITICAL = 1e-3


def entries(audit: Audit, evidence: Evidence, ledger: Sequence[Entry]) -> Iterator[Entry]:
    """Yield the checks of each classical design. `ledger` already has the entries of their stop probabilities."""
    error, analysis = evidence.type_i_error, audit.design.analysis
    predictive = audit.design.predictive
    on_each_arm = isinstance(analysis.prior, Arms) or isinstance(predictive and predictive.prior, Arms)
    # The target is the error that the dossier says is matched. It is chosen here a second time, as a check.
    target = error.held if on_each_arm else (error.non_binding, error.binding)[analysis.binding]
    for comparator in evidence.comparators:
        yield _type_i_error(audit, comparator, ledger)
        yield _critical_values(audit, comparator, target)


def _type_i_error(audit: Audit, comparator: Comparator, ledger: Sequence[Entry]) -> Entry:
    at_null = (entry(ledger, "cum_h1", null.name, comparator.name) for null in type_one.null_scenarios(audit.study))
    source = max(at_null, key=lambda found: found.values[-1])
    by, value = "its stop probabilities at the null", comparator.type_i_error
    return audit.subject("classical error", None, comparator.name).matched(
        "type I error", value, source.route, by, source.values[-1], 0, resolution=source.resolution
    )


def _critical_values(audit: Audit, comparator: Comparator, target: float) -> Entry:
    """Check that the critical values have the classical shape, and are the lowest that keep to the target."""
    design, nulls = audit.design, type_one.null_scenarios(audit.study)
    route, cohort = method_of(audit).route, audit.planned()
    se = np.array([cohort.planned_se(look, reading.null_value(cohort.design)) for look in range(len(design.n))])
    stated = np.array([np.inf if value is None else value for value in comparator.critical])
    shape = np.append(np.full(len(se) - 1, np.inf), 1) if comparator.name == "fixed" else se / se[-1]

    def excess(constant: float) -> tuple[float, float]:
        """Return the type I error less the target, and the numerical error of that difference."""
        pair = variants.classical(tuple(None if np.isinf(value) else value for value in (constant * shape).tolist()))
        ends = [variants.figures_of(pair, design, scenario, route) for scenario in nulls]
        # An approximate route repeats itself far more closely than its stated error.
        return max(end.cum_h1[-1] for end in ends) - target, ends[0].numerical_error if route == "exact" else 1e-9

    note, (at_stated, slack) = "", excess(stated[-1])
    if not np.allclose(stated, stated[-1] * shape, rtol=1e-9):
        note = "The critical values do not have the classical shape."
    elif stated[-1] != stated[-1].round(4):
        note = "The last critical value has more decimals than are printed."
    elif at_stated > slack:
        note = "The critical values give a larger type I error than the design has."
    elif stated[-1] > _LEAST_CRITICAL + _STEP and excess(stated[-1] - _STEP)[0] < -slack:
        note = "Lower critical values would also stay within the design's type I error."
    by = "their shape, and the type I error at nearby values"
    resolution = _STEP * float(shape[np.isfinite(shape)].max())
    subject = audit.subject("critical values", None, comparator.name)
    return subject.examined("critical values", stated[np.isfinite(stated)], route, by, note, resolution=resolution)
