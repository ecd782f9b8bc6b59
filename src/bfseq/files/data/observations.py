"""Making sense of a file or a DataFrame as observed data: outcomes of participants, or summaries of looks.

There are three steps. `readings` proposes which column plays which part, and goes on only if one reading fits.
`accounting` answers for every row and column. `examining` looks at the values that were read.
"""

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from bfseq.files.data import accounting, cells, examining, exclusions, headings
from bfseq.files.data.headers import Expected
from bfseq.files.data.layout import named_columns, refuse_unused
from bfseq.files.data.participants import read_participants
from bfseq.files.data.readings import Reading, propose
from bfseq.files.data.rows import select_rows, with_unselected
from bfseq.files.data.sources.base import Sheet
from bfseq.files.data.sources.formats import sheets_of_file
from bfseq.files.data.sources.frames import Frame
from bfseq.files.data.summaries import read_summaries
from bfseq.files.data.summary_forms import recognise, role_headings
from bfseq.files.data.tables import Table, open_table
from bfseq.model import limits
from bfseq.model.design import Design
from bfseq.model.endpoints import Endpoint
from bfseq.model.errors import InputError, in_source
from bfseq.model.follow_up_rules import as_times
from bfseq.model.layout import Layout
from bfseq.model.numbers import counted
from bfseq.model.observations import Account, Data, Group, GroupData, RawData, RowCount, SummaryData

if TYPE_CHECKING:
    import pandas as pd

_FEW_COLUMNS = 4
_ROWS_SHOWN = 5


def read_observations(
    data: "str | os.PathLike[str] | pd.DataFrame", design: Design, layout: Layout, *, cut_looks: int | None = None
) -> Data:
    """Read the data for a design. `cut_looks` limits the design's looks to those that are stated as held."""
    design = _as_in_rows(design)
    with in_source(str(data) if isinstance(data, str | os.PathLike) else ""):
        expected, sheets = _expected(design.endpoint, layout), _sheets(data, layout)
        table = open_table(sheets, expected, layout)
        layout = layout.replace(sheet=table.sheet.name) if len(sheets) > 1 else layout
        _reserve(table, expected, layout)
        select_rows(table, layout.where)
        reading = propose(table, design.endpoint, layout)
        accounting.check_kinds_of_row(table, reading, layout)
        if reading.form == "summaries" and design.follow_up:
            rule, remedy = "must have a row for each participant", "Give their entry, time and event."
            raise InputError("data", f"{rule}, as the design has [follow_up]", "summaries", remedy)
        if reading.form == "summaries":
            observed: Data = _summaries(table, reading, design, layout)
        else:
            observed = _participants(table, reading, design, layout, cut_looks)
        if not table.numbers.met_text:
            refuse_unused(layout, "where no number is written as text", "decimal")
    return observed


def top_of(
    data: "str | os.PathLike[str] | pd.DataFrame", design: Design, layout: Layout
) -> tuple[list[str], list[list[str]]]:
    """Return the headings and the first rows as text. This works also where `read_observations` refuses the columns."""
    table = open_table(_sheets(data, layout), _expected(_as_in_rows(design).endpoint, layout), layout)
    columns = [table.first_cells(index)[:_ROWS_SHOWN] for index in range(len(table.header))]
    return table.header, [list(map(cells.text, row)) for row in zip(*columns, strict=True)]


def _as_in_rows(design: Design) -> Design:
    """Under partial follow-up, the rows hold times to an event, whatever the final test makes of them."""
    return design.model_copy(update={"endpoint": as_times(design.endpoint)}) if design.follow_up else design


def _sheets(data: "str | os.PathLike[str] | pd.DataFrame", layout: Layout) -> Sequence[Sheet]:
    if isinstance(data, str | os.PathLike):
        return sheets_of_file(Path(data), layout.encoding)
    if not hasattr(data, "itertuples"):
        remedy = 'Put the values into one, as in pandas.DataFrame({"outcome": values}).'
        raise InputError("data", "must be a path or a DataFrame", type(data).__name__, remedy)
    refuse_unused(layout, "to a DataFrame", "encoding")
    return [Frame(data)]


def _expected(endpoint: Endpoint, layout: Layout) -> Expected:
    plain = {*headings.GROUP, *headings.CONTROL, *headings.EARLIER_OF_PAIR, *headings.PARTICIPANT}
    plain |= {name for column in endpoint.outcome_columns for name in headings.of_outcome(column)}
    plain |= {name for names in role_headings(endpoint).values() for name in names}
    # The control may be a label in the rows as well as a heading, so it proves less than the other flags.
    plain |= {cells.heading(layout.control or "")}
    return Expected({cells.heading(name) for name in named_columns(layout)} - {""}, plain - {""})


