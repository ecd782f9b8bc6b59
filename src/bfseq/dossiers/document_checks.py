"""Checking that a dossier's HTML and PDF say what its results.json does."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from html import unescape

from bfseq.dossiers.contents import PAGE, PDF, RESULTS
from bfseq.report.document import fonts
from bfseq.report.document.blocks import Document, plain_text
from bfseq.report.document.html import as_page
from bfseq.report.document.pdf import as_pdf, pdf_text

_FIGURE = re.compile(r"\d[\d,]*\.\d+%?|\bPASS\b|\bFAIL\b|\bINCONCLUSIVE\b")
_VERSIONS = re.compile(r"Made with:.*")


def document_differences(document: Document, files: Mapping[str, bytes], *, same_renderers: bool) -> Iterator[str]:
    """With the same software the files must come out the same. With other software, they must hold every figure."""
    text = plain_text(document)
    identical = same_renderers and not fonts.outside_bundled(text)
    shown = {
        PAGE: unescape(re.sub(r"<[^>]*>", " ", files[PAGE].decode(errors="replace"))),
        # Extraction puts spaces where it guesses at them.
        PDF: (extracted := pdf_text(files[PDF])) and "".join(extracted.split()),
    }
    expected = Counter(_FIGURE.findall(_VERSIONS.sub("", text)))
    for name, content in shown.items():
        if content is None:
            yield f"{name} cannot be read"
        elif absent := [figure for figure, count in expected.items() if content.count(figure) < count]:
            yield f"{name} lacks figures that {RESULTS} gives: {', '.join(absent[:8])}"
        elif identical and files[name] != (as_pdf(document) if name == PDF else as_page(document).encode()):
            yield f"{name} is not the document that {RESULTS} gives"
        elif (
            same_renderers
            and name == PAGE
            and _without_plots(files[name].decode(errors="replace")) != _without_plots(as_page(document, plots=False))
        ):
            yield f"{name} does not have the text that {RESULTS} gives"


def _without_plots(page: str) -> str:
    return re.sub(r'base64,[^"]*', "", page)
