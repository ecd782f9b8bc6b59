"""The notes and warnings on a trial with partial follow-up."""

from collections.abc import Iterator, Sequence

from bfseq.engine.follow_up.records import arm_sizes
from bfseq.model.design import Design
from bfseq.model.numbers import counted
from bfseq.model.predictive import STOPS
from bfseq.model.results.monitoring import ObservedLook
from bfseq.monitoring.cohort import Cohort, Snapshot
from bfseq.monitoring.notes import on_stops_not_obeyed, sizes_in_words


def on_data(design: Design, cohort: Cohort, cut_off: float, now: Snapshot) -> Iterator[str]:
    assert design.follow_up
    horizon = f"{design.follow_up.horizon:g} {design.units.time}".strip()
    if cohort.clock.unit is None:
        yield f"The data state no unit of time, so the design's is assumed, in which the horizon is {horizon}."
    elif cohort.scale != 1:
        yield f"The horizon of {horizon} is taken as {cohort.horizon:.6g} {cohort.clock.unit}."
    yield f"Everyone is censored at the cut-off, {cohort.text(cut_off)}, or at the horizon if that comes first."
    entered = cohort.entered_by(cut_off)
    if later := len(cohort.entry) - len(entered):
        yield f"Warning: the analysis leaves out {counted(later, 'participant')} who entered after the cut-off."
    is_within = cohort.time <= cohort.horizon + cohort.rounding
    if unseen := int((cohort.event & is_within & ~cohort.is_seen(cut_off))[entered].sum()):
        yield f"Warning: the analysis leaves out {counted(unseen, 'event')} after the cut-off."
    if beyond := int((cohort.event & ~is_within)[entered].sum()):
        yield f"Warning: the analysis leaves out {counted(beyond, 'event')} after the horizon."
    early = counted(cohort._replace(last_contact=False).on(cut_off, entered).dropped_out, "participant")
    if cohort.last_contact:
        yield f"Censored before both the cut-off and the horizon: {early}. They are assumed to be still in follow-up."
        is_open = ~cohort.event & (cohort.time < cohort.horizon - cohort.slack)
        if overdue := int((is_open & (cohort.entry + cohort.horizon < cut_off))[entered].sum()):
            yield (
                f"Warning: {overdue:,} of them reached the horizon before the cut-off, so their outcomes should be "
                "known. Check the cut-off, and whether they have dropped out."
            )
    elif now.dropped_out:
        fate = "count as having no event" if design.endpoint.counts_rows else "stay censored"
        yield (
            f"Warning: censored before both the cut-off and the horizon: {early}. They are assumed to have dropped "
            f"out, and {fate}. If their times are only those of the last contact, give --last-contact."
        )


def on_looks(
    design: Design,
    cohort: Cohort,
    looks: Sequence[ObservedLook],
    stop: ObservedLook | None,
    now: Snapshot,
    *,
    has_ended: bool,
) -> Iterator[str]:
    """Yield the notes on the looks. `has_ended` is true if enrolment reached its maximum or the user ended it."""
    interims = [look for look in looks if look.enrolled]
    for look in interims:
        yield from _on_monte_carlo_error(design, look)
    yield from _on_sizes(design, looks)
    if rebuilt := [str(look.look) for look in interims if look.reconstructed]:
        yield (
            f"Reconstructed on the date of its last entry: look {', '.join(rebuilt)}. If a look was held on another "
            "date, list the date of each analysis in --cut-off, with commas between them."
        )
    latest, total = looks[-1], sum(now.sizes)
    is_tested, last_entry = not latest.enrolled, cohort.entry[total - 1]
    is_now = not is_tested and latest.follow_up is not None and latest.follow_up.arms == now.state.arms
    if is_now and cohort.on(last_entry + cohort.slack, cohort.first([total])).state.arms != now.state.arms:
        yield (
            f"Warning: look {latest.look} is taken at the cut-off, though the last entry was at "
            f"{cohort.text(last_entry)}. If the look was held earlier, list the date of each analysis in --cut-off."
        )
    yield from on_stops_not_obeyed(design, interims, (stop or latest).look, "stop")
    went_on = stop is not None and stop.decision == "stop_enrolment" and total >= design.total_sizes[stop.look]
    if stop and (went_on or (stop is not latest and not latest.final_test)):
        remedy = " If it was not obeyed, give --non-binding." if stop.decision == "h0" else ""
        yield (
            f"Warning: the data go on past the stop at look {stop.look}, which remains the decision. If that look "
            f"decided otherwise when it was held, give its own date and seed.{remedy}"
        )
    elif not is_tested and (has_ended or latest.decision == "stop_enrolment"):
        if latest.decision in ("continue", "stop_enrolment"):
            yield (
                f"Enrolment ends with {total} participants. The final test waits for {now.in_follow_up} still in "
                "follow-up."
            )
    elif not is_tested and not now.in_follow_up and latest.decision == "continue":
        yield "Warning: follow-up is complete, but no look stopped enrolment. If the trial has ended, give --final."
    if not is_tested and not is_now and total > (latest.enrolled or 0) + (latest.enrolled_control or 0):
        yield (
            f"By the cut-off, {total} participants had entered. Those who entered after look {latest.look} are not "
            "analysed yet."
        )
    if latest.decision == "none":
        yield "No decision at the final test: the data are constant or too few, so there is no standard error."


def _on_monte_carlo_error(design: Design, look: ObservedLook) -> Iterator[str]:
    if design.predictive and look.predictive and look.follow_up and look.follow_up.imputed:
        for key in look.follow_up.imputed.near_thresholds:
            name = "enrolled" if STOPS[key].of_enrolled else "max"
            yield (
                f"Warning: at look {look.look}, P({name}) = {getattr(look.predictive, name):.4g} is within Monte "
                f"Carlo error of {design.predictive.at(key, look.look - 1):g}, the threshold predictive.{key}. "
                "Another seed could put it on the other side. Keep to the seed that was fixed in advance."
            )


def _on_sizes(design: Design, looks: Sequence[ObservedLook]) -> Iterator[str]:
    sizes = [[arm.enrolled for arm in look.follow_up.arms] for look in looks if look.follow_up]
    departures = []
    for index, look in enumerate(looks):
        due = sizes[index - 1] if look.final_test else arm_sizes(design, index if look.enrolled else -1)
        if not look.as_planned:
            name = f"look {look.look}" if look.enrolled else "the final test"
            departures.append(f"{name} has {sizes_in_words(*sizes[index])} in place of {sizes_in_words(*due)}")
    if departures:
        yield (
            f"Warning: the numbers enrolled depart from the plan: {'; '.join(departures)}. Each analysis uses those "
            "enrolled, and P(max) assumes that each group reaches its planned maximum. The design's error rates "
            "assume the plan."
        )
