"""The path of the evidence for each comparison in a set of data, and what follows from it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from bfseq.engine.assembly import assemble
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.predictive.base import Sizes
from bfseq.model.design import Design, with_thresholds
from bfseq.model.errors import NOT_GIVEN, BfseqError, InputError
from bfseq.model.observations import Data, RawData, SummaryData
from bfseq.model.results.monitoring import ErrorAtLooks, Forecast, GroupPath, Monitoring, ObservedLook
from bfseq.model.study import Study
from bfseq.model.terms import may_predict
from bfseq.monitoring import corrections, notes
from bfseq.monitoring.course import course_of
from bfseq.monitoring.decisions import decide
from bfseq.monitoring.final_test import awaited
from bfseq.monitoring.forecasts import forecasts, looks_ahead
from bfseq.monitoring.histories import History, histories
from bfseq.monitoring.observed_looks import final_look, looks_of
from bfseq.monitoring.permutations import over_orders
from bfseq.monitoring.spending import Respent, respend
from bfseq.monitoring.stated_enrolment import check_against_looks, on_numbers_used
from bfseq.monitoring.stated_looks import (
    StatedLooks,
    as_sizes,
    implied_by,
    on_numbers_of_looks,
    on_rows_left_out,
    refuse_doubtful_look,
)
from bfseq.monitoring.targets import Targets, sizes_of
from bfseq.planning import levels


class _Conduct(NamedTuple):
    """How a study was run. `design` has the looks as held. `held` is None if the user did not state the looks."""

    study: Study
    design: Design
    targets: Targets
    held: StatedLooks | None
    summarised: bool
    non_binding: bool
    for_report: bool

    @property
    def stated(self) -> bool:
        return self.held is not None

    @property
    def final(self) -> bool | None:
        return self.held.final if self.held else None

    @property
    def binding(self) -> bool:
        return self.design.analysis.binding and not self.non_binding

    def with_looks(self, held: StatedLooks) -> "_Conduct":
        design = held.applied_to(self.study.design)
        targets = Targets.of(self.study.design, design, len(held.n), self.targets.stated)
        return self._replace(design=design, targets=targets, held=held)


class Inputs(NamedTuple):
    """The study, the data and the user's options, from which every path is computed."""

    study: Study
    data: Data
    looks: StatedLooks | None = None
    enrolled: Sequence[Sizes] = ()
    non_binding: bool = False


class Followed(NamedTuple):
    """A path with its basis: the design as it was run, and the data of any final test after a stop of enrolment."""

    path: GroupPath
    design: Design
    targets: Targets
    history: History
    ahead: Looks
    tested: Observed | None = None


