"""The test, and the evidence at which a study stops."""

import math
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Annotated, Any, ClassVar, Literal, Self

from bfseq.model import fields
from bfseq.model.cuts import refuse_cut
from bfseq.model.errors import NOT_GIVEN, InputError, under
from bfseq.model.keys import Key
from bfseq.model.priors import (
    Arms,
    Beta,
    Point,
    Prior,
    StretchedBeta,
    on_scale_of,
    parts_of,
    read_prior,
)
from bfseq.model.rules import DEFAULT_RULE, RULES, for_rule
from bfseq.model.rules.base import StoppingRule
from bfseq.model.rules.bayes_factor import K0, K1
from bfseq.model.rules.posterior import Criterion, Futility, Success
from bfseq.model.spending import spending_name
from bfseq.model.written import SCALES, EffectScales, WithEffect

_ENDS = fields.array({"anyOf": [fields.schema_of(fields.number), {"type": "object"}]}, 2, 2)
_ENDS_ON_A_SCALE = {
    "type": "object",
    "properties": {scale: fields.array(fields.schema_of(read), 2, 2) for scale, (read, _) in SCALES.items()},
    "minProperties": 1,
    "maxProperties": 1,
    "additionalProperties": False,
}


@fields.accepts({"anyOf": [_ENDS, _ENDS_ON_A_SCALE]})
def _interval(value: Any) -> tuple[float | Point, ...]:
    """Read the two ends. An end on another scale is kept as a Point, which remembers how it was written."""
    if isinstance(value, Mapping) and len(value) == 1 and fields.is_list(*value.values()):
        fields.check_keys(value, SCALES)
        value = [{scale: end} for scale, ends in value.items() for end in islice(ends, 3)]
    entries = list(islice(value, 3)) if fields.is_list(value) else []
    if len(entries) != 2:
        remedy = "Write it like [-0.2, 0.2], or on another scale like { odds_ratio = [0.8, 1.25] }."
        raise InputError("", "must be a lowest and a highest effect", value, remedy)
    return fields.each(_end, entries)


def _end(end: Any) -> float | Point:
    return Point(**end) if isinstance(end, Mapping) else end if isinstance(end, Point) else fields.number(end)


