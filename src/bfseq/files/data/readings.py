"""Step 1, propose: list the readings of a table that fit its headings and the flags, and go on if exactly one does.

A reading says which column plays which part. Where several fit, the refusal gives the flags that choose each one.
"""

import re
from collections.abc import Collection
from itertools import permutations
from typing import Literal, NamedTuple

import numpy as np

from bfseq.files.data import candidates, cells, headings
from bfseq.files.data.candidates import has_numbers, like_outcomes, marks_rows, nearly_agree, spare_columns
from bfseq.files.data.columns import count_of, listed
from bfseq.files.data.layout import choices, flags, refuse_unused
from bfseq.files.data.summary_forms import Form, recognise
from bfseq.files.data.tables import Table
from bfseq.model import limits, terms
from bfseq.model.endpoints import Endpoint
from bfseq.model.endpoints.base import BASELINE
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.layout import Layout

_MOST_COLUMNS_PAIRED = 3  # more columns have too many pairs to list
_TWO_COLUMNS_IN_TWO_GROUPS = (
    "The design compares two groups. If the data are one group of pairs, write groups = 1 under [endpoint]. "
    "To compare a change between the groups, add a column that holds each participant's change."
)


class Reading(NamedTuple):
    """The columns of one reading, by their positions.

    In the long form, `outcomes` are the endpoint's columns; a survival table may lack the first, that of entry.
    In the wide form they are the treatments' columns, and for pairs the one from which `control` is subtracted.
    """

    form: Literal["long", "wide", "pairs", "summaries"]
    outcomes: tuple[int, ...] = ()
    group: int | None = None
    control: int | None = None
    pair: int | None = None
    ids: tuple[int, ...] = ()
    roles: Form | None = None
    has_baseline: bool = False  # If so, the baseline is the last of `outcomes`.

    def others(self, table: Table) -> list[int]:
        """Return the columns with a heading that play no part in this reading."""
        parts = {*self.outcomes, *self.ids, self.group, self.control, self.pair, *(self.roles or {}).values()}
        return [index for index, title in enumerate(table.header) if title and index not in parts]

    def keys(self, table: Table) -> dict[str, str]:
        """Return the flags that choose this reading and no other."""
        outcomes = (*self.outcomes, self.control) if self.form == "wide" else self.outcomes
        parts = {"group": [self.group], "outcome": outcomes, "control": [self.control]}
        if self.has_baseline:
            parts |= {"outcome": outcomes[:-1], "baseline": outcomes[-1:]}
        named = {key: ",".join(table.header[i] for i in indices if i is not None) for key, indices in parts.items()}
        return {key: names for key, names in named.items() if names}


def propose(table: Table, endpoint: Endpoint, layout: Layout) -> Reading:
    _refuse_flags_for_other_outcomes(endpoint, layout)
    if takes_pairs(endpoint):
        _refuse_misnamed_pairs(table, endpoint, layout)
    pair = table.require(layout.pair, "pair") if layout.pair else None
    ids = _participant_columns(table, layout)
    if not (layout.outcome or layout.baseline) and (roles := recognise(table, endpoint, layout.control)):
        by_group = [Reading("summaries", group=g, roles=roles) for g in _group_columns(table, endpoint, layout, [])]
        return _the_one(table, layout, by_group or [Reading("summaries", roles=roles)])
    if endpoint.arms == 2:
        readings = _of_two_arms(table, endpoint, layout, ids)
    else:
        group = next(iter(_group_columns(table, endpoint, layout, [pair])), None)
        readings = _of_one_arm(table, endpoint, layout, group, pair, ids)
    return _the_one(table, layout, readings)._replace(pair=pair, ids=ids)


def takes_pairs(endpoint: Endpoint) -> bool:
    """Return whether a participant's outcome is one measurement, so that it can be a difference of two."""
    return [column.kind for column in endpoint.outcome_columns] == ["number"]


def takes_means_of_rows(endpoint: Endpoint) -> bool:
    return all(column.kind == "number" for column in endpoint.outcome_columns)


def _refuse_flags_for_other_outcomes(endpoint: Endpoint, layout: Layout) -> None:
    kinds = {column.kind for column in endpoint.outcome_columns}
    for applies, reason, names in (
        ("binary" in kinds, "to outcomes that are measurements", ("event", "missing_as_no")),
        ("duration" in kinds, "to outcomes that are not times to an event", ("time_unit",)),
        ("duration" not in kinds, "to times to an event, whose looks follow the column of entry", ("order",)),
        (takes_means_of_rows(endpoint), "to outcomes that are not measurements", ("average",)),
        (takes_pairs(endpoint), "unless the outcome is one measurement", ("pair",)),
        (BASELINE in endpoint.outcome_columns, "to a design without endpoint.baseline_correlation", ("baseline",)),
        (endpoint.arms == 1, "to a design with two groups, as pairs need groups = 1", ("pair",)),
    ):
        if not applies:
            refuse_unused(layout, reason, *names)


