"""A table of participants' outcomes, in one of three forms: long, wide or pairs."""

from itertools import takewhile

import numpy as np

from bfseq.files.data import cells, headings, rows
from bfseq.files.data.columns import Values, listed
from bfseq.files.data.follow_up import read_follow_up
from bfseq.files.data.groups import Grouping, read_grouping
from bfseq.files.data.layout import Layout, refuse_unused
from bfseq.files.data.outcomes import (
    outcome_indices,
    plain_headings,
    point_out_row_numbers,
    read_outcome,
    read_outcomes,
    spare_columns,
)
from bfseq.files.data.tables import Table
from bfseq.model import limits
from bfseq.model.design import Design
from bfseq.model.endpoints import Endpoint
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.numbers import counted
from bfseq.model.observations import Group, RawData

_Groups = tuple[list[Group], Group | None]  # and the control
_SORTED_BY_CHANCE = 20  # fewer values than this may well arrive in order


def read_participants(table: Table, design: Design, layout: Layout, group: int | None) -> RawData:
    endpoint = design.endpoint
    kinds = {column.kind for column in endpoint.outcome_columns}
    if "binary" not in kinds:
        refuse_unused(layout, "to outcomes that are measurements", "event")
    if "duration" not in kinds:
        refuse_unused(layout, "to outcomes that are not times to an event", "time_unit")
    ids = rows.id_columns(table, layout)
    rows.refuse_repeats(table, ids)
    control_column = table.find(*([layout.control] if layout.control else headings.CONTROL))
    if endpoint.arms == 1:
        groups, control = _one_arm(table, design, layout, group, ids)
    elif control_column is not None and group is None and len(endpoint.outcome_columns) == 1:
        groups, control = _wide(table, endpoint, layout, control_column, ids)
    else:
        groups, control = _long(table, design, layout, table.find(*headings.TREATMENT) if group is None else group, ids)
    _check_groups(table, design, [*groups, *filter(None, [control])])
    if endpoint.counts_rows and any(len(part.values) > design.n[0] for part in groups):
        rows.point_out_newest_first(table)
    return RawData(groups, control, table.notes, table.columns_used())


def _check_groups(table: Table, design: Design, groups: list[Group]) -> None:
    for part in groups:
        if not len(part.values):
            remedy = "Add its data, or leave its rows out with --where."
            raise InputError(f"group {part.label!r}", "must have an outcome", "none", remedy)
        if part.missing:
            table.notes.append(f"{part.label}: {counted(part.missing, 'missing outcome')}, not counted in n.")
    if not design.endpoint.counts_rows:
        if not any(part.values[:, -1].any() for part in groups):
            raise InputError("data", f"must hold some {design.endpoint.unit}", "none", "Monitor once there are some.")
    elif unordered := [
        part.label for part in groups if len(part.values) > design.n[0] and _is_sorted(part.values[:, 0])
    ]:
        table.notes.append(
            f"Warning: the rows of {listed(unordered)} seem to be sorted by outcome. "
            "The earlier looks are right only if the rows are in order of arrival."
        )


def _is_sorted(values: Values) -> bool:
    steps = np.diff(values)
    if (steps < 0).any() and (steps > 0).any():
        return False
    return len(values) >= _SORTED_BY_CHANCE and len(values) - np.unique(values, return_counts=True)[1].max() >= 4


def _group(label: str, values: Values) -> Group:
    complete = ~np.isnan(values).any(axis=1)
    return Group(label, values if complete.all() else values[complete], int((~complete).sum()))


def _outcomes(table: Table, design: Design, layout: Layout, grouping: Grouping | None, group: int | None) -> Values:
    if any(column.kind == "duration" for column in design.endpoint.outcome_columns):
        return read_follow_up(table, design, layout, group)
    indices = outcome_indices(table, design.endpoint, layout, group)
    values = read_outcomes(table, indices, design.endpoint, layout)
    rows.check_frequencies(
        table, indices, values, grouping.codes if grouping else None, is_binary=design.endpoint.has_counts
    )
    return values


