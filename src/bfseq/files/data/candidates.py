"""Tests of what a column could be, judged by its cells. `readings` uses them to propose a reading."""

from collections.abc import Collection

import numpy as np

from bfseq.files.data import cells, headings
from bfseq.files.data.columns import Column, count_of, joint_codes
from bfseq.files.data.tables import Table
from bfseq.model import limits
from bfseq.model.endpoints import Endpoint
from bfseq.model.layout import Layout

FEW_LABELS = 8
_ROWS_OF_A_MARKER = 6  # fewer outcomes than this may well be all 0 or 1


def spare_columns(table: Table, taken: Collection[int | None]) -> list[int]:
    """Return the columns that are not empty, not mere bookkeeping, and not already used."""
    given = {use.column for use in table.uses}
    spare = [index for index in table.unclaimed if index not in taken and table.header[index] not in given]
    blank = [index for index in spare if all(map(cells.is_blank, table.first_cells(index)))]
    if len(spare) > limits.MAX_GROUPS + 1:  # too many for any form, so they need not be read to tell
        return spare
    table.reserve(blank)
    return [i for i in spare if i not in blank or not all(map(cells.is_blank, set(table.column(i).cells)))]


def has_numbers(column: Column) -> bool:
    return any(map(cells.is_number, column.cells))


def like_outcomes(column: Column, endpoint: Endpoint, layout: Layout) -> bool:
    """Return whether the top of a column looks like the endpoint's first outcome."""
    if endpoint.outcome_columns[0].kind != "binary":
        return has_numbers(column)
    names = set(map(cells.label, column.levels()))
    if layout.event:
        return 0 < len(names) <= FEW_LABELS
    return 0 < len(names) <= 2 and all(map(cells.is_outcome, names))


def likely_outcomes(table: Table, spare: list[int], endpoint: Endpoint, layout: Layout) -> list[int]:
    """Return the columns to offer as the outcome. Those headed like one come first, and no arm or flag is offered."""
    is_binary, found = endpoint.outcome_columns[0].kind == "binary", []
    for index in spare:
        name, column = table.names[index], table.top(index)
        has_codes = is_binary and headings.is_like_outcome(name) and 0 < count_of(column.codes) <= FEW_LABELS
        if (has_codes or like_outcomes(column, endpoint, layout)) and not headings.is_arm_or_flag(name):
            found.append(index)
    return sorted(found, key=lambda index: not headings.is_like_outcome(table.names[index]))


def holds_control(column: Column, layout: Layout) -> bool:
    return any(map(column.matching, [layout.control] if layout.control else headings.CONTROL))


def agree(one: Column, other: Column, layout: Layout) -> bool:
    """Return whether two columns put the rows into the same groups, and give no group the label of another."""
    if not np.array_equal(one.codes, other.codes):
        return False
    controls = {cells.label(name) for name in ([layout.control] if layout.control else headings.CONTROL)}
    places: dict[str, int] = {}
    labels = [(cells.label(name), place) for column in (one, other) for place, name in enumerate(column.levels())]
    return all(places.setdefault("" if label in controls else label, place) == place for label, place in labels)


def nearly_agree(one: Column, other: Column) -> bool:
    """Return whether two columns have the same number of groups, and differ in some rows but at most a fifth."""
    count, sizes = count_of(one.codes), np.sort(np.bincount(joint_codes(one.codes, other.codes) + 1)[1:])
    return bool(count == count_of(other.codes) and 0.8 * sizes.sum() <= sizes[-count:].sum() < sizes.sum())


def is_marker(column: Column) -> bool:
    labels = set(map(cells.label, column.levels()))
    is_coded = labels in ({"0", "1"}, {"1", "2"}, {"-1", "1"}) or (len(labels) == 2 and labels <= set(cells.YES_OR_NO))
    return is_coded and len(column.cells) >= _ROWS_OF_A_MARKER and column.codes.min() >= 0


def marks_rows(table: Table, index: int, others: list[int]) -> bool:
    """Return whether a column of two codes seems to mark the group of each row.

    It does if another column is its opposite, or if another column has outcomes with many values.
    """
    marker = table.top(index)
    if len(marker.cells) < table.row_count and marker.codes.max() < 2:  # the rows may be sorted by group
        marker = table.column(index)
    if not is_marker(marker):
        return False
    for other in (table.top(i) if len(marker.cells) < table.row_count else table.column(i) for i in others):
        is_opposite = is_marker(other) and count_of(joint_codes(marker.codes, other.codes)) == 2
        if count_of(other.codes) > 4 or (is_opposite and len(others) > 1 and other.levels() != marker.levels()):
            return True
    return False
