"""The one table of a design's boundaries, with every scale side by side."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bfseq.model.design import Design, has_boundaries
from bfseq.model.numbers import error_rate, p_value
from bfseq.model.results.characteristics import Boundaries, CountBoundary, Interval
from bfseq.model.results.type_one import TypeOneError
from bfseq.model.terms import capitalised, may_stop, outcome_name, scale_of
from bfseq.report.document.blocks import Table
from bfseq.report.rules import wording_of
from bfseq.report.rules.base import one_value
from bfseq.report.views import enrolment, predictions, protocol, wording
from bfseq.report.views.tables import selection_note, sentences, shown_looks

Conversion = Callable[[float], float]
Style = Callable[[float], str]
Sizes = tuple[Sequence[int], Sequence[int] | None]  # The treatment group comes first, then any control group.


class Spent(NamedTuple):
    """The type I error up to each look, its method, and the standard error of the last value if it is simulated."""

    values: Sequence[float]
    method: str
    se: float | None = None


def spent_of(design: Design, error: TypeOneError | None) -> Spent | None:
    if error is None or error.spent is None:
        return None
    return Spent(error.spent.tolist(), error.method, protocol.planned_error(design, error)[1])


def boundary_table(
    design: Design, regions: Boundaries, scenario: str, where: str, spent: Spent | None = None, *, every: bool = False
) -> Table:
    """Return the table of boundaries.

    The regions assume the standard error that is planned for `scenario`. `where` names the place that has the looks
    which are left out.
    """
    columns = {"Look": [str(look + 1) for look in range(len(design.n))], wording.n_label(design): _texts(design.n)}
    if design.n_control and any(design.n_control) and design.n_control != design.n:
        columns["n (control group)"] = _texts(design.n_control)
    columns |= _enrolled(design) | _varying_thresholds(design) | _regions(design, regions, "h1")
    if enrolment.may_wait(design):
        columns |= _regions(design, regions, "stop_enrolment")
    if has_boundaries(design) and regions.nominal_p:
        columns["Nominal p"] = [p_value(p) if p else "" for p in regions.nominal_p]
    if spent:
        columns["Type I error spent"] = [error_rate(value) if value else "0%" for value in spent.values]
    if any(may_stop(design, "h0")):
        columns |= _regions(design, regions, "h0")
    shown = shown_looks(len(design.n), every=every)
    note = sentences(
        selection_note(len(design.n), shown, where),
        wording.statistic_note(design) if has_boundaries(design) else "",
        f"The nominal p is {wording.sidedness(design)}. It is the p-value at the boundary, with no adjustment for the "
        "other looks."
        if "Nominal p" in columns
        else "",
        _spent_note(design, spent) if spent else "",
        enrolment.COUNTING_NOTE if spent and enrolment.may_wait(design) else "",
        _planned_note(design, regions, scenario),
    )
    rows = [[cells[look] for cells in columns.values()] for look in shown]
    caption = "Stopping boundaries." if has_boundaries(design) else "The looks, and the type I error spent."
    return Table(caption, list(columns), rows, note=note)


def count_tables(design: Design, regions: Boundaries) -> list[Table]:
    """Return tables only where the decision rests on both counts."""
    if not regions.by_counts:
        return []
    stops = [outcome for outcome in predictions.OUTCOMES if any(may_stop(design, outcome))]
    rows = [_count_row(design, "Look", line, (design.n, design.control_sizes), stops) for line in regions.by_counts]
    looks = len({line.look for line in regions.by_counts})
    note = (
        "The table shows control counts near the planned rate. For any other counts, \u201cbfseq monitor\u201d gives "
        "the decision."
    )
    if looks < len(design.n):
        note += f" {looks} of {len(design.n)} looks are shown."
    found = [Table.of("Which numbers of events stop the study.", rows, note=note)]
    if regions.final_by_counts and (enrolled := design.enrolled_sizes):
        stops = [outcome for outcome in ("h1", "h0") if may_stop(design, outcome)[-1]]
        title = "Enrolment stopped at look"
        rows = [_count_row(design, title, line, enrolled, stops) for line in regions.final_by_counts]
        note = "The test uses the outcomes of all who are enrolled. Any other treatment count is inconclusive."
        found.append(Table.of("The final test after a stop of enrolment.", rows, note=note))
    return found


def _count_row(design: Design, title: str, line: CountBoundary, sizes: Sizes, stops: Sequence[str]) -> dict[str, str]:
    treated, controls = sizes
    row = {
        title: str(line.look),
        "Control events": f"{line.control_responses} of {(controls or treated)[line.look - 1]}",
        "n (treatment group)": str(treated[line.look - 1]),
    }
    for stop in stops:
        row[f"{_decision_name(design, stop)} if treatment events"] = _region(line.parts, stop, "", float, _count)
    return row


def _planned_note(design: Design, regions: Boundaries, scenario: str) -> str:
    if design.follow_up:
        return (
            "A prediction depends on the follow-up of every participant, so there is no boundary for a single "
            "statistic."
        )
    if not has_boundaries(design):
        both = "counts" if design.endpoint.has_counts else "arms' means"
        return (
            f"With a prior on each arm, the decision depends on both {both}, so there is no boundary for a single "
            "statistic."
        )
    if not regions.nominal:
        return ""
    return (
        f"The boundaries assume the standard error that is planned for scenario \u201c{scenario}\u201d. The study "
        f"itself decides by {wording_of(design).decides_by}, with the standard error of its data."
    )


def _spent_note(design: Design, spent: Spent) -> str:
    source = "" if spent.method == "exact" else " and approximate"
    if spent.se is not None:
        source = f" and simulated (SE {protocol.in_points(spent.se)} at the last look)"
    kind = f", and applies {protocol.binding_clause(design)} ({protocol.binding_word(design)})"
    return f"The type I error spent is cumulative{source}{kind if any(may_stop(design, 'h0')) else ''}."


def _texts(values: Sequence[int]) -> list[str]:
    return [str(value) for value in values]


def _varying_thresholds(design: Design) -> dict[str, list[str]]:
    """Return the thresholds that differ from look to look. The design's paragraph gives the others."""
    columns = wording_of(design).threshold_columns()
    varying = {name: cells for name, cells in columns.items() if not one_value(cells)}
    return varying | predictions.threshold_columns(design)


