"""Step 2, account: every row is used or left out for a stated reason, and every column is used or named as unused.

A row that is no participant is refused, and so is an unused column that shows the rows to be something else.
`totals`, `repeats` and `exclusions` each answer for one kind of row.
"""

from collections.abc import Iterator

import numpy as np

from bfseq.files.data import cells, headings, repeats, totals
from bfseq.files.data.columns import Values, count_of, listed, varies_within
from bfseq.files.data.groups import Grouping, read_grouping
from bfseq.files.data.layout import choices, flags, where_also
from bfseq.files.data.readings import Reading, takes_means_of_rows
from bfseq.files.data.tables import Table
from bfseq.model.endpoints import Endpoint
from bfseq.model.errors import InputError
from bfseq.model.layout import Condition, Layout


def check_kinds_of_row(table: Table, reading: Reading, layout: Layout) -> None:
    """Refuse a table that itself marks some rows as another parameter, a total or a second header."""
    if table.has("aval") and (index := table.find(*headings.PARAMETER)) not in (None, reading.group, reading.pair):
        column = table.column(index or 0)
        if len(names := column.levels()) > 1:
            remedy = choices("Choose one:", (where_also(layout, Condition(column.heading, name)) for name in names))
            raise InputError(f"column {column.heading!r}", "must contain only one parameter", names, remedy)
    totals.refuse_labelled_totals(table, reading.group)
    if reading.outcomes and len(table.header) > 1:
        _refuse_second_header(table, reading.outcomes[-1])


def _refuse_second_header(table: Table, index: int) -> None:
    """Refuse a header among the rows of joined files. --event would take it for a participant with no response."""
    outcome = table.column(index)
    if outcome.heading in outcome.cells:
        other = table.column(0 if index else 1)
        if other.cells[outcome.cells.index(outcome.heading)] == other.heading:
            raise outcome.refusal(outcome.heading, "repeats the header", "Delete that row.")


def check_outcome_rows(
    table: Table, reading: Reading, layout: Layout, outcomes: Values, grouping: Grouping | None
) -> None:
    """Refuse rows that are not one participant each, and missing outcomes that would bias the result."""
    table.warn(*totals.check_foot(table, reading, grouping))
    if reading.form != "wide":
        _check_frequencies(table, reading, outcomes, grouping)
    if {use.role for use in table.uses} >= {"time", "event"}:
        _check_lost_follow_up(table, reading, outcomes)
    if layout.missing_as_no and len(table.header) == 1 and not any(map(cells.is_missing, table.column(0).distinct)):
        rule = "cannot be used for a table with one column, as its empty lines cannot be counted"
        raise InputError("missing_as_no", rule, True, "Add a column that names each participant.")


def _check_frequencies(table: Table, reading: Reading, outcomes: Values, grouping: Grouping | None) -> None:
    """Refuse or warn of a table of counts, in which each row stands for several participants."""
    is_discrete = any(read.kind != "number" for read in table.values_read) or not np.any(np.nan_to_num(outcomes) % 1)
    for index in reading.others(table):
        name = table.names[index]
        is_small = name in headings.PERHAPS_FREQUENCY and sum(cell in ("1", 1) for cell in table.first_cells(index)) > 1
        if not (name in headings.FREQUENCY or is_small):
            continue
        is_plain = name in ("freq", "frequency")
        column = table.column(index)
        counts = [cells.whole_number(level) for level in column.levels()]
        # A row with its own id is one participant, whatever else is counted in it.
        if None in counts or counts in ([], [1]) or (not is_plain and (reading.ids or table.counts_rows(index))):
            continue
        kinds = outcomes if grouping is None else np.column_stack([outcomes, grouping.codes])
        if is_discrete and len(np.unique(kinds, axis=0)) == len(kinds):
            remedy = (
                "Give a row for each participant, or give summaries. If the column counts something else, rename it."
            )
            raise InputError(f"column {column.heading!r}", "must not count participants", counts, remedy)
        if is_plain or (is_discrete and name != "n"):
            table.warn(
                f"each row was read as one participant. Column {column.heading!r} was not used as a count of "
                "participants."
            )


