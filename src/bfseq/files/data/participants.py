"""Reading the participants' outcomes, once it is settled which column plays which part."""

from itertools import combinations, takewhile

import numpy as np

from bfseq.files.data import accounting, cells, dates, headings, repeats
from bfseq.files.data.columns import Codes, Column, Mask, Values, joined, joint_codes, repeated
from bfseq.files.data.events import count_missing_as_no, read_responses, refuse_mistyped
from bfseq.files.data.follow_up import read_follow_up
from bfseq.files.data.groups import Grouping, read_grouping
from bfseq.files.data.layout import choices, refuse_unused, where_also
from bfseq.files.data.readings import Reading
from bfseq.files.data.tables import Read, Table
from bfseq.model.endpoints import Endpoint
from bfseq.model.endpoints.base import Column as Declared
from bfseq.model.errors import InputError
from bfseq.model.layout import Condition, Layout
from bfseq.model.numbers import counted
from bfseq.model.observations import Group


def read_participants(
    table: Table, reading: Reading, endpoint: Endpoint, layout: Layout, first_cut: float
) -> tuple[list[Group], Group | None]:
    """Return the treatment groups and the control. `first_cut` is the size of the first look."""
    if reading.form == "wide":
        *groups, control = _side_by_side(table, reading, endpoint, layout)
        return groups, control
    grouping = None if reading.group is None else read_grouping(table, reading.group, reading.ids)
    if grouping and len(grouping.labels) == len(grouping.codes) > 3:
        rule, remedy = "must contain groups, not a label for each row", "Name the column of the groups with --group."
        raise InputError(f"column {grouping.column.heading!r}", rule, grouping.labels, remedy)
    conditions = None if reading.pair is None else read_grouping(table, reading.pair)
    who = repeats.participants(table, reading, endpoint, layout, grouping, conditions)
    label, outcomes = _outcomes(table, reading, endpoint, layout, first_cut)
    accounting.check_outcome_rows(table, reading, layout, outcomes, grouping)
    for part in filter(None, [grouping, conditions]):
        _check_labelled(layout, part, outcomes)
    rows = _in_order(table, layout, outcomes)
    is_used, has_outcome = ~np.isnan(outcomes).any(axis=1), ~np.isnan(outcomes[:, 0])
    if layout.average or conditions:
        who = who if grouping is None else joint_codes(who, grouping.codes)
        table.column(reading.ids[-1]).refuse_any((who < 0) & is_used, "must name the participant", "Fill it in.")
        rows = rows[~repeated(who[rows]) & (who[rows] >= 0)]  # each participant's first row stands for all
        if conditions:
            label, outcomes = _differences(table, layout, who, outcomes, conditions)
        else:
            outcomes = _rounded(_means(who, outcomes), outcomes)
        lone = is_used & ~np.isin(who, who[rows][~np.isnan(outcomes[rows]).any(axis=1)])
        table.left_out["without the other member of the pair"] += int(lone.sum())
    lacks_baseline = ~is_used & has_outcome if reading.has_baseline else np.zeros_like(is_used)
    if count := int(lacks_baseline.sum()):
        table.left_out["without a baseline value"] += count
        table.warn(f"{counted(count, 'outcome')} without a baseline value counted as missing.")
    table.left_out["without an outcome"] += int((~is_used & ~lacks_baseline).sum())
    if grouping is None:
        return [_group(label, outcomes, rows)], None
    codes = grouping.codes[rows]
    groups = [_group(name, outcomes, rows[codes == code]) for code, name in enumerate(grouping.labels)]
    if not groups:
        raise InputError("data", "must contain an outcome", "none", "Run monitor again when there are outcomes.")
    at = grouping.require_control(layout.control) if endpoint.arms == 2 else None
    table.use("group", grouping.position, grouping.coding(at))
    return (groups, None) if at is None else (groups[:at] + groups[at + 1 :], groups[at])


def _group(label: str, outcomes: Values, rows: Codes) -> Group:
    complete = rows[~np.isnan(outcomes[rows]).any(axis=1)]
    return Group(label, outcomes[complete], len(rows) - len(complete), complete)


def _outcome(table: Table, index: int, declared: Declared, layout: Layout, role: str = "", said: str = "") -> Values:
    column = table.column(index)
    if declared.kind == "binary":
        values, coding = read_responses(column, layout)
        table.missing_as_no += count_missing_as_no(column, layout)
    else:
        values, coding = table.numbers.read(column, layout.missing)
    if declared.kind in ("count", "responses"):
        rule, remedy = "must be a count: 0, 1, 2 and so on", "Correct it, or leave it empty if it is missing."
        column.refuse_any((values < 0) | (values % 1 > 0), rule, remedy)
    table.use(role or declared.name, index, joined(coding, said), Read(column, declared.kind, values))
    return values


def _outcomes(
    table: Table, reading: Reading, endpoint: Endpoint, layout: Layout, first_cut: float
) -> tuple[str, Values]:
    """Return a name for the outcomes, and the endpoint's outcome columns for each row of the table."""
    declared = endpoint.outcome_columns
    if endpoint.is_time_to_event:
        return "all", read_follow_up(table, reading.outcomes, layout, first_cut)
    refuse_mistyped([table.column(index) for index in reading.outcomes], layout.event)
    values = [_outcome(table, *each, layout) for each in zip(reading.outcomes, declared, strict=True)]
    if reading.control is None:
        return "all", np.column_stack(values)
    first, second = table.header[reading.outcomes[0]], table.header[reading.control]
    said = f"the outcome of each pair is {first} minus {second}"
    subtracted = _outcome(table, reading.control, declared[0], layout, "subtracted", said)
    return f"{first} - {second}", _rounded(values[0] - subtracted, subtracted)[:, None]


