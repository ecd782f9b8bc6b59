"""Step 3, examine: one list of checks on the values that were read, whatever the file's format.

Each check yields the text of its warnings. A warning on a clean file is a fault too, so each threshold is set where
chance seldom reaches it.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from difflib import get_close_matches
from functools import partial
from typing import NamedTuple

import numpy as np

from bfseq.files.data import cells, dates, headings
from bfseq.files.data.columns import Column, Mask, Values, count_of, listed, varies_within
from bfseq.files.data.events import is_unknown
from bfseq.files.data.layout import flags
from bfseq.files.data.readings import Reading, takes_pairs
from bfseq.files.data.strays import FEWEST_TO_JUDGE, apart, like_missing_codes
from bfseq.files.data.summary_forms import ratio_of
from bfseq.files.data.tables import Read, Table
from bfseq.model.design import Design
from bfseq.model.errors import InputError
from bfseq.model.layout import Layout
from bfseq.model.numbers import counted
from bfseq.model.observations import Group, Summaries

_SORTED_BY_CHANCE = 20  # Fewer values than this may be in order by chance.
_PLAUSIBLE_YEARS = 1902, 2090  # programs write 1899 to 1901, 2099, 2999 and 9999 for "no date"
_ABSURD_EFFECT = {1: 3.0, 2: 6.0}  # in standard deviations, by the number of arms


class Examined(NamedTuple):
    """The input of every check. `groups` ends with the control, and `cuts` has each group's sizes at the looks."""

    table: Table
    reading: Reading
    design: Design
    layout: Layout
    groups: list[Group]
    cuts: list[Sequence[int]]

    @property
    def tested_mean(self) -> float:
        """The mean of one group's outcomes under the null hypothesis."""
        return self.design.endpoint.raw_null_value or self.design.null_value

    def columns(self, *kinds: str) -> list[Read]:
        return [read for read in self.table.values_read if read.kind in kinds]

    def as_missing(self, column: Column, marked: Mask) -> str:
        """Return the flags that would take the marked cells as missing."""
        codes = dict.fromkeys(cells.tidy(column.cells[position]) for position in np.flatnonzero(marked)[:1000])
        # An event's code of 9 must not remove the times of 9.
        scope = f"{column.heading}=" if self.design.endpoint.outcome_columns[1:] else ""
        return flags(missing=[*self.layout.missing, *(scope + code for code in codes)])


def _shown(column: Column, marked: Mask) -> str:
    first, others = int(marked.argmax()), int(marked.sum()) - 1
    more = f", like {counted(others, 'other value')}," if others else ""
    return f"{cells.tidy(column.cells[first])} at {column.place(first)}{more}"


def _far_values(data: Examined) -> Iterator[str]:
    for column, _, values in data.columns("number", "duration", "count"):
        if (coded := like_missing_codes(values)).any():
            yield (
                f"{_shown(column, coded)} was taken as a number, but looks like a code for "
                f'"missing". If it is one, give {data.as_missing(column, coded)}.'
            )
            continue
        far = apart(values)
        if not far.any() and (values > 0).any() and not (values <= 0).any():
            far = apart(np.log(values))  # 2.84 among values near 28 is far only as a ratio
        # A whole group apart from the others is an effect, which has its own check.
        if far.any() and not any(far[group.positions].all() for group in data.groups):
            usual = values[~far & ~np.isnan(values)]
            yield (
                f"{_shown(column, far)} is far from the other values, which lie from {usual.min():g} to "
                f"{usual.max():g}. Check for a typing error, another unit, or a code for a missing value."
            )


def _two_units(data: Examined) -> Iterator[str]:
    """Warn of values in two units, such as seconds among milliseconds. They leave a gap on the log scale."""
    for column, _, values in data.columns("number", "duration"):
        known = values[~np.isnan(values)]
        if len(known) >= FEWEST_TO_JUDGE and known.min() > 0 and known.max() > 100 * known.min():
            logs = np.log(np.sort(known))
            at = int(np.diff(logs).argmax())
            is_split = logs[at + 1] - logs[at] > max(np.log(30), logs[-1] - logs[at + 1], logs[at] - logs[0])
            if is_split and min(at + 1, len(logs) - at - 1) > len(logs) // 4:
                yield (
                    f"column {column.heading!r} seems to be in two units: {at + 1:,} of its values are at most "
                    f"{np.exp(logs[at]):g}, and the others at least {np.exp(logs[at + 1]):g}."
                )


