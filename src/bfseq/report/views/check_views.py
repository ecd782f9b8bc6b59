"""Showing the results that carry a verdict: validations and baselines."""

from typing import Any

from bfseq.model.numbers import counted
from bfseq.model.results.baseline import Baseline, BaselineCheck, DesignDrift
from bfseq.model.results.validation import Validation
from bfseq.report.document.blocks import Banner, Block, Bullets, Document, Heading, Paragraph
from bfseq.report.views import validation_views, wording
from bfseq.report.views.view import Rows, View


def drift_lines(design: DesignDrift) -> list[str]:
    if design.status == "not recorded":
        return ["The baseline has no such design."]
    return [*design.design_changes] + [
        f"{drift.scenario}, {drift.method}, {drift.figure}{f' at look {drift.look}' if drift.look else ''}: "
        f"{drift.recorded:.10g} became {drift.current:.10g} (moved {drift.current - drift.recorded:+.2e}, "
        f"tolerance {drift.tolerance:.1e})"
        for drift in design.drifts
    ]


def _check_sentence(check: BaselineCheck) -> str:
    changed = sum(design.status != "unchanged" for design in check.designs)
    text = (
        f"{changed} of {counted(len(check.designs), 'design')} changed"
        if changed
        else f"No figure of {counted(len(check.designs), 'design')} has moved"
    )
    skipped = f" Recorded but not checked: {wording.listed(check.not_checked)}." if check.not_checked else ""
    return f"{text} since the baseline was recorded with bfseq {check.recorded_with}.{skipped}"


def _check_document(check: BaselineCheck) -> Document:
    blocks: list[Block] = []
    for design in check.designs:
        if design.status != "unchanged":
            blocks += [
                Heading(f"{design.label}: {design.status}", numbered=False),
                Bullets([("", line) for line in drift_lines(design)]),
            ]
    advice = " If the changes are meant, record the baseline again." * (check.verdict != "pass")
    return Document("Baseline check", blocks=[*blocks, Banner(check.verdict, _check_sentence(check) + advice)])


def _baseline_sentence(baseline: Baseline) -> str:
    figures = sum(
        len(values) for design in baseline.designs for route in design.routes for values in route.figures.values()
    )
    return (
        f"{counted(figures, 'figure')} of {counted(len(baseline.designs), 'design')} were recorded with bfseq "
        f"{baseline.version}."
    )


def _baseline_rows(baseline: Baseline) -> Rows:
    return [
        {
            "design": design.label,
            "scenario": route.scenario,
            "method": route.method,
            "figure": name,
            "entry": entry,
            "value": value,
        }
        for design in baseline.designs
        for route in design.routes
        for name, values in route.figures.items()
        for entry, value in enumerate(values, 1)
    ]


VIEWS: list[View[Any]] = [
    validation_views.VIEW,
    View(
        Baseline,
        lambda baseline: Document("Baseline", blocks=[Paragraph(_baseline_sentence(baseline))]),
        _baseline_sentence,
        _baseline_rows,
    ),
    View(
        BaselineCheck,
        _check_document,
        _check_sentence,
        lambda check: [
            {"design": design.label, "status": design.status} | drift
            for design in check.designs
            for drift in [drift.model_dump() for drift in design.drifts] or [{}]
        ],
    ),
]
