"""A document as terminal text."""

import io
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Literal

import rich.box
import rich.table
from rich.cells import cell_len, set_cell_size
from rich.console import Console, RenderableType
from rich.text import Text

from bfseq.report.document import encoding
from bfseq.report.document.blocks import Banner, Block, Bullets, Code, Document, Heading, Paragraph, Table

_TONES = {"pass": "bold green", "fail": "bold red", "inconclusive": "bold yellow"}
_PIPED_WIDTH = 120
_GUTTER = 2
_NARROWEST_LABEL = 12


def printable(text: str) -> str:
    """Return text that the console can show. Control characters are escaped, so that data cannot drive it."""
    harmless = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)
    return encoding.within(_console_encoding(), harmless)


def _console_encoding() -> str:
    return getattr(sys.stdout, "encoding", None) or "utf-8"


def show(document: Document) -> None:
    _print(document, Console(width=None if sys.stdout.isatty() else _PIPED_WIDTH))


def as_text(document: Document) -> str:
    """Return the document as text that `print` can write to this process's console."""
    text = io.StringIO()
    _print(document, Console(file=text, width=_PIPED_WIDTH, force_jupyter=False, color_system=None))
    return encoding.within(_console_encoding(), "\n".join(line.rstrip() for line in text.getvalue().splitlines()))


def _print(document: Document, console: Console) -> None:
    console.print(Text(printable(document.title), style="bold"))
    if document.subtitle:
        console.print(Text(printable(document.subtitle)))
    for block in document.blocks:
        for position, part in enumerate(_parts(block, console.width)):
            if not position:
                console.print()
            # A line of code that is broken could no longer be pasted.
            console.print(part, soft_wrap=isinstance(block, Code))


def _parts(block: Block, width: int) -> Iterator[RenderableType]:
    if isinstance(block, Heading):
        yield Text(printable(block.text), style="bold underline")
    elif isinstance(block, Paragraph | Code):
        yield Text(printable(block.text))
    elif isinstance(block, Banner):
        yield Text.assemble((block.tone.upper(), _TONES[block.tone]), "  ", printable(block.text))
    elif isinstance(block, Bullets):
        for lead, text in block.items:
            yield Text.assemble("- ", (printable(lead), "bold"), " " if lead else "", printable(text))
    elif isinstance(block, Table):
        yield Text(printable(block.caption), style="italic")
        yield from _tables(block, width)
        if block.note:
            yield Text(printable(block.note), style="dim")


def _tables(block: Table, width: int) -> Iterator[RenderableType]:
    """Yield the table. If it cannot fit without broken words, yield it in parts that each repeat the labels."""
    header = [printable(title) for title in block.header]
    rows = [[printable(cell) for cell in row] for row in block.rows]
    widths = _widths(block, header, rows, width)
    if not _fits(widths, width) and len(header) - block.labels > 3 and _fits(widths[: block.labels], width // 2):
        middle = (block.labels + len(header) + 1) // 2
        for first, last in ((block.labels, middle), (middle, len(header))):
            titles, *cells = ([*row[: block.labels], *row[first:last]] for row in (block.header, *block.rows))
            if first == middle:
                yield Text()
            yield from _tables(replace(block, header=titles, rows=cells), width)
        return
    if block.one_line_rows:
        rows = [[_cut(cell, room) for cell, room in zip(row, widths, strict=True)] for row in rows]
    table = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, (title, room) in enumerate(zip(header, widths, strict=True)):
        justify: Literal["left", "right"] = "left" if column < block.labels else "right"
        table.add_column(Text(title), justify=justify, overflow="fold", max_width=room)
    for row in rows:
        table.add_row(*map(Text, row))
    yield table


def _fits(widths: list[int], width: int) -> bool:
    return sum(widths) + _GUTTER * (len(widths) - 1) <= width


def _widths(block: Table, header: list[str], rows: list[list[str]], width: int) -> list[int]:
    """Return the column widths. To save room, headings wrap first, then labels and ranges, but never a number."""

    def longest(texts: Iterable[str]) -> int:
        return max(map(cell_len, texts), default=1)

    columns = [[row[column] for row in rows] for column in range(len(header))]
    widths = [longest([title, *cells]) for title, cells in zip(header, columns, strict=True)]
    of_cells = [longest([*title.split(), *cells]) for title, cells in zip(header, columns, strict=True)]
    of_labels = [min(room, _NARROWEST_LABEL) if c < block.labels else room for c, room in enumerate(of_cells)]
    of_words = [
        room if column < block.labels else longest(" ".join([header[column], *columns[column]]).split())
        for column, room in enumerate(of_labels)
    ]
    for floors in (of_cells, of_labels, of_labels if block.one_line_rows else of_words):
        while not _fits(widths, width) and widths != floors:
            widths[max(range(len(widths)), key=lambda column: widths[column] - floors[column])] -= 1
    return widths


def _cut(cell: str, room: int) -> str:
    """Shorten a cell by cutting out its middle, because names often differ only at their ends."""
    cell, head = " ".join(cell.split()), (room - 2) // 2
    if cell_len(cell) <= room:
        return cell
    return f"{set_cell_size(cell, head)}..{set_cell_size(cell[::-1], room - 2 - head)[::-1]}"
