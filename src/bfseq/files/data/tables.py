"""A table: a sheet with its header found. Its columns are read only when they are asked for."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from bfseq.files.data import cells, headings
from bfseq.files.data.cells import Cell
from bfseq.files.data.columns import Codes, Column, Mask, Values, joined, joint_codes, listed
from bfseq.files.data.headers import Expected, find_header
from bfseq.files.data.layout import choices, flags, refuse_unused
from bfseq.files.data.numbers import NumberReader
from bfseq.files.data.sources.base import Header, Row, Sheet, Stored, check_size
from bfseq.model.errors import NOT_GIVEN, InputError, suggest
from bfseq.model.layout import Layout
from bfseq.model.observations import Clock, ColumnUse

_MOST_ROWS_GLANCED = 100_000
_MOST_CELLS_SEARCHED = 200_000


class Read(NamedTuple):
    """A column, and the values that were read from it. `kind` is as declared, or "date" for days from a fixed date."""

    column: Column
    kind: str
    values: Values


class Table:
    """A sheet with its header, and a record of how it was read.

    `notes`, `uses`, `left_out` and `missing_as_no` collect what the result will report. `values_read` keeps the values
    for `examining`.
    """

    def __init__(self, sheet: Sheet, found: Header, decimal: str | None) -> None:
        self.header = found.headings
        check_size(0, len(self.header))
        self.names = [cells.heading(title) for title in self.header]
        self.notes = [*sheet.notes, *found.notes]
        self.uses: list[ColumnUse] = []
        self.left_out: Counter[str] = Counter()
        self.missing_as_no = 0
        self.values_read: list[Read] = []
        self.clock: Clock | None = None
        self.numbers = NumberReader(decimal, sheet.delimiter, self.notes)
        self.last_rows: list[Row] = []
        self.sheet, self._found = sheet, found
        self._reserved: set[int] = set()
        self._stored: dict[int, Stored] = {}
        self.row_numbers = np.zeros(0, np.int64)
        self._kept: Mask | None = None
        self._columns: dict[int, Column] = {}
        if hidden := [title for index, title in enumerate(self.header) if title and index in self.sheet.hidden_columns]:
            self.notes.append(
                "These columns are hidden, so they are read only if you name them or they have a standard heading: "
                f"{listed(hidden)}."
            )

    def find(self, *wanted: str) -> int | None:
        """Return the column with the first of these plain headings that the table has."""
        for name in wanted:
            if matching := [index for index in self._matching(name) if name != "x" or not self._is_from_r(index)]:
                return self._only(matching)
        return None

    def _is_from_r(self, index: int) -> bool:
        """R's read.csv gives the row numbers the heading X."""
        return self.header[index] == "X" and self.counts_rows(index)

    def find_all(self, *wanted: str) -> list[int]:
        """Return the columns with any of these plain headings, in the order of the headings."""
        return list(dict.fromkeys(index for name in wanted if (index := self.find(name)) is not None))

    def has(self, name: str) -> bool:
        return bool(self._matching(name))

    def require(self, name: str, field: str) -> int:
        """Return the column that a flag names. An exact match is preferred to one that ignores case and spacing."""
        exact = [index for index, title in enumerate(self.header) if title == cells.tidy(name)]
        if not (matching := exact or self._matching(name)):
            raise InputError(field, "must name a column of the data", name, suggest(name, filter(None, self.header)))
        return self._only(matching)

    def require_all(self, names: str | None, field: str) -> list[int]:
        """Return the columns that a flag lists with commas. A heading may itself contain commas."""
        indices, parts = [], names.split(",") if names else []
        while parts:
            count = next((count for count in range(len(parts), 1, -1) if self.has(",".join(parts[:count]))), 1)
            indices.append(self.require(",".join(parts[:count]), field))
            parts = parts[count:]
        if len(set(indices)) < len(indices):
            raise InputError(field, "must name each column once", names, "Correct the list.")
        return indices

    def _matching(self, name: str) -> list[int]:
        wanted = cells.heading(name)
        return [index for index, own in enumerate(self.names) if own == wanted and own]

    def _only(self, matching: list[int]) -> int:
        if len(matching) > 1:
            raise InputError("header", "must name each column once", self.header[matching[0]], "Rename one of them.")
        return matching[0]

    def listing(self) -> str:
        return f"The columns are: {listed(filter(None, self.header), 30)}."

    def first_cells(self, index: int) -> list[Cell]:
        """Return the top cells of a column. They are known without reading the whole file."""
        return [row[index] if index < len(row) else "" for _, row in self._found.rows_below]

    def counts_rows(self, index: int) -> bool:
        """Return whether a column numbers the rows: it rises by one, or it is the first column and rises with gaps."""
        written = [cell for cell in self.first_cells(index) if not cells.is_blank(cell)]
        numbers = [number for cell in written if (number := cells.whole_number(cell)) is not None]
        steps = {later - earlier for earlier, later in pairwise(numbers)}
        if len(numbers) < len(written) or not steps or len(self.header) == 1:
            return False
        is_first = not any(self.names[:index])
        if steps == {1} and len(numbers) >= (8 if not is_first else 3 if len(self.header) > 2 else 5):
            return True
        return is_first and len(self.header) > 2 and len(numbers) >= 8 and min(steps) > 0

    @cached_property
    def unclaimed(self) -> list[int]:
        """The columns that could have outcomes, judged by their headings and their first cells."""
        named = [index for index, title in enumerate(self.header) if not headings.is_bookkeeping(title)]
        return [index for index in named if index not in self.sheet.hidden_columns and not self.counts_rows(index)]

    def reserve(self, indices: Iterable[int]) -> None:
        """Read these columns together with the next one that is asked for, to save a pass through the file."""
        self._reserved |= set(indices)

    def column(self, index: int, *, every_row: bool = False) -> Column:
        """Return a column with only the rows that are kept, or with all rows if `every_row` is true."""
        if index not in self._stored:
            self._read(sorted((self._reserved | {index}) - set(self._stored)))
        if self._kept is not None and every_row:
            return Column(self.header[index], self._stored[index](), self.row_numbers, self.sheet.variable(index))
        if index not in self._columns:
            values, numbers = self._stored[index](), self.row_numbers
            if self._kept is not None:
                values, numbers = list(compress(values, self._kept.tolist())), numbers[self._kept]
            self._columns[index] = Column(self.header[index], values, numbers, self.sheet.variable(index))
        return self._columns[index]

    def joint_codes(self, indices: Iterable[int], *, every_row: bool = False) -> Codes:
        return joint_codes(*(self.column(index, every_row=every_row).codes for index in indices))

    def top(self, index: int) -> Column:
        """Return the top of a column, including rows that are not kept."""
        numbers = np.array([number for number, _ in self._found.rows_below], np.int64)
        return Column(self.header[index], self.first_cells(index), numbers, self.sheet.variable(index))

    def glance(self, indices: Sequence[int]) -> list[Column]:
        """Return columns that the analysis does not use. In a large file, only those already read are returned."""
        if self.row_count > _MOST_ROWS_GLANCED:
            indices = [index for index in indices if index in self._stored]
        self.reserve(indices)
        return [self.column(index) for index in indices]

    @property
    def row_count(self) -> int:
        """The number of rows below the header, whether kept or not."""
        if not self._stored:
            self._read(sorted(self._reserved | {0}))
        return len(self.row_numbers)

    @property
    def is_small(self) -> bool:
        """Whether every column can be searched in full, at no cost that a user would notice."""
        return self.row_count * len(self.header) <= _MOST_CELLS_SEARCHED

    def _read(self, indices: list[int]) -> None:
        block = self.sheet.read(self._found, indices)
        if not len(block.row_numbers):
            raise InputError("data", "must have rows below the header", NOT_GIVEN, "Add the data.")
        if not self._stored:
            self.notes += block.notes
        self.row_numbers, self.last_rows = block.row_numbers, block.last_rows
        self._stored |= dict(zip(indices, block.columns, strict=True))

    def keep(self, rows: Mask, reason: str) -> None:
        """Keep only the marked rows among those kept so far. `reason` says why the others are left out."""
        self.left_out[reason] += int((~rows).sum())
        self._columns.clear()
        kept = np.ones(len(rows), bool) if self._kept is None else self._kept.copy()
        kept[kept.copy()] = rows
        self._kept = kept

    @property
    def dropped(self) -> Mask:
        """A mark for each row of the whole table that is not kept."""
        return np.zeros(len(self.row_numbers), bool) if self._kept is None else ~self._kept

    def use(self, role: str, index: int, coding: str = "", read: Read | None = None) -> None:
        self.values_read += [read] if read else []
        coding = joined(coding, "a hidden column" if index in self.sheet.hidden_columns else "")
        self.uses.append(ColumnUse(role=role, column=self.header[index], coding=coding))

    def warn(self, *doubts: str) -> None:
        self.notes += [f"Warning: {doubt}" for doubt in dict.fromkeys(doubts)]

    def columns_used(self) -> tuple[ColumnUse, ...]:
        """Return the uses of the columns. Those that select, identify and group the rows come before the outcomes."""
        first = ("rows", "participant", "order", "group", "pair", "look")
        return tuple(sorted(self.uses, key=lambda use: (*first, use.role).index(use.role)))


