"""The interface of every source.

It gives its first rows, to find the header, and then the columns that are asked for.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bfseq.files.data import cells
from bfseq.files.data.cells import Cell
from bfseq.files.data.columns import Variable
from bfseq.model import limits
from bfseq.model.errors import InputError
from bfseq.model.numbers import counted

Row = tuple[int, list[Cell]]  # its number as the user sees it, and its cells
Stored = Callable[[], list[Cell]]  # unpacks a column, which is kept compact until it is needed
TOP_ROWS = 100
LAST_ROWS = 5
_ROWS_AT_ONCE = 100  # larger batches outlive the garbage collector's youngest generation, and read slower


class Header(NamedTuple):
    """The headings, and the number of the last row that is not data."""

    headings: list[str]
    ends_at: int
    rows_below: Sequence[Row] = ()  # only the first of them
    notes: Sequence[str] = ()


class Block(NamedTuple):
    """Some columns of every row below the header, and the last rows in full."""

    row_numbers: NDArray[np.int64]
    columns: list[Stored]
    last_rows: list[Row]
    notes: list[str]


class Sheet:
    name = ""
    delimiter = ""  # It is empty if the cells have types.
    has_headings = False  # If so, the headings are row 0.
    is_hidden = False
    shows_digits = False  # If true, a number whose format adds zeros or a per cent sign is given as text.
    notes: Sequence[str] = ()
    hidden_columns: Sequence[int] = ()
    struck: Mapping[int, Sequence[int]] = {}  # for each column, the rows whose cell is struck through

    def top(self) -> list[Row]:
        """Return the first rows that are not blank."""
        raise NotImplementedError

    def read(self, header: Header, indices: Sequence[int]) -> Block:
        raise NotImplementedError

    def variable(self, index: int) -> Variable:
        return Variable()

    def starts_quoted(self, number: int) -> bool:
        """Return whether this one of the top rows has its first cell in quotation marks."""
        return False


class Grid(Sheet):
    """A sheet that is read row by row."""

    def body(self, header: Header, notes: list[str]) -> Iterator[Row]:
        """Yield the rows of data. After the last row, add any remarks about them to `notes`."""
        raise NotImplementedError

    def pack(self, column: list[Cell]) -> Stored:
        raise NotImplementedError

    def read(self, header: Header, indices: Sequence[int]) -> Block:
        notes: list[str] = []
        rows = self.body(header, notes)
        numbers = [np.zeros(0, np.int64)]
        parts: list[list[Stored]] = [[] for _ in indices]
        last: deque[Row] = deque(maxlen=LAST_ROWS)
        width, count = sum(map(bool, header.headings)), 0
        while batch := list(islice(rows, _ROWS_AT_ONCE)):
            check_size(count := count + len(batch), width)
            numbered, filled = zip(*batch, strict=True)
            numbers.append(np.array(numbered, np.int64))
            shortest = min(map(len, filled))
            last.extend(batch[-LAST_ROWS:])
            for index, packed in zip(indices, parts, strict=True):
                if index < shortest:
                    packed.append(self.pack(list(map(itemgetter(index), filled))))
                else:
                    packed.append(self.pack([row[index] if index < len(row) else "" for row in filled]))
        return Block(np.concatenate(numbers), list(map(_joined, parts)), list(last), notes)


def _joined(parts: list[Stored]) -> Stored:
    return lambda: list(chain.from_iterable(part() for part in parts))


def is_filled(row: list[Cell]) -> bool:
    return not all(map(cells.is_blank, row))


def passed_over(count: int, reason: str) -> list[str]:
    return [f"Skipped as {reason}: {counted(count, 'row')}."] if count else []


def check_size(rows: int, columns: int) -> None:
    for count, limit, unit, remedy in (
        (rows, limits.MAX_ROWS, "rows", "Give summaries instead."),
        (columns, limits.MAX_COLUMNS, "columns", "Keep those that are needed."),
        (rows * columns, limits.MAX_CELLS, "cells", "Keep only the columns that are needed."),
    ):
        if count > limit:
            raise InputError("data", f"must have at most {limit:,} {unit}", f"{count:,} or more", remedy)