def _split(table: Table, grouping: Grouping, outcomes: Values) -> list[Group]:
    column, labels, codes, _ = grouping
    if len(labels) == len(codes) > 3:
        remedy = "Name the column of the groups with --group."
        raise InputError(f"column {column.heading!r}", "must hold groups, not a label for each row", labels, remedy)
    has_outcome = ~np.isnan(outcomes).all(axis=1)
    remedy = f'Fill it in, also where cells are merged; or leave such rows out with --where "{column.heading}!=".'
    column.refuse_any((codes < 0) & has_outcome, "must name the group of this outcome", remedy)
    if unlabelled := int((codes < 0).sum()):
        table.notes.append(f"Passed over, with neither group nor outcome: {counted(unlabelled, 'row')}.")
    groups = [_group(label, outcomes[codes == code]) for code, label in enumerate(labels)]
    for code, part in enumerate(groups):
        if len(part.values) == 1 and len(codes) > 5 * len(groups):
            place = column.place(int((codes == code).argmax()))
            table.notes.append(f"{part.label} is a group of one, at {place}. Check its spelling.")
    return groups


def _long(table: Table, design: Design, layout: Layout, group: int | None, ids: list[int]) -> _Groups:
    if group is None:
        remedy = "Name the column of group labels with --group; or, with a column for each group, give --control."
        raise InputError("group", "is required for a design with two groups", NOT_GIVEN, f"{remedy} {table.listing()}")
    grouping = read_grouping(table, group, ids)
    groups = _split(table, grouping, _outcomes(table, design, layout, grouping, group))
    control = grouping.require_control(layout.control)
    table.use("group", group, grouping.coding(control))
    return groups[:control] + groups[control + 1 :], groups[control]


def _wide(table: Table, endpoint: Endpoint, layout: Layout, control: int, ids: list[int]) -> _Groups:
    declared = endpoint.outcome_columns[0]
    refuse_unused(layout, "to a column for each group, where a row holds several participants", "id")
    if layout.outcome:
        chosen = [index for index in table.require_all(layout.outcome, "outcome") if index != control]
    else:
        if (outcome := table.find("outcome", "response", "result")) not in (None, control):
            rule = f"is required, as {table.header[outcome or 0]!r} is not the name of a group"
            raise InputError(
                "group", rule, NOT_GIVEN, f"Name the column of group labels with --group. {table.listing()}"
            )
        chosen = _wide_arms(table, layout, control, is_binary=declared.kind == "binary")
    if not chosen:
        remedy = f"Name the treatment's column with --outcome. {table.listing()}"
        raise InputError("data", "must hold a group besides the control", table.header[control], remedy)
    if (ids and table.names[ids[0]] in (*headings.PERSON, "id")) or table.names[control] in headings.EARLIER_OF_PAIR:
        table.notes.append(
            f"Warning: each row {f'is one {table.header[ids[0]]!r}' if ids else 'looks like a pair'}, but its columns "
            "were taken as separate groups. Pairs need a design with one group: set groups = 1."
        )
    table.reserve([*chosen, control])
    # A code of --event must occur in some group, but not in each.
    occurs = all(any(table.column(index).matching(code) for index in [*chosen, control]) for code in layout.event)

    def column(index: int) -> Group:
        table.require(table.header[index], "outcome")  # refuses a heading that is used twice
        role = "control" if index == control else "treatment"
        values = read_outcome(table, index, declared, layout, role, must_occur=not occurs)
        # Empty cells at the foot of a column only mean that the group is shorter.
        written = table.column(index).cells if np.isnan(values[-1]) else []
        empty = sum(1 for _ in takewhile(cells.is_blank, reversed(written)))
        return _group(table.header[index], values[: len(values) - empty, None])

    return [column(index) for index in chosen], column(control)


