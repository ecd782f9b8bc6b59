"""A pandas DataFrame, with the types of its cells."""

import numbers
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bfseq.files.data import cells
from bfseq.files.data.cells import Cell
from bfseq.files.data.sources.base import LAST_ROWS, TOP_ROWS, Block, Header, Row, Sheet, Stored, check_size

if TYPE_CHECKING:
    import pandas as pd


class Frame(Sheet):
    """A DataFrame as a sheet. Rows are counted from 1, and an index with a name becomes a column."""

    has_headings = True

    def __init__(self, frame: "pd.DataFrame") -> None:
        check_size(*frame.shape)
        named = [at for at, name in enumerate(frame.index.names) if name is not None and name not in frame.columns]
        self._frame = frame.reset_index(level=named) if named else frame

    def top(self) -> list[Row]:
        return [(0, [_heading(name) for name in self._frame.columns]), *rows_of(self._frame.iloc[:TOP_ROWS], 1)]

    def read(self, header: Header, indices: Sequence[int]) -> Block:
        body = self._frame.iloc[header.ends_at :]
        last = body.iloc[-LAST_ROWS:]
        columns: list[Stored] = [partial(cells_of, body.iloc[:, index]) for index in indices]
        numbers = np.arange(header.ends_at, len(self._frame)) + 1
        return Block(numbers, columns, rows_of(last, len(self._frame) - len(last) + 1), [])


def rows_of(frame: "pd.DataFrame", first: int) -> list[Row]:
    columns = [cells_of(frame.iloc[:, index]) for index in range(frame.shape[1])]
    return [(number, list(row)) for number, row in enumerate(zip(*columns, strict=True), first)]


def cells_of(series: "pd.Series[Any]") -> list[Cell]:
    values: list[Any] = series.tolist()
    for position in np.flatnonzero(series.isna().to_numpy()):
        values[position] = ""
    return values if set(map(type, values)) <= {str, float, int, bool} else list(map(as_cell, values))


def _heading(name: object) -> str:
    return " ".join(cells.text(as_cell(part)) for part in (name if isinstance(name, tuple) else [name]))


def as_cell(value: object) -> Cell:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, np.datetime64 | np.timedelta64):
        return as_cell(value.astype(f"{value.dtype.char}8[us]").item())
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real | Decimal):
        return float(value)
    if isinstance(value, datetime):
        moment = value.astimezone(UTC) if value.tzinfo else value
        return datetime.combine(moment.date(), moment.time())
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day)
    if isinstance(value, timedelta):
        return timedelta(seconds=value.total_seconds())
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
