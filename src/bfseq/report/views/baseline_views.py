"""Showing a baseline, and what has moved since it was recorded."""

from collections.abc import Iterator
from typing import Any

from bfseq.model.numbers import counted
from bfseq.model.results.baseline import Baseline, BaselineCheck, DesignDrift
from bfseq.model.terms import listed
from bfseq.report.document.blocks import Banner, Block, Bullets, Document, Heading, Paragraph
from bfseq.report.views.junit import Case
from bfseq.report.views.view import Rows, View

_SHOWN_LINES = 30


def drift_lines(design: DesignDrift) -> list[str]:
    if design.status == "not recorded":
        return ["The baseline has no such design."]
    return [*design.design_changes, *design.engine_changes] + [
        f"{drift.scenario or 'Type I error'}, {drift.method}, "
        f"{drift.figure}{f' at look {drift.look}' if drift.look else ''}: {drift.recorded:.10g} became "
        f"{drift.current:.10g} (a change of {drift.current - drift.recorded:+.2e}, tolerance {drift.tolerance:.1e})"
        for drift in design.drifts
    ]


def junit_cases(check: BaselineCheck) -> Iterator[Case]:
    for design in check.designs:
        if design.status != "unchanged":
            yield Case("baseline", design.label, "failure", design.status, "\n".join(drift_lines(design)))
        else:
            yield Case("baseline", design.label, *(("skipped", "no results") if design.without_figures else ("pass",)))
    if check.verdict == "inconclusive":
        yield Case("baseline", "any result was checked", "failure", check.verdict, _check_sentence(check))


def _check_sentence(check: BaselineCheck) -> str:
    if check.verdict == "inconclusive":
        return "Nothing was checked, as the engine gives no results for these designs."
    changed = sum(design.status != "unchanged" for design in check.designs)
    with_figures = sum(not design.without_figures for design in check.designs)
    text = (
        f"{changed} of {counted(len(check.designs), 'design')} changed"
        if changed
        else f"No result of {counted(with_figures, 'design')} has changed"
    )
    text += f" since the baseline was recorded {_recorded_how(check.engine, check.recorded_with)}."
    if check.simulation_allowance:
        points = 100 * check.simulation_allowance
        text += (
            f" The engine simulates, so a probability could change unnoticed by up to {points:.2g} percentage points."
        )
    if declined := len(check.designs) - with_figures:
        text += f" The engine still gives no results for {counted(declined, 'design')}."
    return text + (f" Recorded but not checked: {listed(check.not_checked)}." if check.not_checked else "")


def _recorded_how(engine: str | None, version: str) -> str:
    return f"from {engine}" if engine else f"with bfseq {version}"


def _check_document(check: BaselineCheck) -> Document:
    blocks: list[Block] = []
    for design in check.designs:
        if design.status != "unchanged":
            lines = drift_lines(design)
            if len(lines) > _SHOWN_LINES:
                lines[_SHOWN_LINES:] = [f"There are {len(lines) - _SHOWN_LINES:,} more changes, which --json lists."]
            heading = Heading(f"{design.label}: {design.status}", numbered=False)
            blocks += [heading, Bullets([("", line) for line in lines])]
    advice = " If the changes are intended, record the baseline again." if check.verdict == "fail" else ""
    return Document("Baseline check", blocks=[*blocks, Banner(check.verdict, _check_sentence(check) + advice)])


def _baseline_sentence(baseline: Baseline) -> str:
    if baseline.verdict != "pass":
        reason = "failed on some designs" if baseline.verdict == "fail" else "gave no results"
        advice = (
            " To get a copy of the input on which it fails, run \u201cbfseq compare\u201d with the same designs and "
            "engine."
        )
        return f"Nothing was recorded, as the engine {reason}.{advice if baseline.verdict == 'fail' else ''}"
    kept = {design.label for design in baseline.designs if design.kept_from}
    rows = [row for row in _baseline_rows(baseline) if row["design"] not in kept]
    designs = counted(len({row["design"] for row in rows}), "design")
    how = _recorded_how(baseline.engine, baseline.version)
    return " ".join([f"Recorded {counted(len(rows), 'result')} of {designs} {how}.", *baseline.notes])


def _baseline_document(baseline: Baseline) -> Document:
    unanswered = [
        (f"{design.label}: {design.reply.status}.", design.reply.reason)
        for design in baseline.designs
        if design.reply and design.reply.status != "answered"
    ]
    sentence = _baseline_sentence(baseline)
    last = Paragraph(sentence) if baseline.verdict == "pass" else Banner(baseline.verdict, sentence)
    return Document("Baseline", blocks=[Bullets(unanswered), last] if unanswered else [last])


def _baseline_rows(baseline: Baseline) -> Rows:
    rows: list[tuple[Any, ...]] = []
    for design in baseline.designs:
        rows += [
            (design.label, route.scenario, route.method, name, entry, value)
            for route in design.routes
            for name, values in route.figures.items()
            for entry, value in enumerate(values, 1)
        ]
        claims = design.reply.claims if design.reply else ()
        rows += [(design.label, one.scenario, "engine", one.figure, one.look or 1, one.value) for one in claims]
    return [dict(zip(("design", "scenario", "method", "figure", "entry", "value"), row, strict=True)) for row in rows]


def _check_rows(check: BaselineCheck) -> Rows:
    return [
        {"design": design.label, "status": design.status} | drift
        for design in check.designs
        for drift in [drift.model_dump() for drift in design.drifts] or [{}]
    ]


VIEWS: list[View[Any]] = [
    View(Baseline, _baseline_document, _baseline_sentence, _baseline_rows),
    View(BaselineCheck, _check_document, _check_sentence, _check_rows),
]
