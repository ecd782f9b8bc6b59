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
    """`tone` is a verdict, or "recommendation"."""

    tone: str
    text: str


@dataclass(frozen=True)
class Bullets:
    """Each item has a lead, which is set in bold, and a text."""

    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    """The first `labels` columns hold text and the rest numbers. A `monospace` table has hashes in its last.

    With `one_line_rows`, a terminal cuts labels short where it would otherwise wrap them.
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
    """Drawn only where the output can show it. `height` is in inches."""

    caption: str
    draw: Callable[["matplotlib.figure.Figure"], object]
    height: float = 2.6

    @cached_property
    def svg(self) -> str:
        """Drawn once, for HTML and PDF."""
        from bfseq.report.document import drawing

        return drawing.as_svg(self.draw, self.height)

    def rendered(self, file_format: str) -> bytes:
        """The plot as a file of its own: png, svg or pdf."""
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
    """From here on, sections are lettered."""


Block = Heading | Paragraph | Banner | Bullets | Table | Plot | Code | Contents | Appendix


@dataclass
class Document:
    """`date`, as 2026-01-31, is needed for a PDF."""

    title: str
    subtitle: str = ""
    blocks: list[Block] = field(default_factory=list)
    date: str = ""


def laid_out(document: Document, *, plots: bool = True) -> Iterator[dict[str, Any]]:
    """The blocks as plain data, numbered once so that HTML and PDF agree, with plots as SVG."""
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
    """Every string in the document, outside its plots."""

    def strings(value: object) -> Iterator[str]:
        if isinstance(value, str):
            yield value
        elif isinstance(value, list | tuple):
            for item in value:
                yield from strings(item)

    parts = [[getattr(block, part.name) for part in fields(block)] for block in document.blocks]
    return "\n".join(strings([document.title, document.subtitle, parts]))
