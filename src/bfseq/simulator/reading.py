"""The simulator's own reading of what the user declared.

Nothing here, or anywhere in the simulator, uses a conversion or an accessor of `model`: a fault in one would mislead
the engine and the simulator alike. What depends on the endpoint is read by its cohort, which also converts written
effects again, from what they mean for the raw data.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

from bfseq.model.design import Design
from bfseq.model.priors import Mixture, Point, Prior
from bfseq.model.study import Scenario
from bfseq.model.written import WithEffect
from bfseq.simulator.arrays import Mask, Values
from bfseq.simulator.cut_priors import is_kept
from bfseq.simulator.endpoints import cohort_of

T = TypeVar("T")


def with_true_values(design: Design, scenario: Scenario) -> Design:
    return design.model_copy(update={"endpoint": design.endpoint.model_copy(update=scenario.nuisance)})


def reread(declared: T, design: Design) -> T:
    """Return the declaration, with the simulator's own conversion of each written effect."""
    copy: Any = declared
    if isinstance(declared, tuple):
        if any(isinstance(item, BaseModel) for item in declared):
            copy = tuple(reread(item, design) for item in declared)
    elif isinstance(declared, BaseModel):
        values = {key: reread(value, design) for key, value in declared if key != "written"}
        if isinstance(declared, WithEffect) and declared.written:
            values |= {declared.effect_field: cohort_of(design).effect_of(declared.written, design), "written": None}
        # What has not changed stays the same object, which caches find without comparing its fields.
        if any(value is not getattr(declared, key) for key, value in values.items()):
            copy = declared.model_copy(update=values)
    result: T = copy
    return result


def design_prior(design: Design, scenario: Scenario) -> Prior:
    effect = reread(scenario, design).effect
    return Point(location=effect) if isinstance(effect, float) else effect


def null_value(design: Design) -> float:
    return cohort_of(design).null_value(design)


def total_sizes(design: Design) -> list[int]:
    return cohort_of(design).total_sizes(design)


def enrolled(design: Design) -> list[Sequence[int]]:
    """Return each group's number who have entered at each look."""
    return list(zip(*(cohort_of(design).enrolled(design, look) for look in range(len(design.n))), strict=True))


def null_ends(design: Design) -> list[float]:
    """Return the null value, or the ends of an interval null."""
    ends = design.analysis.null_interval or [null_value(design)]
    return [end.location if isinstance(end, Point) else end for end in ends]


def possible_effects(design: Design, nuisance_value: float) -> tuple[float, float]:
    return cohort_of(design).possible_effects(design, nuisance_value)


def where_possible(design: Design, lowest: float, highest: float) -> tuple[float, float]:
    """Return the part of a range of the nuisance parameter in which some effect of the null is possible."""
    first, last = cohort_of(design).values_that_allow(design, null_ends(design))
    return max(lowest, first), min(highest, last)


def counts_towards_alpha(design: Design, scenario: Scenario) -> bool:
    """Return whether a stop for H1 is an error at every effect of the scenario, and no stated range leaves it out."""
    if key := cohort_of(design).nuisance:
        planned, stated = getattr(design.endpoint, key), getattr(design.endpoint, f"{key}_range")
        value = scenario.nuisance.get(key, planned)
        if stated and value != planned and not stated[0] <= value <= stated[1]:
            return False
    return _is_outside_h1(design, design_prior(with_true_values(design, scenario), scenario))


def _is_outside_h1(design: Design, truth: Prior) -> bool:
    if isinstance(truth, Mixture):
        return all(_is_outside_h1(design, part) for part in truth.components if is_kept(part, truth))
    if not isinstance(truth, Point):
        return False
    return not lies_in_h1(design, np.array(truth.location), 1e-12)


def lies_in_h1(design: Design, effects: Values, rounding: float) -> Mask:
    """Return which true effects lie beyond the null, on a side that is tested."""
    ends, prior, tested = null_ends(design), design.analysis.prior, design.analysis.alternative
    if isinstance(prior, Point):
        tested = "greater" if prior.location > ends[0] else "less"
    is_above, is_below = effects > ends[-1] + rounding, effects < ends[0] - rounding
    return {"greater": is_above, "less": is_below, "two-sided": is_above | is_below}[tested]
