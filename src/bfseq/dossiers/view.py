"""Showing a dossier's first page, and the outcome of verifying one."""

from typing import Any

from bfseq.model.numbers import counted
from bfseq.model.results.dossier import Dossier, Verification
from bfseq.report.document.blocks import Banner, Block, Bullets, Document
from bfseq.report.views.check_views import validation_paragraph, validation_rows
from bfseq.report.views.view import View


def _first_page(dossier: Dossier) -> Document:
    from bfseq.dossiers.sections.outline import first_page

    return first_page(dossier, "the dossier")


def _verification_sentence(result: Verification) -> str:
    if result.verdict != "pass":
        return f"The dossier does not verify: {counted(len(result.differences), 'difference')}."
    simulated = (
        "are reproduced exactly" if result.simulation == "exact" else "agree statistically with a new simulation"
    )
    text = (
        f"All {result.files_checked} files match their hashes, the calculated results are reproduced, and the "
        f"simulated ones {simulated}."
    )
    if result.pass_withdrawn:
        text += " But do not rely on the dossier's PASS for its type I error. The notes say why."
    return text


def _verification_document(result: Verification) -> Document:
    listed: list[Block] = [
        Bullets([("", line) for line in lines]) for lines in (result.differences, result.notes) if lines
    ]
    return Document("Verification", blocks=[*listed, Banner(result.verdict, _verification_sentence(result))])


VIEWS: list[View[Any]] = [
    View(Dossier, _first_page, validation_paragraph, lambda dossier: validation_rows(dossier.validation)),
    View(
        Verification,
        _verification_document,
        _verification_sentence,
        lambda result: [{"difference": line} for line in result.differences],
    ),
]