def _enrolled(design: Design) -> dict[str, list[str]]:
    if not (enrolled := enrolment.shown_enrolled(design)):
        return {}
    treated, controls = enrolled
    columns = {capitalised(enrolment.label(design)): _texts(treated)}
    if controls and any(controls) and controls != treated:
        columns["Enrolled (control group)"] = _texts(controls)
    return columns


def _decision_name(design: Design, decision: str) -> str:
    return "Enrolment stops" if decision == "stop_enrolment" else capitalised(outcome_name(design, decision))


def _regions(design: Design, regions: Boundaries, decision: str) -> dict[str, list[str]]:
    if not has_boundaries(design):
        return {}
    scale, name = scale_of(design), _decision_name(design, decision)
    scales: list[tuple[str, str, Conversion]] = [
        (wording.statistic_name(regions.statistic), "", float),
        (scale.label, "effect_", scale.of),
    ]
    columns = {}
    for label, prefix, convert in scales:
        is_count = design.endpoint.statistic_is_count and not prefix
        style = _count if is_count else _style(regions, prefix, convert)
        columns[f"{name} if {label}"] = [_region(parts, decision, prefix, convert, style) for parts in regions.looks]
    return columns


def _region(parts: Sequence[Interval], decision: str, prefix: str, convert: Conversion, style: Style) -> str:
    ends = [
        (getattr(part, f"{prefix}lower"), getattr(part, f"{prefix}upper"))
        for part in parts
        if part.decision == decision
    ]
    return ranges_cell(ends, lambda end: style(convert(end)))


def ranges_cell(ranges: Iterable[tuple[float | None, float | None]], style: Style) -> str:
    """Return a cell such as "2 to 5" or "never". An end of None is unbounded."""

    def text(ends: tuple[float | None, float | None]) -> str:
        low, high = (None if end is None else style(end + 0.0) for end in ends)  # -0.0 + 0.0 is 0.0
        if low is None or high is None:
            return "always" if low is high else f"\u2264 {high}" if low is None else f"\u2265 {low}"
        return low if low == high else f"{low} to {high}"

    return " or ".join(map(text, ranges)) or "never"


def _count(count: float) -> str:
    return f"{count:.0f}"


def _style(regions: Boundaries, prefix: str, convert: Conversion) -> Style:
    """Return one number format for all boundaries on a scale. A value far from the rest gets an exponent."""
    ends = [abs(convert(end)) for look in regions.looks for part in look if (end := getattr(part, f"{prefix}upper"))]
    plain = not ends or 0.03 <= np.median(ends) < 1e4
    return lambda value: format(value, ".3f" if plain and (5e-4 <= abs(value) < 1e5 or not value) else ".3g")