def follow(
    inputs: Inputs, orders: int | None = None, seed: int = 1, progress: bool = False, *, for_report: bool = False
) -> tuple[Monitoring, list[Followed]]:
    """Return the result of `monitor`, and the basis of each of its paths.

    With `for_report`, each path has a type I error, and no note on sizes that depart from the plan. A committee's
    report states those itself.
    """
    study, data, looks, enrolled, non_binding = inputs
    looks = looks or implied_by(study.design, data)
    held = looks and looks.within(study.design, data)
    targets = Targets.of(study.design, study.design, 0, enrolled)
    conduct = _Conduct(study, study.design, targets, None, isinstance(data, SummaryData), non_binding, for_report)
    conduct = conduct.with_looks(held) if held else conduct
    engine = assemble(conduct.design)
    count = len(held.n) if held else None
    followed = [_path(conduct, history) for history in histories(engine, data, count)]
    doubts = (*notes.on_reversed_codes(study.design, data), *notes.on_swapped_groups(study.design, data))
    paths = [one.path.model_copy(update={"notes": (*doubts, *one.path.notes)}) for one in followed]
    saved, remarks = None, list(data.notes)
    design: Design | None = conduct.design
    if study.design.analysis.spending:
        design = _with_spent_thresholds(conduct.design, paths)
    elif held and len(paths) == 1 and (stop := paths[0].enrolment_stop):
        design = held.interim_up_to(stop.look).applied_to(study.design)
    if orders is not None and _may_stop_enrolment(study.design, range(len(study.design.n))):
        remarks.append("No random orders were tried: they are not available for a design that can stop enrolment.")
    elif orders is not None:
        if design is None:
            rule = "need the same looks in every comparison, as the design has a spending function"
            raise InputError("permutations", rule, orders, "Leave them out, or choose one comparison with --where.")
        engine = conduct.targets.engine_of(design)
        shares, saved = over_orders(engine, data, orders, seed, progress, held=count, non_binding=non_binding)
        paths = [path.model_copy(update={"permutations": share}) for path, share in zip(paths, shares, strict=True)]
    control = data.control if isinstance(data, RawData) else None
    label = data.control if isinstance(data, SummaryData) else control and control.label
    if held:
        remarks += on_rows_left_out(held, conduct.design, data) + on_numbers_of_looks(held, study.design, data)
    if label and len(paths) > 1:
        remarks.append("Each comparison is analysed separately, with no adjustment for multiple comparisons.")
    result = Monitoring(
        name=study.name,
        design=study.design,
        design_as_held=design if held or design != study.design else None,
        non_binding=non_binding,
        control=label,
        **data.account.in_result(),
        missing=sum(path.missing for path in paths) + (control.missing if control else 0),
        comparisons=tuple(paths),
        type_i_error=max((path.actual_looks.type_i_error for path in paths if path.actual_looks), default=None),
        saved=saved,
        notes=tuple(remarks),
    )
    return result, followed


def _with_spent_thresholds(design: Design, paths: Sequence[GroupPath]) -> Design | None:
    """Return the design with the thresholds that were applied, or None if they differ between comparisons."""
    applied = {tuple((look.look, look.threshold) for look in path.spending) for path in paths}
    if len(applied) > 1:
        return None
    moved, by_look = levels.moved(design), dict(applied.pop())
    return with_thresholds(design, {moved.name: [by_look.get(look + 1, moved.never) for look in range(len(design.n))]})


def _path(conduct: _Conduct, history: History) -> Followed:
    conduct = _keeping_a_stop_of_enrolment(conduct, history)
    design, targets, respent = conduct.design, conduct.targets, None
    if design.analysis.spending:
        _require_stated_looks(conduct, history)
        respent = respend(conduct.study, design, course_of(design, targets, history, _ahead(design, history)))
        design = respent.design
    engine = targets.engine_of(design)
    decisions = decide(engine, history.observed, history.numbers)
    looks = list(looks_of(engine, targets, history, decisions))
    stops = np.flatnonzero(decisions.stops(non_binding=conduct.non_binding)[0])
    end = int(stops[0]) if stops.size else len(looks) - 1
    check_against_looks(targets.stated, looks, min(looks[end].look, len(design.n) - 1))
    if looks[end].decision == "stop_enrolment":
        return _after_enrolment(conduct, history, looks, end)
    if not (conduct.stated or conduct.summarised):
        refuse_doubtful_look(design, looks, looks[end].look)
    return _direct(conduct._replace(design=design), history, looks, end if stops.size else None, respent)


