"""Making sense of a table as one of the three forms of observed data: long, wide, or a summary for each look."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bfseq.files.data import cells, summaries
from bfseq.files.data.sheets import sheet_of_frame, sheets_of_file
from bfseq.files.data.tables import Table, read_table
from bfseq.model import fields
from bfseq.model.design import Design
from bfseq.model.endpoints import Endpoint
from bfseq.model.errors import NOT_GIVEN, InputError, suggest
from bfseq.model.numbers import counted
from bfseq.model.observations import Group, RawData, SummaryData

if TYPE_CHECKING:
    import pandas as pd

_GROUP_HEADINGS = ("group", "arm", "condition", "treatment_group", "treatment_arm")
_CONTROL_LABELS = ("control", "placebo", "ctrl", "controls")
_EARLIER_OF_PAIR = ("before", "pre", "baseline", "pretest")


class Layout(NamedTuple):
    """What the user has said about the data. Whatever is None is worked out, or asked for."""

    group: str | None = None
    outcome: str | None = None
    control: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None


def read_observations(
    data: "str | os.PathLike[str] | pd.DataFrame", design: Design, layout: Layout
) -> RawData | SummaryData:
    is_file = isinstance(data, str | os.PathLike)
    if not is_file and not hasattr(data, "itertuples"):
        raise InputError("data", "must be a path or a DataFrame", type(data).__name__, "Wrap it in pandas.DataFrame.")
    endpoint = design.endpoint
    columns = [*endpoint.outcome_columns, *(column for form in endpoint.summary_forms for column in form)]
    expected = [*(layout.outcome or "").split(","), *filter(None, layout[:3])]
    expected += [*_GROUP_HEADINGS, *_CONTROL_LABELS, *(column.name for column in columns)]
    try:
        sheets = (
            sheets_of_file(Path(data), layout.encoding)
            if isinstance(data, str | os.PathLike)
            else [sheet_of_frame(data)]
        )
        table = read_table(sheets, layout.sheet, list(filter(None, expected)))
        table.decimal = layout.decimal and fields.choice(".", ",")(layout.decimal, "decimal")
        group = table.require(layout.group, "group") if layout.group else table.find(*_GROUP_HEADINGS)
        if layout.outcome is None and (summarised := summaries.read_summaries(table, design, group)):
            return summarised
        return _raw_data(table, endpoint, layout, group)
    except InputError as error:
        raise error.within(str(data) if is_file else "") from None


def _raw_data(table: Table, endpoint: Endpoint, layout: Layout, group: int | None) -> RawData:
    control_column = table.find(*([layout.control] if layout.control else _CONTROL_LABELS))
    if endpoint.arms == 1:
        data = _one_arm(table, endpoint, layout, group, control_column)
    elif control_column is not None and group is None and len(endpoint.outcome_columns) == 1:
        data = _wide(table, endpoint, layout, control_column)
    else:
        group = table.find("treatment") if group is None else group
        if group is None:
            remedy = "Name the column of group labels with --group; or, with a column for each group, give --control."
            raise InputError(
                "group", "is required for a design with two groups", NOT_GIVEN, f"{remedy} {_columns(table)}"
            )
        data = _against_control(_split(table, group, _outcomes(table, endpoint, layout, group)), layout, table)
    for part in filter(None, [*data.groups, data.control]):
        if not len(part.values):
            raise InputError(
                f"group {part.label!r}", "must have an outcome", "none", "Add its data, or delete its rows."
            )
        if part.missing:
            table.notes.append(f"{part.label}: {counted(part.missing, 'missing outcome')}, not counted in n.")
    if not endpoint.counts_rows and not any(
        part.values[:, -1].any() for part in filter(None, [*data.groups, data.control])
    ):
        raise InputError("data", f"must hold some {endpoint.unit}", "none", "Monitor once there are some.")
    return data


def _columns(table: Table) -> str:
    return f"The columns are: {', '.join(filter(None, table.header[:30]))}."


def _group(label: str, values: NDArray[np.float64]) -> Group:
    complete = ~np.isnan(values).any(axis=1)
    return Group(label, values[complete], int((~complete).sum()))


def _outcomes(table: Table, endpoint: Endpoint, layout: Layout, group: int | None) -> NDArray[np.float64]:
    """A row for each row of the table, with the endpoint's outcome columns."""
    wanted = endpoint.outcome_columns
    spare = [index for index in table.data_columns() if index != group]
    if layout.outcome is not None:
        names = [layout.outcome] if len(wanted) == 1 else layout.outcome.split(",")
        indices = [table.require(name, "outcome") for name in names]
    else:
        indices = [index for column in wanted if (index := table.find_column(column)) is not None]
        if len(indices) < len(wanted) and len({column.kind for column in wanted}) == 1:
            indices = spare
    if len(set(indices) - {group}) != len(wanted):
        listed = ",".join(column.name for column in wanted)
        remedy = f"Name {'them, in that order,' if len(wanted) > 1 else 'it'} with --outcome. {_columns(table)}"
        raise InputError(
            "outcome",
            f"must identify the column{'s' * (len(wanted) > 1)} {listed}",
            layout.outcome or NOT_GIVEN,
            remedy,
        )
    values = [table.values(index, column.kind) for index, column in zip(indices, wanted, strict=True)]
    for index, column, numbers in zip(indices, wanted, values, strict=True):
        if column.kind == "duration":
            table.refuse_any(numbers < 0, index, "must not be negative", "Give the time from entry.")
    return np.column_stack(values)