def _wide_arms(table: Table, layout: Layout, control: int, *, is_binary: bool) -> list[int]:
    spare = spare_columns(table, [control])
    if len(spare) >= limits.MAX_GROUPS:
        rule = f"must hold at most {limits.MAX_GROUPS} groups"
        raise InputError("data", rule, f"{len(spare) + 1:,} columns", "Name the treatments' columns with --outcome.")
    point_out_row_numbers(table, [control, *spare])
    table.reserve(spare)
    like_control = set(map(cells.label, table.column(control).distinct)) - cells.MISSING if layout.event else set()

    is_outcome = cells.is_outcome if is_binary else cells.is_number

    def holds_outcomes(index: int) -> bool:
        if any(map(is_outcome, table.first_cells(index))):
            return True
        found = dict.fromkeys(table.column(index).cells)
        return any(is_outcome(cell) or cells.as_fault(cell) or cells.label(cell) in like_control for cell in found)

    arms = list(filter(holds_outcomes, spare))
    if remarks := [table.header[index] for index in spare if index not in arms]:
        table.notes.append(f"Passed over, as they hold no outcomes: {listed(remarks)}.")
    return arms


def _one_arm(table: Table, design: Design, layout: Layout, group: int | None, ids: list[int]) -> _Groups:
    grouping = None if group is None else read_grouping(table, group, ids)
    subtracted = _subtracted(table, design.endpoint, layout, group)
    if subtracted is None:
        label, outcomes = "all", _outcomes(table, design, layout, grouping, group)
    else:
        label, outcomes = _differences(table, design.endpoint, layout, subtracted, group)
    if group is None or grouping is None:
        return [_group(label, outcomes)], None
    groups = _split(table, grouping, outcomes)
    if len(groups) > 1 and not layout.group:
        remedy = "Give --group to follow each on its own, choose one with --where, or use a design with two groups."
        raise InputError("data", "must be one group, as the design is", grouping.labels, remedy)
    if not groups:
        raise InputError("data", "must hold an outcome", "none", "Monitor once there are some.")
    table.use("group", group, grouping.coding(None))
    return groups, None


def _subtracted(table: Table, endpoint: Endpoint, layout: Layout, group: int | None) -> int | None:
    """The column to subtract, where the rows are pairs."""
    first = endpoint.outcome_columns[0]
    takes_pairs = len(endpoint.outcome_columns) == 1 and first.kind == "number"
    if layout.control:
        if not takes_pairs or cells.heading(layout.control) not in table.names:
            remedy = "Leave it out; or, for pairs, put each pair on one row and name the column to subtract."
            rule = "must be a column of paired values in a one-group design"
            raise InputError("control", rule, layout.control, remedy)
        return table.require(layout.control, "control")
    if not takes_pairs or layout.outcome or table.find(*plain_headings(first)) is not None:
        return None
    subtracted = table.find(*headings.CONTROL, *headings.EARLIER_OF_PAIR)
    if subtracted is None and len(spare_columns(table, [group])) == 2:
        remedy = f"For pairs, name the column to subtract with --control; else give --outcome. {table.listing()}"
        raise InputError("control", "is required to tell which way round the pairs are", NOT_GIVEN, remedy)
    return subtracted


def _differences(
    table: Table, endpoint: Endpoint, layout: Layout, subtracted: int, group: int | None
) -> tuple[str, Values]:
    chosen = table.require_all(layout.outcome, "outcome") if layout.outcome else spare_columns(table, [group])
    others = [index for index in chosen if index != subtracted]
    if len(others) != 1 or group in (subtracted, *others):
        rule = f"must identify the column that pairs with {table.header[subtracted]!r}"
        raise InputError("outcome", rule, layout.outcome or NOT_GIVEN, f"Name it with --outcome. {table.listing()}")
    if not layout.outcome:
        point_out_row_numbers(table, [group, subtracted, *others])
    declared = endpoint.outcome_columns[0]
    later = read_outcome(table, others[0], declared, layout)
    earlier = read_outcome(table, subtracted, declared, layout, "subtracted")
    # Equal differences must come out equal, or rounding would pass for a tiny variance.
    size = np.nanmax(np.abs(np.append(earlier, 1e-300)))
    differences = np.round(later - earlier, min(13 - int(np.ceil(np.log10(size))), 30))
    return f"{table.header[others[0]]} - {table.header[subtracted]}", differences[:, None]
