"""The rule that stops on a Bayes factor."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, ClassVar, Self

from bfseq.model import fields, limits
from bfseq.model.errors import InputError
from bfseq.model.keys import Key
from bfseq.model.priors import Flat, Point, Prior
from bfseq.model.rules.base import Calibrated, OnceOrByLook, StoppingRule, Threshold


@fields.accepts(fields.NUMBER, minimum=0, exclusiveMaximum=1)
def _k1(value: object, field: str = "") -> float:
    k1 = fields.extended_number(value, field)
    if not 0 <= k1 < 1:
        bf10 = f"{k1:.12g}" if 1 < k1 < math.inf else "10"
        remedy = f'The study stops for H1 at BF01 <= k1. For BF10 >= {bf10}, write k1 = "1/{bf10}".'
        remedy += " To never stop for H1, write 0."
        raise InputError(field, "must be at least 0 and below 1", value, remedy)
    if 0 < k1 < 1 / limits.MAX_THRESHOLD:
        raise InputError(field, f"must be at least {1 / limits.MAX_THRESHOLD:g}", value, "To never stop, write 0.")
    return k1


@fields.accepts(fields.NUMBER, exclusiveMinimum=1)
def _k0(value: object, field: str = "") -> float:
    k0 = fields.extended_number(value, field)
    if k0 <= 1:
        bf01 = f"{1 / k0:.12g}" if 0 < k0 < 1 else "10"
        remedy = f"The study stops for H0 at BF01 >= k0. For BF10 <= 1/{bf01}, write k0 = {bf01}."
        remedy += " To never stop for H0, write inf."
        raise InputError(field, "must be above 1", value, remedy)
    if limits.MAX_THRESHOLD < k0 < math.inf:
        raise InputError(field, f"must be at most {limits.MAX_THRESHOLD:g}", value, "To never stop, write inf.")
    return k0


_PER_LOOK = "Give one value, or one for each look."
K1 = Annotated[
    float | Sequence[float],
    Key(
        'The study stops for H1 when BF01 <= k1. To stop at BF10 >= 10, write "1/10". With 0 it never stops for H1. '
        + _PER_LOOK,
        fields.one_or_several(_k1),
    ),
]
K0 = Annotated[
    float | Sequence[float],
    Key(
        f"The study stops for H0 when BF01 >= k0. With inf it never stops for H0. {_PER_LOOK}",
        fields.one_or_several(_k0),
    ),
]


class BayesFactor(StoppingRule):
    """Stop for H1 at BF01 <= `k1`, and for H0 at BF01 >= `k0`."""

    k1: K1 = 0.0
    k0: K0 = math.inf

    name: ClassVar = "bayes-factor"
    plural: ClassVar = "Bayes factors"
    stop_keys: ClassVar = {"h1": "k1", "h0": "k0"}
    outcome_names: ClassVar = {"h1": "H1", "h0": "H0"}
    per_look_keys: ClassVar = ("k1", "k0")
    has_bayes_factor: ClassVar = True
    prior_scales: ClassVar = tuple(2 ** (step / 4) for step in range(-8, 9))
    evidence_key: ClassVar = "bf10"
    stated_in_a_file: ClassVar = {"required": ["k1", "k0"]}
    # A stop for H1 never rests on evidence against it, so the level stays below one.
    calibrated: ClassVar = Calibrated("k1", "k1", limits.MAX_THRESHOLD**-0.9, 0.999999, float, "any k1 above 0")

    def thresholds(self) -> list[Threshold]:
        return [Threshold("k1", "k1", "h1", self.k1, 0.0), Threshold("k0", "k0", "h0", self.k0, math.inf)]

    def with_values(self, values: Mapping[str, OnceOrByLook]) -> Self:
        return self.replace(**values)

    def check_test(self, prior: Prior, alternative: str, null: str) -> None:
        if isinstance(prior, Flat):
            remedy = 'Use a proper prior, or set rule = "posterior".'
            raise InputError("prior", "must be proper for a Bayes factor to exist", "flat", remedy)
        if null == "directional" and alternative == "two-sided":
            rule = 'must be "greater" or "less" with a directional null'
            raise InputError("alternative", rule, alternative, 'Choose a side, or set null = "point".')
        if null != "point" and isinstance(prior, Point):
            where = "on both sides of a directional" if null == "directional" else "inside and outside an interval"
            remedy = 'Use a normal prior, or set null = "point".'
            raise InputError("prior", f"must have mass {where} null", "point", remedy)

    def check_stated(self, stated: Collection[str]) -> None:
        remedies = {
            "k1": 'Add it, such as k1 = "1/10" to stop for H1 at BF10 >= 10. To never stop for H1, write k1 = 0.',
            "k0": "Add it, such as k0 = 10 to stop for H0 at BF01 >= 10. To never stop for H0, write k0 = inf.",
        }
        fields.require_keys(stated, remedies)
