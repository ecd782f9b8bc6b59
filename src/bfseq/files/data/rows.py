"""Selecting the rows that --where asks for."""

from difflib import get_close_matches

from bfseq.files.data import cells
from bfseq.files.data.cells import Cell
from bfseq.files.data.columns import Column
from bfseq.files.data.tables import Table
from bfseq.model.errors import InputError, suggest
from bfseq.model.layout import Condition, conditions_in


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


def _condition(table: Table, written: str) -> Condition:
    """Read COLUMN=VALUE. If it has several equals signs, the table's headings show which one ends the heading."""
    possible = conditions_in(written)
    if fitting := [condition for condition in possible if table.has(condition.column)]:
        return fitting[-1]
    if possible[0].column.endswith(("<", ">")):
        raise InputError("where", "must be COLUMN=VALUE or COLUMN!=VALUE", written, "Write it like PARAMCD=OS.")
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