def _direct(
    conduct: _Conduct, history: History, looks: list[ObservedLook], stopped: int | None, respent: Respent | None
) -> Followed:
    """Return the path of a study without a stop of enrolment. `stopped` is the column that stopped it, if any."""
    planned, design, ahead = conduct.study.design, conduct.design, _ahead(conduct.design, history)
    if looks[-1].look - 1 in ahead.number:
        looks = [*looks[:-1], looks[-1].model_copy(update={"between_looks": True})]
    stop, end = (None, len(looks) - 1) if stopped is None else (looks[stopped], stopped)
    decision: Any = stop.decision if stop else "continue" if len(ahead.n) else "inconclusive"
    remarks = [*(respent.notes if respent else ()), *history.unused, *_on_the_looks(conduct, history, looks)]
    if not len(ahead.n) and looks[-1].n < planned.n[-1]:
        ending = f"{looks[-1].look} is taken as the final analysis, short of the {planned.n[-1]} planned."
        doubt = f"Warning: look {ending} It spends all the alpha that is left. If the study goes on, give --interim."
        remarks.append(doubt if respent and conduct.final is None else f"Look {ending}")
    adjusted = None
    if decision != "continue" and looks[end].decision != "none":
        with _or_a_note("No adjusted estimate", remarks):
            adjusted = corrections.adjusted(
                design, conduct.targets, history, end, for_h1=decision == "h1", binding=conduct.binding
            )
    actual_looks = _error_at_looks(conduct, history, looks, remarks)
    short = history.next_look < looks[-1].look
    remarks += notes.on_ending(design, looks, stop, short=short, non_binding=conduct.non_binding)
    may_go_on = decision == "continue" or (decision == "h0" and conduct.non_binding and len(ahead.n) > 0)
    ends: tuple[Forecast, ...] = ()
    if may_go_on and looks[-1].decision != "none":
        if _may_stop_enrolment(design, ahead.number[:-1].tolist()):
            remarks.append("No forecast of the ending: it is not available while a later look can stop enrolment.")
        else:
            now = history.observed.at(len(looks) - 1)
            # The looks ahead cannot stop enrolment, so the forecast needs no route that follows such stops.
            rest = design.replace(predictive=design.predictive and design.predictive.without("stop_enrolment"))
            ends = tuple(forecasts(rest, conduct.targets, conduct.study.scenarios, now, ahead))
    path = GroupPath(
        group=history.label,
        decision=decision,
        stopped_at=stop.look if stop else None,
        missing=history.missing,
        looks=tuple(looks),
        forecasts=ends,
        adjusted=adjusted,
        actual_looks=actual_looks,
        spending=respent.looks if respent else (),
        notes=tuple(remarks),
    )
    return Followed(path, design, conduct.targets, history, ahead)


def _after_enrolment(conduct: _Conduct, history: History, looks: list[ObservedLook], end: int) -> Followed:
    """Return the path of a study that stopped enrolling at this column. What follows it is no interim look."""
    stop, engine = looks[end], assemble(conduct.study.design)
    enrolled = Sizes(stop.enrolled or stop.n, stop.enrolled_control or 0)
    later = awaited(engine, history, end, enrolled, stated=conduct.stated, final=conduct.final)
    if not (conduct.stated or conduct.summarised) and (later.data is None or later.has_surplus):
        refuse_doubtful_look(conduct.design, looks, stop.look)
    history, looks = history.cut_after(end), looks[: end + 1]
    if conduct.held:
        conduct = conduct.with_looks(conduct.held.interim_up_to(stop.look))
    remarks = [*later.notes, *(history.unused if conduct.stated else ()), *_on_the_looks(conduct, history, looks)]
    short = history.next_look < stop.look
    remarks += notes.on_ending(conduct.design, looks, stop, short=short, non_binding=conduct.non_binding)
    decision: Any = "stop_enrolment"
    if later.data is not None:
        final = final_look(engine, later.data, stop, rebuilt=later.has_surplus and not conduct.summarised)
        looks, decision = [*looks, final], final.decision if final.decision in ("h1", "h0") else "inconclusive"
        conduct = conduct._replace(targets=conduct.targets._replace(tested=(stop.look - 1, sizes_of(later.data))))
        remarks.append("No adjusted estimate: after a stop of enrolment, results cannot be ranked by their strength.")
    actual_looks = _error_at_looks(conduct, history, looks, remarks)
    path = GroupPath(
        group=history.label,
        decision=decision,
        stopped_at=stop.look,
        missing=history.missing,
        looks=tuple(looks),
        forecasts=(),
        actual_looks=actual_looks,
        notes=tuple(remarks),
    )
    return Followed(path, conduct.design, conduct.targets, history, _ahead(conduct.design, history), later.data)


