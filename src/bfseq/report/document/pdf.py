"""A document as a PDF, typeset by Typst with no network and no LaTeX."""

import io
import json
from importlib.resources import files
from typing import Any

import typst

from bfseq.model.errors import ComputationError
from bfseq.report.document import fonts
from bfseq.report.document.blocks import Document, laid_out, plain_text


def as_pdf(document: Document) -> bytes:
    """The same document gives the same bytes, unless its text needs the fonts of this machine."""
    data = {"title": document.title, "subtitle": document.subtitle, "blocks": list(laid_out(document))}
    try:
        # Its types allow only one kind of input: here the source is bytes, and the fonts are a path.
        typeset: Any = typst.compile
        return bytes(
            typeset(
                (files("bfseq.report.document") / "templates" / "document.typ").read_bytes(),
                font_paths=[str(fonts.BUNDLED)],
                ignore_system_fonts=not fonts.outside_bundled(plain_text(document)),
                sys_inputs={"document": json.dumps(data)},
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
