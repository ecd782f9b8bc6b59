"""Stops on the predictive probability that the final test will succeed.

The final test is the design's own rule with the last look's thresholds. P(max) is the probability that it succeeds at
the last look's size. P(enrolled) is the probability that it succeeds on those enrolled now, once their outcomes are in.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, NamedTuple

from bfseq.model import advice, fields, limits
from bfseq.model.declaration import Declaration, read_tagged
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.follow_up import Gamma
from bfseq.model.keys import Key
from bfseq.model.priors import FAMILIES, Prior, read_prior


@fields.accepts(fields.NUMBER, minimum=0, exclusiveMaximum=1)
def _to_fall_below(value: object, field: str = "") -> float:
    if not 0 <= (probability := fields.number(value, field)) < 1:
        remedy = f"{advice.on_proportion(value, 0.05)} With the value 0, the study never makes this stop."
        raise InputError(field, "must be at least 0 and below 1", value, remedy)
    return probability


@fields.accepts({"anyOf": [*FAMILIES.values(), Gamma]})
def _read_prior(value: object) -> Prior | Gamma:
    is_gamma = isinstance(value, Mapping) and str(value.get("family")).strip().casefold() == "gamma"
    return read_tagged(value, "family", {"gamma": Gamma}) if is_gamma or isinstance(value, Gamma) else read_prior(value)


class PredictiveStop(NamedTuple):
    """What one key of `Predictive` compares with its threshold, and what follows."""

    of_enrolled: bool  # whether it asks about P(enrolled), and not about P(max)
    outcome: str  # "h1", "stop_enrolment" or "h0"
    never: float | None  # the value that leaves the key out


STOPS = {
    "success": PredictiveStop(False, "h1", 1.0),
    "success_enrolled": PredictiveStop(True, "h1", 1.0),
    "stop_enrolment": PredictiveStop(True, "stop_enrolment", 1.0),
    "futility": PredictiveStop(False, "h0", 0.0),
    "futility_enrolled": PredictiveStop(True, "h0", None),
}
_ABOVE, _BELOW = fields.one_or_several(fields.probability_to_pass), fields.one_or_several(_to_fall_below)


class Predictive(Declaration):
    """Stops at the interim looks, by the predictive probability that the final test will succeed.

    P(max) predicts that test at the last look's size. P(enrolled) predicts it for those who are enrolled now. Each
    threshold is one value, or one for each look before the last.

    Examples
    --------
    >>> import bfseq
    >>> stops = bfseq.Predictive(futility=0.1, prior=bfseq.Normal(location=0.4, scale=0.2))
    >>> design = bfseq.load("paired").design.replace(predictive=stops)
    """

    success: Annotated[
        float | Sequence[float],
        Key(
            "The study stops for H1 if P(max) is above this. P(max) is the predictive probability that the final test "
            "succeeds at the maximum sample size.",
            _ABOVE,
        ),
    ] = 1.0
    success_enrolled: Annotated[
        float | Sequence[float],
        Key(
            "The study stops for H1 if P(enrolled) is above this. P(enrolled) is the predictive probability that the "
            "final test succeeds on those who are enrolled now.",
            _ABOVE,
        ),
    ] = 1.0
    stop_enrolment: Annotated[
        float | Sequence[float],
        Key(
            "Enrolment stops if P(enrolled) is above this. The final test decides once all outcomes are known.", _ABOVE
        ),
    ] = 1.0
    futility: Annotated[float | Sequence[float], Key("The study stops for H0 if P(max) is below this.", _BELOW)] = 0.0
    futility_enrolled: Annotated[
        float | Sequence[float] | None,
        Key(
            "If this is given, the stop for H0 also needs P(enrolled) to be below it.",
            fields.optional(fields.one_or_several(fields.between(0, 1))),
        ),
    ] = None
    prior: Annotated[
        Prior | Gamma | None,
        Key(
            "The prior that predicts the outcomes still to come. A point prior gives conditional power. Under a "
            "posterior rule, the default is the analysis prior. With partial follow-up, it is a gamma prior on the "
            "hazards.",
            fields.optional(_read_prior),
        ),
    ] = None
    imputations: Annotated[
        int | None,
        Key(
            "With partial follow-up, the number of imputations at each look.",
            fields.optional(fields.whole_up_to(limits.MAX_IMPUTATIONS)),
        ),
        fields.ADDED,
    ] = None

    def _check(self) -> None:
        if self.futility_enrolled is not None and not self.uses("futility"):
            rule = "only adds a condition to the stop for futility, and there is none"
            raise InputError("futility_enrolled", rule, self.futility_enrolled, "Give futility too, or remove it.")

    def at(self, key: str, look: int) -> float:
        """Return a threshold at an interim look, counted from zero. A condition that is left out is always met."""
        value = getattr(self, key)
        return math.inf if value is None else float(value[look] if isinstance(value, Sequence) else value)

    def uses(self, key: str) -> bool:
        """Whether the key has an effect at some look."""
        value = getattr(self, key)
        return any(each != STOPS[key].never for each in (value if isinstance(value, Sequence) else [value]))

    def may_end(self, outcome: str, look: int) -> bool:
        """Whether a prediction can lead to this outcome at an interim look."""
        if outcome == "h0":
            return min(self.at("futility", look), self.at("futility_enrolled", look)) > 0
        return any(self.at(key, look) < 1 for key, stop in STOPS.items() if stop.outcome == outcome)

    def without(self, *outcomes: str) -> "Predictive | None":
        """Return the stops that lead to none of these outcomes, or None if no stop is left."""
        left = self.replace(**{key: stop.never for key, stop in STOPS.items() if stop.outcome in outcomes})
        return left if any(map(left.uses, STOPS)) else None

    def check_looks(self, looks: int, *, knows_enrolled: bool) -> None:
        if looks == 1:
            raise InputError("", "needs an interim look", NOT_GIVEN, "Add a look before the last, or remove it.")
        if not any(map(self.uses, STOPS)):
            remedy = "Add a threshold, such as futility = 0.1, or remove it."
            raise InputError("", "must allow some stop", NOT_GIVEN, remedy)
        for key, stop in STOPS.items():
            if isinstance(value := getattr(self, key), Sequence) and len(value) != looks - 1:
                rule = f"must have one value for each of the {looks - 1} looks before the last"
                raise InputError(key, rule, value, "The last look makes the final test, and needs no prediction.")
            if stop.of_enrolled and self.uses(key) and not knows_enrolled:
                remedy = "Give `enrolled` under [looks], or a [recruitment] section with a rate and a delay."
                raise InputError(key, "needs the numbers who are enrolled at each look", value, remedy)
        for look in range(looks - 1):
            if self.at("success", look) < self.at("futility", look):
                rule = f"must not be below futility, or every study stops at look {look + 1}"
                raise InputError("success", rule, self.success, "Success needs a high probability, such as 0.95.")