def _keeping_a_stop_of_enrolment(conduct: _Conduct, history: History) -> _Conduct:
    """Keep the latest look an interim one if it stops enrolment, even though the user called it final."""
    planned, held = conduct.study.design, conduct.held
    if not (held and held.final and held.n[-1] < planned.n[-1] and _may_stop_enrolment(planned, [len(held.n) - 1])):
        return conduct
    interim = conduct.with_looks(held.interim_up_to(len(held.n)))
    decisions = decide(interim.targets.engine_of(interim.design), history.observed, history.numbers)
    is_first_stop = not decisions.stops(non_binding=conduct.non_binding)[0, :-1].any()
    return interim._replace(held=held) if is_first_stop and decisions.waits[0, -1] else conduct


def _ahead(design: Design, history: History) -> Looks:
    return looks_ahead(assemble(design), history.observed.at(len(history.numbers) - 1), history.next_look)


def _may_stop_enrolment(design: Design, looks: Iterable[int]) -> bool:
    return any(may_predict(design, "stop_enrolment", look) for look in looks)


def _on_the_looks(conduct: _Conduct, history: History, looks: Sequence[ObservedLook]) -> list[str]:
    return [
        *history.notes,
        *(() if conduct.for_report else notes.on_sizes(conduct.study.design, looks)),
        *notes.on_assumed_looks(looks),
        *on_numbers_used(conduct.targets, history, looks),
        *assemble(conduct.design).endpoint.remarks(history.observed),
    ]


def _error_at_looks(
    conduct: _Conduct, history: History, looks: Sequence[ObservedLook], remarks: list[str]
) -> ErrorAtLooks | None:
    """Return the type I error at the looks held, or None if the study is not known to depart from its plan."""
    analysis, targets = conduct.study.design.analysis, conduct.targets
    with _or_a_note("No type I error at these looks", remarks):
        course = course_of(conduct.design, targets, history, _ahead(conduct.design, history))
        other_sizes = conduct.summarised and not all(look.as_planned for look in looks)
        other_errors = course.information is not None and (conduct.summarised or analysis.alpha is not None)
        other_enrolment = targets.stated and conduct.design.predictive
        if conduct.for_report or conduct.stated or other_sizes or other_errors or other_enrolment or analysis.spending:
            return corrections.error_at_looks(conduct.study, conduct.design, course, binding=conduct.binding)
    return None


def _require_stated_looks(conduct: _Conduct, history: History) -> None:
    """Refuse rows that end between looks, since a spending function needs to know when they were analysed."""
    is_at_a_planned_look = history.next_look > history.numbers[-1] and not history.reconstructed[-1]
    if not (conduct.stated or conduct.summarised or is_at_a_planned_look):
        rule = "is required with a spending function, where the data do not end at a planned look"
        now = as_sizes([sizes_of(history.observed.at(len(history.numbers) - 1))])
        per_group = ", per group" if conduct.design.endpoint.has_control_n else ""
        remedy = f"Give the size of each look so far{per_group}. If these data are the first look, give --looks {now}."
        if earlier := ",".join(map(str, conduct.design.n[: history.numbers[-1]])):
            remedy += f' If the earlier looks took place as planned, give --looks "{earlier},{now}".'
        raise InputError("looks", rule, NOT_GIVEN, remedy)


@contextmanager
def _or_a_note(lead: str, remarks: list[str]) -> Iterator[None]:
    """Turn an error into a note, so that a result beyond the engine's limits does not hide the decision."""
    try:
        yield
    except BfseqError as error:
        remarks.append(f"{lead}: {error}")
