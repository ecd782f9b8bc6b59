"""Part of step 2: refusing participants who have several rows, with the flags that would resolve this table."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from bfseq.files.data import cells, headings
from bfseq.files.data.columns import Codes, Column, Mask, count_of, joint_codes, repeated, varies_within
from bfseq.files.data.groups import Grouping
from bfseq.files.data.layout import choices, flags, where_also
from bfseq.files.data.readings import Reading, takes_means_of_rows, takes_pairs
from bfseq.files.data.tables import Table
from bfseq.model.endpoints import Endpoint
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.layout import Condition, Layout

_MOST_VISITS = 30
_MOST_COLUMNS_TRIED = 200
_FEW_REPEATS = 0.2  # If at most this share of the rows are repeats, they are mistakes and not the study's design.
_FEWEST_PARTICIPANTS = 6  # With fewer values, each may be in only one group by chance.
_FEWEST_SCATTERED = 10  # Fewer values with equal numbers of rows may be weekdays or lists that were used in turn.


def participants(
    table: Table, reading: Reading, endpoint: Endpoint, layout: Layout, grouping: Grouping | None, pair: Grouping | None
) -> Codes:
    """Number each row's participant, and refuse any who would count twice."""
    if not reading.ids and (layout.average or layout.pair):
        raise _ids_required(table, reading, layout, grouping)
    who = table.joint_codes(reading.ids) if reading.ids else np.full(0, -1)
    if grouping and endpoint.arms == 1 and len(grouping.labels) > 1 and not layout.group:
        heading = grouping.column.heading
        lines = list(_as_pairs(endpoint, layout, who, grouping.column) if reading.form == "long" else ()) or [
            f"to analyse each group separately: {flags(group=heading)}",
            *(where_also(layout, Condition(heading, label)) for label in grouping.labels),
        ]
        remedy = choices("Use a design with two groups, or give one of:", lines)
        rule = f"contains {len(grouping.labels)} groups, but the design has one group"
        raise InputError(f"column {heading!r}", rule, grouping.labels, remedy)
    if not reading.ids:
        return who
    units = who if pair is None else joint_codes(who, pair.codes)
    again = repeated(units)
    if layout.average:  # Averaging resolves every repeat, except a participant who is in two compared groups.
        again &= ~repeated(joint_codes(who, grouping.codes)) & (grouping.codes >= 0) if grouping else False
        again &= endpoint.arms == 2
    if again.any():
        column, position = table.column(reading.ids[-1]), int(again.argmax())
        first = column.row_numbers[int((units == units[position]).argmax())]
        lines = list(_remedies(table, reading, endpoint, layout, units, grouping))
        lead = "Give one row for each participant."
        if again.mean() <= _FEW_REPEATS:
            lead = "If a row was entered twice, delete it." + (" Otherwise give one of:" if lines else "")
        elif lines:
            lead = "Many participants have several rows. To say how to read them, give one of:"
        rule = f"repeats the participant of row {first}, who would count twice"
        raise column.refusal_at(position, rule, choices(lead, lines))
    said = "none is repeated" if pair is None else "one row for each condition"
    said = "each participant's rows are averaged" if layout.average else said
    if len(reading.ids) > 1:
        said = f"by {' and '.join(table.header[index] for index in reading.ids)} together, {said}"
    for index in reading.ids:
        table.use("participant", index, said + (f"; {(who < 0).sum():,} have no id" if who.min() < 0 else ""))
    return who


def _ids_required(table: Table, reading: Reading, layout: Layout, grouping: Grouping | None) -> InputError:
    lines = [flags(id=column.heading) for column in like_participants(table, reading, grouping)]
    rule = f"is required with {'--average' if layout.average else '--pair'}"
    remedy = choices(f"Name the column of participants with --id. {table.listing()}", lines)
    return InputError("id", rule, layout.id or NOT_GIVEN, remedy)


def like_participants(table: Table, reading: Reading, grouping: Grouping | None) -> list[Column]:
    """Return the unused columns that seem to name participants with several rows each."""
    unused, others = reading.others(table)[:_MOST_COLUMNS_TRIED], (headings.SITE, headings.SHARED, headings.VISIT)
    named = [i for i in unused if headings.is_like_participant(table.names[i])]
    unnamed = [i for i in unused if i not in named and not any(kind.fullmatch(table.names[i]) for kind in others)]
    table.reserve(named)
    found = [each for each in map(table.column, named) if count_of(each.codes) > 2 and repeated(each.codes).any()]
    groups = grouping.codes if grouping and grouping.labels[1:] else None
    if not table.is_small:  # reading a column in full has its price, so only the likeliest by their tops are tried
        top_groups = None if groups is None else table.top(reading.group or 0).codes
        tops = {index: table.top(index).codes for index in unnamed}
        unnamed = [
            i for i in unnamed if repeated(tops[i]).mean() > _FEW_REPEATS and _keeps_together(tops[i], top_groups)
        ]
        unnamed = sorted(unnamed, key=lambda index: -count_of(tops[index]))[:3]
    for column in table.glance(unnamed):
        if _is_laid_out_by_participant(column.codes, groups) and not _follows_outcome(table, reading, column):
            found.append(column)
    return found