def _refuse_misnamed_pairs(table: Table, endpoint: Endpoint, layout: Layout) -> None:
    """Give the right flags to a user who names the two columns of a pair as --outcome a-b or --pair a,b."""
    for field, written in (("outcome", layout.outcome), ("pair", layout.pair)):
        names = re.split("[-,]" if field == "pair" else "-", written or "")
        if written and not table.has(written) and len(names) == 2 and all(map(table.has, names)):
            a, b = (table.header[table.require(name, field)] for name in names)
            remedy = _TWO_COLUMNS_IN_TWO_GROUPS
            if endpoint.arms == 1:
                lead = "Leave out --pair, which is for pairs in two rows. " if field == "pair" else ""
                remedy = choices(f"{lead}For pairs in two columns, give one of:", _each_way_round([a, b]))
            raise InputError(field, "must name a column of the data", written, remedy)


def _each_way_round(titles: list[str]) -> list[str]:
    return [f"for pairs, {a} minus {b}: {flags(outcome=a, control=b)}" for a, b in permutations(titles, 2)]


def _the_one(table: Table, layout: Layout, readings: list[Reading]) -> Reading:
    if len(readings) == 1:
        return readings[0]
    keys, names = [reading.keys(table) for reading in readings], ("group", "control", "outcome", "baseline")
    differing = [key for key in names if len({each.get(key) for each in keys}) > 1]
    rule = f"is required, as the table can be read in {len(readings)} ways"
    if differing == ["group"]:
        rule = f"is required, as columns {listed(repr(each['group']) for each in keys)} give different groups"
    lines = []
    for reading, each in zip(readings, keys, strict=True):
        meaning = f"for {each['outcome']} minus {each['control']}: " if reading.form == "pairs" else ""
        lines.append(meaning + flags(**{key: each.get(key) for key in differing}))
    raise InputError(differing[0], rule, getattr(layout, differing[0]) or NOT_GIVEN, choices("Give one of:", lines))


def _participant_columns(table: Table, layout: Layout) -> tuple[int, ...]:
    """Return the columns of --id, or else the first column with a participant's heading that no other flag names."""
    if layout.id:
        return () if layout.denies_ids else tuple(table.require_all(layout.id, "id"))
    taken = {cells.heading(name) for name in (layout.group or "", *(layout.outcome or "").split(","))}
    found = (table.names.index(name) for name in headings.PARTICIPANT if name in table.names and name not in taken)
    return tuple(index for index in found if not all(map(cells.is_missing, table.first_cells(index))))[:1]


def _group_columns(table: Table, endpoint: Endpoint, layout: Layout, taken: Collection[int | None]) -> list[int]:
    """Return the columns that could hold the groups. Of columns that agree in every row, the first stands for all."""
    if layout.group:
        return [table.require(layout.group, "group")]
    if endpoint.arms == 1:
        found = [index for index in table.find_all(*headings.GROUP) if index not in taken]
        return ([index for index in found if table.column(index).codes.max() > 0] or found)[:1]
    plain = table.find_all(*headings.GROUP, *headings.TREATMENT)
    others = [i for i, name in enumerate(table.names) if i not in plain and headings.LIKE_GROUP.fullmatch(name)]
    if len(plain) + len(others) < 2 or not plain:
        return plain
    table.reserve([*plain, *others])
    several = [index for index in (*plain, *others) if 0 < table.column(index).codes.max() < limits.MAX_GROUPS]
    fitting = [index for index in several if candidates.holds_control(table.column(index), layout)]
    # A column with other labels is a rival too, if it gives nearly the same groups.
    controlled = list(map(table.column, fitting))
    fitting += [i for i in several if i in plain and any(nearly_agree(table.column(i), one) for one in controlled)]
    rivals: list[int] = []
    for index in fitting or [index for index in several if index in plain] or plain[:1]:
        if not any(candidates.agree(table.column(index), table.column(rival), layout) for rival in rivals):
            rivals.append(index)
    return rivals


