"""Observed data, once read and checked."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bfseq.model.results.base import Record


class ColumnUse(Record):
    """The part that a column of the data played, and how its cells were read; `coding` is empty for plain numbers."""

    role: str
    column: str
    coding: str = ""


class Group(NamedTuple):
    """A row for each participant with an outcome, in order of arrival; and how many had none."""

    label: str
    values: NDArray[np.float64]
    missing: int


class RawData(NamedTuple):
    groups: list[Group]
    control: Group | None
    notes: list[str]
    columns: tuple[ColumnUse, ...] = ()


class Summaries(NamedTuple):
    """One group's columns, with a row for each look. `looks` counts from zero."""

    label: str
    looks: NDArray[np.intp]
    n: NDArray[np.float64]
    n_control: NDArray[np.float64]
    columns: Mapping[str, NDArray[np.float64]]


class SummaryData(NamedTuple):
    groups: list[Summaries]
    notes: list[str]
    columns: tuple[ColumnUse, ...] = ()
    control: str | None = None  # its label, where the summaries were given by arm
