"""Observed data, once read and checked."""

import datetime
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bfseq.model.layout import Layout
from bfseq.model.results.base import Record


class ColumnUse(Record):
    """The part that a column of the data played, and how its cells were read; `coding` is empty for plain numbers."""

    role: str
    column: str
    coding: str = ""


class RowCount(Record):
    """The number of rows below the header, and the number left out for each reason. All the others were used."""

    read: int
    left_out: Mapping[str, int]


class GroupData(Record):
    """One group as it was read. `ranges` has each outcome's lowest and highest value; `events` counts responses too."""

    group: str
    n: int
    missing: int
    events: int | None
    ranges: Mapping[str, tuple[float, float]]


class Clock(NamedTuple):
    """What the entries and the times to an event count, once they were read.

    Both are in `unit`, which is None where nothing tells it. `is_assumed` says that only the entry stated it.
    Entries that were dates are days since `origin`. `first_day` is 1 where the times count the day of entry.
    `step` is the last digit to which the times were written, if they have fractions or were converted.
    """

    unit: str | None
    is_assumed: bool
    origin: datetime.datetime | None
    first_day: int
    step: float


class Account(NamedTuple):
    """How a file was read. `layout` holds the keys that would read a later file in the same way."""

    layout: Layout
    columns: tuple[ColumnUse, ...]
    unused_columns: tuple[str, ...]
    rows: RowCount
    groups: tuple[GroupData, ...]
    clock: Clock | None = None

    def in_result(self) -> dict[str, Any]:
        """Return the fields of a `Monitoring` result that say how the data were read."""
        same_names = {name: getattr(self, name) for name in ("columns", "unused_columns", "rows", "groups")}
        return {**same_names, "data": self.layout}


class Group(NamedTuple):
    """A row for each participant with an outcome, in order of arrival; and how many had none.

    `positions` says where each participant first stands among the rows that were selected.
    """

    label: str
    values: NDArray[np.float64]
    missing: int
    positions: NDArray[np.intp]


class RawData(NamedTuple):
    groups: list[Group]
    control: Group | None
    notes: list[str]
    account: Account

    @property
    def arms(self) -> list[Group]:
        """The treatment groups, followed by the control group if there is one."""
        return [*self.groups, self.control] if self.control else self.groups


class Summaries(NamedTuple):
    """One group's columns, with a row for each look. `looks` counts from zero."""

    label: str
    looks: NDArray[np.intp]
    n: NDArray[np.float64]
    n_control: NDArray[np.float64]
    columns: Mapping[str, NDArray[np.float64]]


class SummaryData(NamedTuple):
    groups: list[Summaries]
    control: str | None  # its label, where the summaries were given by arm
    notes: list[str]
    account: Account


Data = RawData | SummaryData
