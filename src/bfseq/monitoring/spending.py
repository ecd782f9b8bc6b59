"""The thresholds that a spending function gives at the looks that a study really had."""

from typing import NamedTuple

import numpy as np

from bfseq.engine import spending
from bfseq.engine.assembly import assemble
from bfseq.engine.numerics.arrays import Array
from bfseq.engine.type_one import Errors
from bfseq.model.design import Design
from bfseq.model.null_set import NullSet, null_set
from bfseq.model.results.monitoring import SpentAtLook
from bfseq.model.study import Route, Study
from bfseq.monitoring.course import Course
from bfseq.planning import levels
from bfseq.planning.spending import spend_by_look


class Respent(NamedTuple):
    """The design with the thresholds that apply, the error that each look spends, and any warnings."""

    design: Design
    looks: tuple[SpentAtLook, ...]
    notes: list[str]


def respend(study: Study, design: Design, course: Course) -> Respent:
    """Derive the thresholds from the spending function. `design` is the study's design with the looks as held.

    No threshold depends on a later look, so an earlier decision never changes. The looks keep the file's thresholds for
    as long as they follow the plan.
    """
    planned, nulls = study.design, null_set(study).without_default_range()
    if course.method(design) != "exact":
        # An estimated standard error changes from look to look. The thresholds were validated without regard to it.
        course = course._replace(information=None)
    route: Route = "exact" if course.method(design) == "exact" else "asymptotic"
    departure = spending.departure_from_function(planned, nulls, route)
    shares, numbers = _shares(planned, course), course.looks.number.tolist()
    by_function = np.array(spending.allowed_by_look(planned, shares))
    limits = by_function if route == "exact" or departure else by_function * _used(planned, nulls, shares)
    is_open = [*(level > 0 for level in np.take(levels.of(design), numbers[:-1])), any(levels.of(planned)[-1:])]
    allowed = np.zeros(len(design.n))
    allowed[numbers] = np.where(is_open, limits, 0)

    def errors(look: int, trial: Design) -> Errors:
        return course.up_to(look).errors(trial, nulls, route, binding=planned.analysis.binding)

    kept = [] if departure else levels.of(planned)[: _looks_as_planned(planned, course)]
    derived, spent = spend_by_look(design, allowed.tolist(), errors, lambda _: None, kept)
    thresholds = levels.moved(derived).by_look(len(derived.n))
    looks = tuple(
        SpentAtLook(
            look=number + 1,
            n=int(n),
            information=share,
            allowed=limit,
            spent=spent[number],
            threshold=thresholds[number],
            method=route,
        )
        for number, n, share, limit in zip(numbers, course.looks.n, shares, by_function, strict=True)
    )
    notes = [f"Warning: {departure} The decisions here follow the function, and not the file's thresholds."]
    return Respent(derived, looks, notes if departure else [])


def _shares(planned: Design, course: Course) -> Array:
    """Return the information at each look, as a share of the planned maximum.

    The share follows the sample sizes, so an unexpected SD does not change it. Observed standard errors count only in a
    design that lists its standard errors.
    """
    endpoint, looks = assemble(planned).endpoint, course.looks
    information = endpoint.information(looks.n, looks.n_control, planned.null_value)
    if planned.endpoint.fixes_looks and course.information is not None:
        information = course.information
    return np.asarray(information / endpoint.planned_information(planned.null_value)[-1])


def _used(planned: Design, nulls: NullSet, shares: Array) -> Array:
    """Return the fraction of the allowed error that the plan spends by the normal approximation, at each share.

    Thresholds that were calibrated by simulation correct that approximation. This fraction carries the correction over
    to the looks held.
    """
    spent, allowed = spending.spent_by_look(planned, nulls, "asymptotic"), spending.allowed_by_look(planned)
    used = (np.array(levels.of(planned)) > 0) & (np.array(allowed) > 0)
    parts = spent[used] / np.array(allowed)[used]
    return np.asarray(np.interp(np.append(shares[:-1], 1), spending.information_shares(planned)[used], parts))


def _looks_as_planned(planned: Design, course: Course) -> int:
    """Count the first looks that follow the plan, in both their sizes and their standard errors."""
    endpoint, looks = assemble(planned).endpoint, course.looks
    plan, information = endpoint.looks, endpoint.planned_information(planned.null_value)
    for look in range(min(len(plan.n), len(looks.n))):
        same_sizes = (looks.n[look], looks.n_control[look]) == (plan.n[look], plan.n_control[look])
        same_role = looks.number[look] == look and (look + 1 == len(looks.n)) == (look + 1 == len(plan.n))
        same_error = course.information is None or np.isclose(course.information[look], information[look], atol=0)
        if not (same_sizes and same_role and same_error):
            return look
    return len(looks.n)
