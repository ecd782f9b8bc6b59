"""Times to an event: each participant's entry, time from entry and event, with both times in one unit."""

import math
import re
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from bfseq.files.data import cells, dates, headings
from bfseq.files.data.columns import Column, Values, joined, listed
from bfseq.files.data.events import count_missing_as_no, read_events
from bfseq.files.data.layout import choices, flags, refuse_unused
from bfseq.files.data.tables import Read, Table
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.layout import DAYS_IN, TIME_UNITS, Layout
from bfseq.model.observations import Clock

_OTHER_LENGTHS = {"months": (30.0, 30.4, 30.42, 30.44, 30.5, 365 / 12, 28.0), "years": (365.0, 365.24, 365.2425)}
_SHORT_UNITS = {"hrs": "hours", "wks": "weeks", "mos": "months", "mths": "months", "yrs": "years"}
_MOST_DAYS = 1e6  # no calendar counts so many days, so a larger number counts seconds or milliseconds
_DATE_HEADING = re.compile(r"(.*_)?(date|dt)(_.*)?|.*[^u]date|(start|rand|dth|a)dt")
_FEWEST_DAYS = 10_000  # Excel, SAS, Stata and R give every date since 1998 a higher number


class _Times(NamedTuple):
    """A column of times. `unit` is None if the data do not state it."""

    position: int  # of the column
    values: Values
    unit: str | None
    coding: str
    are_dates: bool = False
    is_assumed: bool = False  # whether the unit was taken from the entry
    first_day: int = 0


def read_follow_up(table: Table, indices: tuple[int, ...], layout: Layout, first_cut: float) -> Values:
    """Return each row's entry, time from entry and event.

    `indices` are the columns of entry (if there is one), time and event. `first_cut` is the number of events at the
    first look. It is negative if the looks are defined by their dates.
    """
    *entry_index, time_index, event_index = indices
    time, ending = _times(table, time_index, layout), table.column(event_index).without(layout.missing)
    event_date = _times(table, event_index, layout) if dates.holds_dates(ending) or _counts_days(ending) else None
    if event_date:
        refuse_unused(layout, "to a column of dates, each of which marks an event", "event")
        event = np.where(np.isnan(event_date.values) & np.isnan(time.values), math.nan, ~np.isnan(event_date.values))
        table.use("event", event_index, "a date is an event, on that date; an empty cell is censored")
    else:
        event, coding = read_events(table.column(event_index), layout)
        table.missing_as_no += count_missing_as_no(table.column(event_index), layout)
        table.use("event", event_index, coding, Read(ending, "binary", event))
    # Entry matters only where an earlier look is cut out of the data.
    is_cut = bool(np.nansum(event) > first_cut)
    if not entry_index and first_cut < 0:
        rule, remedy = "must name the column of entry too", "Name the columns as --outcome ENTRY,TIME,EVENT."
        raise InputError("outcome", f"{rule}, as the design has [follow_up]", layout.outcome or NOT_GIVEN, remedy)
    if not entry_index:
        entry = _without_entry(table, layout, time, event_index, int(np.nansum(event)) if is_cut else None)
    else:
        entered = _times(table, entry_index[0], layout)
        entry, written = entered.values, time.values
        table.use("entry", entered.position, joined(entered.coding, _span(entered)))
        if time.are_dates or table.names[time_index] in headings.EXIT or _counts_days(table.column(time_index)):
            refuse_unused(layout, "where the time runs from entry to exit", "time_unit")
            time = _from_exit(table, entered, time)
            written = time.values
        else:
            time = _in_unit_of_entry(table, layout, entered, time, is_cut=is_cut)
        table.clock = _clock(entered, time, written)
        if event_date:
            until_event = _from_exit(table, entered, event_date).values
            ending.refuse_any(until_event < 0, "must not be before the entry", "Correct one of the two dates.")
            time = time._replace(values=np.where(event == 1, until_event, time.values))
    remedy = "Give the time from entry, or a date that is not before it."
    table.column(time_index).refuse_any(time.values < 0, "must not be negative", remedy)
    table.use("time", time_index, time.coding)
    return np.column_stack([entry, time.values, event])


def _clock(entry: _Times, time: _Times, written: Values) -> Clock:
    """Describe the time scale of the data. `written` holds the times before conversion to the unit of the entry."""
    known = np.nan_to_num(written)
    scale = np.nan_to_num(time.values).max() / known.max() if known.max(initial=0) > 0 else 1.0
    steps = 10.0 ** -np.arange(7)
    step = next((one for one in steps if np.abs(known / one - np.round(known / one)).max(initial=0) < 1e-6), 0.0)
    unit, origin = entry.unit or time.unit, dates.ORIGIN if entry.are_dates else None
    return Clock(unit, time.is_assumed, origin, time.first_day, 0.0 if step == scale == 1 else float(step * scale))


