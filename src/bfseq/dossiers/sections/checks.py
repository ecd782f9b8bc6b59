"""The section on what checked each figure, and how closely the routes agree."""

from collections.abc import Iterator

from bfseq.dossiers.sections.subject import Subject
from bfseq.report.document.blocks import Block, Paragraph
from bfseq.report.plots import captioned
from bfseq.report.views import agreement, findings, ledger_views


def checks(subject: Subject) -> Iterator[Block]:
    result, validation = subject.result, subject.dossier.validation
    yield from agreement.test_description(validation, result.scenarios)
    yield from ledger_views.checks_table(subject.ledger)
    yield agreement.side_by_side(result)
    if lesser := findings.split(subject.evidence.findings)[1]:
        yield from (Paragraph("The lesser findings:"), findings.bullets(lesser, name_design=False))
    yield captioned.differences(result, validation)
    yield from (agreement.intervals(result, scenario, "results.json") for scenario in result.scenarios)
