"""A normal outcome, analysed by t-test."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from bfseq.model import fields
from bfseq.model.analysis import Analysis
from bfseq.model.endpoints.base import Column, Endpoint, refuse_moved_null, require_first_look
from bfseq.model.errors import InputError
from bfseq.model.keys import Key


class TTest(Endpoint):
    """A normal outcome that is analysed by a t-test. The effect is standardised, like Cohen's d.

    Examples
    --------
    >>> import bfseq
    >>> independent = bfseq.TTest(groups=2)
    >>> paired = bfseq.TTest(paired=True)
    >>> one_sample = bfseq.TTest(groups=1, test_value=100)
    """

    type: Literal["t"] = Field(default="t", repr=False)
    groups: Annotated[
        int,
        Key("1 for a one-sample test, and 2 for two independent groups. With `paired` it is 1.", fields.whole_up_to(2)),
    ] = 2
    test_value: Annotated[
        float,
        Key(
            "The raw mean or difference under H0. The effect is the distance from it, in standard deviations.",
            fields.number,
        ),
        fields.ADDED,
    ] = 0.0
    paired: Annotated[
        bool,
        Key(
            "Whether the test is a paired t-test. Then n counts pairs, and the effect is Cohen's dz: the mean of the "
            "differences, divided by their standard deviation.",
            fields.flag,
        ),
        fields.ADDED,
    ] = False

    effect_label: ClassVar = "standardised effect"
    planned_se: ClassVar = "1 / sqrt(N), where 1 / N is the sum of 1 / n over the groups"
    statistic: ClassVar = "t"
    classical_statistic: ClassVar = "t"
    best_route: ClassVar = "t chain"
    has_exact_route: ClassVar = True
    takes_means: ClassVar = True
    summary_forms: ClassVar = ((Column("t", aliases=("t_statistic", "t_value", "statistic")),),)

    @classmethod
    def _as_fields(cls, values: dict[str, Any]) -> dict[str, Any]:
        return {"groups": 1} | values if fields.flag(values.get("paired", False), "paired") else values

    def _check(self) -> None:
        if self.paired and self.groups != 1:
            remedy = "For pairs, remove groups. For two independent groups, remove paired."
            raise InputError("groups", "must be 1 in a paired test, which has one set of pairs", self.groups, remedy)

    @property
    def unit(self) -> str:  # type: ignore[override]
        return "pairs" if self.paired else super().unit

    @property
    def arms(self) -> int:  # type: ignore[override]
        return self.groups

    @property
    def raw_null_value(self) -> float:  # type: ignore[override]
        return self.test_value

    def describe(self) -> str:
        against = f", against a raw value of {self.test_value:.12g}" if self.test_value else ""
        if self.paired:
            return f"a standardised mean difference within pairs (Cohen's dz) by the paired t-statistic{against}"
        if self.groups == 2:
            return f"a standardised mean difference by the pooled two-sample t-statistic{against}"
        return f"a standardised mean by the one-sample (or paired) t-statistic{against}"

    def check_design(self, analysis: Analysis, n: Sequence[int], n_control: Sequence[int] | None) -> None:
        refuse_moved_null(analysis, "Give the raw mean or difference under H0 as endpoint.test_value.")
        require_first_look("n", n[0], 1 if n_control and n_control[0] > 1 else 2, "to estimate a variance")
