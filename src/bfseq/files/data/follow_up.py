"""Times to an event: each participant's entry, time from entry and event, with both times in one unit."""

import math
import re
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from bfseq.files.data import cells, dates, headings
from bfseq.files.data.columns import Column, Values, listed
from bfseq.files.data.events import read_events
from bfseq.files.data.layout import TIME_UNITS, Layout, refuse_unused
from bfseq.files.data.outcomes import plain_headings, unidentified
from bfseq.files.data.tables import Table
from bfseq.model.design import Design
from bfseq.model.endpoints import Endpoint
from bfseq.model.errors import NOT_GIVEN, InputError

_DAYS = dict(zip(TIME_UNITS, (1 / 24, 1.0, 7.0, 365.25 / 12, 365.25), strict=True))
_OTHER_LENGTHS = {"months": (30.0, 30.4, 30.42, 30.44, 30.5, 365 / 12, 28.0), "years": (365.0, 365.24, 365.2425)}
_SHORT_UNITS = {"hrs": "hours", "wks": "weeks", "mos": "months", "mths": "months", "yrs": "years"}
_TOO_MANY_FOR_CHANCE = 15
_DATE_HEADING = re.compile(r"(.*_)?date(_.*)?|entrydate|(start|rand)dt")


class _Times(NamedTuple):
    """A column of times. `unit` is None where nothing tells it."""

    position: int  # of the column
    values: Values
    unit: str | None
    coding: str
    are_dates: bool = False


def read_follow_up(table: Table, design: Design, layout: Layout, group: int | None) -> Values:
    entry_index, time_index, event_index = _indices(table, design.endpoint, layout, group)
    event, event_coding = read_events(table.column(event_index), layout.event)
    if layout.event and table.names[event_index] == "cnsr" and "0" not in map(cells.label, layout.event):
        table.notes.append("Warning: --event was followed, though in CDISC's CNSR the code of an event is 0.")
    time = _times(table, time_index)
    # Entry matters only where an earlier look is cut out of the data.
    is_cut = np.nansum(event) > design.n[0]
    if entry_index is None:
        entry = _without_entry(table, layout, time, int(np.nansum(event)) if is_cut else None)
    else:
        entered = _times(table, entry_index)
        entry = entered.values
        table.use("entry", entry_index, entered.coding)
        if time.are_dates or table.names[time_index] in headings.EXIT:
            time = _from_exit(table, layout, entered, time)
        else:
            _point_out_exit(table, entered, time)
            time = _in_unit_of_entry(table, layout, entered, time, is_cut=bool(is_cut))
    remedy = "Give the time from entry, or a date that is not before it."
    table.column(time_index).refuse_any(time.values < 0, "must not be negative", remedy)
    _check_dropped(table, time_index, event_index, time.values, event)
    table.use("time", time_index, time.coding)
    table.use("event", event_index, event_coding)
    return np.column_stack([entry, time.values, event])


def _check_dropped(table: Table, time_index: int, event_index: int, times: Values, events: Values) -> None:
    """Rows without a time or an event are left out. That is harmless only if it has nothing to do with their fate."""
    untimed = np.isnan(times)
    for code, fate, remedy in (
        (0, "censored", "Give each the date of last contact, in one column with the dates of the events."),
        (1, "with an event", "Give each the date of the event, in one column with the dates of last contact."),
    ):
        lacking = untimed & (events == code)
        if lacking.sum() > max((events == code).sum() / 2, 1):
            rule = f"must not be missing for most of those {fate}, who would be left out"
            table.column(time_index).refuse_any(lacking, rule, remedy)
    if not (events == 0).any() and (unmarked := np.isnan(events) & ~untimed).sum() > 1:
        rule = "must not be missing where there is a time, as nobody else is censored"
        table.column(event_index).refuse_any(unmarked, rule, "If these are the censored, fill in their code.")
    if (partial := untimed != np.isnan(events)).any():
        table.notes.append(
            "Warning: rows with only one of a time and an event were left out, which can bias the estimate: "
            f"{listed(table.column(time_index).row_numbers[partial])}."
        )


def _indices(table: Table, endpoint: Endpoint, layout: Layout, group: int | None) -> tuple[int | None, int, int]:
    entry_names, time_names, event_names = map(plain_headings, endpoint.outcome_columns)
    named = table.require_all(layout.outcome, "outcome") if layout.outcome else []
    entry = named.pop(0) if len(named) == 3 else table.find(*entry_names)
    time: int | None
    event: int | None
    if layout.outcome:
        time, event = named if len(named) == 2 else (None, None)
    else:
        is_adam = "aval" in table.names and "cnsr" in table.names
        time = table.find(*["aval"] * is_adam, *time_names, *headings.EXIT)
        event = table.find(*["cnsr"] * is_adam, *event_names)
    if time is None or event is None or len({entry, time, event, group} - {None}) < 4 - [entry, group].count(None):
        raise unidentified(table, endpoint, layout)
    return entry, time, event


