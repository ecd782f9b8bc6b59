"""The rule that stops on posterior probabilities."""

from collections.abc import Callable, Collection, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from typing import Annotated, Any, ClassVar, Self

from bfseq.model import advice, fields
from bfseq.model.declaration import Declaration
from bfseq.model.errors import NOT_GIVEN, InputError, under
from bfseq.model.keys import Key
from bfseq.model.priors import Point, Prior
from bfseq.model.rules.base import Calibrated, OnceOrByLook, StoppingRule, Threshold
from bfseq.model.written import EffectScales, WithEffect

MAX_CRITERIA = 10  # for success, and again for futility
_ONCE_OR_BY_LOOK = fields.one_or_several(fields.probability_to_pass)


@fields.accepts(fields.schema_of(_ONCE_OR_BY_LOOK))
def _read_probability(value: object) -> OnceOrByLook:
    if isinstance(value, Mapping):
        raise InputError("", "must be a number or a list", advice.as_toml(value), advice.AT_LAST_LOOK)
    return _ONCE_OR_BY_LOOK(value)


class Criterion(WithEffect):
    """One condition of a posterior rule: an effect, and the posterior probability that is needed.

    Examples
    --------
    >>> import bfseq
    >>> round(bfseq.Criterion(hazard_ratio=0.8, probability=0.5).effect, 3)  # The effect is the log hazard ratio.
    -0.223
    """

    effect_field: ClassVar = "effect"

    effect: Annotated[
        float,
        Key(
            "The value to compare with, which is usually the null value. Success needs an effect that is better "
            "than this, and futility a worse one.",
            fields.number,
        ),
    ]
    probability: Annotated[
        float | Sequence[float],
        Key(
            "The posterior probability that is needed: one value, or one for each look. A value of 1 is never met.",
            _read_probability,
        ),
    ]


def _criteria_of(key: str) -> Callable[[Any], tuple[Criterion, ...]]:
    @fields.accepts({"anyOf": [fields.array(Criterion, MAX_CRITERIA, 0), Criterion]})
    def read(value: Any) -> tuple[Criterion, ...]:
        if value is None:
            return ()
        several = fields.is_list(value) and not isinstance(value, Declaration)
        entries = list(islice(value, MAX_CRITERIA + 1)) if several else [value]
        if not all(isinstance(entry, Criterion | Mapping) for entry in entries):
            raise InputError("", "must list criteria", value, _as_a_criterion(key, value))
        if len(entries) > MAX_CRITERIA:
            raise InputError("", f"must have at most {MAX_CRITERIA} criteria", NOT_GIVEN, "Keep those that can decide.")
        return fields.each(lambda entry: entry if isinstance(entry, Criterion) else Criterion(**entry), entries)

    return read


def _as_a_criterion(key: str, given: object) -> str:
    """Return the text to type in place of a bare probability."""
    number = advice.exact(given)
    if "binding" in (word := advice.folded(given)):
        binding = advice.as_toml(word == "binding")
        return f"Write binding = {binding} as a key of its own. {_as_a_criterion(key, None)}"
    if key == "success":
        probability = advice.as_toml(given if number or isinstance(given, list) else 0.975)
        meaning = f"Pr(benefit) is at least {probability}"
    else:
        needed = max(number, 1 - number) if number and 0 < number < 1 else Fraction(9, 10)
        probability, meaning = str(advice.plain(needed)), f"Pr(benefit) is at most {advice.plain(1 - needed)}"
    return (
        f"To stop when {meaning}, write {key} = [{{ effect = 0, probability = {probability} }}] "
        'and rule = "posterior". If benefit starts at a null rate or a margin, give that value as the effect.'
    )


Success = Annotated[
    Sequence[Criterion],
    Key("The study stops for success (H1) when all of these criteria are met.", _criteria_of("success")),
    fields.ADDED,
]
Futility = Annotated[
    Sequence[Criterion],
    Key(
        "The study stops for futility (H0) when all of these criteria are met, unless it stops for success.",
        _criteria_of("futility"),
    ),
    fields.ADDED,
]


