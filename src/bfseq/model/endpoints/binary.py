"""A yes-or-no outcome in two groups."""

import math
from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal, NamedTuple

from pydantic import Field

from bfseq.model import fields
from bfseq.model.analysis import Analysis, interval_ends
from bfseq.model.endpoints.base import ESTIMATE_AND_SE, EVENTS, RESPONSE, Column, Endpoint, NuisanceGrid
from bfseq.model.endpoints.proportion import Proportion
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.keys import Key
from bfseq.model.priors import Arms, Beta, Point, Prior, centre, kept_parts, parts_of, range_of
from bfseq.model.written import SCALES, Written

_ROUNDING = 1e-12  # A rate that passes 0 or 1 by less than this counts as 0 or 1.
_INSIDE_A_CUT = 0.05


class _Measure(NamedTuple):
    """A way to compare two rates. `scale` is the key for its usual form, such as the odds ratio for its log."""

    label: str
    scale: str
    planned_se: str


_MEASURES = {
    "log-odds-ratio": _Measure("log odds ratio", "odds_ratio", "sqrt(1 / (n p (1 - p)))"),
    "risk-difference": _Measure("risk difference", "risk_difference", "sqrt(p (1 - p) / n)"),
    "log-risk-ratio": _Measure("log risk ratio", "risk_ratio", "sqrt((1 - p) / (n p))"),
}
_MEASURE_OF_SCALE = {measure.scale: name for name, measure in _MEASURES.items()}


def _effect(measure: str, rate: float, control_rate: float) -> float:
    if measure == "risk-difference":
        return round(rate - control_rate, 15)  # Rounding makes 0.7 - 0.8 exactly -0.1.
    if measure == "log-risk-ratio":
        return math.log(rate / control_rate)
    return math.log(rate * (1 - control_rate) / ((1 - rate) * control_rate))


def _treatment_rate(measure: str, effect: float, control_rate: float) -> float:
    """Return the rate on treatment. It lies outside 0 to 1 if the effect is impossible at this control rate."""
    if measure == "risk-difference":
        return control_rate + effect
    ratio = math.exp(min(effect, 700))
    return ratio * control_rate if measure == "log-risk-ratio" else ratio / (ratio + (1 - control_rate) / control_rate)


