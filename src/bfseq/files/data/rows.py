"""Which rows of a table are analysed, and whether each is one participant."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from bfseq.files.data import cells, dates, headings
from bfseq.files.data.cells import Cell
from bfseq.files.data.columns import Column, Values, Variable, listed
from bfseq.files.data.layout import Condition, Layout
from bfseq.files.data.tables import Table
from bfseq.model.errors import InputError, suggest

_TOTALS = frozenset(
    {"total", "totals", "sum", "mean", "average", "grand total", "subtotal", "median", "sd", "summe", "mittelwert"}
)


def select_rows(table: Table, conditions: tuple[Condition, ...]) -> None:
    for condition in conditions:
        index = table.require(condition.column, "where")
        column = table.column(index)
        meant = {
            cell for value in condition.values for cell in _meant(table.column(index, every_row=True), value, condition)
        }
        kept = column.mapped(meant.__contains__).astype(bool) != condition.negated
        said = f"{'not ' * condition.negated}{' or '.join(value or 'empty' for value in condition.values)}"
        if not kept.any():
            raise InputError("where", "must leave some rows", f"{column.heading}: {said}", "Give fewer conditions.")
        table.keep(kept)
        table.use("rows", index, f"{said}, which keeps {kept.sum():,} of {len(kept):,}")


def _meant(column: Column, value: str, condition: Condition) -> list[Cell]:
    """A value that the column never holds is refused, as it is most likely mistyped."""
    meant = column.matching(value) if value else [cell for cell in column.distinct if cells.is_missing(cell)]
    if not meant and value:
        known = (column.shown(cell) for cell in column.distinct[:1000] if not cells.is_blank(cell))
        raise InputError("where", f"must name a value of column {condition.column!r}", value, suggest(value, known))
    return meant


def check_population(table: Table, group: int | None) -> None:
    """Rows that the file itself marks as being of different kinds."""
    if "aval" in table.names and (index := table.find(*headings.PARAMETER)) is not None and index != group:
        column = table.column(index)
        names = list(dict.fromkeys(column.name_of(cell) for cell in column.distinct if not cells.is_missing(cell)))
        if len(names) > 1:
            remedy = f'Choose one, as with --where "{column.heading}={names[0]}".'
            raise InputError(f"column {column.heading!r}", "must hold one parameter", names, remedy)
    for index, name in enumerate(table.names):
        if name in headings.POPULATION_FLAGS:
            _point_out(table, index, ("n", ""), "are outside that population", "=Y")
        elif name in headings.SURVEY_CHANNEL:
            _point_out(table, index, ("preview",), "are previews of the survey", "!=preview")
            _point_out(table, index, ("test",), "are generated tests of the survey", "!=test")


def _point_out(table: Table, index: int, labels: tuple[str, ...], meaning: str, condition: str) -> None:
    column = table.column(index)
    if len(rows := column.row_numbers[column.mapped(lambda cell: cells.label(cell) in labels) > 0]):
        table.notes.append(
            f"Warning: by column {column.heading!r}, some rows {meaning}, and were read like the others: "
            f'{listed(rows)}. To leave them out, give --where "{column.heading}{condition}".'
        )


def point_out_newest_first(table: Table) -> None:
    """Exports often list the latest participant first. The top of a column of dates is enough to tell."""
    for index in (index for index, name in enumerate(table.names) if name in headings.ARRIVAL):
        top = table.first_cells(index)
        column = Column(table.header[index], top, np.arange(len(top)), Variable())
        with suppress(InputError):  # nothing else reads this column, so it need not be readable
            steps = np.diff(dates.read_days(column)[0]) if dates.holds_dates(column) else np.zeros(0)
            if (steps < 0).sum() >= max(5, 4 * (steps > 0).sum()):
                table.notes.append(
                    f"Warning: by column {column.heading!r}, the newest rows come first. The earlier looks are right "
                    "only if the rows are in order of arrival, so sort them oldest first."
                )
                return


def refuse_totals(table: Table, group: int | None) -> None:
    """A line of totals would pass for one more participant. It says so in its first cell, or as its group."""
    rule, remedy = "marks a line of totals, not a participant", "Delete that row."
    for index in dict.fromkeys([0, group or 0]):
        column = table.column(index)
        words = (cell for cell in dict.fromkeys(column.cells) if isinstance(cell, str) and cell[-1:] > "9")
        for cell in filter(_is_total, words):
            # A word in many rows is a label, such as that of a scale's total score.
            if column.cells.count(cell) <= max(1, len(column.cells) // 10):
                raise column.refusal(cell, rule, remedy)
    for number, row in table.last_rows:
        index = next((index for index, cell in enumerate(row) if not cells.is_blank(cell)), 0)
        is_kept = index > 0 and number in column.row_numbers
        if is_kept and _is_total(row[index]) and table.column(index).cells.count(row[index]) == 1:
            raise table.column(index).refusal(row[index], rule, remedy)


def _is_total(cell: Cell) -> bool:
    return cells.folded(cell).rstrip(":") in _TOTALS


def id_columns(table: Table, layout: Layout) -> list[int]:
    """Those of --id; or the plainest heading for a participant that no flag gives another part."""
    if layout.id:
        return table.require_all(layout.id, "id")
    taken = {cells.heading(name) for name in (layout.group or "", *(layout.outcome or "").split(","))}
    found = (table.names.index(name) for name in headings.PARTICIPANT if name in table.names and name not in taken)
    return [index for index in found if not all(map(cells.is_missing, table.first_cells(index)))][:1]


def participants(table: Table, indices: list[int], *, every_row: bool = False) -> list[str]:
    """What tells each row's participant from the others; empty where it has no id."""
    parts = []
    for index in indices:
        column = table.column(index, every_row=every_row)
        keys = {cell: "" if (key := cells.folded(cell)) in cells.MISSING else key for cell in column.distinct}
        parts.append([keys[cell] for cell in column.cells])
    return parts[0] if len(parts) == 1 else [", ".join(keys) * all(keys) for keys in zip(*parts, strict=True)]


