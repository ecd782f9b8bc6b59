"""Showing a validation: on one screen, in full, and as a paragraph."""

import textwrap
from dataclasses import replace
from typing import Any

from bfseq.model.numbers import counted
from bfseq.model.results.dossier import Dossier
from bfseq.model.results.validation import StudyValidation, Validation
from bfseq.report.document.blocks import Block, Bullets, Document, Heading, Paragraph, Table
from bfseq.report.views import agreement, enrolment, findings, ledger_views, protocol, tables, verdicts, wording
from bfseq.report.views.view import Rows, View

# The summary must fit one screen, with room for the command's line about the files that it wrote.
_LINES, _COLUMNS = 48, 80
_MOST_ROWS = 20
_TABLE_FRAME = 9  # A table's caption, headings and note take this many lines.
_LONGEST_FINDING, _LONGEST_VERDICT = 480, 1100


def _on_one_screen(validation: Validation) -> Document:
    """Return the verdict, one table, and as many of the major findings as fit on one screen."""
    banner = verdicts.banner(validation)
    banner = replace(banner, text=_shortened(banner.text, _LONGEST_VERDICT))
    table = _compact(agreement.verdict_table(validation))
    room = _LINES - 2 - _lines(f"{banner.tone}  {banner.text}") - _TABLE_FRAME - len(table.rows) - 4
    items = []
    for finding in findings.split(validation.findings)[0]:
        lead, text = findings.item(finding, name_design=len(validation.designs) > 1)
        item = _shortened(lead, 2 * _COLUMNS), _shortened(text, _LONGEST_FINDING)
        if (room := room - _lines(f"- {' '.join(item)}")) < 0:
            break
        items.append(item)
    blocks: list[Block] = [banner, table, Bullets(items)] if items else [banner, table]
    if left_out := len(validation.findings) - len(items):
        noun = "more finding" if items else "minor finding" if room >= 0 else "finding"
        blocks.append(Paragraph(f"See the report, or use --verbose, for {counted(left_out, noun)}."))
    subject = validation.designs[0].name if len(validation.designs) == 1 else counted(len(validation.designs), "design")
    return Document(_shortened(f"Validation: {subject}", _COLUMNS), blocks=blocks)


def _compact(table: Table) -> Table:
    """Return the table with one line for each row. If there are too many rows, those that passed are dropped first."""
    verdict, rows, design = list(table.header).index("Verdict"), [], ""
    for row in table.rows:
        rows.append([design := row[0] or design, *row[1:]])
    order = sorted(range(len(rows)), key=lambda index: -ledger_views.SEVERITY.index(rows[index][verdict]))
    kept = [rows[index] for index in sorted(order[:_MOST_ROWS])]
    if table.header[0] == "Design":  # A design is named only in the first of its rows.
        names = [row[0] for row in kept]
        for row, before in zip(kept[1:], names, strict=False):
            row[0] = "" if row[0] == before else row[0]
    note = f"{len(kept)} of {len(rows)} rows are shown; --verbose shows all." if len(kept) < len(rows) else ""
    return replace(table, rows=kept, note=tables.sentences(note, table.note), one_line_rows=True)


def _shortened(text: str, length: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= length else text[: length - 3] + "..."


def _lines(text: str) -> int:
    return len(textwrap.wrap(text, _COLUMNS - 2, break_on_hyphens=False))


def in_full(validation: Validation) -> Document:
    """Return the document that `--verbose` prints."""
    blocks: list[Block] = []
    for result in validation.designs:
        blocks.append(agreement.side_by_side(result))
        blocks += enrolment.tables(result.study.design, ledger_views.of_record(validation.ledger, result))
    blocks += ledger_views.checks_table(validation.ledger)
    if ranked := findings.ranked(validation.findings):
        items = findings.bullets(ranked, name_design=len(validation.designs) > 1)
        blocks += [Heading("Findings", numbered=False), items]
    return Document("Validation", blocks=[*blocks, agreement.verdict_table(validation), verdicts.banner(validation)])


def protocol_paragraph(validation: Validation, result: StudyValidation) -> str:
    design, recorded = result.study.design, ledger_views.of_record(validation.ledger, result)
    parts = [wording.design_paragraph(design)]
    parts += [protocol.figures_sentence(design, *pair) for pair in zip(result.study.scenarios, recorded, strict=True)]
    if result.type_i_error:
        error = ledger_views.type_one_of_record(validation.ledger, result, result.type_i_error)
        parts.append(protocol.type_one_sentences(design, error))
    parts.append(protocol.source_sentence(recorded))
    return " ".join(parts + [f"Warning: {finding.text}" for finding in result.findings if finding.kind == "warning"])


def validation_paragraph(result: Validation | Dossier) -> str:
    validation, banner = result.validation if isinstance(result, Dossier) else result, verdicts.banner(result)
    parts = [protocol_paragraph(validation, design) for design in validation.designs]
    return " ".join([*parts, f"Independent check: {banner.tone}. {banner.text}"])


def validation_rows(validation: Validation) -> Rows:
    return [
        {"design": design.name, "scenario": scenario.name, "method": (scenario.calculated or scenario.simulated).method}
        | comparison.model_dump()
        for design in validation.designs
        for scenario in design.scenarios
        for comparison in scenario.comparisons
    ]


VIEWS: list[View[Any]] = [View(Validation, _on_one_screen, validation_paragraph, validation_rows)]
