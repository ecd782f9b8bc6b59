"""Making sense of a file or a DataFrame as observed data: outcomes of participants, or summaries of looks."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from bfseq.files.data import cells, headings, rows
from bfseq.files.data.headers import Expected
from bfseq.files.data.layout import Layout, refuse_unused
from bfseq.files.data.outcomes import plain_headings
from bfseq.files.data.participants import read_participants
from bfseq.files.data.sources.base import Sheet
from bfseq.files.data.sources.formats import sheets_of_file
from bfseq.files.data.sources.frames import Frame
from bfseq.files.data.summaries import read_summaries
from bfseq.files.data.summary_forms import recognise, role_headings
from bfseq.files.data.tables import Table, open_table
from bfseq.model import limits
from bfseq.model.design import Design
from bfseq.model.endpoints import Endpoint
from bfseq.model.errors import InputError
from bfseq.model.observations import RawData, SummaryData

if TYPE_CHECKING:
    import pandas as pd

_FEW_COLUMNS = 4


def read_observations(
    data: "str | os.PathLike[str] | pd.DataFrame", design: Design, layout: Layout
) -> RawData | SummaryData:
    is_file = isinstance(data, str | os.PathLike)
    if not is_file and not hasattr(data, "itertuples"):
        raise InputError("data", "must be a path or a DataFrame", type(data).__name__, "Wrap it in pandas.DataFrame.")
    try:
        expected = _expected(design.endpoint, layout)
        table = open_table(_sheets(data, layout), layout.sheet, expected, layout.decimal)
        _reserve(table, expected, layout)
        observed = _read(table, design, layout)
        if not table.numbers.met_text:
            refuse_unused(layout, "where no number is written as text", "decimal")
    except InputError as error:
        raise error.within(str(data) if is_file else "") from None
    return observed


def _sheets(data: "str | os.PathLike[str] | pd.DataFrame", layout: Layout) -> Sequence[Sheet]:
    if isinstance(data, str | os.PathLike):
        return sheets_of_file(Path(data), layout.encoding)
    refuse_unused(layout, "to a DataFrame", "encoding")
    return [Frame(data)]


def _expected(endpoint: Endpoint, layout: Layout) -> Expected:
    plain = {*headings.GROUP, *headings.CONTROL, *headings.EARLIER_OF_PAIR, *headings.PARTICIPANT}
    plain |= {name for column in endpoint.outcome_columns for name in plain_headings(column)}
    plain |= {name for names in role_headings(endpoint).values() for name in names}
    # The control may be a label in the rows as well as a heading, so it proves less than the other flags.
    plain |= {cells.heading(layout.control or "")}
    return Expected({cells.heading(name) for name in layout.named_columns()} - {""}, plain - {""})


def _reserve(table: Table, expected: Expected, layout: Layout) -> None:
    """Whichever columns may be needed are read in one pass."""
    known = {*expected.named, *expected.plain, *headings.TREATMENT, *headings.EXIT, *headings.TELLING}
    table.reserve([0, *(index for index, name in enumerate(table.names) if name in known)])
    may_be_wide = not {cells.heading(layout.control or "control"), *headings.CONTROL}.isdisjoint(table.names)
    if not layout.outcome and len(table.unclaimed) <= (limits.MAX_GROUPS if may_be_wide else _FEW_COLUMNS):
        table.reserve(table.unclaimed)


def _read(table: Table, design: Design, layout: Layout) -> RawData | SummaryData:
    group = table.require(layout.group, "group") if layout.group else table.find(*headings.GROUP)
    rows.select_rows(table, layout.where)
    rows.check_population(table, group)
    rows.refuse_totals(table, group)
    if layout.outcome:
        _point_out_summaries(table, design.endpoint, layout.outcome)
    elif form := recognise(table, design.endpoint, layout.control):
        return read_summaries(table, form, design, layout, group)
    return read_participants(table, design, layout, group)


def _point_out_summaries(table: Table, endpoint: Endpoint, outcome: str) -> None:
    named = table.require_all(outcome, "outcome")
    with suppress(InputError):  # part of a summary is just what --outcome is there to overrule
        if set(named) <= set((recognise(table, endpoint, None) or {}).values()):
            table.notes.append(
                "Warning: each row was read as one participant. If they are summaries, leave out --outcome."
            )
