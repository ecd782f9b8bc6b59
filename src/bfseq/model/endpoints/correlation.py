"""The correlation of two normal measurements."""

import math
from collections.abc import Sequence
from typing import ClassVar, Literal

from pydantic import Field

from bfseq.model.analysis import Analysis, named_margins
from bfseq.model.endpoints.base import ESTIMATE_AND_SE, Column, Endpoint, require_first_look
from bfseq.model.errors import InputError
from bfseq.model.priors import Prior, StretchedBeta, parts_of

_LARGEST_MARGIN = 10  # a correlation within 5e-9 of 1


class Correlation(Endpoint):
    """The correlation of two normal measurements. The effect is Fisher's z, which is atanh(correlation).

    With a stretched beta prior, the analysis uses the exact likelihood of the sample correlation. With any other prior,
    it treats Fisher's z as normal, with standard error 1 / sqrt(n - 3).

    Examples
    --------
    >>> import bfseq
    >>> round(bfseq.Correlation().effect_from(correlation=0.3), 4)
    0.3095
    """

    type: Literal["correlation"] = Field(default="correlation", repr=False)

    effect_label: ClassVar = "Fisher z"
    planned_se: ClassVar = "1 / sqrt(n - 3)"
    effect_keys: ClassVar = ("correlation",)
    best_route: ClassVar = "correlation chain"
    has_exact_route: ClassVar = True
    outcome_columns: ClassVar = (Column("x"), Column("y"))
    summary_forms: ClassVar = ((Column("correlation", aliases=("r",)),), ESTIMATE_AND_SE)
    unit: ClassVar = "pairs"

    def describe(self) -> str:
        return "a Pearson correlation by Fisher's z, with standard error 1 / sqrt(n - 3)"

    def describe_under(self, analysis: Analysis) -> str:
        if has_exact_likelihood(analysis):
            return "a Pearson correlation, by the exact likelihood of the sample correlation"
        return self.describe()

    def _shown_as(self, scale: str, effect: float) -> float:
        return math.tanh(effect)

    def check_prior(self, prior: Prior, field: str) -> None:
        if not isinstance(prior, StretchedBeta):
            super().check_prior(prior, field)

    def check_design(self, analysis: Analysis, n: Sequence[int], n_control: Sequence[int] | None) -> None:
        require_first_look("n", n[0], 4, "as the standard error is 1 / sqrt(n - 3)")
        if has_exact_likelihood(analysis):
            for field, effect in ({"null_value": analysis.null_value} | named_margins(analysis)).items():
                if abs(effect) > _LARGEST_MARGIN:
                    rule = f"must be from -{_LARGEST_MARGIN} to {_LARGEST_MARGIN}, as it is Fisher's z"
                    raise InputError(f"analysis.{field}", rule, effect, "Give it as a correlation, such as 0.3.")


def has_exact_likelihood(analysis: Analysis) -> bool:
    """Whether the prior is a stretched beta, or a mixture of them."""
    return any(isinstance(part, StretchedBeta) for _, part in parts_of(analysis.prior))
