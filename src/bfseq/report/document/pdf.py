"""A document as a PDF, typeset by Typst with no network and no LaTeX."""

import json
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import typst

from bfseq.model.errors import ComputationError, InputError
from bfseq.report.document import fonts
from bfseq.report.document.blocks import Document, laid_out, plain_text

_BOX = "\u25a1"
# These have no shape, but decide how their neighbours join, and in which direction they run. An override of direction
# is not among them, as one that a user left open would reverse the figures that follow it.
_STEERING = frozenset("\u061c\u200c\u200d\u200e\u200f")


def as_pdf(document: Document) -> bytes:
    """Return the document as PDF/A-2b, the format for archives.

    The same document gives the same bytes, unless its text needs this machine's fonts. PDF/A forbids a character that
    no font has, so a box stands in for it, with a warning.
    """
    blocks = list(laid_out(document))
    data = {"title": document.title, "subtitle": document.subtitle, "date": document.date, "blocks": blocks}
    text = "".join([plain_text(document), *(block.get("svg", "") for block in blocks)])
    font_files, missing = fonts.coverage(text)
    content = None
    if font_files:
        with suppress(ComputationError):  # Typst may refuse a font that looked usable.
            content = _typeset(_translated(data, _stand_ins(text, missing)), font_files)
    if content is None:
        missing |= fonts.outside_bundled(text)
        content = _typeset(_translated(data, _stand_ins(text, missing)), [])
    fonts.warn_of_boxes(missing, "PDF")
    return content


def _stand_ins(text: str, missing: set[str]) -> dict[int, str]:
    spaces = {character for character in set(text) if character.isspace()} - set(" \n\u00a0")
    shapeless = set(fonts.SHAPELESS.findall(text)) - _STEERING
    kinds = ((spaces, " "), (shapeless, ""), (missing, _BOX))
    return {ord(character): stand_in for characters, stand_in in kinds for character in characters}


def _translated(data: Any, stand_ins: Mapping[int, str]) -> Any:
    if not stand_ins:
        return data
    if isinstance(data, dict):
        return {key: _translated(value, stand_ins) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_translated(item, stand_ins) for item in data]
    return data.translate(stand_ins) if isinstance(data, str) else data


def _typeset(data: dict[str, Any], font_files: Sequence[str]) -> bytes:
    # Typst sees only the fonts that were chosen. Among all, it could pick one that forbids embedding or draws boxes.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for number, file in enumerate([*sorted(fonts.BUNDLED.glob("DejaVuSans*.ttf")), *map(Path, font_files)]):
            try:
                shutil.copyfile(file, Path(folder, f"{number:03}{file.suffix}"))
            except OSError as error:
                rule, remedy = f"could not be written: {error.strerror}", "Free some space in that folder."
                raise InputError("A temporary file", rule, tempfile.gettempdir(), remedy) from None
        # Its types allow only one kind of input: here the source is bytes, and the fonts are a path.
        typeset: Any = typst.compile
        try:
            return bytes(
                typeset(
                    (files("bfseq.report.document") / "templates" / "document.typ").read_bytes(),
                    font_paths=[folder],
                    ignore_system_fonts=True,
                    sys_inputs={"document": json.dumps(data)},
                    pdf_standards=["a-2b"],
                )
            )
        except RuntimeError as error:
            raise ComputationError(f"The PDF could not be typeset: {error}") from None