def _of_two_arms(table: Table, endpoint: Endpoint, layout: Layout, ids: tuple[int, ...]) -> list[Reading]:
    groups, wide = _group_columns(table, endpoint, layout, []), []
    if len(endpoint.outcome_columns) == 1 and not layout.group and table.find(*headings.GROUP) is None:
        controls = table.find_all(*([layout.control] if layout.control else headings.CONTROL))
        wide = [_wide(table, endpoint, layout, control) for control in controls]
    if wide:
        groups = [index for index in groups if candidates.holds_control(table.top(index), layout)]
    elif not groups:
        remedy = _how_to_name_groups(table, endpoint, layout, ids)
        raise InputError("group", "is required for a design with two groups", NOT_GIVEN, remedy)
    long = [
        Reading("long", found, group, has_baseline=BASELINE in endpoint.outcome_columns)
        for group in groups
        for found in _outcomes(table, endpoint, layout, groups, ids)
    ]
    return [*long, *wide]


def _how_to_name_groups(table: Table, endpoint: Endpoint, layout: Layout, ids: tuple[int, ...]) -> str:
    named = table.require_all(layout.outcome, "outcome")
    spare = spare_columns(table, [*ids, *named])
    labels = [index for index in spare if 1 < count_of(table.top(index).codes) <= candidates.FEW_LABELS]
    labels = [index for index in labels if np.bincount(table.top(index).codes + 1)[1:].max() > 1]
    lines = [flags(group=table.header[index]) for index in _likely_groups(table, endpoint, labels)]
    arms = [index for index in named or spare if like_outcomes(table.top(index), endpoint, layout)]
    is_marked = any(marks_rows(table, index, arms) for index in labels) and takes_pairs(endpoint)
    if len(endpoint.outcome_columns) == 1 and len(arms) > 1 and set(labels) <= set(arms) and not is_marked:
        lines += [f"with a column for each group: {flags(control=table.header[index])}" for index in arms]
        if takes_pairs(endpoint) and (len(arms) == 2 or table.find(*headings.EARLIER_OF_PAIR) is not None):
            lines.append("if each row is a pair: write groups = 1 under [endpoint] in the design")
    return _with_columns(table, "Name the column of group labels with --group.", lines)


def _with_columns(table: Table, advice: str, fitting: list[str]) -> str:
    lead = f"{advice} {table.listing()}"
    return choices(f"{lead} These would fit:", fitting) if fitting else lead


def _likely_groups(table: Table, endpoint: Endpoint, labels: list[int]) -> list[int]:
    """Of columns with few labels, return those headed like groups; or else those not headed as something else."""
    outcomes = {name for column in endpoint.outcome_columns for name in headings.of_outcome(column)}
    named = [index for index in labels if headings.LIKE_GROUP.fullmatch(table.names[index])]
    return named or [i for i in labels if table.names[i] not in outcomes and not headings.is_no_group(table.names[i])]


def _wide(table: Table, endpoint: Endpoint, layout: Layout, control: int) -> Reading:
    named = table.require_all(layout.outcome, "outcome")
    arms = [index for index in named if index != control] if named else _wide_arms(table, endpoint, layout, control)
    if not arms:
        remedy = f"Name the treatment's column with --outcome. {table.listing()}"
        raise InputError("data", "must contain a group besides the control", table.header[control], remedy)
    reading = Reading("wide", tuple(arms), control=control)
    if control not in named and (reason := _why_no_groups(table, layout, control, arms)):
        marker = table.column(control)
        lines = [flags(group=marker.heading, control=label) for label in marker.levels()[:2] if marker.codes.max() == 1]
        lines.append(f"if each column does contain a group's outcomes: {flags(**reading.keys(table))}")
        lead = "Name the column of group labels with --group, and the control's label with --control:"
        raise InputError("group", f"is required, as {reason}", NOT_GIVEN, choices(lead, lines))
    return reading


def _why_no_groups(table: Table, layout: Layout, control: int, arms: list[int]) -> str:
    """Return why the columns are not one group each, or "". A column headed control may just mark rows with 1."""
    if outcomes := [index for index in arms if headings.LIKE_OUTCOME.fullmatch(table.names[index])]:
        return f"{table.header[outcomes[0]]!r} is not the name of a group"
    # Responses look like markers, so only the flags can show that one column is meant as everyone's outcome.
    is_everyones = bool(layout.outcome) and len(arms) == 1 and not layout.control
    is_everyones &= not any(word in table.names[arms[0]] for word in headings.TREATED)
    if marks_rows(table, control, arms) or (is_everyones and candidates.is_marker(table.top(control))):
        return f"column {table.header[control]!r} seems to mark the group of each row, and not to contain outcomes"
    return ""


