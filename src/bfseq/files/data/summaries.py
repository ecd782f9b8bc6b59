"""A table with one row of cumulative summaries for each look."""

import numpy as np
from numpy.typing import NDArray

from bfseq.files.data.tables import Table
from bfseq.model import limits
from bfseq.model.design import Design
from bfseq.model.endpoints.base import ESTIMATE_AND_SE, Column
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.observations import Summaries, SummaryData

_N, _N_CONTROL, _LOOK = Column("n", "count"), Column("n_control", "count"), Column("look", "count", ("analysis",))
_CUMULATIVE = "Give the totals so far, one row for each look, in order."


def read_summaries(table: Table, design: Design, group: int | None) -> SummaryData | None:
    """None where the table is in none of the endpoint's summary forms."""
    for form in design.endpoint.summary_forms:
        needed = form if form == ESTIMATE_AND_SE else (*form, _N)
        if all(_find(table, column) is not None for column in needed):
            break
    else:
        _refuse_partial_form(table, design)
        return None
    optional = [_N, _LOOK, *[_N_CONTROL] * design.endpoint.has_control_n]
    where = {column: index for column in (*form, *optional) if (index := _find(table, column)) is not None}
    values = {column.name: _read(table, column, index) for column, index in where.items()}
    positions = {column.name: index for column, index in where.items()}
    if "n" not in values:
        table.notes.append("There is no column n, so the planned sizes are assumed.")
    labels, codes = table.labels(group) if group is not None else (["all"], np.zeros(len(table.row_numbers), np.intp))
    if group is not None:
        table.refuse_any(codes < 0, group, "must name the group", "Fill it in.")
    groups = [_of_group(table, design, label, codes == code, values, positions) for code, label in enumerate(labels)]
    return SummaryData(groups, table.notes)


def _refuse_partial_form(table: Table, design: Design) -> None:
    """A column of estimates or statistics must not pass for one of participants' outcomes."""
    if all(table.find_column(column) is not None for column in design.endpoint.outcome_columns):
        return
    for form in design.endpoint.summary_forms:
        if present := [column.name for column in form if table.find(column.name) is not None]:
            needed = ", ".join(column.name for column in (_N, *form))
            remedy = f"Summaries need the columns {needed}. If the rows are participants, give --outcome."
            raise InputError("data", "has only part of a summary", present, remedy)


def _find(table: Table, column: Column) -> int | None:
    names = [column.name, *column.aliases]
    if column.name.endswith("_control"):
        return table.find(*names, *(f"control_{name.removesuffix('_control')}" for name in names))
    return table.find(*names, *(f"{name}_treatment" for name in names), *(f"treatment_{name}" for name in names))


def _read(table: Table, column: Column, index: int) -> NDArray[np.float64]:
    values = table.values(index, column.kind)
    table.refuse_any(np.isnan(values), index, "must not be missing in a summary", "Fill it in, or delete the row.")
    if column.kind == "count":
        least = int(column in (_N, _N_CONTROL, _LOOK))
        whole = (values >= least) & (values <= limits.MAX_N) & (values == np.floor(values))
        table.refuse_any(~whole, index, f"must be a whole number from {least} to {limits.MAX_N:,}", "Correct it.")
    if column.name == "se":
        table.refuse_any((values != 0) & (values < 1 / limits.MAX_MAGNITUDE), index, "must be positive", "Correct it.")
    return values


def _of_group(
    table: Table,
    design: Design,
    label: str,
    rows: NDArray[np.bool_],
    all_values: dict[str, NDArray[np.float64]],
    positions: dict[str, int],
) -> Summaries:
    def refuse(bad: NDArray[np.bool_], name: str, rule: str, remedy: str = _CUMULATIVE) -> None:
        marked = np.zeros(len(rows), dtype=bool)
        marked[rows] = bad
        table.refuse_any(marked, positions[name], rule, remedy)

    values = {name: column[rows] for name, column in all_values.items()}
    looks = values.pop("look", np.arange(1.0, rows.sum() + 1)).astype(np.intp) - 1
    if "look" in positions:
        refuse(np.diff(looks, prepend=-1) <= 0, "look", "must rise from row to row")
    if looks[-1] >= len(design.n):
        rule = f"must have at most the design's {len(design.n)} looks"
        raise InputError("data", rule, int(looks[-1]) + 1, "Give one row for each planned look.")
    n = values.pop("n", np.array(design.n, dtype=float)[looks])
    n_control = values.pop("n_control", None)
    if n_control is None:
        if design.n_control and "n" in positions:
            raise InputError("n_control", "is required, as the groups differ in size", NOT_GIVEN, "Add that column.")
        planned = np.array(design.n_control, dtype=float)[looks] if design.n_control else n
        n_control = planned * design.endpoint.has_control_n
    if "n" in positions:
        refuse((np.diff(n, prepend=0) < 0) | (np.diff(n + n_control, prepend=0) <= 0), "n", "must rise from row to row")
    if "n_control" in positions:
        refuse(np.diff(n_control, prepend=0) < 0, "n_control", "must not fall from row to row")
    for name, sizes in (("events", n), ("events_control", n_control)):
        if name in values:
            refuse(values[name] > sizes, name, "must not exceed the size of its group", "Correct one of the two.")
            added = np.diff(values[name], prepend=0)
            refuse(
                (added < 0) | (added > np.diff(sizes, prepend=0)), name, "must rise by 0 to 1 for each new participant"
            )
    return Summaries(label, looks, n, n_control, values)