class Binary(Endpoint):
    """A yes-or-no outcome in a treatment group and a control group.

    The effect has its Wald standard error. A table with a zero cell has 0.5 added to all four cells.

    Examples
    --------
    >>> import bfseq
    >>> by_odds_ratio = bfseq.Binary(control_rate=0.5)
    >>> by_difference = bfseq.Binary(control_rate=0.5, measure="risk-difference", control_rate_range=[0.4, 0.6])
    """

    type: Literal["binary"] = Field(default="binary", repr=False)
    control_rate: Annotated[float, Key("The true response rate in the control group.", fields.probability, "0.3")]
    control_rate_range: Annotated[
        Sequence[float] | None,
        Key(
            "The lowest and the highest control rate at which the type I error must stay within alpha.",
            fields.optional(fields.lowest_and_highest(fields.probability, "rate", "[0.3, 0.7]")),
        ),
    ] = None
    measure: Annotated[
        Literal["log-odds-ratio", "risk-difference", "log-risk-ratio"],
        Key("The effect by which the two rates are compared."),
        fields.ADDED,
    ] = "log-odds-ratio"

    arms: ClassVar = 2
    classical_statistic: ClassVar = "the Wald z"
    may_be_followed: ClassVar = True
    best_route: ClassVar = "two counts"
    has_exact_route: ClassVar = True
    nuisance_keys: ClassVar = ("control_rate",)
    outcome_columns: ClassVar = (RESPONSE,)
    summary_forms: ClassVar = (
        (EVENTS, Column("events_control", "responses", tuple(f"{name}_control" for name in EVENTS.aliases))),
        ESTIMATE_AND_SE,
    )

    @property
    def effect_label(self) -> str:  # type: ignore[override]
        return _MEASURES[self.measure].label

    @property
    def planned_se(self) -> str:  # type: ignore[override]
        return f"{_MEASURES[self.measure].planned_se}, summing the variances over the groups at their rates p"

    @property
    def effect_keys(self) -> tuple[str, ...]:  # type: ignore[override]
        """The scales on which an effect may be written. The measure's own scale comes first."""
        return tuple(dict.fromkeys([_MEASURES[self.measure].scale, "treatment_rate", *_MEASURE_OF_SCALE]))

    @property
    def effect_range(self) -> tuple[float, float]:  # type: ignore[override]
        if self.measure == "risk-difference":
            return -self.control_rate, 1 - self.control_rate
        return -math.inf, -math.log(self.control_rate) if self.measure == "log-risk-ratio" else math.inf

    def describe(self) -> str:
        error = "Wald" if self.measure == "risk-difference" else "delta-method"
        return (
            f"a {self.effect_label} with its {error} standard error, planned at a control rate of {self.control_rate:g}"
        )

    def describe_under(self, analysis: Analysis) -> str:
        if not isinstance(analysis.prior, Arms):
            return self.describe()
        likelihood = "by the binomial likelihood of each arm"
        return f"a {self.effect_label} {likelihood}, planned at a control rate of {self.control_rate:g}"

    def nuisance_grid(self, analysis: Analysis) -> NuisanceGrid:
        named = [self.control_rate, *(self.control_rate_range or ())]
        lowest, highest = min(0.05, *named), max(0.95, *named)
        percents = [percent / 100 for percent in range(1, 100) if lowest <= percent / 100 <= highest]
        return NuisanceGrid("control_rate", tuple(sorted({*named, *percents})), self.control_rate_range)

    def where_possible(self, grid: NuisanceGrid, effects: Sequence[float]) -> NuisanceGrid:
        lowest, highest = self._control_rates_that_allow(effects)
        # Rates that are cut off are replaced by the last possible one, where the error may well be largest.
        return grid._replace(values=tuple(sorted({min(max(rate, lowest), highest) for rate in grid.values})))

    def _control_rates_that_allow(self, effects: Sequence[float]) -> tuple[float, float]:
        if self.measure == "risk-difference":
            return max(0, round(-max(effects), 15)), min(1, round(1 - min(effects), 15))
        return 0, math.exp(-max(0, min(effects))) if self.measure == "log-risk-ratio" else 1

    def converted(self, written: Written) -> tuple[float, float]:
        """Convert an effect at the control rate against which it was first written."""
        is_own = written.control_rate in (None, self.control_rate)
        endpoint = self if is_own else self.replace(control_rate=written.control_rate)
        return endpoint.effect_from(**{written.scale: written.value}), endpoint.control_rate

    def _converted(self, scale: str, value: object) -> float:
        effect = rate = super()._converted(scale, value)
        if scale != "treatment_rate":
            if _MEASURE_OF_SCALE[scale] == self.measure or effect == 0:
                return effect
            rate = _treatment_rate(_MEASURE_OF_SCALE[scale], effect, self.control_rate)
            if not 0 < rate < 1:
                raise self._impossible(scale, value, rate)
        return _effect(self.measure, rate, self.control_rate)

    def _shown_as(self, scale: str, effect: float) -> float:
        if _MEASURE_OF_SCALE.get(scale) != self.measure:
            rate = min(max(_treatment_rate(self.measure, effect, self.control_rate), 0), 1)
            if scale == "treatment_rate":
                return rate
            effect = _effect(_MEASURE_OF_SCALE[scale], min(max(rate, 1e-300), 1 - 1e-16), self.control_rate)
        return effect if scale == "risk_difference" else super()._shown_as(scale, effect)

    def check_margin(self, written: Written | None, prefix: str) -> None:
        if written is None or (measure := _MEASURE_OF_SCALE.get(written.scale, self.measure)) == self.measure:
            return
        if SCALES[written.scale][1](written.value):  # Only a zero effect is the same on every measure.
            rule = f"would be right at only one control rate, as the measure is the {self.effect_label}"
            raise InputError(prefix + written.scale, rule, written.value, f'Set endpoint.measure = "{measure}".')

    def check_named_effect(self, effect: float, field: str) -> None:
        if self.measure == "risk-difference" and not -1 < effect < 1:
            rule = "must lie strictly between -1 and 1, as a risk difference"
            raise InputError(field, rule, effect, "Write a proportion: 0.1 for 10 percentage points.")
        if self.measure == "log-risk-ratio" and abs(effect) > 30:
            raise InputError(field, "must be from -30 to 30, as a log risk ratio", effect, "Give the ratio's log.")

    def centre_of(self, prior: Prior, null_value: float) -> float:
        """For a prior on each arm, return the effect between the arms' mean rates, moved inside any cut."""
        if not isinstance(prior, Arms):
            return super().centre_of(prior, null_value)
        effect = _effect(self.measure, centre(prior.treatment, 0), centre(prior.control, 0))
        lower, upper = range_of(prior)
        inwards = min(_INSIDE_A_CUT, (upper - lower) / 2)
        return lower + inwards if effect <= lower else upper - inwards if effect >= upper else effect

    def as_one_arm(self) -> Endpoint:
        return Proportion(null_rate=self.control_rate)

    def _check_true_rates(self, prior: Arms, field: str) -> None:
        for arm in ("treatment", "control"):
            if any(isinstance(part, Point) for _, part in parts_of(getattr(prior, arm))):
                remedy = "For a fixed control rate, give control_rate and a design prior on the effect."
                raise InputError(f"{field}.{arm}.family", "must be beta, or a mixture of betas", "point", remedy)
        if prior.common != Beta(a=1, b=1):
            raise InputError(f"{field}.common", "applies only to an analysis prior", NOT_GIVEN, "Remove it.")
        for key, end in (("lower", prior.lower), ("upper", prior.upper)):
            self.check_named_effect(end or 0.0, f"{field}.{key}")

    def check_truth(self, prior: Prior, field: str) -> None:
        if isinstance(prior, Arms):
            self._check_true_rates(prior, field)
            return
        for _, part in kept_parts(prior):
            rate = _treatment_rate(self.measure, effect := centre(part, 0), self.control_rate)
            if not -_ROUNDING <= rate <= 1 + _ROUNDING:
                raise self._impossible(field, effect, rate)

    def _impossible(self, field: str, value: object, rate: float) -> InputError:
        rule = f"must be possible at a control rate of {self.control_rate:g}, where it gives a rate of {rate:.4g}"
        return InputError(field, rule, value, "Change the effect or the control rate.")

    def check_prior(self, prior: Prior, field: str) -> None:
        if isinstance(prior, Beta):
            remedy = (
                'For a beta prior on the rate of each arm, write { family = "arms", treatment = { family = "beta", '
                'a = 1, b = 1 }, control = { family = "beta", a = 1, b = 1 } }. For a prior on the effect, use '
                '"normal", or under a posterior rule "flat".'
            )
            raise InputError(f"{field}.family", "needs the proportion endpoint, which has one rate", "beta", remedy)
        if not isinstance(prior, Arms):
            super().check_prior(prior, field)
        elif prior.of_means:
            rule = "must be beta, or a mixture of betas, for an arm's rate"
            remedy = 'Write { family = "beta", a = 1, b = 1 }.'
            raise InputError(f"{field}.treatment.family", rule, prior.treatment.family, remedy)

    def check_prediction(self, prior: Prior, n: int, n_control: int) -> None:
        if not isinstance(prior, Arms):
            rule = "must be a prior on each arm, as a prior on the effect alone leaves the control rate open"
            remedy = (
                'Write prior = { family = "arms", treatment = { family = "beta", a = 1, b = 1 }, control = { family = '
                '"beta", a = 1, b = 1 } }. For conditional power, give each arm { family = "point", location = RATE }.'
            )
            raise InputError("prior", rule, prior.family, remedy)
        super().check_prediction(prior, n, n_control)

    def check_design(self, analysis: Analysis, n: Sequence[int], n_control: Sequence[int] | None) -> None:
        self.check_named_effect(analysis.null_value, "analysis.null_value")
        if self.measure == "risk-difference":
            for _, part in parts_of(analysis.prior):
                self.check_named_effect(centre(part, 0), "analysis.prior.location")
        nulls = interval_ends(analysis) or (analysis.null_value,)
        lowest, highest = self._control_rates_that_allow(nulls)
        if self.measure == "risk-difference" and max(nulls) - min(nulls) > 1:
            rule = "must have ends that are both possible at some control rate"
            raise InputError("analysis.null_interval", rule, nulls, "Narrow it.")
        if (stated := self.control_rate_range) and (stated[1] < lowest or stated[0] > highest):
            rule = f"must reach the control rates at which the null is possible, {lowest:g} to {highest:g}"
            raise InputError("endpoint.control_rate_range", rule, stated, "Change the range or the margin.")
