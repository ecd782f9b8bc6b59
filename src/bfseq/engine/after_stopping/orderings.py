"""Which ordering serves a study, and on which side."""

import numpy as np

from bfseq.engine.after_stopping import counts
from bfseq.engine.after_stopping.base import Ordering
from bfseq.engine.after_stopping.continuous import ContinuousOrdering
from bfseq.engine.assembly import assemble, with_rule
from bfseq.engine.numerics.arrays import Array, Indices
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.routes.base import NormalRoute
from bfseq.engine.rules.base import Rule
from bfseq.engine.rules.rescheduled import Rescheduled
from bfseq.model.design import Design, non_binding

_AS_PLANNED = 0.02  # a standard error this close to the planned one is that one, rounded
_LEAST_GAIN = 1e-6  # in information from look to look


def rule_that_counts(design: Design, *, binding: bool) -> Rule:
    """Stops for H0 count only where they bind."""
    return assemble(design if binding else non_binding(design)).rule


def side_of_effect(rule: Rule, estimates: Array) -> Indices:
    """The side that is tested; in a two-sided test, that of each estimate."""
    if direction := rule.evidence.direction:
        return np.full(estimates.shape, direction)
    return np.where(estimates < rule.endpoint.null, -1, 1)


def ordering_of(rule: Rule, looks: Looks, se: Array, ending: Observed) -> Ordering:
    """For a study that had these looks and ended at the last. `se` is NaN at a look whose data are not given."""
    endpoint, estimate = rule.endpoint, ending.estimate.item()
    side = int(side_of_effect(rule, ending.estimate).item())
    if ending.counts is not None and counts.fits(looks):
        return counts.CountOrdering(rule, looks, side)
    planned = endpoint.information(looks.n, looks.n_control, estimate)
    # The last standard error is the best known, so the earlier ones are taken to be in proportion to it.
    scaled = planned / (planned[-1] * se[-1] ** 2)
    exact = with_rule(Rescheduled(rule, looks)).routes.get("exact")
    if exact is None or exact.problem() or endpoint.declared.has_counts:
        return ContinuousOrdering(rule, looks, scaled, side, "asymptotic")
    if type(exact) is NormalRoute:
        stated = np.where(np.isnan(se), scaled, 1 / se**2)
        if (np.diff(stated) > _LEAST_GAIN * stated[1:]).all():
            return ContinuousOrdering(rule, looks, stated, side, "exact")
    elif abs(se[-1] * np.sqrt(planned[-1]) - 1) < _AS_PLANNED:
        return ContinuousOrdering(rule, looks, planned, side, "exact")
    return ContinuousOrdering(rule, looks, scaled, side, "asymptotic")
