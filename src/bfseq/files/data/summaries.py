"""A table of cumulative summaries: a row for each look, or for each arm at each look."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bfseq.files.data import cells
from bfseq.files.data.columns import Column, Values, joined
from bfseq.files.data.groups import Grouping, read_grouping
from bfseq.files.data.intervals import read_estimates
from bfseq.files.data.layout import refuse_unused
from bfseq.files.data.summary_forms import OF_AN_ARM, Form, ratio_of, role_headings
from bfseq.files.data.tables import Read, Table
from bfseq.model import limits
from bfseq.model.design import Design
from bfseq.model.endpoints import Endpoint
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.layout import Layout
from bfseq.model.observations import Summaries

_POOLED = ("total", "all", "overall", "both", "pooled", "combined")
_CUMULATIVE = "Give cumulative totals, one row for each look, in order."


class _Cells(NamedTuple):
    """One group's values in one role, with their positions in the table."""

    values: Values
    column: Column
    positions: NDArray[np.intp]

    def at(self, positions: NDArray[np.intp]) -> "_Cells":
        return _Cells(self.values[positions], self.column, self.positions[positions])

    def refuse(self, bad: NDArray[np.bool_], rule: str, remedy: str = _CUMULATIVE) -> None:
        marked = np.zeros(len(self.column.cells), dtype=bool)
        marked[self.positions[bad]] = True
        self.column.refuse_any(marked, rule, remedy)


_Roles = dict[str, _Cells]


def read_summaries(
    table: Table, form: Form, design: Design, layout: Layout, group: int | None
) -> tuple[list[Summaries], str | None]:
    """Return each comparison's summaries, and the control's label if they were given by arm."""
    of_participants = ("event", "time_unit", "pair", "average", "order", "missing", "missing_as_no", "id")
    refuse_unused(layout, "to summaries, whose rows are looks", *of_participants)
    blank = np.all([table.column(index).mapped(cells.is_blank) for index in form.values()], axis=0)
    if blank.any() and not blank.all():
        table.keep(~blank, "without a summary")
    two_arms = design.endpoint.arms == 2
    if not two_arms and (of_control := [table.header[form[role]] for role in form if role.endswith("_control")]):
        rule = "has columns for a control group, but the design has one group"
        raise InputError("data", rule, of_control, "Use a design with two groups.")
    roles = _read_roles(table, form, design)
    grouping = None if group is None else read_grouping(table, group)
    control = _control(table, form, layout, grouping, roles, two_arms=two_arms)
    if grouping is None:
        by_group = {"all": roles}
    else:
        grouping.column.refuse_any(grouping.codes < 0, "must name the group", "Fill it in.")
        table.use("group", grouping.position, grouping.coding(control))
        by_group = {
            label: {role: found.at(np.flatnonzero(grouping.codes == code)) for role, found in roles.items()}
            for code, label in enumerate(grouping.labels)
        }
    label = None if grouping is None or control is None else grouping.labels[control]
    if label is not None:
        by_group = _against_control(by_group, label)
    if "n" not in roles:
        table.notes.append(
            f"There is no column {'n' if design.endpoint.counts_rows else 'events'}, so the planned sizes are assumed."
        )
    elif design.endpoint.has_control_n and label is None and "n_control" not in roles:
        table.notes.append("There is no column n_control, so n is taken as the size of each group.")
    return [_of_group(design, name, found) for name, found in by_group.items()], label


def _control(
    table: Table, form: Form, layout: Layout, grouping: Grouping | None, roles: _Roles, *, two_arms: bool
) -> int | None:
    """Return the control's place among the groups, if each arm has its own rows of summaries."""
    lacking = [role for role in ("events", "mean", "sd") if role in roles and f"{role}_control" not in roles]
    if two_arms and lacking:
        if grouping is None or any(role.endswith("_control") for role in form):
            needed = ", ".join(f"{role}_control" for role in ("n", *lacking))
            remedy = f"Add the columns {needed}; or give a row for each arm, with a column group."
            raise InputError("data", "has only part of a summary", [table.header[i] for i in form.values()], remedy)
        pooled = [at for at, label in enumerate(grouping.labels) if cells.label(label) in _POOLED]
        grouping.column.refuse_any(np.isin(grouping.codes, pooled), "marks a line of totals, not an arm", "Delete it.")
        return grouping.require_control(layout.control)
    if two_arms and grouping and (control := grouping.control(layout.control)) is not None:
        rule = "must not be the control, as each row of these summaries compares a group with it"
        grouping.column.refuse_any(grouping.codes == control, rule, "Give the rows of the comparisons only.")
    of_control = [table.names[index] for role, index in form.items() if role.endswith("_control")]
    if not any(cells.heading(layout.control or "") in name for name in of_control):
        refuse_unused(layout, "to summaries that are not by arm", "control")
    return None


