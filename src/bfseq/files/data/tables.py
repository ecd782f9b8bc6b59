"""A table: the header found among a sheet's rows, and the columns below it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from bfseq.files.data import cells
from bfseq.files.data.sheets import Row, Sheet
from bfseq.model import limits
from bfseq.model.endpoints.base import Column
from bfseq.model.errors import NOT_GIVEN, InputError, suggest
from bfseq.model.numbers import counted

_SEARCHED_ROWS = 60
_TOTALS = frozenset({"total", "totals", "sum", "mean", "average", "grand total", "subtotal", "median", "sd"})
_IDENTIFIERS = "# id no nr number row index order pair subject participant patient animal unnamed:_0"
_BOOKKEEPING = frozenset({"", *_IDENTIFIERS.split(), "date", "name", "note", "notes", "comment", "comments"})


@dataclass
class Table:
    header: list[str]
    columns: list[list[str]]
    row_numbers: list[int]
    delimiter: str
    notes: list[str]
    decimal: str | None = None

    def find(self, *names: str) -> int | None:
        """The column with the first of these headings that the table has."""
        headings = [cells.heading(title) for title in self.header]
        for name in map(cells.heading, names):
            if headings.count(name) > 1:
                raise InputError("header", "must name each column once", name, "Rename one of them.")
            if name in headings:
                return headings.index(name)
        return None

    def find_column(self, column: Column) -> int | None:
        return self.find(column.name, *column.aliases)

    def require(self, name: str, field: str) -> int:
        if (index := self.find(name)) is None:
            raise InputError(field, "must name a column of the data", name, suggest(name, filter(None, self.header)))
        return index

    def data_columns(self) -> list[int]:
        """The columns that are neither empty nor mere bookkeeping, such as an id."""
        headings = [cells.heading(title) for title in self.header]
        return [
            index
            for index, heading in enumerate(headings)
            if heading not in _BOOKKEEPING and not heading.endswith("_id") and any(map(str.strip, self.columns[index]))
        ]

    def place(self, column: int, position: int) -> str:
        return f"row {self.row_numbers[position]}, column {self.header[column]!r}"

    def values(self, column: int, kind: str) -> NDArray[np.float64]:
        reader = cells.ColumnReader(self.columns[column], lambda position: self.place(column, position))
        return reader.binary() if kind == "binary" else reader.numbers(self.decimal, self.delimiter)

    def refuse_any(self, bad: NDArray[np.bool_], column: int, rule: str, remedy: str) -> None:
        if bad.any():
            position = int(bad.argmax())
            raise InputError(self.place(column, position), rule, self.columns[column][position], remedy)

    def labels(self, column: int) -> tuple[list[str], NDArray[np.intp]]:
        """The distinct labels as first written, and each row's. Case and spacing make no difference; -1 is none."""
        spellings: dict[str, str] = {}
        codes = {}
        for cell in dict.fromkeys(self.columns[column]):
            key = cells.label(cell)
            if key and key not in ("na", "n/a", "#n/a", "nan"):
                spellings.setdefault(key, cells.tidy(cell))
                if len(spellings) > limits.MAX_GROUPS:
                    rule = f"must hold at most {limits.MAX_GROUPS} groups"
                    raise InputError(f"column {self.header[column]!r}", rule, "more", "Name the column of the groups.")
            codes[cell] = list(spellings).index(key) if key in spellings else -1
        return list(spellings.values()), np.fromiter(map(codes.__getitem__, self.columns[column]), np.intp)


def read_table(sheets: list[Sheet], sheet_name: str | None, expected: Collection[str]) -> Table:
    """`expected` holds headings that would mark the header, to tell it from a title above it."""
    if sheet_name is not None:
        names = [sheet.name for sheet in sheets]
        sheets = [sheet for sheet in sheets if cells.folded(sheet.name) == cells.folded(sheet_name)]
        if not sheets:
            raise InputError("sheet", "must be a sheet of the workbook", sheet_name, suggest(sheet_name, names))
    wanted = {cells.heading(name) for name in expected}
    found = []
    for sheet in sheets:
        top = list(islice((row for row in sheet.rows if "".join(row[1]).strip()), _SEARCHED_ROWS))
        if (position := _header_position(top, wanted)) is not None:
            found.append((sheet, top, position))
    if len(found) > 1:
        raise InputError(
            "sheet", "is required, as several hold a table", [s.name for s, _, _ in found], "Name one: --sheet."
        )
    if not found:
        remedy = "Put a row of column names, such as group and outcome, above at least one row of data."
        raise InputError("data", "must have a header and rows below it", NOT_GIVEN, remedy)
    sheet, top, position = found[0]
    notes = list(sheet.notes)
    if position:
        number, header = top[position]
        notes.append(
            f"Row {number} ({', '.join(header[:4])}) is the header. Passed over above it: {counted(position, 'row')}."
        )
    return _collect(top[position], chain(top[position + 1 :], sheet.rows), sheet.delimiter, notes)