def open_table(sheets: Sequence[Sheet], expected: Expected, layout: Layout) -> Table:
    """Open the sheet that the user names, or else the only sheet that has a table."""
    chosen, sheet_name = [sheet for sheet in sheets if not sheet.is_hidden], layout.sheet
    if not any(sheet.name for sheet in sheets):
        refuse_unused(layout, "to data that are not a workbook", "sheet")
    if sheet_name is not None:
        chosen = [sheet for sheet in sheets if cells.folded(sheet.name) == cells.folded(sheet_name)]
        if not chosen:
            remedy = suggest(sheet_name, (sheet.name for sheet in sheets))
            raise InputError("sheet", "must be a sheet of the workbook", sheet_name, remedy)
    tables = [(sheet, found) for sheet in chosen if (found := find_header(sheet, expected))]
    if len(tables) > 1:
        remedy = choices("Name one:", (flags(sheet=sheet.name) for sheet, _ in tables))
        raise InputError("sheet", "is required, as several sheets contain a table", NOT_GIVEN, remedy)
    hidden = listed(repr(sheet.name) for sheet in sheets if sheet.is_hidden and sheet_name is None)
    about_hidden = f"Hidden sheets were not read: {hidden}. To read one, name it with --sheet." if hidden else ""
    if not tables:
        remedy = "Put a row of column names, such as group and outcome, above at least one row of data."
        raise InputError("data", "must have a header and rows below it", NOT_GIVEN, f"{remedy} {about_hidden}".strip())
    table = Table(*tables[0], layout.decimal)
    if len(sheets) > 1 and sheet_name is None:
        table.notes.append(f"The data were read from sheet {tables[0][0].name!r}. {about_hidden}".strip())
    return table