def _impossible_dates(data: Examined) -> Iterator[str]:
    first, last = map(dates.day_of, _PLAUSIBLE_YEARS)
    for column, _, days in data.columns("date"):
        odd = (days < first) | (days >= last)
        if (odd := odd | apart(np.where(odd, np.nan, days), least_gap=5 * 365)).any():
            yield (
                f"{_shown(column, odd)} was taken as a date, but is far from the others. If it stands for "
                '"no date yet", put the date of last contact in its place.'
            )


def _swapped_dates(data: Examined) -> Iterator[str]:
    """A spreadsheet that expects the month first converts 07/02/2021 wrongly, and leaves 13/01/2021 as text."""
    for column, _, days in data.columns("date"):
        if len({(type(cell), cells.text(cell)[4:5] == "-") for cell in column.distinct}) == 1:
            continue
        texts = column.mapped(dates.is_open_to_order) > 0
        left, converted = (
            [datetime.fromisoformat(dates.as_text(day)) for day in np.unique(days[part & ~np.isnan(days)])]
            for part in (texts, ~texts)
        )
        swappable = sum(date.day != date.month for date in converted)
        if left and swappable > 1 and all(d.day > 12 for d in left) and all(d.day <= 12 for d in converted):
            yield (
                f"in column {column.heading!r}, every date with a day above 12 is text, and every other one was "
                "converted. A spreadsheet has probably swapped the day and the month of those. Import the dates again."
            )


def _exits_as_times(data: Examined) -> Iterator[str]:
    """Warn of times that are never below their entries. Late entrants have short follow-up, so these may be exits."""
    is_from_entry = any(use.role == "time" and "from entry" in use.coding for use in data.table.uses)
    numbers = {read.column.heading: read for read in data.columns("duration")}
    found = [numbers.get(data.table.header[index]) for index in data.reading.outcomes[:2]]
    if is_from_entry and found[0] and found[1]:
        entries, (column, _, times) = found[0].values, found[1]
        # Long follow-up exceeds every entry too, unless the entries are far from zero, as the numbers of dates are.
        overlaps = (times < np.nanmax(entries)).any() or np.nanmin(entries) > np.nanmax(times) / 2
        if not (times < entries).any() and overlaps and len(np.unique(entries)) >= 15:
            yield (
                f"column {column.heading!r} was read as the time from entry, but is never below the entry itself. "
                "If it is the time of exit, rename the column to exit."
            )


def _doubtful_responses(data: Examined) -> Iterator[str]:
    layout, columns = data.layout, data.columns("binary")
    for column, _, values in columns:
        is_named = layout.event and not layout.missing_as_no
        if is_named and (unknown := (values == 0) & (column.mapped(partial(is_unknown, column)) > 0)).any():
            names = listed(dict.fromkeys(column.shown(column.cells[at]) for at in np.flatnonzero(unknown)[:1000]))
            yield (
                f"in column {column.heading!r}, {names} counted as no event, in {counted(int(unknown.sum()), 'row')}. "
                f"If the outcome is missing there, give {data.as_missing(column, unknown)}. If it is meant to count "
                f"as no event, give {flags(missing_as_no=True)}."
            )
        if layout.event and cells.heading(column.heading) == "cnsr" and "0" not in map(cells.label, layout.event):
            yield "the events were read as --event says, but in the CDISC column CNSR the code of an event is 0."
        if data.reading.form == "long" and np.isnan(values).sum() > 1 and not (values == 0).any():
            yield (
                f"column {column.heading!r} has only responses and missing cells, which were left out. "
                f"If an empty cell means no response, give {flags(missing_as_no=True)}."
            )
    if layout.event and not any(np.nansum(read.values) for read in columns):
        held = dict.fromkeys(name for read in columns for name in read.column.levels())
        if not all(cells.YES_OR_NO.get(cells.label(name)) == 0 or cells.label(name) == "0" for name in held):
            yield f"nobody has a response: the data contain {listed(held)}, but no {listed(layout.event)}."


def _sorted_by_outcome(data: Examined) -> Iterator[str]:
    def is_sorted(values: Values) -> bool:
        steps = np.diff(values)
        if (steps < 0).any() and (steps > 0).any():
            return False
        return len(values) >= _SORTED_BY_CHANCE and len(values) - np.unique(values, return_counts=True)[1].max() >= 4

    cut = (group for group, cuts in zip(data.groups, data.cuts, strict=True) if cuts and len(group.values) > cuts[0])
    if labels := [group.label for group in cut if is_sorted(group.values[:, 0])]:
        yield (
            f"the rows of {listed(labels)} seem to be sorted by outcome. "
            "The earlier looks are right only if the rows are in order of arrival."
        )


