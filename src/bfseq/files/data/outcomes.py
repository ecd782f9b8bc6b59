"""The columns of a table that hold an endpoint's outcomes."""

from collections.abc import Collection

import numpy as np

from bfseq.files.data import cells, headings
from bfseq.files.data.columns import Values, listed
from bfseq.files.data.events import read_responses
from bfseq.files.data.layout import Layout
from bfseq.files.data.tables import Table
from bfseq.model import limits
from bfseq.model.endpoints import Endpoint
from bfseq.model.endpoints.base import Column as Declared
from bfseq.model.errors import NOT_GIVEN, InputError


def plain_headings(column: Declared) -> tuple[str, ...]:
    return column.name, *column.aliases, *headings.FURTHER.get(column.name, ())


def spare_columns(table: Table, taken: Collection[int | None]) -> list[int]:
    """The columns that are neither empty, nor mere bookkeeping, nor already given a part."""
    given = {use.column for use in table.uses}
    spare = [index for index in table.unclaimed if index not in taken and table.header[index] not in given]
    blank = [index for index in spare if all(map(cells.is_blank, table.first_cells(index)))]
    if len(spare) > limits.MAX_GROUPS + 1:  # too many for any form, so they need not be read to tell
        return spare
    table.reserve(blank)
    return [i for i in spare if i not in blank or not all(map(cells.is_blank, set(table.column(i).cells)))]


def point_out_row_numbers(table: Table, taken: Collection[int | None]) -> None:
    """Where the outcomes are whichever columns are left, names those that only their cells ruled out."""
    left = [i for i, title in enumerate(table.header) if i not in taken and not headings.is_bookkeeping(title)]
    if numbering := [table.header[index] for index in left if table.counts_rows(index)]:
        table.notes.append(f"Passed over, as they number the rows: {listed(numbering)}.")


def outcome_indices(table: Table, endpoint: Endpoint, layout: Layout, group: int | None) -> list[int]:
    wanted = endpoint.outcome_columns
    if layout.outcome:
        indices = table.require_all(layout.outcome, "outcome")
    else:
        indices = [index for column in wanted if (index := table.find(*plain_headings(column))) is not None]
        if len(indices) < len(wanted):
            indices = spare_columns(table, [group])
            point_out_row_numbers(table, [group, *indices])
    if len(indices) != len(wanted) or group in indices:
        raise unidentified(table, endpoint, layout)
    return indices


def unidentified(table: Table, endpoint: Endpoint, layout: Layout) -> InputError:
    names = [column.name for column in endpoint.outcome_columns]
    rule = f"must identify the column{'s' * (len(names) > 1)} {','.join(names)}"
    remedy = f"Name {'them, in that order,' if len(names) > 1 else 'it'} with --outcome. {table.listing()}"
    if len(names) == endpoint.arms == 1 and (layout.outcome or "").count(",") == 1:
        remedy = f"For pairs, name one column with --outcome, and the one to subtract with --control. {table.listing()}"
    return InputError("outcome", rule, layout.outcome or NOT_GIVEN, remedy)


def read_outcome(
    table: Table, index: int, declared: Declared, layout: Layout, role: str = "", *, must_occur: bool = True
) -> Values:
    column = table.column(index)
    if declared.kind == "binary":
        values, coding = read_responses(column, layout.event, must_occur=must_occur)
        if role == "" and np.isnan(values).sum() > 1 and not (values == 0).any():
            table.notes.append(
                f"Warning: column {column.heading!r} has only responses and missing cells, which were left out. "
                "If an empty cell means no response, fill it in."
            )
    else:
        values, coding = table.numbers.measurements(column)
    table.use(role or declared.name, index, coding)
    return values


def read_outcomes(table: Table, indices: list[int], endpoint: Endpoint, layout: Layout) -> Values:
    """A row for each row of the table, with the endpoint's outcome columns."""
    pairs = zip(indices, endpoint.outcome_columns, strict=True)
    return np.column_stack([read_outcome(table, index, declared, layout) for index, declared in pairs])
