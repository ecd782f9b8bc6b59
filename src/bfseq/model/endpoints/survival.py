"""Time to an event in two groups."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from bfseq.model import fields
from bfseq.model.analysis import Analysis
from bfseq.model.endpoints.base import Column, Endpoint
from bfseq.model.errors import InputError
from bfseq.model.keys import Key


class Survival(Endpoint):
    """The time to an event in two groups. The effect is the log hazard ratio of treatment against control.

    The looks count events, and not participants. Use the same unit for all times.

    Examples
    --------
    >>> import bfseq
    >>> endpoint = bfseq.Survival(participants=400, accrual_time=18, control_median=12)
    """

    type: Literal["survival"] = Field(default="survival", repr=False)
    allocation: Annotated[
        float, Key("The proportion of participants who get the treatment.", fields.between(0.01, 0.99))
    ] = 0.5
    participants: Annotated[
        int | None,
        Key(
            "The number who enter, over both groups. The default is twice the events of the last look.",
            fields.optional(fields.size),
        ),
    ] = None
    accrual_time: Annotated[float, Key("Participants enter uniformly over this time.", fields.between(0, 1e9))] = 24.0
    control_median: Annotated[float, Key("The median time to the event in the control group.", fields.positive)] = 12.0
    shape: Annotated[
        float, Key("The Weibull shape of the times to the event. A shape of 1 is exponential.", fields.between(0.1, 20))
    ] = 1.0
    dropout_hazard: Annotated[
        float, Key("The constant hazard at which participants drop out.", fields.between(0, 1e9))
    ] = 0.0
    estimator: Annotated[
        Literal["log-rank", "cox"],
        Key("How the log hazard ratio is estimated: by (O - E) / V of the log-rank test, or by Cox regression."),
        fields.ADDED,
    ] = "log-rank"
    onset: Annotated[
        float,
        Key("For a delayed effect, the time after entry until which the hazard ratio is 1.", fields.between(0, 1e9)),
        fields.ADDED,
    ] = 0.0

    effect_label: ClassVar = "log hazard ratio"
    planned_se: ClassVar = "1 / sqrt(d p (1 - p)), for d events and a share p on treatment"
    nuisance_keys: ClassVar = ("accrual_time", "control_median", "shape", "dropout_hazard", "onset")
    effect_keys: ClassVar = ("hazard_ratio",)
    outcome_columns: ClassVar = (
        Column("entry", aliases=("entry_time",)),
        Column("time", "duration", ("follow_up",)),
        Column("event", "binary", ("status",)),
    )
    counts_rows: ClassVar = False
    may_be_followed: ClassVar = True
    best_route: ClassVar = "refined"
    arms: ClassVar = 2
    unit: ClassVar = "events"

    def describe(self, *, with_accrual: bool = True) -> str:
        enrolled = f"{self.participants} participants" if self.participants else "twice as many participants as events"
        estimate = "Cox" if self.estimator == "cox" else "log-rank"
        delay = f", with no effect until {self.onset:g} after entry" if self.onset else ""
        accrual = f"{enrolled}, entry over {self.accrual_time:g} units of time, " if with_accrual else ""
        return (
            f"a log hazard ratio by the {estimate} estimate, with {100 * self.allocation:g}% allocated to treatment "
            f"(assuming {accrual}a control median of "
            f"{self.control_median:g}, Weibull shape {self.shape:g} and dropout hazard {self.dropout_hazard:g}{delay})"
        )

    def describe_followed(self, analysis: Analysis) -> str:
        return self.describe(with_accrual=False)

    def implied_values(self, n: Sequence[int]) -> dict[str, float]:
        return {"participants": 2 * n[-1]} if self.participants is None else {}

    def check_design(self, analysis: Analysis, n: Sequence[int], n_control: Sequence[int] | None) -> None:
        if self.participants is not None and self.participants < max(n[-1], 2):
            rule = f"must be at least 2, and at least the {n[-1]} events of the last look"
            raise InputError("endpoint.participants", rule, self.participants, "Enrol more, or wait for fewer events.")
