"""The results that depend on the looks actually held: the type I error, and the estimate after stopping."""

from bfseq.engine import evaluation
from bfseq.engine.after_stopping.base import infer
from bfseq.engine.after_stopping.orderings import has_endings_between, ordering_of
from bfseq.engine.assembly import assemble
from bfseq.model.design import Design, null_effects, with_analysis
from bfseq.model.null_set import null_set
from bfseq.model.results.monitoring import Adjusted, ErrorAtLooks
from bfseq.model.study import Study
from bfseq.monitoring.course import Course
from bfseq.monitoring.forecasts import looks_ahead
from bfseq.monitoring.histories import History
from bfseq.monitoring.targets import Targets


def adjusted(
    design: Design, targets: Targets, history: History, index: int, *, for_h1: bool, binding: bool
) -> Adjusted:
    """Return the adjusted estimate of a study that ended at column `index` of its history."""
    rule, ending = targets.rule_of(design, binding=binding), history.observed.at(index)
    looks, se = history.up_to(index, rule.endpoint.looks)
    if between := has_endings_between(rule) and not for_h1:
        looks = looks.then(looks_ahead(assemble(design), ending, history.next_look_after(index)))
    ordering = ordering_of(rule, looks, se, ending, between=between)
    return Adjusted(
        look=history.numbers[index] + 1,
        method=ordering.method,
        side="greater" if ordering.side > 0 else "less",
        binding=binding,
        **infer(ordering, ending, null_effects(design))._asdict(),
    )


def error_at_looks(study: Study, design: Design, course: Course, *, binding: bool) -> ErrorAtLooks:
    """Return the type I error at the looks of `course`. `design` is the study's design with the looks as held."""
    planned, method = study.design, course.method(design)
    errors = course.errors(design, null_set(study), method, binding=binding)
    has_others = errors.nulls.grid is not None or bool(errors.nulls.scenarios)
    worst = errors.worst() if planned.analysis.alpha is not None and has_others else None
    error = errors.at(errors.nulls.planned)
    largest, alpha = worst.error if worst else error, planned.analysis.alpha
    as_planned = evaluation.error_spent(with_analysis(planned, binding=binding), evaluation.route_for(planned, "auto"))
    return ErrorAtLooks(
        worst=worst.error if worst else None,
        worst_at=worst.worst_at if worst else None,
        worst_scenario=worst.scenario if worst else None,
        n=course.looks.n.astype(int).tolist(),
        method=method,
        binding=binding,
        type_i_error=error,
        as_planned=as_planned.cum_h1[-1],
        at_observed_se=course.information is not None,
        exceeds_alpha=None if alpha is None else largest > alpha + as_planned.numerical_error,
    )