def _header_position(top: list[Row], wanted: set[str]) -> int | None:
    """The header is a row of words above the values. Titles and lines of metadata may come before it."""
    filled = [[cell for cell in row if cell.strip()] for _, row in top]
    width = max((len(row) for row in filled[len(filled) // 2 :]), default=0)
    has_values = [any(map(cells.is_value, row)) for row in filled]
    candidates = [at for at, row in enumerate(filled[:-1]) if len(row) >= min(width, 2) and not _is_comment(row)]
    words = [at for at in candidates if not has_values[at]]

    def is_named(at: int) -> bool:
        return any(cells.heading(cell) in wanted for cell in filled[at])

    def is_data(at: int) -> bool:
        return any(cells.folded(cell) in cells.MISSING for cell in filled[at])

    # A table of row names lacks one heading.
    full = [at for at in words if len(filled[at]) >= width - 1 and not is_data(at)]
    above_values = [at for at in full if has_values[at + 1] or is_data(at + 1)]
    # Headings that are numbers, such as doses, count only where the user has named one.
    numeric = [at for at in candidates[:1] if is_named(at) and all(map(cells.is_value, filled[at]))]
    named = [at for at in full if is_named(at)]
    choices = ([at for at in named if at in above_values], named, numeric, above_values)
    return next((choice[0] for choice in choices if choice), None)


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith("#") and len(row[0].strip()) > 1 and cells.folded(row[0]) not in cells.MISSING


def _collect(header_row: Row, rows: Iterable[Row], delimiter: str, notes: list[str]) -> Table:
    header = [cells.tidy(cell) for cell in header_row[1]]
    while not header[-1]:
        header.pop()
    width = len(header)
    if width > limits.MAX_COLUMNS:
        raise InputError(
            "data", f"must have at most {limits.MAX_COLUMNS:,} columns", width, "Keep those that are needed."
        )
    flat: list[str] = []
    numbers: list[int] = []
    comments = 0
    for number, row in rows:
        if not "".join(row).strip():
            continue
        if row[0].startswith("# "):
            comments += 1
            continue
        if len(row) > width and "".join(row[width:]).strip():
            remedy = "Give each column a heading, and put quotes around any value with a comma in it."
            raise InputError(f"row {number}", f"must have no more cells than the header's {width}", row, remedy)
        flat += row if len(row) == width else (row + [""] * width)[:width]
        numbers.append(number)
        if len(flat) > limits.MAX_CELLS:
            rule = f"must have at most {limits.MAX_CELLS:,} cells"
            raise InputError("data", rule, f"more, by row {number}", "Keep only the columns that are needed.")
    if not numbers:
        raise InputError("data", "must have rows below the header", NOT_GIVEN, "Add the data.")
    if comments:
        notes.append(f"Passed over as comments: {counted(comments, 'row')}.")
    if blank := numbers[-1] - header_row[0] - len(numbers) - comments:
        notes.append(f"Passed over as blank: {counted(blank, 'row')}.")
    table = Table(header, [flat[column::width] for column in range(width)], numbers, delimiter, notes)
    _refuse_totals(table)
    return table


def _refuse_totals(table: Table) -> None:
    """A line of totals under the data would pass for one more participant."""
    for column, values in enumerate(table.columns):
        for position in range(max(len(values) - 5, 0), len(values)):
            if cells.folded(values[position]).rstrip(":") in _TOTALS and values.count(values[position]) == 1:
                rule = "marks a line of totals, not a participant"
                raise InputError(table.place(column, position), rule, values[position], "Delete that row.")
