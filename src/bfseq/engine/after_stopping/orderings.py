"""Which ordering serves a study, and on which side."""

import numpy as np

from bfseq.engine.after_stopping import counts
from bfseq.engine.after_stopping.base import Ordering, side_of_effect
from bfseq.engine.after_stopping.continuous import ContinuousOrdering
from bfseq.engine.assembly import assemble, with_rule
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.rules.base import Rule
from bfseq.engine.rules.rescheduled import Rescheduled
from bfseq.model.design import Design, has_historical_control, non_binding, weighs_both_means
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.study import Route
from bfseq.model.terms import may_stop

_AS_PLANNED = 0.02  # a standard error this close to the planned one is that one, rounded
_LEAST_GAIN = 1e-6  # The information must grow by this share from look to look.
# Each look with a binding stop for H0 between two sides costs a pass. Past the first limit the normal route serves.
_MOST_CHAIN_PASSES = 20
_MOST_PASSES = 100


def rule_that_counts(design: Design, *, binding: bool) -> Rule:
    """Return the design's rule. It keeps its stops for H0 only if they bind."""
    return assemble(design if binding else non_binding(design)).rule


def require_an_ordering(rule: Rule) -> None:
    """Refuse a rule under which no order of the outcomes agrees with the decisions."""
    if has_historical_control(rule.endpoint.design):
        problem = "is 0, so the data alone give no estimate of the effect"
        raise InputError("n_control", problem, NOT_GIVEN, "Report the posterior.")
    if weighs_both_means(rule.endpoint.design):
        problem = "makes the decision rest on both means, so results cannot be ranked by their strength"
        raise InputError("analysis.prior", problem, NOT_GIVEN, "Report the posterior.")
    if (predictive := rule.endpoint.design.predictive) is None:
        return
    if predictive.uses("stop_enrolment"):
        problem = "lets a trial stop enrolling and then fail, so results cannot be ranked by their strength"
        raise InputError("predictive.stop_enrolment", problem, NOT_GIVEN, "Report the posterior.")
    if predictive.uses("futility") and not rule.evidence.direction:
        problem = "binds in a two-sided test, so results cannot be ranked by their strength"
        raise InputError("predictive.futility", problem, NOT_GIVEN, "Give --non-binding to leave it out.")


def has_endings_between(rule: Rule) -> bool:
    """Return whether a two-sided test can stop early for H0."""
    return not rule.evidence.direction and any(may_stop(rule.endpoint.design, "h0")[:-1])


def ordering_of(rule: Rule, looks: Looks, se: Array, ending: Observed, *, between: bool) -> Ordering:
    """`se` has the standard error of each look up to the ending, and NaN where its data are not given.

    For an outcome `between` the stops for H1, `looks` go on past the ending to the last that was planned.
    """
    require_an_ordering(rule)
    endpoint, end = rule.endpoint, len(se) - 1
    side = int(side_of_effect(rule, ending.estimate).item())
    if ending.counts is not None and counts.fits(looks):
        return counts.CountOrdering(rule, looks, side, between=between)

    def by(route: Route, information: Array) -> ContinuousOrdering:
        return ContinuousOrdering(rule, looks, information, side, route, between=between)

    planned = endpoint.information(looks.n, looks.n_control, ending.estimate.item())
    # The last standard error is the best known, so the others are taken to be in proportion to it.
    scaled = planned / (planned[end] * se[end] ** 2)
    ordering = None
    exact = with_rule(Rescheduled(rule, looks)).routes.get("exact")
    if exact and exact.is_normal:
        stated = np.append(np.where(np.isnan(se), scaled[: end + 1], 1 / se**2), scaled[end + 1 :])
        if (np.diff(stated) > _LEAST_GAIN * stated[1:]).all():
            ordering = by("exact", stated)
    elif exact and not exact.problem() and not endpoint.declared.has_counts:
        as_planned = abs(se[end] * np.sqrt(planned[end]) - 1) < _AS_PLANNED
        if as_planned and (chain := by("exact", planned)).passes <= _MOST_CHAIN_PASSES:
            ordering = chain
    ordering = ordering or by("asymptotic", scaled)
    if ordering.passes > _MOST_PASSES:
        problem = f"must number under {_MOST_PASSES} where a stop for H0 binds between two sides"
        raise InputError("looks", problem, ordering.passes, "Give --non-binding, which leaves that stop out.")
    return ordering
