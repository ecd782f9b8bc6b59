"""Turning gathered results into a dossier's files, which are read back before the verdict stands."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bfseq.dossiers.contents import PAGE, PDF
from bfseq.dossiers.gathering import with_checks
from bfseq.dossiers.sections.outline import dossier_document
from bfseq.harness.printed import pdf
from bfseq.harness.printed.dossier import Reading, entries, read_back
from bfseq.harness.printed.page import Page
from bfseq.harness.printed.proof import quoted
from bfseq.model.errors import ComputationError
from bfseq.model.results.dossier import Dossier
from bfseq.report.document.html import as_page
from bfseq.report.document.pdf import as_pdf
from bfseq.report.views.check_views import protocol_paragraph


class Published(NamedTuple):
    """A dossier with its final verdict, and the files that show it."""

    dossier: Dossier
    files: dict[str, bytes]


def publish(gathered: Dossier, hashes: Mapping[str, str], *, in_full: bool = True) -> Published:
    """Make the documents, and read them back. `hashes` are those of the design and data files.

    A document states the outcome of its own reading. So it is first made as if that had passed, and then read. It is
    made again only if the outcome differs. Without `in_full`, the page has no plots and there is no PDF.
    """
    expected = [Reading()] * len(gathered.evidence)
    while True:
        dossier = with_readings(gathered, expected)
        document = dossier_document(dossier, hashes)
        files = {PAGE: as_page(document, plots=in_full).encode()} | ({PDF: as_pdf(document)} if in_full else {})
        if any(reading.misjudged or reading.problems for reading in expected):
            if not any(line.startswith("FAIL") for line in Page(files[PAGE].decode()).lines[:3]):
                raise ComputationError("The document does not print its own verdict. Please report this design.")
            return Published(dossier, files)
        found = readings(dossier, files, hashes)
        is_right = not any(reading.misjudged or reading.problems for reading in found)
        if is_right and (expected[0].unread or not found[0].unread):
            stated = [one._replace(unread=before.unread) for one, before in zip(found, expected, strict=True)]
            return Published(with_readings(gathered, stated), files)
        expected = found


def with_readings(gathered: Dossier, found: Sequence[Reading]) -> Dossier:
    designs = zip(gathered.validation.designs, found, strict=True)
    return with_checks(gathered, [entry for result, reading in designs for entry in entries(result.name, reading)])


def readings(dossier: Dossier, files: Mapping[str, bytes], hashes: Mapping[str, str]) -> list[Reading]:
    """Read the page back, and the paragraphs for a protocol. A PDF must have all of the page's lines."""
    page, validation = Page(files[PAGE].decode()), dossier.validation
    paragraphs = [protocol_paragraph(validation, one) for one in validation.designs]
    first, *others = read_back(dossier, page, hashes, paragraphs)
    lacking = pdf.missing_lines(page.lines, pdf.text_of(files[PDF]) or "") if PDF in files else ()
    problems = [*first.problems, *(f"The PDF lacks {quoted(line)}." for line in lacking)]
    return [first._replace(problems=problems), *others]