def _rounded(results: Values, operands: Values) -> Values:
    """Remove rounding errors from differences and means, as they would give constant data a tiny variance."""
    size = np.nanmax(np.abs(np.append(operands, 1e-300)))
    return np.round(results, min(13 - int(np.ceil(np.log10(size))), 30))


def _check_labelled(layout: Layout, grouping: Grouping, outcomes: Values) -> None:
    column, has_outcome = grouping.column, ~np.isnan(outcomes[:, -1])
    without = where_also(layout, Condition(column.heading, "", negated=True))
    remedy = f"Fill it in, also in merged cells. Or leave such rows out with {without}."
    column.refuse_any((grouping.codes < 0) & has_outcome, "must name the group of this outcome", remedy)


def _in_order(table: Table, layout: Layout, outcomes: Values) -> Codes:
    """Return the positions of the rows in order of arrival."""
    if not layout.order:
        return np.arange(len(outcomes))
    column = table.column(index := table.require(layout.order, "order"))
    are_dates = dates.holds_dates(column)
    values, coding = dates.read_days(column) if are_dates else table.numbers.read(column)
    undated = np.isnan(values) & ~np.isnan(outcomes).any(axis=1)
    column.refuse_any(undated, "must not be missing, as it gives the order of arrival", "Fill it in.")
    read = Read(column, "date", values) if are_dates else None
    table.use("order", index, joined(coding, "the lowest first"), read)
    return np.argsort(values, kind="stable")


def _means(who: Codes, outcomes: Values, chosen: Mask | bool = True) -> Values:
    """Return in each row the mean of that participant's chosen rows. Rows with a missing outcome do not count."""
    taken = ~np.isnan(outcomes).any(axis=1) & chosen
    counts = np.bincount(who[taken], minlength=who.max() + 2).astype(float)
    sums = [np.bincount(who[taken], column[taken], len(counts)) for column in outcomes.T]
    return (np.column_stack(sums) / np.where(counts > 0, counts, np.nan)[:, None])[who]


def _differences(table: Table, layout: Layout, who: Codes, outcomes: Values, pair: Grouping) -> tuple[str, Values]:
    """Return a name for the difference between the two conditions, and each participant's difference in each row."""
    control = _control_condition(layout, pair)
    names = pair.labels[1 - control], pair.labels[control]
    table.use("pair", pair.position, " minus ".join(names))
    later, earlier = (_means(who, outcomes, pair.codes == code) for code in (1 - control, control))
    return " - ".join(names), _rounded(later - earlier, outcomes)


def _control_condition(layout: Layout, conditions: Grouping) -> int:
    column, labels = conditions.column, conditions.labels
    if len(labels) != 2:
        named = conditions.control(layout.control)
        twos = [two for two in combinations(labels, 2) if named is None or labels[named] in two]
        lines = [where_also(layout, *(Condition(column.heading, label) for label in two)) for two in twos]
        remedy = choices("Choose the two to compare:", lines) if lines else "Give the rows of both conditions."
        raise InputError(f"column {column.heading!r}", "must contain two conditions to pair", labels, remedy)
    return conditions.require_control(layout.control, (*headings.CONTROL, *headings.EARLIER_OF_PAIR))


def _side_by_side(table: Table, reading: Reading, endpoint: Endpoint, layout: Layout) -> list[Group]:
    """Return the groups of the wide form, with the control last."""
    reason = "to data with a column for each group, in which a row has several participants"
    refuse_unused(layout, reason, "average", "order", "id")
    repeats.participants(table, reading, endpoint, layout, None, None)
    indices = [*reading.outcomes, reading.control or 0]
    table.reserve(indices)
    refuse_mistyped([table.column(index) for index in indices], layout.event)
    groups, columns = [], []
    for index in indices:
        table.require(table.header[index], "outcome")  # refuses a heading that is used twice
        role = "control" if index == reading.control else "treatment"
        columns.append(values := _outcome(table, index, endpoint.outcome_columns[0], layout, role))
        groups.append(_group(table.header[index], values[:, None], np.arange(_length(table.column(index), layout))))
    outcomes = np.column_stack(columns)
    accounting.check_outcome_rows(table, reading, layout, outcomes, None)
    table.left_out["without an outcome"] += int(np.isnan(outcomes).all(axis=1).sum())
    return groups


def _length(column: Column, layout: Layout) -> int:
    """Return the size of a column's group. Empty cells at the bottom mean only that this group is smaller."""
    empty = sum(1 for _ in takewhile(cells.is_blank, reversed(column.cells)))
    if empty and layout.missing_as_no:
        rule = (
            f"cannot tell whether the {counted(empty, 'empty cell')} at the bottom of {column.heading!r} are "
            "participants"
        )
        raise InputError("missing_as_no", rule, True, "Write NA for each participant with no outcome.")
    return len(column.cells) - empty