def refuse_repeats(table: Table, indices: list[int]) -> None:
    if not indices:
        return
    keys = participants(table, indices)
    missing = keys.count("")
    if len(set(keys) - {""}) + missing < len(keys):
        firsts: dict[str, int] = {}
        again = next(at for at, key in enumerate(keys) if key and firsts.setdefault(key, at) != at)
        column = table.column(indices[-1])
        rule = f"repeats the participant of row {column.row_numbers[firsts[keys[again]]]}, who would count twice"
        remedy = (
            "Give one row for each participant, with a pair's two values side by side; or choose one visit with "
            "--where COLUMN=VALUE. If the numbers start "
            f'again in each group or site, name both columns, as with --id "group,{column.heading}".'
        )
        raise InputError(column.place(again), rule, cells.text(column.cells[again]), remedy)
    together = f"by {' and '.join(table.header[index] for index in indices)} together, " * (len(indices) > 1)
    for index in indices:
        table.use("participant", index, f"{together}none is repeated" + f"; {missing:,} have no id" * bool(missing))


def check_frequencies(
    table: Table, used: list[int], outcomes: Values, groups: NDArray[np.intp] | None, *, is_binary: bool
) -> None:
    """A table of counts has a row for each outcome of each group, which would pass for as many participants."""
    for index, name in enumerate(table.names):
        is_plain = name in ("freq", "frequency")
        if index in used or not (is_plain or (is_binary and name in headings.FREQUENCY)):
            continue
        counts = [cells.whole_number(cell) for cell in dict.fromkeys(table.column(index).cells)]
        if None in counts or counts == [1]:
            continue
        kinds = outcomes if groups is None else np.column_stack([outcomes, groups])
        if len(np.unique(kinds, axis=0)) == len(kinds) and (is_binary or not np.any(outcomes % 1)):
            remedy = "Give a row for each participant, or summaries; or rename the column if it counts something else."
            raise InputError(f"column {table.header[index]!r}", "must not count participants", counts, remedy)
        if is_plain:
            table.notes.append(f"Warning: each row is one participant; column {table.header[index]!r} is no weight.")