def _complement(value: float) -> float:
    """Return 1 - value, subtracted in decimals so that 0.025 gives exactly 0.975 and back."""
    return float(1 - Decimal(repr(value)))


class Posterior(StoppingRule):
    """Stop for success where every criterion of `success` is met, and else for futility where all of `futility` are."""

    success: Success = ()
    futility: Futility = ()

    name: ClassVar = "posterior"
    plural: ClassVar = "posterior rules"
    stop_keys: ClassVar = {"h1": "success", "h0": "futility"}
    outcome_names: ClassVar = stop_keys
    per_look_keys: ClassVar = ("probability",)
    has_bayes_factor: ClassVar = False
    evidence_key: ClassVar = "posterior"
    stated_in_a_file: ClassVar = {"anyOf": [{"required": ["success"]}, {"required": ["futility"]}]}
    # Success never rests on a probability below one half. Within 1e-12 of one, a probability has too few digits left.
    calibrated: ClassVar = Calibrated(
        "success probability", "success_probability", 1e-12, 0.5, _complement, "a probability below 1"
    )

    def thresholds(self) -> list[Threshold]:
        return [
            Threshold(name, f"{name}.probability", outcome, criterion.probability, 1.0, criterion.effect)
            for outcome in self.stop_keys
            for name, criterion in self.criteria(outcome).items()
        ]

    def criteria(self, outcome: str) -> dict[str, Criterion]:
        """Return the criteria of one stop, each under a name such as "success[1]"."""
        key = self.stop_keys[outcome]
        return {f"{key}[{position}]": criterion for position, criterion in enumerate(getattr(self, key), 1)}

    def with_values(self, values: Mapping[str, OnceOrByLook]) -> Self:
        return self._with_each(lambda name, one: one.replace(probability=values[name]) if name in values else one)

    def on_scale_of(self, endpoint: EffectScales) -> Self:
        if not any(criterion.written for criterion in (*self.success, *self.futility)):
            return self
        return self._with_each(lambda _, criterion: criterion.as_margin_of(endpoint))

    def _with_each(self, change: Callable[[str, Criterion], Criterion]) -> Self:
        changed: dict[str, list[Criterion]] = {key: [] for key in self.stop_keys.values()}
        for outcome, key in self.stop_keys.items():
            for name, criterion in self.criteria(outcome).items():
                with under(name):
                    changed[key].append(change(name, criterion))
        return self.replace(**changed)

    def main_threshold(self, outcome: str, null_value: float) -> Threshold:
        """Of several criteria for success, the one nearest the null value guards the type I error."""
        if outcome == "h0":
            return super().main_threshold(outcome, null_value)
        if not self.success:
            remedy = "Add success = [{ effect = 0, probability = 0.975 }], with the null value as its effect."
            raise InputError("analysis.success", "is needed for a type I error", "none", remedy)
        distances = [abs(criterion.effect - null_value) for criterion in self.success]
        return self.thresholds_for(outcome)[distances.index(min(distances))]

    def check_test(self, prior: Prior, alternative: str, null: str) -> None:
        if alternative == "two-sided":
            rule = 'must be "greater" or "less" with a posterior rule'
            raise InputError("alternative", rule, alternative, "Give the side of benefit.")
        if null != "point":
            remedy = "Remove it; a posterior rule names its effects in success and futility."
            raise InputError("null", "applies to Bayes factors only", null, remedy)
        if isinstance(prior, Point):
            rule = "must be one that data can change, with a posterior rule"
            raise InputError("prior", rule, "point", "Use a flat or a normal prior.")

    def check_stated(self, stated: Collection[str]) -> None:
        if "success" not in stated and not self.futility:
            remedy = "Add it, like success = [{ effect = 0, probability = 0.975 }]."
            raise InputError("success", "is required with a posterior rule", NOT_GIVEN, remedy)
