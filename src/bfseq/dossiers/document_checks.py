"""Checking that a dossier's HTML and PDF say what its results.json does."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from html import unescape

import numpy as np

from bfseq.dossiers.contents import PAGE, PDF, RESULTS
from bfseq.model.results.dossier import Dossier
from bfseq.report.document import fonts
from bfseq.report.document.blocks import Document, plain_text
from bfseq.report.document.html import as_page
from bfseq.report.document.pdf import as_pdf, pdf_text

_FIGURE = re.compile(r"\d[\d,]*\.\d+%?|\bPASS\b|\bFAIL\b|\bINCONCLUSIVE\b", re.ASCII)
_PERCENT = re.compile(r"(?<![\d.])\d+\.\d\d%", re.ASCII)
_VERSIONS = re.compile(r"Made with:.*")


def document_differences(document: Document, files: Mapping[str, bytes], *, same_renderers: bool) -> Iterator[str]:
    """With the same software the files must come out the same. With other software, they must hold every figure."""
    text = plain_text(document)
    identical = same_renderers and not fonts.outside_bundled(text)
    expected = Counter(_FIGURE.findall(_VERSIONS.sub("", text)))
    for name, content in _shown(files).items():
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


def differences_from_results(dossier: Dossier, files: Mapping[str, bytes]) -> Iterator[str]:
    """Another release worded its documents otherwise, but every release prints these figures, and in this form."""
    expected = {dossier.verdict.upper()}
    for scenario in (scenario for design in dossier.validation.designs for scenario in design.scenarios):
        for figures in (scenario.of_record, scenario.simulated):
            shares = (100 * figures.cum_h1[-1], 100 * figures.cum_h0[-1])
            expected |= {f"{figures.expected_n:.2f}", *(f"{share:.2f}%" for share in shares if 0.01 < share < 99.99)}
    for name, content in _shown(files).items():
        if content is None:
            yield f"{name} cannot be read"
        elif absent := sorted(figure for figure in expected if figure not in content):
            yield f"{name} lacks figures that {RESULTS} gives: {', '.join(absent[:8])}"
        elif (
            name == PAGE
            and dossier.format == 1
            and (strange := sorted(set(_PERCENT.findall(content)) - _percentages(dossier)))
        ):
            yield f"{name} has figures that {RESULTS} does not give: {', '.join(strange[:8])}"


def _percentages(dossier: Dossier) -> set[str]:
    """Every percentage with two decimals that a dossier of format 1 could print."""
    text = json.dumps(dossier.to_dict())
    shares = [0.0, 1e-4, 0.9999, 1.0, *map(float, re.findall(r"(?<![\d.])\d+\.\d+(?:e-\d+)?", text, re.ASCII))]
    for result in dossier.validation.designs:
        thresholds = {k for k in (*result.study.design.k1, *result.study.design.k0) if k < math.inf}
        shares += [share for k in thresholds for share in (1 / (1 + k), k / (1 + k))]
        shares += [share for s in result.scenarios for share in np.maximum(1 - s.best.cum_h1 - s.best.cum_h0, 0)]
    return {f"{100 * share:.2f}%" for share in shares} | set(_PERCENT.findall(text))


def _shown(files: Mapping[str, bytes]) -> dict[str, str | None]:
    return {
        PAGE: unescape(re.sub(r"<[^>]*>", " ", files[PAGE].decode(errors="replace"))),
        # Extraction puts spaces where it guesses at them.
        PDF: (extracted := pdf_text(files[PDF])) and "".join(extracted.split()),
    }


def _without_plots(page: str) -> str:
    return re.sub(r'base64,[^"]*', "", page)