def _read_roles(table: Table, form: Form, design: Design) -> _Roles:
    """Return each role's value in every row. Ratios and intervals are converted to an estimate and standard error."""
    endpoint = design.endpoint
    counts_events = not endpoint.counts_rows and "events" in form
    # Where looks count events, a column n beside them counts participants.
    unused = ("n", "n_control") if counts_events else () if endpoint.has_control_n else ("n_control",)
    form = {role: index for role, index in form.items() if role not in unused}
    values = {}
    for role, index in form.items():
        coding = "a ratio, whose log is the estimate" if role == "ratio" else ""
        if role in ("estimate", "se"):
            coding = f"{'of ' if role == 'se' else ''}the {endpoint.effect_label}"
        if index != form.get("interval"):
            values[role], as_written = _read(table, role, index)
            coding = joined(coding, as_written)
        if role == "n" and not endpoint.counts_rows:
            coding = f"taken as the {endpoint.unit} of both groups"
        table.use({"ratio": ratio_of(endpoint) or "", "se_of_log": "se"}.get(role, role), index, coding)
    if "estimate" in values:
        table.values_read.append(Read(table.column(form["estimate"]), "number", values["estimate"]))
    if {"lower", "interval", "se_of_log"} & set(form):
        estimates = read_estimates(table, form, endpoint, values)
        values = {role: found for role, found in values.items() if role.startswith(("look", "n", "events"))} | estimates
        form = form | dict.fromkeys(estimates, form.get("ratio", form.get("estimate", 0)))
    # A difference of two rates lies within the width of its range.
    lowest, highest = endpoint.effect_range
    for role in sorted({"estimate", "se"} & set(values)):
        what = f"that of a {endpoint.effect_label}" if role == "se" else f"a {endpoint.effect_label}"
        rule = f"must be at most {highest - lowest:g} in size, as {what}"
        too_large = np.abs(values[role]) > highest - lowest + 1e-9
        table.column(form[role]).refuse_any(
            too_large, rule, "Write proportions, such as 0.026 for 2.6 percentage points."
        )
    if counts_events:
        values["n"] = values.pop("events") + values.pop("events_control", 0)
        form["n"] = form["events"]
        if "events_control" in form:
            table.notes.append("The events of the two columns are added up.")
        elif table.names[form["n"]] not in role_headings(endpoint)["events"]:
            rule = "must count the events of both groups"
            raise InputError(f"column {table.header[form['n']]!r}", rule, NOT_GIVEN, "Add a column events_control.")
        table.column(form["n"]).refuse_any(values["n"] < 1, "must be at least 1", "Delete the row.")
    return {role: _Cells(found, table.column(form[role]), np.arange(len(found))) for role, found in values.items()}


def _read(table: Table, role: str, index: int) -> tuple[Values, str]:
    column = table.column(index)
    if role in ("look", "level"):  # as in "Look 2" and "95%"
        bare = [cell.lower().removeprefix(role).strip(" %") if isinstance(cell, str) else cell for cell in column.cells]
        column = Column(column.heading, bare, column.row_numbers, column.variable)
    values, coding = table.numbers.read(column)
    column.refuse_any(np.isnan(values), "must not be missing in a summary", "Fill it in, or delete the row.")
    name = role.removesuffix("_control")
    if name in ("look", "n", "events"):
        least = int(name != "events")
        whole = (values >= least) & (values <= limits.MAX_N) & (values == np.floor(values))
        column.refuse_any(~whole, f"must be a whole number from {least} to {limits.MAX_N:,}", "Correct it.")
    if name in ("se", "se_of_log", "sd"):
        may_be_zero = (values == 0) & (name != "sd")
        column.refuse_any(~may_be_zero & (values < 1 / limits.MAX_MAGNITUDE), "must be positive", "Correct it.")
    return values, coding


