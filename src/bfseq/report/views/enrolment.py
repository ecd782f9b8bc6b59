"""How often a study stops enrolling, how its final test then ends, and how many it enrols."""

import math
from collections.abc import Sequence

from bfseq.model.design import Design, reports_enrolment
from bfseq.model.numbers import percent
from bfseq.model.results.characteristics import Figures, Simulated
from bfseq.model.terms import may_stop
from bfseq.report.document.blocks import Table

COUNTING_NOTE = (
    "A trial that stops enrolling is counted at the look where enrolment stops, with the decision of its final test."
)


def may_wait(design: Design) -> bool:
    """Say whether the study can stop enrolling and leave the decision to its final test."""
    return any(may_stop(design, "stop_enrolment"))


def shown_enrolled(design: Design) -> tuple[Sequence[int], Sequence[int] | None] | None:
    """Return the numbers enrolled at each look, where the results depend on them."""
    return design.enrolled_sizes if reports_enrolment(design) else None


def label(design: Design) -> str:
    if not design.endpoint.has_control_n:
        return "enrolled"
    treated, controls = design.enrolled_sizes or (design.n, design.control_sizes)
    return "enrolled per group" if treated == controls else "enrolled (treatment group)"


def _shares(figures: Figures) -> tuple[float, float]:
    """Return the probability of a stop of enrolment, and that of such a stop with a final test that then fails."""
    assert figures.stop_enrolment is not None
    assert figures.stop_enrolment_h1 is not None
    stops = float(figures.stop_enrolment.sum())
    return stops, max(stops - float(figures.stop_enrolment_h1.sum()), 0)


def _cell(figures: Figures, share: float) -> str:
    if not isinstance(figures, Simulated):
        return percent(share)
    return f"{percent(share)} ({100 * math.sqrt(max(share * (1 - share), 0) / figures.trials):.2f})"


def tables(design: Design, results: Sequence[Figures]) -> list[Table]:
    """Return one table where the design has numbers enrolled, and otherwise none."""
    if not shown_enrolled(design):
        return []
    rows = []
    for figures in results:
        row = {"Scenario": figures.name}
        if may_wait(design):
            stops, fails = _shares(figures)
            row["Enrolment stops early"] = _cell(figures, stops)
            row["Enrolment stops, and the final test succeeds"] = _cell(figures, stops - fails)
            row["Enrolment stops, and the final test fails"] = _cell(figures, fails)
        se = f" ({figures.se_expected_enrolled:.2f})" if isinstance(figures, Simulated) else ""
        rows.append(row | {f"Expected number {label(design)}": f"{figures.expected_enrolled:.2f}{se}"})
    note = "The number enrolled includes those who have no outcome yet when the study stops."
    if may_wait(design):
        note = f"Each probability is a proportion of all trials. An inconclusive final test counts as failed. {note}"
    return [Table.of("Enrolment.", rows, note=note)]


def sentences(design: Design, figures: Figures) -> str:
    """Return one scenario's results on enrolment for a protocol's paragraph, with a space before each sentence."""
    if not shown_enrolled(design):
        return ""
    text = f" The expected number {label(design)} is {figures.expected_enrolled:.1f}."
    if not may_wait(design):
        return text
    stops, fails = _shares(figures)
    return (
        f" Enrolment stops early with probability {percent(stops, 1)}; it stops and the final test then fails with "
        f"probability {percent(fails, 1)}.{text}"
    )
