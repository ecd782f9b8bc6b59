"""The one document model behind the terminal, HTML and PDF. Every string in it is plain text, never markup."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import matplotlib.figure


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1
    new_page: bool = False
    numbered: bool = True


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Banner:
    """A highlighted statement. `tone` is a verdict, or "recommendation"."""

    tone: str
    text: str


@dataclass(frozen=True)
class Bullets:
    """A list. Each item has a lead, which is set in bold, and a text."""

    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    """A table whose first `labels` columns hold text, and whose other columns hold numbers.

    With `monospace`, the last column holds hashes. With `one_line_rows`, a terminal cuts long labels short and does not
    wrap them.
    """

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    note: str = ""
    monospace: bool = False
    one_line_rows: bool = False

    @classmethod
    def of(cls, caption: str, rows: Sequence[Mapping[str, str]], labels: int = 1, note: str = "") -> "Table":
        """Make a table from rows that give each cell under its heading. A cell that a row lacks is left empty."""
        header = list(dict.fromkeys(heading for row in rows for heading in row))
        return cls(caption, header, [[row.get(heading, "") for heading in header] for row in rows], labels, note)


@dataclass(frozen=True)
class Plot:
    """A plot, which is drawn only where the output can show it. `height` is in inches."""

    caption: str
    draw: Callable[["matplotlib.figure.Figure"], object]
    height: float = 2.6

    @cached_property
    def svg(self) -> str:
        """The plot as SVG. It is drawn once, and serves both HTML and PDF."""
        from bfseq.report.document import drawing

        return drawing.as_svg(self.draw, self.height)

    def rendered(self, file_format: str) -> bytes:
        """Return the plot as the content of a png, svg or pdf file."""
        from bfseq.report.document import drawing

        return drawing.rendered(self.draw, self.height, file_format)


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Contents:
    pass


@dataclass(frozen=True)
class Appendix:
    """The start of the appendices, whose sections have letters in place of numbers."""


Block = Heading | Paragraph | Banner | Bullets | Table | Plot | Code | Contents | Appendix


@dataclass
class Document:
    """A whole document. A PDF needs `date`, written as 2026-01-31."""

    title: str
    subtitle: str = ""
    blocks: list[Block] = field(default_factory=list)
    date: str = ""


def laid_out(document: Document, *, plots: bool = True) -> Iterator[dict[str, Any]]:
    """Yield the blocks as plain data, with plots as SVG. They are numbered here so that HTML and PDF agree."""
    tables, drawings, lettered = count(1), count(1), False
    sections = [0, 0, 0]
    for position, block in enumerate(document.blocks):
        data = {"kind": type(block).__name__.lower()} | {part.name: getattr(block, part.name) for part in fields(block)}
        if isinstance(block, Appendix):
            lettered, sections = True, [0, 0, 0]
            continue
        if isinstance(block, Heading):
            data |= {"number": "", "anchor": f"s{position}"}
            if block.numbered:
                sections[block.level - 1 :] = [sections[block.level - 1] + 1] + [0] * (3 - block.level)
                first = chr(ord("A") + sections[0] - 1) if lettered else sections[0]
                data["number"] = ".".join(map(str, [first, *sections[1 : block.level]]))
        elif isinstance(block, Table):
            data["number"] = f"Table {next(tables)}"
        elif isinstance(block, Plot):
            del data["draw"]
            data |= {"number": f"Figure {next(drawings)}", "svg": block.svg if plots else ""}
        yield data


def plain_text(document: Document) -> str:
    """Return every string of the document that is not inside a plot."""

    def strings(value: object) -> Iterator[str]:
        if isinstance(value, str):
            yield value
        elif isinstance(value, list | tuple):
            for item in value:
                yield from strings(item)

    parts = [[getattr(block, part.name) for part in fields(block)] for block in document.blocks]
    return "\n".join(strings([document.title, document.subtitle, parts]))