def _is_laid_out_by_participant(codes: Codes, groups: Codes | None) -> bool:
    sizes = np.bincount(codes + 1)[1:]
    if codes.min() < 0 or len(sizes) < _FEWEST_PARTICIPANTS or np.median(sizes) < 2:
        return False
    if groups is not None:
        return _keeps_together(codes, groups)
    # Participants have nearly equal numbers of rows, wherever these lie. A covariate's values do not.
    are_even = len(sizes) >= _FEWEST_SCATTERED and (sizes == sizes.max()).mean() >= 0.75
    return bool(are_even or (_keeps_together(codes, None) and sizes.min() >= 0.6 * sizes.max()))


def _keeps_together(codes: Codes, groups: Codes | None) -> bool:
    """Return whether the rows of each value are all in one group, or are adjacent if there are no groups.

    That is true of a participant's rows, but seldom of a covariate's.
    """
    parts = np.count_nonzero(np.diff(codes)) + 1 if groups is None else count_of(joint_codes(codes, groups))
    return bool(codes.min() >= 0 and parts == count_of(codes))


def _follows_outcome(table: Table, reading: Reading, column: Column) -> bool:
    """Return whether the column determines the outcome, as it does if it only recodes the outcome."""
    return count_of(joint_codes(column.codes, table.column(reading.outcomes[-1]).codes)) == count_of(column.codes)


def _remedies(
    table: Table, reading: Reading, endpoint: Endpoint, layout: Layout, units: Codes, grouping: Grouping | None
) -> Iterator[str]:
    """Yield each remedy that, when tried on the table, leaves one value for each participant."""
    table.reserve(indices := reading.others(table)[:_MOST_COLUMNS_TRIED])
    others = [column for column in map(table.column, indices) if 0 < count_of(column.codes) <= _MOST_VISITS]
    varying = [column for column in others if varies_within(units, column.codes + 1)]
    sites = [column for column in varying if headings.SITE.fullmatch(cells.heading(column.heading))]
    visits = [column for column in varying if not any(column is site for site in sites)]
    has_outcome = table.column(reading.outcomes[-1]).codes >= 0
    selections = list(_selections(visits, units, has_outcome, grouping))
    if reading.form == "long":
        yield from (line for column in visits for line in _as_pairs(endpoint, layout, units, column))
    yield from (where_also(layout, *conditions) for conditions in selections)
    if reading.form == "wide":
        return
    is_crossed = grouping is not None and varies_within(units, grouping.codes)
    for column in [*sites, *([grouping.column] if grouping and is_crossed else [])]:
        if layout.average or not repeated(joint_codes(units, column.codes)).any():
            names = ",".join([column.heading, *(table.header[index] for index in reading.ids)])
            yield f"if each {column.heading} uses the same ids for different people: {flags(id=names)}"
    is_few = repeated(units).mean() <= _FEW_REPEATS
    if grouping and is_crossed and not is_few and endpoint.arms == 2 and takes_pairs(endpoint):
        yield f"if each participant has every {grouping.column.heading}, write groups = 1 in the design, and use --pair"
    # Repeated trials have numbers or no label. Rows with names such as pre and post must not be averaged.
    has_visits = any(headings.VISIT.fullmatch(cells.heading(column.heading)) for column in visits)
    has_visits |= any(not cells.is_number(each.value) for conditions in selections for each in conditions)
    is_paired = is_crossed and endpoint.arms == 2
    if takes_means_of_rows(endpoint) and not (is_paired or sites or has_visits or is_few):
        yield f"for the mean of each participant's rows: {flags(average=True)}"
    if is_few and not selections and not (layout.pair or layout.average):
        yield f"if these are different people with the same id: {flags(id='none')}"


def _selections(
    columns: list[Column], units: Codes, has_outcome: Mask, grouping: Grouping | None
) -> Iterator[list[Condition]]:
    """Yield the values of one column, or else of two, that keep most participants with one row each."""
    everyone = count_of(units[has_outcome])
    groups = np.zeros(len(units), np.intp) if grouping is None else grouping.codes
    # A column with many values, such as a date or a second outcome, is no way to choose a visit.
    options = [
        (Condition(column.heading, name), kept)
        for column in sorted(columns, key=lambda column: not headings.VISIT.fullmatch(cells.heading(column.heading)))
        for code, name in enumerate(["", *column.levels()], -1)
        if count_of(units[(kept := column.codes == code) & has_outcome]) * 2 >= everyone
        and not (headings.ANALYSIS_FLAG.fullmatch(cells.heading(column.heading)) and cells.label(name) in ("n", ""))
    ][:_MOST_COLUMNS_TRIED]

    def settles(kept: Mask) -> bool:
        keeps_most = count_of(units[kept & has_outcome]) * 2 >= everyone
        return keeps_most and count_of(groups[kept]) == count_of(groups) and not repeated(units[kept]).any()

    single = [condition for condition, kept in options if settles(kept)]
    yield from ([condition] for condition in single)
    unsettled = [option for option in options if option[0] not in single][:_MOST_VISITS]
    for (one, kept), (other, also) in combinations(unsettled, 2):
        if one.column != other.column and settles(kept & also):
            yield [one, other]


def _as_pairs(endpoint: Endpoint, layout: Layout, who: Codes, column: Column) -> Iterator[str]:
    """Yield the flags that pair the two conditions of a column, each way round, if most participants have both."""
    if endpoint.arms > 1 or not takes_pairs(endpoint) or count_of(column.codes) != 2 or not len(who) or layout.pair:
        return
    if varies_within(who, column.codes, mostly=True):
        names, units = sorted(column.levels()), joint_codes(who, column.codes)
        for control, other in (names, names[::-1]):
            chosen = flags(pair=column.heading, control=control, average=bool(repeated(units).any()))
            yield f"for each participant's {other} minus {control}: {chosen}"