def _looks(roles: _Roles) -> NDArray[np.intp]:
    """Return the index of each row's look, counted from zero."""
    if "look" not in roles:
        return np.arange(len(next(iter(roles.values())).values))
    looks = roles["look"].values.astype(np.intp) - 1
    roles["look"].refuse(np.diff(looks, prepend=-1) <= 0, "must rise from row to row")
    return looks


def _against_control(by_group: dict[str, _Roles], control: str) -> dict[str, _Roles]:
    """Return each treatment's rows, joined with the control's values at the same looks."""
    of_control = by_group.pop(control)
    held, matched = _looks(of_control), set()
    remedy = "Give a row for each arm at each look."
    for roles in by_group.values():
        looks = _looks(roles)
        roles["n"].refuse(~np.isin(looks, held), f"has no row of {control!r} at the same look", remedy)
        matched |= set(looks.tolist())
        roles |= {
            f"{role}_control": of_control[role].at(np.searchsorted(held, looks)) for role in OF_AN_ARM if role in roles
        }
    of_control["n"].refuse(~np.isin(held, list(matched)), "has no row of a treatment at the same look", remedy)
    return by_group


def _of_group(design: Design, label: str, roles: _Roles) -> Summaries:
    looks = _looks(roles)
    if looks[-1] >= len(design.n):
        rule = f"must have at most the design's {len(design.n)} looks"
        raise InputError(
            "data",
            rule,
            int(looks[-1]) + 1,
            "Give one row for each look. If more looks were held, list their sizes with --looks.",
        )
    n, n_control = _sizes(design, looks, roles)
    kinds = {column.name: column.kind for form in design.endpoint.summary_forms for column in form}
    for role, sizes in (("events", n), ("events_control", n_control)):
        if (events := roles.get(role)) and kinds[role] == "count":
            events.refuse(np.diff(events.values, prepend=0) < 0, "must not fall from look to look")
        elif events:
            events.refuse(events.values > sizes, "must not exceed the size of its group", "Correct one of the two.")
            added = np.diff(events.values, prepend=0)
            events.refuse(
                (added < 0) | (added > np.diff(sizes, prepend=0)),
                "must not fall, and must not rise by more than the number of new participants",
            )
    values = {role: found.values for role, found in roles.items() if role not in ("look", "n", "n_control")}
    if "mean" in values:
        roles["n"].refuse(
            (n < 2) | (n_control == 1), "must be at least 2, to have a standard deviation", "Delete the row."
        )
        values = _from_means(design.endpoint, n, n_control, values)
    return Summaries(label, looks, n, n_control, values)


def _from_means(endpoint: Endpoint, n: Values, n_control: Values, given: dict[str, Values]) -> dict[str, Values]:
    """Convert each arm's mean and standard deviation to the summary that the endpoint declares."""
    sizes = np.array([n, n_control][: endpoint.arms])
    variances = np.array([given[name] for name in ("sd", "sd_control")[: endpoint.arms]]) ** 2
    difference = given["mean"] - given.get("mean_control", 0.0)
    if endpoint.statistic == "t":
        pooled = ((sizes - 1) * variances).sum(axis=0) / np.maximum((sizes - 1).sum(axis=0), 1)
        se = np.sqrt(pooled * (1 / sizes).sum(axis=0))
        return {"t": (difference - endpoint.raw_null_value) / np.where(se > 0, se, np.inf)}
    if endpoint.known_sds:
        variances = np.array(endpoint.known_sds)[:, None] ** 2
    # A prior on each arm's mean needs more than the difference.
    return {"estimate": difference, "se": np.sqrt((variances / sizes).sum(axis=0)), "mean": given["mean"]}


def _sizes(design: Design, looks: NDArray[np.intp], roles: _Roles) -> tuple[Values, Values]:
    n = roles["n"].values if "n" in roles else np.array(design.n, dtype=float)[looks]
    if "n_control" in roles:
        n_control = roles["n_control"].values
    elif design.n_control and "n" in roles:
        raise InputError("n_control", "is required, as the groups differ in size", NOT_GIVEN, "Add that column.")
    else:
        planned = np.array(design.n_control, dtype=float)[looks] if design.n_control else n
        n_control = planned * design.endpoint.has_control_n
    if "n" in roles:
        roles["n"].refuse(
            (np.diff(n, prepend=0) < 0) | (np.diff(n + n_control, prepend=0) <= 0), "must rise from row to row"
        )
    if "n_control" in roles:
        roles["n_control"].refuse(np.diff(n_control, prepend=0) < 0, "must not fall from row to row")
    return n, n_control
