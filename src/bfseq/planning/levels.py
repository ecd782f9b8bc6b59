"""The one setting that calibration turns, under either rule.

A look's *level* is k1, or one minus the probability that success needs. Under both rules the type I error rises with
the level, and a look at level 0 cannot stop for H1.
"""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from bfseq.model import limits
from bfseq.model.design import Design, with_analysis
from bfseq.model.errors import InputError
from bfseq.model.terms import is_posterior

Threshold = float | tuple[float, ...]


def highest(design: Design) -> float:
    """A stop for H1 never rests on evidence against it."""
    return 0.5 if is_posterior(design) else 0.999999


def lowest(design: Design) -> float:
    """Any closer to one, a probability has too few digits left."""
    return 1e-12 if is_posterior(design) else float(limits.MAX_THRESHOLD**-0.9)


def name(design: Design) -> str:
    return "success probability" if is_posterior(design) else "k1"


def criterion_index(design: Design) -> int:
    """Of several criteria for success, the one nearest the null value guards the type I error. Of equals, the first."""
    distances = [abs(criterion.effect - design.null_value) for criterion in design.analysis.success]
    if not distances:
        remedy = "Add success = [{ effect = 0, probability = 0.975 }], with the null value as its effect."
        raise InputError("analysis.success", "is needed for a type I error", "none", remedy)
    return distances.index(min(distances))


def threshold(design: Design) -> Threshold:
    """k1 or the success probability, as it is declared: once, or for each look."""
    analysis = design.analysis
    value = analysis.success[criterion_index(design)].probability if is_posterior(design) else analysis.k1
    return tuple(value) if isinstance(value, Sequence) else value


def of(design: Design) -> list[float]:
    """The level of each look."""
    declared = threshold(design)
    values = list(declared) if isinstance(declared, tuple) else [declared] * len(design.n)
    return [_complement(value) for value in values] if is_posterior(design) else values


def shape(design: Design) -> list[float]:
    """Each look's level, as a share of the highest."""
    if not isinstance(threshold(design), tuple):
        return [1.0] * len(design.n)
    if not (top := max(levels := of(design))):
        field, example = ("success", "a probability below 1") if is_posterior(design) else ("k1", "any k1 above 0")
        rule = "must allow a stop at some look"
        raise InputError(f"analysis.{field}", rule, threshold(design), f"Give such a look {example}.")
    return [level / top for level in levels]


def scaled(design: Design, level: float) -> Design:
    """With the most lenient look at `level`. Thresholds given per look keep their ratios."""
    per_look = isinstance(threshold(design), tuple)
    return with_levels(design, [level * share for share in shape(design)] if per_look else level)


def with_levels(design: Design, levels: float | list[float]) -> Design:
    if not is_posterior(design):
        return with_analysis(design, k1=levels)
    criteria, index = list(design.analysis.success), criterion_index(design)
    probability = [_complement(level) for level in levels] if isinstance(levels, list) else _complement(levels)
    criteria[index] = criteria[index].replace(probability=probability)
    return with_analysis(design, success=criteria)


def rounded_down(level: float, digits: int, units_less: int = 0) -> float:
    if level <= 0:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(level)) + 1 - digits)
    return float(f"{(math.floor(level / unit) - units_less) * unit:.{digits}g}")


def result_fields(design: Design) -> dict[str, Any]:
    """How results state the threshold for H1."""
    if is_posterior(design):
        return {"k1": 0.0, "success_probability": threshold(design) if design.analysis.success else None}
    return {"k1": threshold(design)}


def _complement(value: float) -> float:
    """In decimals, so that 0.025 gives 0.975 and back."""
    return float(1 - Decimal(repr(value)))
