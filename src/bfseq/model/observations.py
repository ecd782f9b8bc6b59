"""Observed data, once read and checked."""

import datetime
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bfseq.model.layout import Layout
from bfseq.model.results.base import Record


class ColumnUse(Record):
    """How one column of the data was used.

    Attributes
    ----------
    role
        What the column was read as, such as "group", "outcome" or "subtracted".
    column
        The column's heading.
    coding
        How its cells were read, such as "1 is a response". It is empty for plain numbers.
    """

    role: str
    column: str
    coding: str = ""


class RowCount(Record):
    """How many rows of the data were read, and how many were left out.

    Attributes
    ----------
    read
        The number of rows below the header.
    left_out
        The number of rows that were left out, for each reason. All other rows were used.
    missing_as_no
        The number of missing outcomes that `missing_as_no` counted as no response, or as censored.
    """

    read: int
    left_out: Mapping[str, int]
    missing_as_no: int = 0


class GroupData(Record):
    """One group of the data, as it was read.

    Attributes
    ----------
    group
        The group's label.
    n, missing
        The numbers of participants with an outcome and without one.
    events
        The number of events or responses. It is None for measurements.
    ranges
        The lowest and the highest value of each measurement.
    """

    group: str
    n: int
    missing: int
    events: int | None
    ranges: Mapping[str, tuple[float, float]]


class Clock(NamedTuple):
    """The time scale of the entries and the times to an event.

    Both are in `unit`, which is None if the data do not state it. `is_assumed` is true if only the entries stated it.
    Entries that were dates are days since `origin`. `first_day` is 1 if the times count the day of entry. `step` is the
    last digit to which the times were written, if they have fractions or were converted.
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
    """One group's outcomes, with a row for each participant in order of arrival. `missing` counts those without one.

    `positions` has each participant's first position among the selected rows. `unselected` counts the participants
    who have rows in the data, but none that --where selects.
    """

    label: str
    values: NDArray[np.float64]
    missing: int
    positions: NDArray[np.intp]
    unselected: int = 0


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