def _split(table: Table, group: int, outcomes: NDArray[np.float64]) -> list[Group]:
    labels, codes = table.labels(group)
    has_outcome = ~np.isnan(outcomes).all(axis=1)
    table.refuse_any((codes < 0) & has_outcome, group, "must name the group of this outcome", "Fill it in.")
    if unlabelled := int((codes < 0).sum()):
        table.notes.append(f"Passed over, with neither group nor outcome: {counted(unlabelled, 'row')}.")
    groups = [_group(label, outcomes[codes == code]) for code, label in enumerate(labels)]
    for code, part in enumerate(groups):
        if len(part.values) == 1 and len(codes) > 5 * len(groups):
            place = table.place(group, int((codes == code).argmax()))
            table.notes.append(f"{part.label} is a group of one, at {place}. Check its spelling.")
    return groups


def _against_control(groups: list[Group], layout: Layout, table: Table) -> RawData:
    labels = [group.label for group in groups]
    names = [cells.label(layout.control)] if layout.control else _CONTROL_LABELS
    controls = [group for group in groups if cells.label(group.label) in names]
    if len(controls) != 1:
        remedy = f"Name it with --control. {suggest(layout.control or 'control', labels)}"
        raise InputError("control", "must be one of the groups", layout.control or NOT_GIVEN, remedy)
    if len(groups) == 1:
        raise InputError("data", "must hold a group besides the control", labels, "Add the treatment group's rows.")
    return RawData([group for group in groups if group is not controls[0]], controls[0], table.notes)


def _wide(table: Table, endpoint: Endpoint, layout: Layout, control: int) -> RawData:
    def column(index: int) -> Group:
        table.find(table.header[index])  # refuses a heading that is used twice
        values = table.values(index, endpoint.outcome_columns[0].kind)
        # Empty cells at the foot of a column only mean that the group is shorter.
        written = [position for position, cell in enumerate(table.columns[index]) if cell.strip()]
        return _group(table.header[index], values[: max(written, default=-1) + 1, None])

    chosen = [table.require(layout.outcome, "outcome")] if layout.outcome else table.data_columns()
    if remarks := [
        index for index in chosen if not layout.outcome and not any(map(cells.is_outcome, table.columns[index]))
    ]:
        table.notes.append(f"Passed over, as they hold no outcomes: {', '.join(table.header[i] for i in remarks)}.")
        chosen = [index for index in chosen if index not in remarks]
    return _against_control([column(index) for index in dict.fromkeys([*chosen, control])], layout, table)


def _one_arm(table: Table, endpoint: Endpoint, layout: Layout, group: int | None, control: int | None) -> RawData:
    if group is not None and not layout.control:
        groups = _split(table, group, _outcomes(table, endpoint, layout, group))
        if len(groups) > 1 and not layout.group:
            remedy = "Give --group to follow each on its own, or use a design with two groups."
            raise InputError("data", "must be one group, as the design is", [part.label for part in groups], remedy)
        return RawData(groups, None, table.notes)
    first = endpoint.outcome_columns[0]
    takes_pairs = len(endpoint.outcome_columns) == 1 and first.kind == "number"
    if (
        control is None
        and takes_pairs
        and not layout.control
        and not layout.outcome
        and table.find_column(first) is None
    ):
        control = table.find(*_EARLIER_OF_PAIR)
    if takes_pairs and control is not None and (layout.control or not layout.outcome):
        return _pairs(table, layout, control)
    if layout.control:
        remedy = "Leave it out; or, for pairs, put each pair on one row and name the column to subtract."
        raise InputError("control", "must be a column of paired values in a one-group design", layout.control, remedy)
    if takes_pairs and not layout.outcome and table.find_column(first) is None and len(table.data_columns()) == 2:
        remedy = f"For pairs, name the column to subtract with --control; else give --outcome. {_columns(table)}"
        raise InputError("control", "is required to tell which way round the pairs are", NOT_GIVEN, remedy)
    return RawData([_group("all", _outcomes(table, endpoint, layout, None))], None, table.notes)


def _pairs(table: Table, layout: Layout, control: int) -> RawData:
    chosen = [table.require(layout.outcome, "outcome")] if layout.outcome else table.data_columns()
    others = [index for index in chosen if index != control]
    if len(others) != 1:
        remedy = f"Name it with --outcome. {_columns(table)}"
        raise InputError(
            "outcome", f"must identify the column that pairs with {table.header[control]!r}", NOT_GIVEN, remedy
        )
    differences = table.values(others[0], "number") - table.values(control, "number")
    # Equal differences must come out equal, or rounding would pass for a tiny variance.
    size = np.nanmax(np.abs(np.append(table.values(control, "number"), 1e-300)))
    differences = np.round(differences, min(13 - int(np.ceil(np.log10(size))), 30))
    label = f"{table.header[others[0]]} - {table.header[control]}"
    return RawData([_group(label, differences[:, None])], None, table.notes)
