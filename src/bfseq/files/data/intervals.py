"""Deriving an estimate and its standard error from a ratio or a confidence interval."""

import re
from statistics import NormalDist

import numpy as np

from bfseq.files.data import cells
from bfseq.files.data.columns import Column, Values, listed
from bfseq.files.data.summary_forms import Form, level_in, ratio_of
from bfseq.files.data.tables import Table
from bfseq.model.endpoints import Endpoint
from bfseq.model.errors import InputError

_NUMBER = r"([-+]?(?:\d+(?:[.,]\d+)?|\.\d+))"
_INTERVAL = re.compile(rf"(?:{_NUMBER} ?(?=[(\[]))?[(\[]? ?{_NUMBER} ?(?:to|[-,;]) ?{_NUMBER} ?[)\]]?")
_OFF_CENTRE = 0.1  # Profile and exact intervals are seldom off centre by more than this share of their width.


def read_estimates(table: Table, form: Form, endpoint: Endpoint, given: dict[str, Values]) -> dict[str, Values]:
    """Return the estimate and its standard error, on the log scale for a ratio.

    `given` holds those columns of the form that are plain numbers.
    """
    role = "ratio" if "ratio" in form else "estimate"
    column = table.column(form[role])
    if "interval" in form:
        given = _split_intervals(table, form, role) | given
    centre = given[role]
    scale = np.log if role == "ratio" else np.asarray
    if role == "ratio":
        remedy = f"If it is the {endpoint.effect_label}, rename the column to estimate."
        for name in (name for name in ("ratio", "lower", "upper") if name in given):
            table.column(form.get(name, form[role])).refuse_any(given[name] <= 0, "must be a positive ratio", remedy)
    if "se_of_log" in form:
        return {"estimate": np.log(centre), "se": given["se_of_log"]}
    lower, upper = given["lower"], given["upper"]
    outside = (centre < lower) | (centre > upper) | (lower >= upper)
    column.refuse_any(outside, "must lie between its lower and its upper limit", "Correct one of the three.")
    if role == "estimate" and (ratio := ratio_of(endpoint)) and (lower > 0).all():
        like_ratio = _off_centre(centre, lower, upper) > _off_centre(*np.log([centre, lower, upper])) + 0.03
        rule = f"must be the {endpoint.effect_label}, but its interval is that of a ratio"
        column.refuse_any(like_ratio, rule, f"Rename the column to {ratio}.")
    if (skewed := _off_centre(scale(centre), scale(lower), scale(upper)) > _OFF_CENTRE).any():
        table.warn(
            f"in row {listed(column.row_numbers[skewed])} the {endpoint.effect_label} is far from the "
            "middle of its interval, so the standard error may be wrong. Check the scale, or give estimate and se."
        )
    levels, said = _levels(table, form, given)
    table.notes.append(
        f"The standard error is calculated from the width of the interval, assuming a normal interval at {said}."
    )
    z = np.array([NormalDist().inv_cdf(0.5 + level / 200) for level in levels])
    return {"estimate": scale(centre), "se": (scale(upper) - scale(lower)) / (2 * z)}


def _off_centre(centre: Values, lower: Values, upper: Values) -> Values:
    return np.abs(centre - (lower + upper) / 2) / np.maximum(upper - lower, 1e-300)


def _split_intervals(table: Table, form: Form, role: str) -> dict[str, Values]:
    """Split cells such as "0.54 to 1.01", or "0.74 (0.54, 1.01)" if the estimate has no column of its own."""
    column = table.column(form["interval"])
    roles = [role, "lower", "upper"][form[role] != form["interval"] :]
    parts = []
    for cell in column.cells:
        match = _INTERVAL.fullmatch(cells.spelling(cell).replace("\u2014", "-"))
        if not match or None in match.groups()[-len(roles) :]:
            example = "0.74 (0.54 to 1.01)" if len(roles) == 3 else "0.54 to 1.01"
            raise column.refusal(cell, "must be an interval", f"Write it like {example}.")
        parts.append(match.groups()[-len(roles) :])
    return {
        name: table.numbers.read(Column(column.heading, list(words), column.row_numbers, column.variable))[0]
        for name, words in zip(roles, zip(*parts, strict=True), strict=True)
    }


def _levels(table: Table, form: Form, given: dict[str, Values]) -> tuple[Values, str]:
    """Return the confidence levels in percent, and a phrase for them. A column or a heading overrules the usual 95."""
    ends = [table.names[form[role]] for role in ("lower", "upper", "interval") if role in form]
    stated = {level for name in ends if (level := level_in(name))}
    if "level" in form:
        levels = np.where(given["level"] < 1, 100 * given["level"], given["level"])
        bad = (levels < 50) | (levels >= 100)
        table.column(form["level"]).refuse_any(bad, "must be a confidence level from 50% to below 100%", "Write 95.")
        return levels, "the level in its row"
    if len(stated) > 1 or min(stated, default=95) < 50:
        raise InputError(
            "header", "must state one confidence level", ends, "Use headings such as lower_95 and upper_95."
        )
    level = min(stated, default=95.0)
    return np.array([level]), f"{level:g}%" + ("" if stated else " (for another level, use headings such as lower_90)")