def _wide_arms(table: Table, endpoint: Endpoint, layout: Layout, control: int) -> list[int]:
    spare = spare_columns(table, [control])
    if len(spare) >= limits.MAX_GROUPS:
        rule = f"must contain at most {limits.MAX_GROUPS} groups"
        raise InputError("data", rule, f"{len(spare) + 1:,} columns", "Name the treatments' columns with --outcome.")
    table.reserve(spare)
    like_control = set(map(cells.label, table.column(control).distinct)) - cells.MISSING if layout.event else set()
    is_outcome = cells.is_outcome if endpoint.outcome_columns[0].kind == "binary" else cells.is_number

    def holds_outcomes(index: int) -> bool:
        if any(map(is_outcome, table.first_cells(index))):
            return True
        found = dict.fromkeys(table.column(index).cells)
        return any(is_outcome(cell) or cells.as_fault(cell) or cells.label(cell) in like_control for cell in found)

    return list(filter(holds_outcomes, spare))


def _of_one_arm(
    table: Table, endpoint: Endpoint, layout: Layout, group: int | None, pair: int | None, ids: tuple[int, ...]
) -> list[Reading]:
    if pair is None and takes_pairs(endpoint) and (pairs := _pairs(table, endpoint, layout, group, ids)):
        return pairs
    if pair is None and layout.control:
        remedy = "Leave it out."
        if takes_pairs(endpoint):
            label, spare = cells.folded(layout.control), spare_columns(table, ids)
            holding = [index for index in spare if label in map(cells.folded, table.first_cells(index))]
            lines = [f"for pairs in two rows each: {flags(pair=table.header[index])}" for index in holding]
            remedy = choices(f"Name the column to subtract, or leave it out. {table.listing()}", lines)
        raise InputError("control", "must be a column of paired values in a one-group design", layout.control, remedy)
    return [Reading("long", found, group) for found in _outcomes(table, endpoint, layout, [group, pair], ids)]


def _pairs(table: Table, endpoint: Endpoint, layout: Layout, group: int | None, ids: tuple[int, ...]) -> list[Reading]:
    """Return the readings in which each row holds a pair, whose difference is the outcome."""
    named = table.require_all(layout.outcome, "outcome")
    plain = table.find_all(*headings.CONTROL, *headings.EARLIER_OF_PAIR)
    columns = named or spare_columns(table, [group, *ids])
    if layout.control:
        subtracted = [table.require(layout.control, "control")] if table.has(layout.control) else []
    elif named:
        # "a,b" means a minus b, unless the headings say that a is the one to subtract.
        subtracted = [] if len(named) != 2 else named if named[0] in plain else named[1:]
    elif table.find(*headings.of_outcome(endpoint.outcome_columns[0])) is not None:
        subtracted = []
    elif not plain and len(measured := [index for index in columns if has_numbers(table.top(index))]) > 1:
        raise _pairs_or_one([table.header[index] for index in measured])
    else:
        subtracted = [index for index in plain if not marks_rows(table, index, columns)]
    readings = [Reading("pairs", (i,), group, first) for first in subtracted for i in columns if i != first]
    if len(readings) > 1 and not named:  # A column of words, such as sex, cannot be a member of a pair.
        readings = [each for each in readings if re.search(r"\d", "".join(table.top(each.outcomes[0]).levels()))]
        if numeric := [each for each in readings if has_numbers(table.top(each.outcomes[0]))]:
            readings = numeric if numeric[1:] else readings
    if subtracted and (not readings or group in (*subtracted, *columns)):
        rule = f"must name the column that pairs with {table.header[subtracted[0]]!r}"
        raise InputError("outcome", rule, layout.outcome or NOT_GIVEN, f"Name it with --outcome. {table.listing()}")
    return readings


def _pairs_or_one(titles: list[str]) -> InputError:
    """Return a refusal that offers the pairs first, since one member tested alone would wrongly stop for H1."""
    lines = _each_way_round(titles) if len(titles) <= _MOST_COLUMNS_PAIRED else []
    lines += [f"to test {title} alone against the null value: {flags(outcome=title)}" for title in titles]
    rule = "is required, as the headings do not show whether the data are pairs, or which column to subtract"
    lead = "Name the outcome's column with --outcome, and for pairs the column to subtract with --control:"
    return InputError("outcome", rule, NOT_GIVEN, choices(lead, lines))


