"""Who is in the analysis, and how each arm has done."""

from collections.abc import Iterator

from bfseq.model.numbers import percent
from bfseq.model.results.committee import ArmSummary
from bfseq.report.committee import plots
from bfseq.report.committee.subject import Subject
from bfseq.report.document.blocks import Block, Paragraph, Plot, Table
from bfseq.report.views.monitoring_parts import missing_as_no_sentence
from bfseq.report.views.wording import people

_SOURCES = {
    "user": "The numbers enrolled were stated for this look.",
    "plan": "The numbers enrolled are at least those of the plan, because the actual numbers were not stated.",
    "data": "The numbers enrolled were not stated, so only those in the data are counted.",
}


def _count(value: int | None) -> str:
    return "not known" if value is None else f"{value:,}"


def blocks(subject: Subject) -> Iterator[Block]:
    arms, look = subject.briefing.arms, subject.name(subject.path.looks[-1])
    if not arms:
        yield Paragraph("The data are summaries of the comparison, which do not count the participants of each arm.")
        return
    has_times = subject.design.endpoint.is_time_to_event
    columns: dict[str, list[int | None]] = {"Enrolled": [arm.enrolled for arm in arms]}
    note = _SOURCES[subject.briefing.enrolled_from]
    if any(arm.not_selected for arm in arms):
        columns["Not selected"] = [arm.not_selected for arm in arms]
        note += (
            " \u201cNot selected\u201d counts those whose rows --where leaves out. They are assumed to be among the "
            "enrolled. If they are not, the same number belongs under \u201cNo row yet\u201d."
        )
    if arms[0].missing is None:
        columns["Awaited or missing"] = [arm.awaited for arm in arms]
        note += " The data are summaries, which do not show whether an outcome is awaited or missing."
    else:
        columns["No row yet"] = [arm.awaited for arm in arms]
        columns["Awaited or missing"] = [arm.missing for arm in arms]
        note += (
            " \u201cAwaited or missing\u201d counts those whose row has no outcome. The data do not show whether that "
            "outcome will still come."
        )
    columns["With follow-up" if has_times else "With an outcome"] = [arm.left_out + arm.analysed for arm in arms]
    columns |= {"Came later": [arm.left_out for arm in arms], "Analysed": [arm.analysed for arm in arms]}
    rows = [[arm.arm, *map(_count, row)] for arm, *row in zip(arms, *columns.values(), strict=True)]
    note += f" \u201cCame later\u201d counts those who came after {look}."
    if arms[0].enrolled is None:
        note = (
            "The data are summaries, and the numbers enrolled were not stated. The data contain nobody who came after "
            f"{look}."
        )
    if subject.result.rows and subject.result.rows.left_out:
        note += " \u201cDepartures from the plan\u201d counts the rows that were left out of the data, by reason."
    if filled_in := missing_as_no_sentence(subject.result):
        note = f"{filled_in} This table counts such outcomes as known, and not as missing. {note}"
    yield Table(f"The {people(subject.design)} at {look}.", ["Arm", *columns], rows, note=note)
    summaries = [{"Arm": arm.arm} | _summary(arm) for arm in arms]
    if any(len(row) > 1 for row in summaries):
        yield Table.of("The outcomes of those analysed.", summaries)
    if curves := [(arm.arm, arm.curve) for arm in arms if arm.curve]:
        caption = f"Kaplan-Meier curves at {look}. Times are in the unit in which the data were read."
        yield Plot(caption, lambda figure: plots.draw_curves(figure.subplots(), curves), 2.4)
        rows = [[name, *map(_count, curve.at_risk)] for name, curve in curves]
        header = ["Arm", *(f"Time {mark:g}" for mark in curves[0][1].marks)]
        yield Table("The numbers at risk.", header, rows)


def _summary(arm: ArmSummary) -> dict[str, str]:
    cells = {}
    if arm.events is not None:
        share = percent(arm.events / arm.analysed, 1) if arm.analysed else ""
        cells = {"Events": f"{arm.events:,}", "Proportion": share}
    if arm.curve:
        cells["Median time to the event"] = "not reached" if arm.curve.median is None else f"{arm.curve.median:.4g}"
    for name, (mean, sd) in arm.moments.items():
        cells |= {f"Mean of {name}": f"{mean:.5g}", f"SD of {name}": f"{sd:.4g}"}
    return cells