def _counts_days(column: Column) -> bool:
    """Return whether a column has a date's heading, and starts with a date that lost its format, such as 44323."""
    first = next((cell for cell in column.cells if not cells.is_missing(cell)), "")
    is_dated = bool(_DATE_HEADING.fullmatch(cells.heading(column.heading)))
    return is_dated and (cells.whole_number(first) or 0) > _FEWEST_DAYS


def _span(times: _Times) -> str:
    known = times.values[~np.isnan(times.values)]
    return f"from {dates.as_text(known.min())} to {dates.as_text(known.max())}" if times.are_dates else ""


def _times(table: Table, index: int, layout: Layout) -> _Times:
    column = table.column(index).without(layout.missing)
    if dates.holds_dates(column):
        days, coding = dates.read_days(column)
        table.values_read.append(Read(column, "date", days))
        return _Times(index, days, "days", coding, are_dates=True)
    if all(isinstance(cell, timedelta) or cells.is_missing(cell) for cell in column.cells):
        days = column.mapped(lambda cell: cell / timedelta(days=1) if isinstance(cell, timedelta) else math.nan)
        return _Times(index, days, "days", "lengths of time")
    values, coding = table.numbers.read(column, layout.missing)
    table.values_read.append(Read(column, "duration", values))
    # SAS, Stata and Excel count days, which show as plain numbers once their format is lost.
    counts_days = _DATE_HEADING.fullmatch(table.names[index])
    return _Times(index, _as_typed(values), "days" if counts_days else _stated_unit(column), coding)


def _as_typed(values: Values) -> Values:
    """Undo single precision. Stata stores 3.9 as 3.9000001, so sums that should be equal would differ."""
    distinct, places = np.unique(values, return_inverse=True)
    single = distinct.astype(np.float32)
    if not np.array_equal(single, distinct, equal_nan=True) or np.nansum(distinct % 1) == 0:
        return values
    short = np.array([float(f"{value:.6g}") for value in distinct.tolist()])
    return short[places] if np.array_equal(short.astype(np.float32), single, equal_nan=True) else values


def _unit_in(text: str) -> str | None:
    words = (_SHORT_UNITS.get(word, word.removesuffix("s") + "s") for word in re.findall("[a-z]+", cells.folded(text)))
    units = set(words) & set(DAYS_IN)
    return units.pop() if len(units) == 1 else None


def _stated_unit(column: Column) -> str | None:
    return _unit_in(column.heading) or _unit_in(column.variable.description)


def _adam_unit(table: Table) -> str | None:
    """Return the unit that ADaM states in AVALU, or in brackets in PARAM, as in "Overall Survival (months)"."""
    for name, pattern in (("avalu", "(.+)"), ("param", r"\(([^()]*)\)")):
        if (index := table.find(name)) is not None:
            column = table.column(index)
            units = {_unit_in(" ".join(re.findall(pattern, column.name_of(cell)))) for cell in column.distinct} - {None}
            if len(units) > 1:
                raise InputError(
                    f"column {column.heading!r}",
                    "must contain only one unit",
                    sorted(map(str, units)),
                    "Convert all times to one unit.",
                )
            if units:
                return units.pop()
    return None


def _without_entry(table: Table, layout: Layout, time: _Times, event: int, events_if_cut: int | None) -> Values:
    refuse_unused(layout, "without a column of entry", "time_unit")
    others = (table.top(index) for index in range(len(table.header)) if index not in (time.position, event))
    dated = [top.heading for top in others if any(dates.is_date(c) and not cells.is_number(c) for c in top.cells[:5])]
    named = f"{table.header[time.position]},{table.header[event]}"
    with_entry = [flags(outcome=f"{title},{named}") for title in dated]
    if time.are_dates:
        rule = f"must name the date of entry too, as column {table.header[time.position]!r} contains dates"
        remedy = choices("Name the columns of entry, exit and event, in that order.", with_entry)
        raise InputError("outcome", rule, layout.outcome or NOT_GIVEN, remedy)
    if events_if_cut and dated and not layout.outcome:
        rule = f"must say whether any of the dates in {listed(dated)} is that of entry"
        remedy = choices("Give one of:", [*with_entry, f"if none is: {flags(outcome=named)}"])
        raise InputError("outcome", rule, NOT_GIVEN, remedy)
    note = "There is no column of entry, so all participants are assumed to have entered at the same time."
    if events_if_cut:
        note = (
            f"Warning: {note[0].lower()}{note[1:]} If they did not, the looks before all {events_if_cut:,} events are "
            "not those of the trial. Name the columns of entry, time and event with --outcome; or analyse the data as "
            f"they stand with --looks {events_if_cut}."
        )
    table.notes.append(note)
    return np.zeros(len(time.values))