def _outcomes(
    table: Table, endpoint: Endpoint, layout: Layout, groups: Collection[int | None], ids: tuple[int, ...]
) -> list[tuple[int, ...]]:
    """Return each choice of columns that could hold the endpoint's outcomes."""
    wanted = endpoint.outcome_columns
    named = tuple(table.require_all(layout.outcome, "outcome"))
    if endpoint.is_time_to_event:
        return _follow_up(table, endpoint, layout, named, groups)
    if BASELINE in wanted:
        return _with_baseline(table, endpoint, layout, groups, ids)
    plain = [table.find_all(*headings.of_outcome(column)) for column in wanted]
    found = [named]
    if not named and len(wanted) == 1 and len(plain[0]) > 1 and table.names[plain[0][0]] != wanted[0].name:
        found = [(i,) for i in plain[0] if like_outcomes(table.top(i), endpoint, layout)] or [(plain[0][0],)]
    elif not named:
        found = [tuple(each[0] for each in plain) if all(plain) else tuple(spare_columns(table, [*groups, *ids]))]
    if len(found[0]) != len(wanted) or not set(groups).isdisjoint(found[0]):
        fitting = candidates.likely_outcomes(table, spare_columns(table, [*groups, *ids]), endpoint, layout)
        raise _unidentified(table, endpoint, layout, fitting if len(wanted) == 1 else [])
    return found


def _with_baseline(
    table: Table, endpoint: Endpoint, layout: Layout, groups: Collection[int | None], ids: tuple[int, ...]
) -> list[tuple[int, ...]]:
    """Return each choice of outcome and baseline. The outcome is sought as usual, among the other columns."""
    named = table.require_all(layout.outcome, "outcome")
    plain = [index for index in table.find_all(*headings.of_outcome(BASELINE)) if index not in named]
    baselines = [table.require(layout.baseline, "baseline")] if layout.baseline else plain
    if not baselines:
        remedy = f"Name the column of baseline values with --baseline. {table.listing()}"
        raise InputError("baseline", "is required, as the analysis is an ANCOVA", NOT_GIVEN, remedy)
    if baselines[0] in (*named, *groups, *ids):
        rule = "must not be the column of the outcome, the group or the participant"
        raise InputError(
            "baseline", rule, table.header[baselines[0]], f"Name the column of baseline values. {table.listing()}"
        )
    unadjusted = endpoint.model_copy(update={"baseline_correlation": None})
    outcomes = _outcomes(table, unadjusted, layout, [*groups, *baselines], ids)
    return [(*outcome, baseline) for outcome in outcomes for baseline in baselines]


def _follow_up(
    table: Table, endpoint: Endpoint, layout: Layout, named: tuple[int, ...], groups: Collection[int | None]
) -> list[tuple[int, ...]]:
    entry_names, time_names, event_names = map(headings.of_outcome, endpoint.outcome_columns)
    entry = [] if len(named) == 3 else table.find_all(*entry_names)[:1]
    if named:
        found = [(*entry, *named)] if len(named) in (2, 3) else []
    elif table.has("aval") and table.has("cnsr"):
        found = [(*entry, *table.find_all("aval", "cnsr"))]
    else:
        # Several columns of time mostly give one length in several units, but those of events mark different things.
        times = table.find_all(*time_names, *headings.EXIT)[:1]
        events = [index for index in table.find_all(*event_names) if times]
        events = events[:1] if table.has(event_names[0]) else events
        splits = {table.column(index).codes.tobytes(): index for index in reversed(events)} if events[1:] else {}
        found = [(*entry, *times, event) for event in events if not splits or event in splits.values()]
    if not found or any(len(set(columns) - set(groups)) < len(columns) for columns in found):
        raise _unidentified(table, endpoint, layout, [])
    return found


def _unidentified(table: Table, endpoint: Endpoint, layout: Layout, fitting: list[int]) -> InputError:
    names = [column.name for column in endpoint.outcome_columns]
    what = f"the columns for {listed(names)}" if names[1:] else "the one column to analyse"
    advice = "Name it with --outcome."
    if names[1:]:
        advice = (
            f'Name them in that order, with commas between them, in the form --outcome "{",".join(names).upper()}".'
        )
    if endpoint.arms == 2 and takes_pairs(endpoint) and len(table.require_all(layout.outcome, "outcome")) == 2:
        advice = f"{_TWO_COLUMNS_IN_TWO_GROUPS} Otherwise name one column with --outcome."
    remedy = _with_columns(table, advice, [flags(outcome=table.header[index]) for index in fitting])
    if layout.outcome:
        return InputError("outcome", f"must name {what}, and not the column of the groups", layout.outcome, remedy)
    which = f"columns contain {terms.listed(names)}" if names[1:] else "column contains the outcome"
    return InputError("outcome", f"is required, because bfseq cannot tell which {which}", NOT_GIVEN, remedy)