def _times(table: Table, index: int) -> _Times:
    column = table.column(index)
    if dates.holds_dates(column):
        days, coding = dates.read_days(column)
        return _Times(index, days, "days", coding, are_dates=True)
    if all(isinstance(cell, timedelta) or cells.is_missing(cell) for cell in column.distinct):
        days = column.mapped(lambda cell: cell / timedelta(days=1) if isinstance(cell, timedelta) else math.nan)
        return _Times(index, days, "days", "lengths of time")
    values, coding = table.numbers.read(column)
    # SAS, Stata and Excel count days, which show as plain numbers once their format is lost.
    counts_days = _DATE_HEADING.fullmatch(table.names[index]) or table.names[index] == "adt"
    return _Times(index, _as_typed(values), "days" if counts_days else _stated_unit(column), coding)


def _as_typed(values: Values) -> Values:
    """Stata keeps 3.9 in single precision, as 3.9000001, whose sums would no longer tie."""
    distinct, places = np.unique(values, return_inverse=True)
    single = distinct.astype(np.float32)
    if not np.array_equal(single, distinct, equal_nan=True) or np.nansum(distinct % 1) == 0:
        return values
    short = np.array([float(f"{value:.6g}") for value in distinct.tolist()])
    return short[places] if np.array_equal(short.astype(np.float32), single, equal_nan=True) else values


def _unit_in(text: str) -> str | None:
    words = (_SHORT_UNITS.get(word, word.removesuffix("s") + "s") for word in re.findall("[a-z]+", cells.folded(text)))
    units = set(words) & set(_DAYS)
    return units.pop() if len(units) == 1 else None


def _stated_unit(column: Column) -> str | None:
    return _unit_in(column.heading) or _unit_in(column.variable.description)


def _adam_unit(table: Table) -> str | None:
    """ADaM states it in AVALU, or in brackets in PARAM, as in "Overall Survival (months)"."""
    for name, pattern in (("avalu", "(.+)"), ("param", r"\(([^()]*)\)")):
        if (index := table.find(name)) is not None:
            column = table.column(index)
            units = {_unit_in(" ".join(re.findall(pattern, column.name_of(cell)))) for cell in column.distinct} - {None}
            if len(units) > 1:
                raise InputError(
                    f"column {column.heading!r}", "must hold one unit", sorted(map(str, units)), "Convert the times."
                )
            if units:
                return units.pop()
    return None


def _without_entry(table: Table, layout: Layout, time: _Times, events_if_cut: int | None) -> Values:
    refuse_unused(layout, "without a column of entry", "time_unit")
    if time.are_dates:
        rule = f"must name the date of entry too, as column {table.header[time.position]!r} holds dates"
        raise InputError("outcome", rule, layout.outcome or NOT_GIVEN, "Give --outcome ENTRY,EXIT,EVENT.")
    dated = [
        title
        for index, title in enumerate(table.header)
        if any(dates.is_date(cell) and not cells.is_number(cell) for cell in table.first_cells(index)[:5])
    ]
    if events_if_cut and dated and not layout.outcome:
        rule = f"must say whether any of the dates in {listed(dated)} is that of entry"
        raise InputError("outcome", rule, NOT_GIVEN, "Give --outcome ENTRY,TIME,EVENT; or, if none is, TIME,EVENT.")
    note = "There is no column of entry, so all participants are taken to have entered at once."
    if events_if_cut:
        note = (
            f"Warning: {note[0].lower()}{note[1:]} If they did not, the looks before all {events_if_cut:,} events are "
            "not those of the trial. Name the column, as in --outcome ENTRY,TIME,EVENT; or analyse the data as they "
            f"stand with --looks {events_if_cut}."
        )
    table.notes.append(note)
    return np.where(np.isnan(time.values), math.nan, 0.0)


def _from_exit(table: Table, layout: Layout, entry: _Times, end: _Times) -> _Times:
    refuse_unused(layout, "where the time runs from entry to exit", "time_unit")
    if entry.are_dates != end.are_dates:
        rule = "must name an entry and an exit that are both dates or both numbers"
        raise InputError(
            "outcome", rule, [table.header[entry.position], table.header[end.position]], "Write them alike."
        )
    # Rounded at about a millisecond in days, so that equal lengths tie however they were summed.
    size = np.nanmax(np.abs(np.append(end.values, 1e-300)))
    length = np.round(end.values - entry.values, min(12 - math.ceil(math.log10(size)), 30))
    return end._replace(values=length, coding=", ".join(filter(None, [end.coding, "less the entry"])))