class Analysis(WithEffect):
    """The prior, the hypotheses and the stopping rule.

    The study stops at thresholds on the Bayes factor BF01 (`k1` and `k0`), or by criteria on the posterior distribution
    (`success` and `futility`). BF01 is the evidence for H0 against H1, so BF01 = 1 / BF10.

    Examples
    --------
    >>> import bfseq
    >>> by_bayes_factor = bfseq.Analysis(prior=bfseq.Cauchy(scale=0.707), alternative="greater", k1=1 / 10, k0=6)
    >>> benefit = bfseq.Criterion(effect=0, probability=0.975)
    >>> by_posterior = bfseq.Analysis(rule="posterior", prior=bfseq.Flat(), alternative="greater", success=[benefit])
    """

    effect_field: ClassVar = "null_value"
    prefix: ClassVar = "null_"

    prior: Annotated[
        Prior,
        Key(
            "The analysis prior: the distribution of the effect under H1, on the scale of the analysis, such as the "
            "log odds ratio.",
            read_prior,
            '{ family = "cauchy", scale = 0.707 }',
        ),
    ]
    alternative: Annotated[
        Literal["two-sided", "greater", "less"],
        Key(
            "The side of the null value on which H1 lies. For a Bayes factor, the prior is truncated to that side. "
            "Under a posterior rule it is the side of benefit, and the prior is not truncated."
        ),
    ] = "two-sided"
    null: Annotated[
        Literal["point", "directional", "interval"],
        Key(
            'The kind of H0. With "point", the effect is exactly the null value. With "directional", it lies on the '
            'side opposite to `alternative`. With "interval", it lies inside `null_interval`.'
        ),
    ] = "point"
    null_value: Annotated[
        float,
        Key(
            "The effect under H0, such as a non-inferiority margin. A t-test uses `test_value` instead, and one "
            "proportion uses `null_rate`.",
            fields.number,
        ),
    ] = 0.0
    k1: K1 = 0.0
    k0: K0 = math.inf
    alpha: Annotated[
        float | None, Key("The type I error that the design must not exceed.", fields.optional(fields.probability))
    ] = None
    binding: Annotated[
        bool,
        Key(
            "Whether the stop for H0 or for futility is binding. If it is not, the type I error is calculated as if "
            "the study never made that stop.",
            fields.flag,
        ),
    ] = False
    rationale: Annotated[str, Key("Your reasons for the prior. A dossier quotes them.", fields.text)] = ""
    rule: Annotated[
        str,
        Key(
            'The kind of rule. "bayes-factor" stops by `k1` and `k0`, and "posterior" by `success` and `futility`.',
            fields.choice(*RULES),
        ),
        fields.ADDED,
    ] = DEFAULT_RULE
    success: Success = ()
    futility: Futility = ()
    null_interval: Annotated[
        Sequence[float | Point] | None,
        Key("The lowest and the highest effect of an interval null.", fields.optional(_interval)),
        fields.ADDED,
    ] = None
    spending: Annotated[
        str | None,
        Key(
            'The error-spending function behind the thresholds for H1: "obrien-fleming", "pocock" or "power:RHO". '
            "`monitor` applies it at the sizes that the looks really had.",
            fields.optional(spending_name),
        ),
        fields.ADDED,
    ] = None

    @property
    def stopping_rule(self) -> StoppingRule:
        """The rule that `rule` names, with its thresholds."""
        kind = for_rule(self.rule, RULES, "bfseq")
        return kind.model_construct(**{key: getattr(self, key) for key in kind.model_fields})

    @property
    def has_point_null(self) -> bool:
        """Whether H0 is one effect, and not a range of them."""
        return self.null == "point" and RULES[self.rule].has_bayes_factor

    def _check(self) -> None:
        rule = self.stopping_rule
        for key, owner in keys_of_other_rules(self.rule).items():
            if getattr(self, key) != owner.model_fields[key].default:
                remedy = f'Set rule = "{owner.name}", or remove it and stop by {" and ".join(rule.stop_keys.values())}.'
                raise InputError(key, f"applies to {owner.plural} only", self.model_dump()[key], remedy)
        refuse_cut(self.prior)
        rule.check_test(self.prior, self.alternative, self.null)
        if self.spending and self.alpha is None:
            remedy = "Add the type I error to spend, such as alpha = 0.025."
            raise InputError("alpha", "is required with a spending function", NOT_GIVEN, remedy)
        if self.null == "interval" and self.null_interval is None:
            raise InputError("null_interval", "is required with an interval null", NOT_GIVEN, "Add [low, high].")
        if self.null != "interval" and self.null_interval is not None:
            remedy = 'Set null = "interval" in a Bayes factor test, or remove it.'
            raise InputError("null_interval", "needs an interval null", interval_ends(self), remedy)
        if (ends := interval_ends(self)) and ends[0] >= ends[1]:
            raise InputError("null_interval", "must have its lower end first", ends, "Write it like [-0.2, 0.2].")
        if len({isinstance(part, StretchedBeta) for _, part in parts_of(self.prior)}) > 1:
            problem = "cannot mix a stretched beta with other families, as it is analysed with another likelihood"
            raise InputError("prior.components", problem, NOT_GIVEN, "Use one kind or the other.")
        if isinstance(self.prior, Arms):
            self._check_arms(self.prior)

    def _check_arms(self, prior: Arms) -> None:
        for arm in ("treatment", "control", "common"):
            if any(isinstance(part, Point) for _, part in parts_of(getattr(prior, arm))):
                rule = "must be beta, or a mixture of betas, for an arm's rate"
                raise InputError(f"prior.{arm}.family", rule, "point", 'Write { family = "beta", a = 1, b = 1 }.')
        if self.null == "interval":
            remedy = 'Put a normal prior on the effect, or set null = "directional" with a null_value.'
            raise InputError("null", "cannot be an interval with a prior on each arm", self.null, remedy)
        if not self.has_point_null and prior.common != Beta(a=1, b=1):
            raise InputError(
                "prior.common", "applies only to a Bayes factor with a point null", NOT_GIVEN, "Remove it."
            )

    def on_scale_of(self, endpoint: EffectScales) -> Self:
        changes: dict[str, object] = {}
        with under("prior"):
            if (prior := on_scale_of(self.prior, endpoint)) is not self.prior:
                changes["prior"] = prior
        stated = self.stopping_rule
        if (rule := stated.on_scale_of(endpoint)) is not stated:
            changes |= rule.as_keys()
        if self.null_interval:
            changes["null_interval"] = fields.each(
                lambda end: end.as_margin_of(endpoint) if isinstance(end, Point) else end,
                self.null_interval,
                "null_interval",
            )
        endpoint.check_margin(self.written, self.prefix)
        analysis = super().on_scale_of(endpoint)
        return analysis.replace(**changes) if changes else analysis


def keys_of_other_rules(rule: str) -> dict[str, type[StoppingRule]]:
    """Return the keys that the rule of this name has no use for, each with the rule that it belongs to."""
    own = RULES[rule].model_fields
    return {key: kind for kind in RULES.values() for key in kind.model_fields if key not in own}


def side_of(analysis: Analysis) -> int:
    """Return 1 if H1 lies above the null value, -1 if it lies below, and 0 if it lies on both sides."""
    return {"greater": 1, "less": -1, "two-sided": 0}[analysis.alternative]


def interval_ends(analysis: Analysis) -> tuple[float, ...]:
    """Return the two ends of an interval null, on the effect's scale. Any other null has no ends."""
    return tuple(end.location if isinstance(end, Point) else end for end in analysis.null_interval or ())


def named_criteria(analysis: Analysis) -> dict[str, Criterion]:
    """Return the criteria for success and then for futility, each under its name, such as "success[1]"."""
    lists = {"success": analysis.success, "futility": analysis.futility}
    return {f"{name}[{position}]": one for name, listed in lists.items() for position, one in enumerate(listed, 1)}


def named_margins(analysis: Analysis) -> dict[str, float]:
    """Return the effects that the criteria and an interval null refer to, each under the name of its field."""
    ends = {f"null_interval[{position}]": end for position, end in enumerate(interval_ends(analysis), 1)}
    thresholds = analysis.stopping_rule.thresholds()
    return ends | {f"{one.name}.effect": one.effect for one in thresholds if one.effect is not None}


def direction_of(analysis: Analysis, null_value: float) -> int:
    """Return 1 if the evidence for H1 rises with the statistic, -1 if it falls, and 0 if it has a minimum."""
    if isinstance(analysis.prior, Point):
        return 1 if analysis.prior.location > null_value else -1
    return side_of(analysis)
