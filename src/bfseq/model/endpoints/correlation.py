"""The correlation of two normal measurements."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, Literal

from pydantic import Field

from bfseq.model.analysis import Analysis
from bfseq.model.endpoints.base import ESTIMATE_AND_SE, Column, Endpoint, require_first_look
from bfseq.model.written import correlation


class Correlation(Endpoint):
    """Fisher's z, atanh of the correlation, with standard error 1 / sqrt(n - 3)."""

    type: Literal["correlation"] = Field(default="correlation", repr=False)

    effect_label: ClassVar = "Fisher z"
    planned_se: ClassVar = "1 / sqrt(n - 3)"
    effect_keys: ClassVar = ("correlation",)
    outcome_columns: ClassVar = (Column("x"), Column("y"))
    summary_forms: ClassVar = ((Column("correlation", aliases=("r",)),), ESTIMATE_AND_SE)

    @property
    def has_exact_route(self) -> bool:
        return False

    @property
    def unit(self) -> str:
        return "pairs"

    def describe(self) -> str:
        return "a correlation by Fisher's z, with standard error 1 / sqrt(n - 3)"

    def _effect_scales(self) -> Mapping[str, Callable[[object, str], float]]:
        return {"correlation": lambda value, field: math.atanh(correlation(value, field))}

    def effect_as(self, scale: str, effect: float) -> float:
        return math.tanh(effect)

    def check_design(self, analysis: Analysis, n: Sequence[int], n_control: Sequence[int] | None) -> None:
        require_first_look("n", n[0], 4, "as the standard error is 1 / sqrt(n - 3)")
