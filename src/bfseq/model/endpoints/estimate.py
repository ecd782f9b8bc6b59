"""Any normally distributed estimate with a known standard error."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from bfseq.model import fields
from bfseq.model.analysis import Analysis
from bfseq.model.endpoints.base import Endpoint
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.keys import Key

_MOST_LISTED = 12


class Estimate(Endpoint):
    """Any normally distributed estimate with a known standard error.

    Examples
    --------
    >>> import bfseq
    >>> from_n = bfseq.Estimate(unit_sd=2)
    >>> listed = bfseq.Estimate(se=[0.3, 0.2, 0.15])
    """

    type: Literal["estimate"] = Field(default="estimate", repr=False)
    unit_sd: Annotated[
        float | None,
        Key(
            "The SD of one observation, so that the standard error is unit_sd / sqrt(n). Give either this or `se`.",
            fields.optional(fields.positive),
        ),
    ] = None
    se: Annotated[
        Sequence[float] | None,
        Key("The standard error at each look.", fields.optional(fields.list_by_look(fields.positive))),
    ] = None

    effect_label: ClassVar = "effect"
    has_exact_route: ClassVar = True
    nuisance_keys: ClassVar = ("unit_sd",)

    def _check(self) -> None:
        if (self.unit_sd is None) == (self.se is None):
            if self.se:
                rule = "cannot be given where the endpoint lists se"
                raise InputError("unit_sd", rule, self.unit_sd, "Keep one of the two.")
            raise InputError("unit_sd", "or se is required", NOT_GIVEN, "Give one of the two.")
        if any(later >= earlier for earlier, later in pairwise(self.se or ())):
            raise InputError(
                "se", "must fall from look to look", self.se, "Give the standard error of all data so far."
            )

    @property
    def fixes_looks(self) -> bool:  # type: ignore[override]
        return self.se is not None

    @property
    def planned_se(self) -> str:  # type: ignore[override]
        if self.se is None:
            return f"{self.unit_sd:g} / sqrt(n)"
        shown = [f"{se:g}" for se in self.se]
        return ", ".join(shown if len(shown) <= _MOST_LISTED else [*shown[: _MOST_LISTED - 1], "...", shown[-1]])

    def describe(self) -> str:
        if self.unit_sd is None:
            return "a normal estimate with a stated standard error at each look"
        return f"a normal estimate with standard error {self.unit_sd:g} / sqrt(n)"

    def check_design(self, analysis: Analysis, n: Sequence[int], n_control: Sequence[int] | None) -> None:
        if self.se is not None and len(self.se) != len(n):
            rule = f"must have one value for each of the {len(n)} looks"
            raise InputError("endpoint.se", rule, self.se, "Give one for each look, or give unit_sd instead.")
