"""What a design's spending function allows, and what its thresholds spend."""

import numpy as np
from scipy import special

from bfseq.engine import evaluation
from bfseq.engine.assembly import assemble
from bfseq.engine.numerics.arrays import Array
from bfseq.model.design import Design, null_effects
from bfseq.model.null_set import NullSet
from bfseq.model.numbers import error_rate
from bfseq.model.spending import read_spending
from bfseq.model.study import Route

# As shares of alpha. Thresholds that were typed in are rounded; those that were simulated differ from an approximation.
_ROUNDING, _APPROXIMATION = 0.01, 0.25


def information_shares(design: Design) -> Array:
    """Return each look's planned information under the null, as a share of the last look's."""
    information = assemble(design).endpoint.planned_information(design.null_value)
    return np.asarray(information / information[-1])


def allowed_by_look(design: Design, shares: Array | None = None) -> list[float]:
    """Return the type I error that may be spent by each look.

    The shares of the information are by default the planned ones.

    The last look may spend all that is left, whatever its share.
    """
    alpha, function = design.analysis.alpha, read_spending(design.analysis.spending)
    assert alpha is not None
    share = np.minimum(information_shares(design) if shares is None else shares, 1)[:-1]
    if function.kind == "power":
        allowed = alpha * share**function.rho
    elif function.kind == "pocock":
        allowed = alpha * np.log1p(np.expm1(1) * share)
    else:
        # Each side of a two-sided test spends half. At an end of an interval null only the near side counts.
        sides = 1 if assemble(design).rule.evidence.direction or len(null_effects(design)) > 1 else 2
        allowed = 2 * sides * special.ndtr(special.ndtri(alpha / (2 * sides)) / np.sqrt(share))
    return [*np.minimum(allowed, alpha).tolist(), alpha]


def spent_by_look(design: Design, nulls: NullSet, route: Route) -> Array:
    """Return the largest type I error up to each look. A range is taken on its coarse grid."""
    run, values = evaluation.as_claimed(design), (None, *(nulls.grid.claimed if nulls.grid else ()))
    truths = [*(truth for value in values for truth in nulls.at(value)), *nulls.scenarios]
    return np.asarray(np.max([evaluation.analytic(run, truth, route).cum_h1 for truth in truths], axis=0))


def departure_from_function(design: Design, nulls: NullSet, route: Route) -> str:
    """Say where the thresholds are not those of the design's spending function. The text is empty if they are.

    Counts and simulated thresholds cannot spend all that is allowed. Nor can a closed look, or one at the most lenient
    threshold that there is.
    """
    if (alpha := design.analysis.alpha) is None or design.analysis.spending is None:
        return ""
    rule, margin = design.stopping_rule, alpha * (_ROUNDING if route == "exact" else _APPROXIMATION)
    levels = map(rule.calibrated.to_level, rule.main_threshold("h1", design.null_value).by_look(len(design.n)))
    by_look = zip(
        spent_by_look(design, nulls.without_default_range(), route), allowed_by_look(design), levels, strict=True
    )
    for look, (spent, allowed, level) in enumerate(by_look, 1):
        can_spend_all = route == "exact" and not design.endpoint.has_counts and 0 < level < rule.calibrated.highest
        if spent > allowed + margin or (can_spend_all and spent < allowed - margin):
            return (
                f"The thresholds are not those of the spending function. Up to look {look} they spend "
                f"{error_rate(spent)}, where the function allows {error_rate(allowed)}. The command bfseq calibrate, "
                "with --out, writes the right thresholds to a file."
            )
    return ""
