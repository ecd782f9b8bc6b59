"""A document as terminal text."""

import io
import re
import sys
from collections.abc import Iterator

import rich.box
import rich.table
from rich.console import Console, RenderableType
from rich.text import Text

from bfseq.report.document import encoding
from bfseq.report.document.blocks import Banner, Block, Bullets, Code, Document, Heading, Paragraph, Table

_TONES = {"pass": "bold green", "fail": "bold red", "inconclusive": "bold yellow"}
_PIPED_WIDTH = 120


def printable(text: str) -> str:
    """In the console's own characters, with control characters written out so that data cannot drive it."""
    harmless = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)
    return encoding.within(_console_encoding(), harmless)


def _console_encoding() -> str:
    return getattr(sys.stdout, "encoding", None) or "utf-8"


def show(document: Document) -> None:
    _print(document, Console(width=None if sys.stdout.isatty() else _PIPED_WIDTH))


def as_text(document: Document) -> str:
    """Text that `print` can write to this process's console."""
    text = io.StringIO()
    _print(document, Console(file=text, width=_PIPED_WIDTH, force_jupyter=False, color_system=None))
    return encoding.within(_console_encoding(), "\n".join(line.rstrip() for line in text.getvalue().splitlines()))


def _print(document: Document, console: Console) -> None:
    console.print(Text(printable(document.title), style="bold"))
    if document.subtitle:
        console.print(Text(printable(document.subtitle)))
    for block in document.blocks:
        for position, part in enumerate(_parts(block)):
            if not position:
                console.print()
            console.print(part)


def _parts(block: Block) -> Iterator[RenderableType]:
    if isinstance(block, Heading):
        yield Text(printable(block.text), style="bold underline")
    elif isinstance(block, Paragraph | Code):
        yield Text(printable(block.text))
    elif isinstance(block, Banner):
        yield Text.assemble((block.tone.upper(), _TONES[block.tone]), "  ", printable(block.text))
    elif isinstance(block, Bullets):
        for lead, text in block.items:
            yield Text.assemble("- ", (printable(lead), "bold"), " " * bool(lead), printable(text))
    elif isinstance(block, Table):
        yield Text(printable(block.caption), style="italic")
        table = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for column, title in enumerate(block.header):
            table.add_column(
                Text(printable(title)), justify="left" if column < block.labels else "right", overflow="fold"
            )
        for row in block.rows:
            table.add_row(*(Text(printable(cell)) for cell in row))
        yield table
        if block.note:
            yield Text(printable(block.note), style="dim")