def _reserve(table: Table, expected: Expected, layout: Layout) -> None:
    """Reserve every column that may be needed, so that the file is read in one pass."""
    known = {*expected.named, *expected.plain, *headings.TREATMENT, *headings.EXIT, *headings.TELLING}
    alike = (headings.LIKE_GROUP.fullmatch, headings.LIKE_PARTICIPANT.fullmatch, headings.may_exclude)
    table.reserve(i for i, name in enumerate(table.names) if not i or name in known or any(t(name) for t in alike))
    may_be_wide = not {cells.heading(layout.control or "control"), *headings.CONTROL}.isdisjoint(table.names)
    if not layout.outcome and len(table.unclaimed) <= (limits.MAX_GROUPS if may_be_wide else _FEW_COLUMNS):
        table.reserve(table.unclaimed)


def _summaries(table: Table, reading: Reading, design: Design, layout: Layout) -> SummaryData:
    groups, control = read_summaries(table, reading.roles or {}, design, layout, reading.group)
    table.warn(*exclusions.doubts_about_rows(table, reading, layout))
    table.warn(*examining.doubts_about_summaries(table, reading, design, groups))
    fixed = layout.replace(**reading.keys(table), control=layout.control or control)
    return SummaryData(groups, control, table.notes, _account(table, fixed, []))


def _participants(table: Table, reading: Reading, design: Design, layout: Layout, cut_looks: int | None) -> RawData:
    endpoint, cuts = design.endpoint, design.n[:cut_looks]
    # Under partial follow-up every look is cut out of the data by its date.
    first_cut = -1 if design.follow_up else min(cuts, default=math.inf)
    groups, control = read_participants(table, reading, endpoint, layout, first_cut)
    groups = [with_unselected(table, reading, group) for group in groups]
    control = control and with_unselected(table, reading, control)
    every = [*groups, *filter(None, [control])]
    described = [_described(group, endpoint) for group in every]
    if not (endpoint.counts_rows or design.follow_up) and not any(group.events for group in described):
        raise InputError("data", f"must contain some {endpoint.unit}", "none", "Run monitor again when there are some.")
    for group in (group for group in every if group.missing):
        whose = "The data have" if reading.group is None and not control else f"Group {group.label!r} has"
        table.notes.append(f"{whose} {counted(group.missing, 'missing outcome')}, not counted in n.")
    _point_out_summaries(table, endpoint, reading)
    table.warn(*exclusions.doubts_about_rows(table, reading, layout))
    table.warn(*accounting.doubts_about_columns(table, reading, endpoint, layout))
    by_group: list[Sequence[int]] = [cuts if endpoint.counts_rows else ()] * len(groups)
    by_group += [(design.control_sizes or ())[:cut_looks]] if control else []
    table.warn(*examining.doubts_about_values(examining.Examined(table, reading, design, layout, every, by_group)))
    return RawData(groups, control, table.notes, _account(table, _fixed(table, reading, layout, control), described))


def _point_out_summaries(table: Table, endpoint: Endpoint, reading: Reading) -> None:
    with suppress(InputError):  # The user gave --outcome to overrule the refusal of an incomplete summary.
        if set(reading.outcomes) <= set((recognise(table, endpoint, None) or {}).values()):
            table.warn("each row was read as one participant. If they are summaries, leave out --outcome.")


def _described(group: Group, endpoint: Endpoint) -> GroupData:
    if not len(group.values):
        remedy = "Add its data, or leave its rows out with --where."
        raise InputError(f"group {group.label!r}", "must have an outcome", "none", remedy)
    columns = list(zip(endpoint.outcome_columns, group.values.T, strict=True))
    events = next((int(values.sum()) for declared, values in columns if declared.kind == "binary"), None)
    ranges = {c.name: (values.min(), values.max()) for c, values in columns if c.kind != "binary" and c.name != "entry"}
    return GroupData(group=group.label, n=len(group.values), missing=group.missing, events=events, ranges=ranges)


def _fixed(table: Table, reading: Reading, layout: Layout, control: Group | None) -> Layout:
    """Return the layout, completed with every column and label that the reader chose."""
    keys = reading.keys(table)
    if reading.ids and reading.form != "wide":
        keys["id"] = ",".join(table.header[index] for index in reading.ids)
    if control and reading.form == "long":
        keys["control"] = layout.control or control.label
    elif not control and not layout.group:  # With this key, a one-group design would accept a second group.
        keys.pop("group", None)
    return layout.replace(**keys)


def _account(table: Table, layout: Layout, groups: list[GroupData]) -> Account:
    unused = tuple(table.header[index] for index in accounting.unused_columns(table))
    rows = RowCount(read=table.row_count, left_out=+table.left_out, missing_as_no=table.missing_as_no)
    return Account(layout, table.columns_used(), unused, rows, tuple(groups), table.clock)
