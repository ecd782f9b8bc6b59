"""Tables of the designs that differ from the main one in one respect."""

from collections.abc import Iterator, Sequence
from typing import Any

from bfseq.dossiers.sections.subject import Subject
from bfseq.model.numbers import error_rate
from bfseq.model.results.characteristics import Figures, Simulated
from bfseq.model.results.dossier import Alternative, Topic
from bfseq.model.results.type_one import WorstCase
from bfseq.model.terms import capitalised, may_stop, role_of, spoken
from bfseq.report.document.blocks import Table
from bfseq.report.views import protocol, tables, wording

_MOST_POWERS = 3
_RAISED = 1.1
_NAMES = {"rate": "recruitment rate"}


def as_planned(subject: Subject) -> Alternative:
    """Return the main design in the form of an alternative."""
    design, error = subject.design, subject.type_i_error
    own, se = protocol.planned_error(design, error)
    largest = WorstCase(error=error.held, worst_at=error.worst_at) if error.grid else None
    figures: dict[str, Any] = {"scenarios": tuple(subject.recorded), "type_i_error": own, "se_type_i_error": se}
    return Alternative(topic="looks", key="", value=0, design=design, largest=largest, **figures)


def of_topic(subject: Subject, topic: Topic) -> list[Alternative]:
    return [one for one in subject.evidence.alternatives if one.topic == topic]


def powers(subject: Subject) -> list[int]:
    """Return the positions of the scenarios whose power is shown."""
    found = [index for index, one in enumerate(subject.scenarios) if role_of(subject.design, one) == "power"]
    return found[:_MOST_POWERS]


def table(
    subject: Subject,
    caption: str,
    title: str,
    designs: Sequence[tuple[str, Alternative]],
    note: str,
    *,
    timing: bool = False,
) -> Table:
    design, shown, grid = subject.design, powers(subject), subject.type_i_error.grid
    sized = shown[0] if shown else 0
    has_largest = all(one.largest for _, one in designs)

    def row(label: str, one: Alternative) -> dict[str, str]:
        se = "" if one.se_type_i_error is None else f" ({100 * one.se_type_i_error:.2f})"
        cells = {title: label, "Type I error": (error_rate(one.type_i_error) if one.type_i_error else "0%") + se}
        if has_largest and one.largest:
            cells["Largest type I error"] = f"{error_rate(one.largest.error)} at {one.largest.worst_at:.3g}"
        cells |= {f"Power: {one.scenarios[index].name}": tables.final_cells(one.scenarios[index])[0] for index in shown}
        cells[f"Expected {wording.n_label(design)}"] = tables.final_cells(one.scenarios[sized])[3]
        return cells | (_timing(one.scenarios[sized]) if timing else {})

    rows = [row(*pair) for pair in designs]
    kind = f"is {protocol.binding_word(design)}, and " if any(may_stop(design, "h0")) else ""
    is_simulated = any(isinstance(one.scenarios[0], Simulated) for _, one in designs)
    note = tables.sentences(
        note,
        f"The type I error {kind}is computed at the planned {spoken(grid.key) if grid else 'values'}.",
        f"The largest type I error is the maximum over {protocol.searched_for(design, subject.type_i_error)}."
        if has_largest
        else "",
        f"The expected values are those of scenario \u201c{subject.scenarios[sized].name}\u201d.",
        "Standard errors are in brackets; those of probabilities are in percentage points." if is_simulated else "",
    )
    return Table.of(caption, rows, note=note)


def _timing(figures: Figures) -> dict[str, str]:
    cells = tables.timing_cells(figures)
    return {capitalised(spoken(name)): cell for name, cell in cells.items() if name.startswith("expected")}


def other_looks(subject: Subject) -> Iterator[Table]:
    if not (others := of_topic(subject, "looks")):
        return
    labelled = [(str(len(one.design.n)), one) for one in others]
    labelled.append((f"{len(subject.design.n)} (this design)", as_planned(subject)))
    note = tables.sentences(
        *(f"{wording.looks_phrase(one.design)}." for one in others),
        "The thresholds are not calibrated again. An added look uses the thresholds of the next interim look, or of "
        "the last interim look if none follows.",
    )
    labelled.sort(key=lambda pair: len(pair[1].design.n))
    yield table(subject, "The design with fewer and with more looks.", "Looks", labelled, note)


def _planning_label(one: Alternative) -> str:
    return f"{_NAMES.get(one.key, spoken(one.key))} {one.value:g}"


def raised_error(subject: Subject) -> str:
    """Return a sentence for the first page, where a wrong planning value plainly raises the type I error."""
    worst = max(of_topic(subject, "planning values"), key=lambda one: one.type_i_error, default=None)
    if worst is None or worst.type_i_error - 3 * (worst.se_type_i_error or 0) <= _RAISED * subject.type_i_error.held:
        return ""
    return (
        f"If a planning value is wrong, it can be larger: {error_rate(worst.type_i_error)} at {_planning_label(worst)}."
    )


def planning_values(subject: Subject) -> Iterator[Table]:
    if not (others := of_topic(subject, "planning values")):
        return
    labelled = [(_planning_label(one), one) for one in others]
    note = "The sample sizes and the stopping rule are unchanged."
    if subject.design.endpoint.has_exact_route and any(one.key.endswith("sd") for one in others):
        note += " The analysis treats the SD as known, and uses its true value."
    caption = "The design if a planning value is wrong."
    yield table(subject, caption, "True value", [("as planned", as_planned(subject)), *labelled], note, timing=True)
