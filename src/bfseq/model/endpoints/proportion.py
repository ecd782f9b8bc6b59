"""A yes-or-no outcome in a single arm."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from bfseq.model import fields
from bfseq.model.analysis import Analysis
from bfseq.model.endpoints.base import EVENTS, RESPONSE, Endpoint, refuse_moved_null
from bfseq.model.errors import InputError
from bfseq.model.keys import Key
from bfseq.model.priors import Beta, Flat, Mixture, Point, Prior


class Proportion(Endpoint):
    """A yes-or-no outcome in one group, analysed by the binomial likelihood. The effect is the rate itself.

    Examples
    --------
    >>> import bfseq
    >>> analysis = bfseq.Analysis(prior=bfseq.Beta(a=1, b=1), alternative="greater", k1=1 / 10, k0=3)
    >>> design = bfseq.Design(endpoint=bfseq.Proportion(null_rate=0.2), analysis=analysis, n=[20, 40])
    """

    type: Literal["proportion"] = Field(default="proportion", repr=False)
    null_rate: Annotated[float, Key("The event rate under H0.", fields.probability, "0.2")]

    effect_label: ClassVar = "event rate"
    planned_se: ClassVar = "sqrt(p (1 - p) / n), at the scenario's rate p"
    statistic: ClassVar = "responses"
    statistic_is_count: ClassVar = True
    classical_statistic: ClassVar = "the score z"
    may_be_followed: ClassVar = True
    best_route: ClassVar = "one count"
    has_exact_route: ClassVar = True
    effect_range: ClassVar = (0.0, 1.0)
    outcome_columns: ClassVar = (RESPONSE,)
    summary_forms: ClassVar = ((EVENTS,),)
    unit: ClassVar = "participants"

    def describe(self) -> str:
        return "the number of events in one group, which has a binomial distribution"

    def null_value(self, analysis: Analysis) -> float:
        return self.null_rate

    def check_prior(self, prior: Prior, field: str) -> None:
        if isinstance(prior, Point):
            fields.probability(prior.location, field)
        elif isinstance(prior, Mixture):
            super().check_prior(prior, field)
        elif not isinstance(prior, Beta | Flat):
            rule = "must be beta or point for an event rate, or a mixture of them"
            raise InputError(f"{field}.family", rule, prior.family, 'Write { family = "beta", a = 1, b = 1 }.')

    def check_named_effect(self, effect: float, field: str) -> None:
        if not 0 < effect < 1:
            remedy = "The effect of a single arm is the rate itself, and not its distance from null_rate."
            raise InputError(field, "must lie strictly between 0 and 1", effect, remedy)

    def check_design(self, analysis: Analysis, n: Sequence[int], n_control: Sequence[int] | None) -> None:
        refuse_moved_null(analysis, "Set endpoint.null_rate instead.")
