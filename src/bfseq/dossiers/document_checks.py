"""Checking that a dossier's HTML and PDF say what its results.json does."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Set
from itertools import zip_longest

import numpy as np

from bfseq.dossiers.contents import PAGE, PDF, RESULTS
from bfseq.harness.printed import pdf
from bfseq.harness.printed.page import Page
from bfseq.harness.printed.proof import quoted
from bfseq.model.results.dossier import Dossier
from bfseq.report.document import fonts
from bfseq.report.document.blocks import Document, plain_text
from bfseq.report.document.html import as_page
from bfseq.report.document.pdf import as_pdf

_PERCENT = re.compile(r"(?<![\d.])\d+\.\d\d%", re.ASCII)
# This software shapes the bytes of each file. Only bfseq shapes the wording.
_PLOTTING = {"bfseq", "python", "platform", "numpy", "scipy", "matplotlib"}
_SHAPED_BY = {PAGE: _PLOTTING | {"jinja2"}, PDF: _PLOTTING | {"typst"}}
_MOST_QUOTED = 3


def excused(others: Set[str]) -> str:
    """Return a sentence on what is not compared, where this software has another version."""
    if "bfseq" in others:
        return "Its documents are checked for their main results, but not for their wording or plots."
    names = [name for name, software in _SHAPED_BY.items() if software & others]
    return f"The plots and layout of {' and '.join(names)} are not compared, but all text is." if names else ""


def document_differences(document: Document, files: Mapping[str, bytes], others: Set[str]) -> Iterator[str]:
    """Yield how the files differ from the document: in text, and in bytes if the same software made them."""
    due, own_fonts = Page(as_page(document, plots=False)).lines, not fonts.outside_bundled(plain_text(document))
    lines, in_pdf = Page(files[PAGE].decode(errors="replace")).lines, pdf.text_of(files[PDF])
    lacking = {
        PAGE: [line for line, shown in zip_longest(due, lines, fillvalue="") if line != shown][:1],
        PDF: None if in_pdf is None else list(pdf.missing_lines(due, in_pdf)),
    }
    for name, absent in lacking.items():
        if absent is None:
            yield f"{name} cannot be read"
        elif absent:
            yield f"{name} lacks numbers or text that {RESULTS} gives: {', '.join(map(quoted, absent[:_MOST_QUOTED]))}"
        is_repeatable = own_fonts and not _SHAPED_BY[name] & others
        if is_repeatable and files[name] != (as_pdf(document) if name == PDF else as_page(document).encode()):
            yield f"{name} is not the document that {RESULTS} gives"


def differences_from_results(dossier: Dossier, files: Mapping[str, bytes]) -> Iterator[str]:
    """Check the documents of another release, whose wording may differ, for the numbers that all releases print."""
    expected = {dossier.verdict.upper()}
    for scenario in (scenario for design in dossier.validation.designs for scenario in design.scenarios):
        for figures in (scenario.of_record, scenario.simulated):
            shares = (100 * figures.cum_h1[-1], 100 * figures.cum_h0[-1])
            expected |= {f"{figures.expected_n:.2f}", *(f"{share:.2f}%" for share in shares if 0.01 < share < 99.99)}
    shown = {PAGE: " ".join(Page(files[PAGE].decode(errors="replace")).lines), PDF: pdf.text_of(files[PDF])}
    for name, content in shown.items():
        if content is None:
            yield f"{name} cannot be read"
        elif absent := sorted(figure for figure in expected if figure not in content):
            yield f"{name} lacks numbers that {RESULTS} gives: {', '.join(absent[:8])}"
        elif (
            name == PAGE and dossier.format == 1 and (strange := set(_PERCENT.findall(content)) - _percentages(dossier))
        ):
            yield f"{name} has numbers that {RESULTS} does not give: {', '.join(sorted(strange)[:8])}"


def _percentages(dossier: Dossier) -> set[str]:
    """Return every percentage with two decimals that a dossier of format 1 could print."""
    text = json.dumps(dossier.to_dict())
    shares = [0.0, 1e-4, 0.9999, 1.0, *map(float, re.findall(r"(?<![\d.])\d+\.\d+(?:e-\d+)?", text, re.ASCII))]
    for result in dossier.validation.designs:
        thresholds = {k for k in (*result.study.design.k1, *result.study.design.k0) if k < math.inf}
        shares += [share for k in thresholds for share in (1 / (1 + k), k / (1 + k))]
        shares += [share for s in result.scenarios for share in np.maximum(1 - s.best.cum_h1 - s.best.cum_h0, 0)]
    return {f"{100 * share:.2f}%" for share in shares} | set(_PERCENT.findall(text))