def _point_out_exit(table: Table, entry: _Times, time: _Times) -> None:
    """Those who enter late are followed for less time; so times that all exceed their entries are more likely exits."""
    is_later = len(np.unique(entry.values)) >= _TOO_MANY_FOR_CHANCE and not (time.values < entry.values).any()
    if is_later and not entry.are_dates and (time.values < np.nanmax(entry.values)).any():
        table.notes.append(
            f"Warning: column {table.header[time.position]!r} was read as the time from entry, but is never below the "
            "entry itself. If it is the time of exit, head it exit."
        )


def _in_unit_of_entry(table: Table, layout: Layout, entry: _Times, time: _Times, *, is_cut: bool) -> _Times:
    if entry.unit is None:
        refuse_unused(layout, "where entry is a plain number, in the unit of the times", "time_unit")
        return time._replace(coding=_joined(time.coding, "from entry, taken to be in its unit"))
    stated = time.unit or _adam_unit(table)
    if layout.time_unit and stated not in (None, layout.time_unit):
        raise InputError("time_unit", f"must agree with the data, which say {stated}", layout.time_unit, "Correct one.")
    unit = layout.time_unit or stated
    if fitted := _fitted_to_exit(table, entry, time, unit, is_cut=is_cut):
        return fitted
    if unit is None:
        if is_cut and entry.unit == "days":
            _refuse_unlike_days(table, entry, time)
        return time._replace(coding=_joined(time.coding, f"from entry, taken to be in {entry.unit}"))
    coding = f"{unit} from entry" + f", of {_DAYS[unit] / _DAYS[entry.unit]:g} {entry.unit} each" * (unit != entry.unit)
    return time._replace(
        values=_scaled(time.values, _DAYS[unit] / _DAYS[entry.unit]), coding=_joined(time.coding, coding)
    )


def _joined(*parts: str) -> str:
    return "; ".join(filter(None, parts))


def _scaled(values: Values, factor: float) -> Values:
    """Months that were made from whole days become those days again, as they must to tie with dates."""
    days = values * factor
    whole = np.round(days)
    keeps_order = len(np.unique(whole)) == len(np.unique(days))
    return whole if factor > 1 and keeps_order and not (np.abs(days - whole) > 0.2).any() else days


def _fitted_to_exit(table: Table, entry: _Times, time: _Times, unit: str | None, *, is_cut: bool) -> _Times | None:
    """ADaM also gives the date of exit, which shows the unit. Its times mostly count the day of entry as day 1."""
    if entry.unit != "days" or table.names[time.position] != "aval" or (index := table.find("adt")) is None:
        return None
    end = _times(table, index)
    span = end.values - entry.values
    known = ~np.isnan(span + time.values)
    if end.are_dates != entry.are_dates or not known.any():
        return None
    misfit, name, length, first_day = min(
        (np.abs(time.values * length - span - first_day)[known].mean(), name, length, first_day)
        for name in ([unit] if unit else TIME_UNITS)
        for length in (_DAYS[name], *_OTHER_LENGTHS.get(name, ()))
        for first_day in (1, 0)
    )
    # A time that is rounded to whole units lies within one unit of the dates.
    if is_cut:
        rule = f"must be the {name} from {table.header[entry.position]} to {table.header[index]}"
        off = np.abs(time.values * length - span - first_day) > max(length, 1.0)
        table.column(time.position).refuse_any(off, rule, "Correct it, or name the entry that it counts from.")
    coding = f"{name} from entry" + f", of {length:g} days each" * (length != 1) + f", as {table.header[index]} shows"
    fits = is_cut or misfit <= max(length, 1.0)
    return time._replace(values=_scaled(time.values, length), coding=_joined(time.coding, coding)) if fits else None


def _refuse_unlike_days(table: Table, entry: _Times, time: _Times) -> None:
    """Months that passed for days would move every earlier look."""
    known = ~np.isnan(entry.values + time.values)
    if not known.any():
        return
    recruitment, longest = np.ptp(entry.values[known]), time.values[known].max()
    has_fractions = (time.values[known] % 1).any() and not (entry.values[known] % 1).any()
    if longest < recruitment * (1 if has_fractions else 1 / 4):
        rule = (
            f"is required, as column {table.header[time.position]!r} may not be in days: it reaches {longest:g}, while "
            f"entry spans {recruitment:.0f} days"
        )
        raise InputError("time_unit", rule, NOT_GIVEN, "Give --time-unit days, weeks, months or years.")