def _order_against_dates(data: Examined) -> Iterator[str]:
    """Warn only where the dates would put other participants into some look."""
    table = data.table
    splits = [
        (group.positions[:size], group.positions[size:])
        for group, cuts in zip(data.groups, data.cuts, strict=True)
        for size in cuts[:: max(len(cuts) // 20, 1)]
        if size < len(group.values)
    ]
    if data.layout.order or data.reading.form == "wide" or not splits:
        return
    of_entry = [index for index, name in enumerate(table.names) if headings.ENTRY_DATE.fullmatch(name)]
    of_entry.sort(key=lambda index: "rand" not in table.names[index])
    dated = [index for index in (*of_entry, *table.find_all(*headings.ARRIVAL)) if dates.holds_dates(table.top(index))]
    for column in table.glance(dated[:1]):
        with suppress(InputError):  # nothing else reads this column, so it need not be readable
            days = dates.read_days(column)[0]
            if any(np.fmax.reduce(days[taken]) > np.fmin.reduce(days[later]) for taken, later in splits):
                steps = np.diff(days)
                is_reversed = (steps < 0).sum() >= 4 * (steps > 0).sum()
                fault = "the newest rows come first" if is_reversed else "the rows are not in order of arrival"
                yield (
                    f"by column {column.heading!r}, {fault}, so the earlier looks have the wrong participants. "
                    f"To sort the rows, give {flags(order=column.heading)}."
                )


def _misspelt_groups(data: Examined) -> Iterator[str]:
    if data.reading.group is None or sum(len(group.values) for group in data.groups) <= 5 * len(data.groups):
        return
    for group in data.groups:
        # Labels that differ in a number, such as doses, are alike by design.
        larger = [other.label for other in data.groups if len(other.values) > 4 * len(group.values)]
        alike = [label.casefold() for label in larger if re.findall(r"\d", label) == re.findall(r"\d", group.label)]
        if (size := len(group.values)) == 1 or get_close_matches(group.label.casefold(), alike, cutoff=0.7):
            place = data.table.column(data.reading.group).place(group.positions[0])
            yield f"{group.label} is a group of {'one' if size == 1 else size}, at {place}. Check its spelling."


def _rows_pasted_twice(data: Examined) -> Iterator[str]:
    """A later export that was added below an earlier one starts with the same values again."""
    for column, _, values in [] if data.reading.ids else data.columns("number", "duration")[:1]:
        if len(np.unique(start := values[:10])) >= FEWEST_TO_JUDGE and np.diff(start).std() > 0:
            for at in np.flatnonzero(values[1:] == start[0])[:1000] + 1:
                if np.array_equal(values[at : at + len(start)], start, equal_nan=True):
                    yield f"from {column.place(at)} on, the first rows come again. Check that nobody counts twice."
                    return


def _absurd_effect(data: Examined) -> Iterator[str]:
    """Warn of an effect that is too large to be real. It usually shows that the wrong things were compared."""
    endpoint = data.design.endpoint
    if len(endpoint.outcome_columns) > 1:
        return
    two_arms = endpoint.arms == 2
    control = data.groups[-1].values if two_arms else None
    for group in data.groups[:-1] if two_arms else data.groups:
        parts = [group.values] if control is None else [group.values, control]
        if min(map(len, parts)) < FEWEST_TO_JUDGE or (control is None and not takes_pairs(endpoint)):
            continue
        difference = group.values.mean() - (data.tested_mean if control is None else control.mean())
        sd = np.sqrt(np.mean([part.var(ddof=1) for part in parts]))
        # Raw values under one of two conditions lie on one side of zero, even where they vary a lot.
        selected = _selected_condition(data) if control is None else None
        is_raw = selected and len(group.values) >= 20 and group.values.min() > data.tested_mean
        if is_raw or (abs(difference) > _ABSURD_EFFECT[endpoint.arms] * sd and (sd > 0 or two_arms)):
            size = f"{abs(difference) / sd:.2g} standard deviations" if sd > 0 else "a complete separation"
            advice = (
                "Check that the outcome is not a code for the group." if two_arms else _on_raw_values(data, selected)
            )
            yield f"the effect in {group.label!r} is {size}, which is hardly ever real. {advice}"


def _same_measurement_twice(data: Examined) -> Iterator[str]:
    for values in (group.values for group in data.groups):
        is_varied = values.shape[1] == 2 and len(values) >= FEWEST_TO_JUDGE and values.std(axis=0).min() > 0
        if is_varied and np.abs(np.corrcoef(values.T)).min() > 0.999:
            yield "the two outcomes are almost perfectly correlated. Check that one is not calculated from the other."


def _selected_condition(data: Examined) -> str | None:
    """Return the heading of a column in which --where has chosen one of two rows for each participant."""
    table, reading = data.table, data.reading
    if reading.form != "long" or reading.pair is not None or not reading.ids:
        return None
    for title in (use.column for use in table.uses if use.role == "rows"):
        who = table.joint_codes(reading.ids, every_row=True)
        conditions = table.column(table.header.index(title), every_row=True).codes
        if count_of(conditions) == 2 and varies_within(who, conditions, mostly=True):
            return title
    return None


def _on_raw_values(data: Examined, selected: str | None) -> str:
    advice = f"The outcomes were tested against {data.tested_mean:g}, so check that they are differences"
    if selected:
        return f"{advice}. To compare the two conditions, replace that --where by {flags(pair=selected)}."
    if data.reading.form == "pairs" or data.reading.pair is not None:
        return f"{advice} between two values of the same measurement."
    return (
        f"{advice}. For pairs in two rows, use --pair. For pairs in two columns, name the column to subtract with "
        "--control."
    )


def _unlike_the_known_sd(data: Examined) -> Iterator[str]:
    group, known = data.groups[0], next(iter(data.design.endpoint.known_sds), None)
    if known and len(group.values) >= 15 and not 1 / 4 < (sd := group.values.std(ddof=1)) / known < 4 and sd > 0:
        yield (
            f"the outcomes of {group.label!r} have a standard deviation of {sd:.3g}, but the analysis takes it to be "
            f"{known:g}. Check that they are in the design's units."
        )


CHECKS: tuple[Callable[[Examined], Iterator[str]], ...] = (
    _misspelt_groups,
    _rows_pasted_twice,
    _far_values,
    _two_units,
    _impossible_dates,
    _swapped_dates,
    _exits_as_times,
    _doubtful_responses,
    _sorted_by_outcome,
    _order_against_dates,
    _absurd_effect,
    _same_measurement_twice,
    _unlike_the_known_sd,
)


def doubts_about_values(data: Examined) -> Iterator[str]:
    return (doubt for check in CHECKS for doubt in check(data))


def doubts_about_summaries(table: Table, reading: Reading, design: Design, groups: list[Summaries]) -> Iterator[str]:
    roles = reading.roles or {}
    for group in groups if "n" in roles or "events" in roles else ():
        planned = np.array(design.n)[group.looks]
        if len(group.n) > 1 and np.abs(group.n.cumsum() - planned).sum() < np.abs(group.n - planned).sum() / 2:
            yield (
                f"the sizes {listed(f'{n:.0f}' for n in group.n)} were read as cumulative, but their running sums "
                f"fit the planned {listed(planned)}. If each row is one stage alone, give cumulative totals."
            )
        # Rows are taken as looks 1, 2 and so on. That is wrong if an earlier look was held, but has no row.
        nearest = np.abs(np.subtract.outer(group.n, design.n)).argmin(axis=1)
        for at in np.flatnonzero(nearest > group.looks)[:1] if "look" not in roles else ():
            yield (
                f"the summary at {group.n[at]:.0f} was analysed as look {group.looks[at] + 1}, with that look's "
                f"thresholds, though it is nearer the planned size {design.n[nearest[at]]} of look {nearest[at] + 1}. "
                "To give the number of each look, add a column with the heading look."
            )
    for column, _, estimates in table.values_read:
        yield from _like_a_ratio(column, design, estimates)


def _like_a_ratio(column: Column, design: Design, estimates: Values) -> Iterator[str]:
    """Warn of estimates that look like ratios. A hazard ratio of 0.74, read as its log, would mean harm."""
    if not (ratio := ratio_of(design.endpoint)) or (estimates <= 0).any():
        return
    expected = getattr(design.analysis.prior, "location", design.analysis.null_value)
    log_is_nearer = np.abs(np.log(estimates) - expected).sum() < np.abs(estimates - expected).sum()
    is_strong_harm = design.analysis.alternative == "less" and (estimates > 0.25).all()
    if log_is_nearer or is_strong_harm:
        name = ratio.replace("_", " ")
        yield (
            f"column {column.heading!r} was read as the log {name}, but looks like the ratio itself: "
            f"{estimates[-1]:g} stands for the {name} {np.exp(min(estimates[-1], 700)):.3g}. If it is the ratio, "
            f"give its log, or the columns {ratio}, lower and upper."
        )
