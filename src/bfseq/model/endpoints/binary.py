"""A yes-or-no outcome in two groups."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, Literal

from pydantic import Field

from bfseq.model import fields
from bfseq.model.endpoints.base import ESTIMATE_AND_SE, EVENTS, RESPONSE, Column, Endpoint, log_of_ratio


class Binary(Endpoint):
    """The log odds ratio of treatment against a control group with response rate `control_rate`.

    A table with a zero cell has 0.5 added to all four cells.
    """

    type: Literal["binary"] = Field("binary", repr=False)
    control_rate: fields.Probability

    effect_label: ClassVar = "log odds ratio"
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

    def nuisance_grid(self) -> Mapping[str, Sequence[float]]:
        return {"control_rate": sorted({self.control_rate, *(percent / 100 for percent in range(5, 96))})}

    def _effect_scales(self) -> Mapping[str, Callable[[object, str], float]]:
        return {"odds_ratio": log_of_ratio, "treatment_rate": self._from_treatment_rate}

    def _from_treatment_rate(self, value: object, field: str) -> float:
        rate = fields.probability(value, field)
        return math.log(rate * (1 - self.control_rate) / ((1 - rate) * self.control_rate))