def _from_exit(table: Table, entry: _Times, end: _Times) -> _Times:
    if entry.are_dates != end.are_dates:
        rule = "must name an entry and an exit that are both dates or both numbers"
        raise InputError(
            "outcome", rule, [table.header[entry.position], table.header[end.position]], "Write both in the same form."
        )
    # Rounded at about a millisecond in days, so that equal lengths tie however they were summed.
    size = np.nanmax(np.abs(np.append(end.values, 1e-300)))
    length = np.round(end.values - entry.values, min(12 - math.ceil(math.log10(size)), 30))
    return end._replace(values=length, coding=", ".join(filter(None, [end.coding, "minus the entry"])))


def _in_unit_of_entry(table: Table, layout: Layout, entry: _Times, time: _Times, *, is_cut: bool) -> _Times:
    if is_cut and not entry.are_dates and (entry.unit or not (time.values > _MOST_DAYS / 100).any()):
        rule = "must be a date, or a number in the unit of the times, but seems to count seconds"
        table.column(entry.position).refuse_any(entry.values > _MOST_DAYS, rule, "Write the dates like 2024-01-31.")
    if entry.unit is None:
        refuse_unused(layout, "where entry is a plain number, in the unit of the times", "time_unit")
        coding = joined(time.coding, "from entry, assumed to be in the unit of the entry")
        return time._replace(coding=coding, unit=time.unit or _adam_unit(table))
    stated = time.unit or _adam_unit(table)
    if layout.time_unit and stated not in (None, layout.time_unit):
        raise InputError(
            "time_unit",
            f"must agree with the data, which say {stated}",
            layout.time_unit,
            "Correct the unit or the data.",
        )
    unit = layout.time_unit or stated
    if fitted := _fitted_to_exit(table, layout, entry, time, unit, is_cut=is_cut):
        return fitted
    if unit is None:
        if is_cut and entry.unit == "days":
            _refuse_unlike_days(table, entry, time)
        return time._replace(coding=joined(time.coding, f"from entry, assumed to be in {entry.unit}"), is_assumed=True)
    length = DAYS_IN[unit] / DAYS_IN[entry.unit]
    coding = f"{unit} from entry" + (f", of {length:g} {entry.unit} each" if unit != entry.unit else "")
    return time._replace(values=_scaled(time.values, length), coding=joined(time.coding, coding))


def _scaled(values: Values, factor: float) -> Values:
    """Convert times to another unit. Months made from whole days become whole days again, to tie with dates."""
    days = values * factor
    whole = np.round(days)
    keeps_order = len(np.unique(whole)) == len(np.unique(days))
    return whole if factor > 1 and keeps_order and not (np.abs(days - whole) > 0.2).any() else days


def _fitted_to_exit(
    table: Table, layout: Layout, entry: _Times, time: _Times, unit: str | None, *, is_cut: bool
) -> _Times | None:
    """Return the times in the unit that fits ADaM's date of exit, or None. ADaM often counts entry as day 1."""
    if entry.unit != "days" or table.names[time.position] != "aval" or (index := table.find("adt")) is None:
        return None
    end = _times(table, index, layout)
    span = end.values - entry.values
    known = ~np.isnan(span + time.values)
    if end.are_dates != entry.are_dates or not known.any():
        return None
    misfit, name, length, first_day = min(
        (np.abs(time.values * length - span - first_day)[known].mean(), name, length, first_day)
        for name in ([unit] if unit else TIME_UNITS)
        for length in (DAYS_IN[name], *_OTHER_LENGTHS.get(name, ()))
        for first_day in (1, 0)
    )
    # A time that is rounded to whole units lies within one unit of the dates.
    if is_cut:
        rule = f"must be the {name} from {table.header[entry.position]} to {table.header[index]}"
        off = np.abs(time.values * length - span - first_day) > max(length, 1.0)
        table.column(time.position).refuse_any(
            off, rule, "Correct it, or use --outcome to name the date that it counts from."
        )
    coding = f"{name} from entry{f', of {length:g} days each' if length != 1 else ''}, as {table.header[index]} shows"
    fits = is_cut or misfit <= max(length, 1.0)
    values = _scaled(time.values, length)
    return time._replace(values=values, coding=joined(time.coding, coding), first_day=first_day) if fits else None


def _refuse_unlike_days(table: Table, entry: _Times, time: _Times) -> None:
    """Refuse times that are too short to be days. Months that were read as days would move every earlier look."""
    known = ~np.isnan(entry.values + time.values)
    if not known.any():
        return
    # The span of entry is taken from its quartiles, so that one false date does not stretch it.
    recruitment, longest = 2 * np.ptp(np.quantile(entry.values[known], [0.25, 0.75])), time.values[known].max()
    has_fractions = (time.values[known] % 1).any() and not (entry.values[known] % 1).any()
    if longest < recruitment * (1 if has_fractions else 1 / 4):
        rule = (
            f"is required, as column {table.header[time.position]!r} may not be in days: it reaches {longest:g}, while "
            f"entry spans about {recruitment:.0f} days"
        )
        raise InputError(
            "time_unit", rule, NOT_GIVEN, choices("Give one of:", (flags(time_unit=u) for u in TIME_UNITS[1:]))
        )
