"""The one setting that calibration turns, under any rule.

A look's *level* is k1, or one minus the probability that success needs. Under every rule the type I error rises with
the level, and a look at level 0 cannot stop for H1.
"""

import math
from typing import Any

from bfseq.model.design import Design, with_thresholds
from bfseq.model.errors import InputError
from bfseq.model.rules.base import Threshold


def highest(design: Design) -> float:
    return design.stopping_rule.calibrated.highest


def lowest(design: Design) -> float:
    return design.stopping_rule.calibrated.lowest


def name(design: Design) -> str:
    return design.stopping_rule.calibrated.label


def moved(design: Design) -> Threshold:
    """Return the threshold that calibration moves, as it is declared."""
    return design.stopping_rule.main_threshold("h1", design.null_value)


def of(design: Design) -> list[float]:
    """Return the level of each look."""
    return list(map(design.stopping_rule.calibrated.to_level, moved(design).by_look(len(design.n))))


def shape(design: Design) -> list[float]:
    """Return each look's level, as a share of the highest."""
    if not isinstance(declared := moved(design).value, tuple):
        return [1.0] * len(design.n)
    if not (top := max(levels := of(design))):
        rule = design.stopping_rule
        remedy = f"Give such a look {rule.calibrated.example}."
        raise InputError(f"analysis.{rule.stop_keys['h1']}", "must allow a stop at some look", declared, remedy)
    return [level / top for level in levels]


def scaled(design: Design, level: float) -> Design:
    """Return the design with its most lenient look at `level`. Thresholds given per look keep their ratios."""
    per_look = isinstance(moved(design).value, tuple)
    return with_levels(design, [level * share for share in shape(design)] if per_look else level)


def with_levels(design: Design, levels: float | list[float]) -> Design:
    from_level = design.stopping_rule.calibrated.to_level
    value = list(map(from_level, levels)) if isinstance(levels, list) else from_level(levels)
    return with_thresholds(design, {moved(design).name: value})


def rounded_down(level: float, digits: int, units_less: int = 0) -> float:
    if level <= 0:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(level)) + 1 - digits)
    return float(f"{(math.floor(level / unit) - units_less) * unit:.{digits}g}")


def result_fields(design: Design) -> dict[str, Any]:
    """Return the result's fields that state the threshold for H1."""
    rule = design.stopping_rule
    value = moved(design).value if rule.thresholds_for("h1") else None
    return {"k1": design.analysis.k1, rule.calibrated.result_key: value}
