"""A small table of any meaning, such as someone's figures, read as people save it."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from bfseq.files.data import cells
from bfseq.files.data.sheets import sheets_of_file
from bfseq.files.data.tables import read_table
from bfseq.model.errors import InputError


class PlainRow(NamedTuple):
    """`number` is the row's as the user sees it. `cells` holds text by heading, without those that are missing."""

    number: int
    cells: dict[str, str]


def read_plain(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), numeric: Sequence[str] = ()
) -> list[PlainRow]:
    """The named columns. Those in `numeric` keep their digits as written, but get a decimal point."""
    try:
        table = read_table(sheets_of_file(path, None), None, [*required, *optional])
        found = {name: table.require(name, name) for name in required}
        found |= {name: index for name in optional if (index := table.find(name)) is not None}
        rows = [PlainRow(number, {}) for number in table.row_numbers]
        for name, index in found.items():
            for row, cell in zip(rows, table.columns[index], strict=True):
                if cells.folded(cell) not in cells.MISSING:
                    pointed = name in numeric and table.delimiter == ";"
                    row.cells[name] = re.sub(",", ".", cell.strip()) if pointed else cells.tidy(cell)
        return rows
    except InputError as error:
        raise error.within(str(path)) from None
