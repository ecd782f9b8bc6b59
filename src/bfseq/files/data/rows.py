"""Selecting the rows that --where asks for."""

from difflib import get_close_matches

import numpy as np

from bfseq.files.data import cells
from bfseq.files.data.cells import Cell
from bfseq.files.data.columns import Column
from bfseq.files.data.layout import flags
from bfseq.files.data.readings import Reading
from bfseq.files.data.tables import Table
from bfseq.model.errors import InputError, suggest
from bfseq.model.layout import Condition, conditions_in, refuse_comparison
from bfseq.model.numbers import counted
from bfseq.model.observations import Group


def select_rows(table: Table, where: tuple[str, ...]) -> None:
    """Keep the rows that have one of the values given for each column, and none of the negated values."""
    wanted: dict[tuple[int, bool], list[Condition]] = {}
    for condition in (_condition(table, written) for written in dict.fromkeys(where)):
        wanted.setdefault((table.require(condition.column, "where"), condition.negated), []).append(condition)
    for (index, negated), conditions in wanted.items():
        whole = table.column(index, every_row=True)
        meant = {cell for condition in conditions for cell in _meant(table, whole, condition)}
        kept = table.column(index).mapped(meant.__contains__).astype(bool) != negated
        said = ("not " if negated else "") + " or ".join(condition.value or "empty" for condition in conditions)
        if not kept.any():
            raise InputError("where", "must leave some rows", f"{whole.heading}: {said}", "Give fewer conditions.")
        table.keep(kept, "not selected by --where")
        table.use("rows", index, f"{said}, which keeps {kept.sum():,} of {len(kept):,}")
    for index in (index for index, negated in wanted if negated and (index, False) not in wanted):
        column = table.column(index)
        if empty := int(column.mapped(cells.is_missing).sum()):
            without = flags(where=[*where, str(Condition(column.heading, "", negated=True))])
            table.notes.append(
                f"--where keeps {counted(empty, 'row')} in which column {column.heading!r} is empty. To leave such "
                f"rows out too, give {without}."
            )


def with_unselected(table: Table, reading: Reading, group: Group) -> Group:
    """Return the group with the number of its participants who have no selected row.

    If no column names the participants, each row counts as one.
    """
    if not (dropped := table.dropped).any():
        return group
    if reading.form == "wide":
        outcomes = table.column(table.header.index(group.label), every_row=True).cells
        dropped = dropped & ~np.fromiter(map(cells.is_blank, outcomes), bool)
    elif reading.group is not None:
        labels, own = table.column(reading.group, every_row=True), cells.folded(group.label)
        alike = {cell for cell in set(labels.cells) if cells.folded(labels.name_of(cell)) == own}
        dropped = dropped & np.fromiter(map(alike.__contains__, labels.cells), bool)
    if not reading.ids or reading.form == "wide":
        return group._replace(unselected=int(dropped.sum()))
    who = table.joint_codes(reading.ids, every_row=True)
    return group._replace(unselected=len(np.setdiff1d(who[dropped & (who >= 0)], who[~table.dropped])))


def _condition(table: Table, written: str) -> Condition:
    """Read COLUMN=VALUE. If it has several equals signs, the table's headings show which one ends the heading."""
    possible = conditions_in(written)
    if fitting := [condition for condition in possible if table.has(condition.column)]:
        return fitting[-1]
    refuse_comparison("where", written)
    return possible[-1]


def _meant(table: Table, column: Column, condition: Condition) -> list[Cell]:
    """Return the cells that a condition means. An absent value is refused, unless the condition only excludes it."""
    if not (value := condition.value):
        return [cell for cell in column.distinct if cells.is_missing(cell)]
    if meant := column.matching(value):
        return meant
    known = [column.shown(cell) for cell in column.distinct[:1000] if not cells.is_blank(cell)]
    if not condition.negated or get_close_matches(value.casefold(), map(str.casefold, known), cutoff=0.8):
        raise InputError("where", f"must name a value of column {condition.column!r}", value, suggest(value, known))
    table.warn(f"no row was left out for {value!r}, as column {column.heading!r} does not contain that value.")
    return []
