"""A yes-or-no outcome in two groups."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from bfseq.model import fields
from bfseq.model.endpoints.base import ESTIMATE_AND_SE, EVENTS, RESPONSE, Column, Endpoint, NuisanceGrid, log_of_ratio
from bfseq.model.errors import InputError


def _rate_range(value: object) -> tuple[float, ...]:
    rates = fields.per_look(fields.probability, value)
    if len(rates) != 2 or rates[0] > rates[1]:
        raise InputError("", "must be a lowest and a highest rate", rates, "Write it like [0.3, 0.7].")
    return rates


class Binary(Endpoint):
    """The log odds ratio of treatment against a control group with response rate `control_rate`.

    A table with a zero cell has 0.5 added to all four cells. `control_rate_range` holds the lowest and highest
    control rate at which the type I error is to stay within alpha.
    """

    type: Literal["binary"] = Field(default="binary", repr=False)
    control_rate: fields.Probability
    control_rate_range: Annotated[
        Sequence[float] | None, fields.reader(fields.optional(_rate_range)), fields.AS_JSON
    ] = None

    effect_label: ClassVar = "log odds ratio"
    planned_se: ClassVar = "sqrt(1 / (n p (1 - p))), summing the variances over the groups at their rates p"
    has_counts: ClassVar = True
    nuisance_keys: ClassVar = ("control_rate",)
    effect_keys: ClassVar = ("odds_ratio", "treatment_rate")
    outcome_columns: ClassVar = (RESPONSE,)
    summary_forms: ClassVar = (
        (EVENTS, Column("events_control", "count", tuple(f"{name}_control" for name in EVENTS.aliases))),
        ESTIMATE_AND_SE,
    )

    @property
    def arms(self) -> int:
        return 2

    def describe(self) -> str:
        return (
            f"a log odds ratio with its delta-method standard error, planned at a control rate of {self.control_rate:g}"
        )

    def nuisance_grid(self) -> NuisanceGrid:
        named = [self.control_rate, *(self.control_rate_range or ())]
        lowest, highest = min(0.05, *named), max(0.95, *named)
        percents = [percent / 100 for percent in range(1, 100) if lowest <= percent / 100 <= highest]
        return NuisanceGrid("control_rate", tuple(sorted({*named, *percents})), self.control_rate_range)

    def _effect_scales(self) -> Mapping[str, Callable[[object, str], float]]:
        return {"odds_ratio": log_of_ratio, "treatment_rate": self._from_treatment_rate}

    def _from_treatment_rate(self, value: object, field: str) -> float:
        rate = fields.probability(value, field)
        return math.log(rate * (1 - self.control_rate) / ((1 - rate) * self.control_rate))

    def effect_as(self, scale: str, effect: float) -> float:
        ratio = super().effect_as(scale, effect)
        return ratio if scale == "odds_ratio" else ratio / (ratio + (1 - self.control_rate) / self.control_rate)
