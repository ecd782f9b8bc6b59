"""A document as a PDF, typeset by Typst with no network and no LaTeX."""

import io
import json
from contextlib import suppress
from importlib.resources import files
from typing import Any

import typst

from bfseq.model.errors import ComputationError
from bfseq.report.document import fonts
from bfseq.report.document.blocks import Document, laid_out, plain_text

_BOX = "\u25a1"


def as_pdf(document: Document) -> bytes:
    """PDF/A-2b, for archives. The same document gives the same bytes, unless its text needs this machine's fonts."""
    blocks = list(laid_out(document))
    data = {"title": document.title, "subtitle": document.subtitle, "date": document.date, "blocks": blocks}
    text = plain_text(document)
    # PDF/A forbids a character that no font has, so a box stands in for it.
    unprintable = {character for character in set(text) if not character.isprintable()} - set("\n\u00a0")
    if foreign := fonts.outside_bundled(text):
        with suppress(ComputationError):  # a font's licence may forbid embedding it
            return _typeset(_boxed(data, unprintable | fonts.families_for(text)[1]), system_fonts=True)
    return _typeset(_boxed(data, unprintable | foreign), system_fonts=False)


def _boxed(data: Any, characters: set[str]) -> Any:
    if not characters:
        return data
    if isinstance(data, dict):
        return {key: _boxed(value, characters) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_boxed(item, characters) for item in data]
    if isinstance(data, str):
        return data.translate({ord(character): " " if character.isspace() else _BOX for character in characters})
    return data


def _typeset(data: dict[str, Any], *, system_fonts: bool) -> bytes:
    try:
        # Its types allow only one kind of input: here the source is bytes, and the fonts are a path.
        typeset: Any = typst.compile
        return bytes(
            typeset(
                (files("bfseq.report.document") / "templates" / "document.typ").read_bytes(),
                font_paths=[str(fonts.BUNDLED)],
                ignore_system_fonts=not system_fonts,
                sys_inputs={"document": json.dumps(data)},
                pdf_standards=["a-2b"],
            )
        )
    except RuntimeError as error:
        raise ComputationError(f"The PDF could not be typeset: {error}") from None


def pdf_text(content: bytes) -> str | None:
    """None where the bytes are no PDF."""
    import pypdf

    try:
        return "\n".join(page.extract_text() for page in pypdf.PdfReader(io.BytesIO(content), strict=True).pages)
    except Exception:  # pypdf passes on whatever a damaged stream makes its decoders raise
        return None
