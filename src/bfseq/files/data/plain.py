"""Reading a small table of any meaning, such as another program's results, from any supported file."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from bfseq.files.data import cells
from bfseq.files.data.cells import Cell
from bfseq.files.data.headers import Expected
from bfseq.files.data.sources.formats import sheets_of_file
from bfseq.files.data.tables import open_table
from bfseq.model.errors import in_source
from bfseq.model.layout import Layout


class PlainRow(NamedTuple):
    """One row. `number` is the row number that the user sees, and `cells` has each filled cell by its heading."""

    number: int
    cells: dict[str, str]
    unread: Sequence[str] = ()  # the table's other headings


def read_plain(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), numeric: Sequence[str] = ()
) -> list[PlainRow]:
    """Read the named columns as text. In the `numeric` ones, NA counts as empty, and digits stay as shown."""
    with in_source(str(path)):
        expected = Expected(set(map(cells.heading, required)), set(map(cells.heading, optional)))
        sheets = sheets_of_file(path, None)
        for sheet in sheets:
            sheet.shows_digits = True
        table = open_table(sheets, expected, Layout())
        found = {name: table.require(name, name) for name in required}
        found |= {name: index for name in optional if (index := table.find(name)) is not None}
        table.reserve(found.values())
        rows: dict[int, PlainRow] = {}
        for name, index in found.items():
            column = table.column(index)
            words = {cell: _as_number(cell) if name in numeric else column.name_of(cell) for cell in column.distinct}
            for number, cell in zip(column.row_numbers.tolist(), column.cells, strict=True):
                rows.setdefault(number, PlainRow(number, {})).cells.update({name: words[cell]} if words[cell] else {})
        others = [title for index, title in enumerate(table.header) if title and index not in found.values()]
        return [row._replace(unread=others) for row in rows.values()]


def _as_number(cell: Cell) -> str:
    """Return a number's text, with a decimal comma changed to a point. The ambiguous 1,234 is left as it is."""
    word = "" if cells.is_missing(cell) else cells.tidy(cell)
    bare = cells.spelling(word).removesuffix("%").strip()
    if cells.NUMBER_WITH[","].fullmatch(bare) and not cells.NUMBER_WITH["."].fullmatch(bare):
        return word.replace(".", "").replace(",", ".")
    return word
