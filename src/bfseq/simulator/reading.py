"""The simulator's own reading of what the user declared.

Nothing here, or anywhere in the simulator, uses a conversion or an accessor of `model`: a fault in one would mislead
the engine and the simulator alike. Written effects are converted again, from what they mean for the raw data.
"""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

from pydantic import BaseModel

from bfseq.model.design import Design
from bfseq.model.priors import Point, Prior
from bfseq.model.study import Scenario
from bfseq.model.written import WithEffect, Written

T = TypeVar("T")


def with_true_values(design: Design, scenario: Scenario) -> Design:
    return design.model_copy(update={"endpoint": design.endpoint.model_copy(update=scenario.nuisance)})


def reread(declared: T, design: Design) -> T:
    """Any declaration, with the simulator's own conversion of each written effect."""
    copy: Any = declared
    if isinstance(declared, tuple):
        if any(isinstance(item, BaseModel) for item in declared):
            copy = tuple(reread(item, design) for item in declared)
    elif isinstance(declared, BaseModel):
        values = {key: reread(value, design) for key, value in declared if key != "written"}
        if isinstance(declared, WithEffect) and declared.written:
            values |= {declared.effect_field: _effect(declared.written, design), "written": None}
        # What has not changed stays the same object, which caches find without comparing its fields.
        if any(value is not getattr(declared, key) for key, value in values.items()):
            copy = declared.model_copy(update=values)
    result: T = copy
    return result


def _effect(written: Written, design: Design) -> float:
    if written.scale == "correlation":
        return 0.5 * math.log((1 + written.value) / (1 - written.value))
    if written.control_rate is None:
        return math.log(written.value)
    # On a binary endpoint, every scale names a treatment rate. Of two rates, each measure is a difference.
    value, control, measure = written.value, written.control_rate, getattr(design.endpoint, "measure", "")
    if (written.scale, measure) in (("odds_ratio", "log-odds-ratio"), ("risk_ratio", "log-risk-ratio")):
        return math.log(value)
    if (written.scale, measure) == ("risk_difference", "risk-difference"):
        return value
    rate = {
        "treatment_rate": value,
        "risk_difference": control + value,
        "risk_ratio": control * value,
        "odds_ratio": control * value / (1 - control + control * value) if value > 0 else math.nan,
    }[written.scale]
    if measure == "risk-difference":
        return rate - control
    if measure == "log-risk-ratio":
        return math.log(rate) - math.log(control)
    return math.log(rate / (1 - rate)) - math.log(control / (1 - control))


def design_prior(design: Design, scenario: Scenario) -> Prior:
    effect = reread(scenario, design).effect
    return Point(location=effect) if isinstance(effect, float) else effect


def null_value(design: Design) -> float:
    return float(getattr(design.endpoint, "null_rate", design.analysis.null_value))


def at_look(value: float | Sequence[float], look: int) -> float:
    """Of a value that is given once, or once for each look."""
    return value[look] if isinstance(value, Sequence) else value


def group_sizes(design: Design) -> list[Sequence[int]]:
    """What each look counts: in the treatment group, and then in the control group where it has a count of its own."""
    groups = getattr(design.endpoint, "groups", 2 if design.endpoint.type == "binary" else 1)
    return [design.n, design.n_control or design.n][:groups]


def total_sizes(design: Design) -> list[int]:
    return [sum(sizes) for sizes in zip(*group_sizes(design), strict=True)]


def null_ends(design: Design) -> list[float]:
    """The null value, or the ends of an interval null."""
    ends = design.analysis.null_interval or [null_value(design)]
    return [end.location if isinstance(end, Point) else end for end in ends]


def where_possible(design: Design, lowest: float, highest: float) -> tuple[float, float]:
    """The part of a range of control rates at which the null leaves the treatment rate from 0 to 1."""
    measure = getattr(design.endpoint, "measure", "")
    for margin in null_ends(design):
        if measure == "risk-difference":
            lowest, highest = max(lowest, -margin), min(highest, 1 - margin)
        elif measure == "log-risk-ratio":
            highest = min(highest, math.exp(-margin))
    return lowest, highest