def _check_lost_follow_up(table: Table, reading: Reading, outcomes: Values) -> None:
    """Refuse or warn of rows without a time or an event. Leaving them out can bias the estimate."""
    time, event = map(table.column, reading.outcomes[-2:])
    untimed, events = np.isnan(outcomes[:, 1]), outcomes[:, 2]
    for code, fate in ((0, "censored"), (1, "with an event")):
        lacking = untimed & (events == code)
        if lacking.sum() > max((events == code).sum() / 2, 1):
            remedy = (
                "Give every participant a time. Or use --outcome to name three columns of dates: entry, last contact "
                "and event."
            )
            time.refuse_any(lacking, f"must not be missing for most of those {fate}, who would be left out", remedy)
    if not (events == 0).any() and (unmarked := np.isnan(events) & ~untimed).sum() > 1:
        rule = "must not be missing where there is a time, as nobody else is censored"
        event.refuse_any(unmarked, rule, f"If these participants are censored, give {flags(missing_as_no=True)}.")
    if (partial := untimed != np.isnan(events)).any():
        table.warn(
            "rows with only one of a time and an event were left out, which can bias the estimate: "
            f"{listed(time.row_numbers[partial])}."
        )


def unused_columns(table: Table) -> list[int]:
    used = {use.column for use in table.uses}
    return [index for index, title in enumerate(table.header) if title and title not in used]


def doubts_about_columns(table: Table, reading: Reading, endpoint: Endpoint, layout: Layout) -> Iterator[str]:
    """Yield a warning for each column that suggests that the rows are not independent participants."""
    if reading.form == "wide":
        is_person = bool(reading.ids) and table.names[reading.ids[0]] in (*headings.PERSON, "id")
        if is_person or table.names[reading.control or 0] in headings.EARLIER_OF_PAIR:
            yield (
                f"each row {f'is one {table.header[reading.ids[0]]!r}' if is_person else 'looks like a pair'}, but its "
                "columns were taken as separate groups. Pairs need a design with one group: set groups = 1."
            )
        arms = [index for index in reading.outcomes if table.names[index] not in headings.COVARIATE]
        if arms and len(arms) < len(reading.outcomes) and not layout.outcome:
            others = listed(repr(table.header[index]) for index in reading.outcomes if index not in arms)
            named = flags(outcome=",".join(table.header[index] for index in arms))
            yield f"{others} was compared with the control as a group. If it is not a group, give {named}."
        return
    if reading.group is not None and reading.group in reading.ids and len(reading.ids) > 1:
        numbers = table.joint_codes(index for index in reading.ids if index != reading.group)
        if varies_within(numbers, table.column(reading.group).codes, mostly=True):
            yield (
                f"most ids occur in more than one {table.header[reading.group]!r}, and were read as different people. "
                "If they are the same people, the data are pairs, which need --pair and a design with groups = 1. "
                f"If they are not, give {flags(id='none')}."
            )
    # A column headed id may number the records, and not the people.
    knows_people = bool(reading.ids) and bool(layout.id or table.names[reading.ids[0]] in headings.PERSON)
    if layout.denies_ids or (knows_people and not layout.average):
        return
    if not knows_people and not layout.pair:
        grouping = None if reading.group is None else read_grouping(table, reading.group)
        for column in repeats.like_participants(table, reading, grouping)[:1]:
            is_crossed = grouping and varies_within(column.codes, grouping.codes)
            paired = " If they are pairs, they need --pair and a design with groups = 1." if is_crossed else ""
            named = flags(id=column.heading, average=takes_means_of_rows(endpoint))
            yield (
                f"each row was read as one participant, but column {column.heading!r} has only "
                f"{count_of(column.codes):,} different values in {len(column.cells):,} rows. If it names the "
                f"participants, give {named}.{paired} If each row is another participant, give {flags(id='none')}."
            )
    for column in table.glance([i for i in unused_columns(table) if headings.VISIT.fullmatch(table.names[i])]):
        if 1 < count_of(column.codes) <= len(column.cells) / 2:
            lines = (where_also(layout, Condition(column.heading, name)) for name in column.levels()[-3:])
            yield choices(f"the rows of every {column.heading!r} were read together. Choose one:", lines)
