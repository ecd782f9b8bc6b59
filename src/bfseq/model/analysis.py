"""The test, and the evidence at which a study stops."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from bfseq.model import fields, limits
from bfseq.model.declaration import Declaration
from bfseq.model.errors import NOT_GIVEN, InputError, under
from bfseq.model.priors import (
    Arms,
    Beta,
    Flat,
    Point,
    Prior,
    StretchedBeta,
    on_scale_of,
    parts_of,
    read_prior,
)
from bfseq.model.written import SCALES, WithEffect

if TYPE_CHECKING:
    from bfseq.model.endpoints import Endpoint

MAX_CRITERIA = 10  # for success, and again for futility


def _k1(value: object, field: str = "") -> float:
    k1 = fields.extended_number(value, field)
    if not 0 <= k1 < 1:
        remedy = 'The study stops for H1 at BF01 <= k1: write "1/10" for BF10 >= 10, or 0 never to stop for H1.'
        raise InputError(field, "must be at least 0 and below 1", value, remedy)
    if 0 < k1 < 1 / limits.MAX_THRESHOLD:
        raise InputError(field, f"must be at least {1 / limits.MAX_THRESHOLD:g}", value, "Write 0 never to stop.")
    return k1


def _k0(value: object, field: str = "") -> float:
    k0 = fields.extended_number(value, field)
    if k0 <= 1:
        remedy = "The study stops for H0 at BF01 >= k0: write a value such as 10, or inf never to stop for H0."
        raise InputError(field, "must be above 1", value, remedy)
    if limits.MAX_THRESHOLD < k0 < math.inf:
        raise InputError(field, f"must be at most {limits.MAX_THRESHOLD:g}", value, "Write inf never to stop.")
    return k0


def _one_or_per_look(read: Callable[..., float]) -> Callable[[object], float | tuple[float, ...]]:
    return lambda value: fields.per_look(read, value) if fields.is_list(value) else read(value)


def _posterior_probability(value: object, field: str = "") -> float:
    probability = fields.number(value, field)
    if not 0 < probability <= 1:
        remedy = "Write a proportion: 0.975 for 97.5%, or 1 where the criterion is never to be met."
        raise InputError(field, "must be above 0 and at most 1", value, remedy)
    return probability


class Criterion(WithEffect):
    """One condition of a posterior rule: the effect is on a given side of `effect` with at least this `probability`.

    `probability` is one value or one per look, and 1 is never met. `effect` may be given on another scale, as in
    `Criterion(hazard_ratio=0.8, probability=0.5)`.
    """

    effect_field: ClassVar = "effect"

    effect: fields.Number
    probability: Annotated[
        float | Sequence[float], fields.reader(_one_or_per_look(_posterior_probability)), fields.AS_JSON
    ]


def _criteria(value: Any) -> tuple[Criterion, ...]:
    several = fields.is_list(value) and not isinstance(value, Declaration)
    entries = list(islice(value, MAX_CRITERIA + 1)) if several else [value] * (value is not None)
    if len(entries) > MAX_CRITERIA:
        raise InputError("", f"must have at most {MAX_CRITERIA} criteria", NOT_GIVEN, "Keep those that can decide.")
    criteria = []
    for position, entry in enumerate(entries, 1):
        if not isinstance(entry, Criterion | Mapping):
            raise InputError("", "must list criteria", entry, "Write it like [{ effect = 0, probability = 0.975 }].")
        with under(f"[{position}]"):
            criteria.append(entry if isinstance(entry, Criterion) else Criterion(**entry))
    return tuple(criteria)


def _interval(value: Any) -> tuple[float | Point, ...]:
    """Two effects. One that was written on another scale is kept as a point, which remembers that."""
    if isinstance(value, Mapping) and len(value) == 1 and fields.is_list(*value.values()):
        fields.check_keys(value, SCALES)
        value = [{scale: end} for scale, ends in value.items() for end in islice(ends, 3)]
    entries = list(islice(value, 3)) if fields.is_list(value) else []
    if len(entries) != 2:
        remedy = "Write it like [-0.2, 0.2], or on another scale like { odds_ratio = [0.8, 1.25] }."
        raise InputError("", "must be a lowest and a highest effect", value, remedy)
    ends: list[float | Point] = []
    for position, end in enumerate(entries, 1):
        with under(f"[{position}]"):
            ends.append(
                Point(**end) if isinstance(end, Mapping) else end if isinstance(end, Point) else fields.number(end)
            )
    return tuple(ends)


_Criteria = Annotated[Sequence[Criterion], fields.reader(_criteria), fields.AS_JSON, fields.ADDED]


class Analysis(WithEffect):
    """A test with its stopping rule: thresholds on a Bayes factor, or criteria on the posterior.

    Parameters
    ----------
    prior
        The distribution of the effect under H1, on the effect's own scale.
    alternative
        "greater" or "less" cuts the prior to that side of the null value. Under a posterior rule it is the side of
        benefit, and the prior is not cut.
    null
        "directional" makes the other side of the prior H0; "interval", the prior inside `null_interval`.
    null_value
        Moves the null of a z-based test, as for non-inferiority.
    k1, k0
        Stop for H1 at BF01 <= k1, and for H0 at BF01 >= k0. One value, or one per look. 0 and inf never stop.
    alpha
        The type I error that a dossier holds the design to.
    binding
        Whether `alpha` relies on the stop for H0 being obeyed.
    rationale
        The sponsor's reasons for the prior, quoted in a dossier.
    rule
        "bayes-factor" stops by `k1` and `k0`; "posterior" by `success` and `futility`.
    success, futility
        Stop for success (H1) where every Pr(effect is beyond a criterion's effect) reaches its probability; and
        otherwise for futility (H0) where every Pr(effect falls short of it) does.
    null_interval
        The lowest and the highest effect of an interval null.
    """

    effect_field: ClassVar = "null_value"
    prefix: ClassVar = "null_"

    prior: Annotated[Prior, fields.reader(read_prior), fields.AS_JSON]
    alternative: Annotated[
        Literal["two-sided", "greater", "less"], fields.reader(fields.choice("two-sided", "greater", "less"))
    ] = "two-sided"
    null: Annotated[
        Literal["point", "directional", "interval"], fields.reader(fields.choice("point", "directional", "interval"))
    ] = "point"
    null_value: fields.Number = 0.0
    k1: Annotated[float | Sequence[float], fields.reader(_one_or_per_look(_k1)), fields.AS_JSON] = 0.0
    k0: Annotated[float | Sequence[float], fields.reader(_one_or_per_look(_k0)), fields.AS_JSON] = math.inf
    alpha: Annotated[float | None, fields.reader(fields.optional(fields.probability))] = None
    binding: fields.Flag = False
    rationale: fields.Text = ""
    rule: Annotated[
        Literal["bayes-factor", "posterior"], fields.reader(fields.choice("bayes-factor", "posterior")), fields.ADDED
    ] = "bayes-factor"
    success: _Criteria = ()
    futility: _Criteria = ()
    null_interval: Annotated[
        Sequence[float | Point] | None, fields.reader(fields.optional(_interval)), fields.AS_JSON, fields.ADDED
    ] = None

    def _check(self) -> None:
        if self.rule == "posterior":
            self._check_posterior_rule()
        else:
            self._check_bayes_factor_rule()
        if self.null == "interval" and self.null_interval is None:
            raise InputError("null_interval", "is required with an interval null", NOT_GIVEN, "Add [low, high].")
        if self.null != "interval" and self.null_interval is not None:
            remedy = 'Set null = "interval" in a Bayes factor test, or remove it.'
            raise InputError("null_interval", "needs an interval null", interval_ends(self), remedy)
        if (ends := interval_ends(self)) and ends[0] >= ends[1]:
            raise InputError("null_interval", "must have its lower end first", ends, "Write it like [-0.2, 0.2].")
        if len({isinstance(part, StretchedBeta) for _, part in parts_of(self.prior)}) > 1:
            rule = "cannot mix a stretched beta with other families, as it has a likelihood of its own"
            raise InputError("prior.components", rule, NOT_GIVEN, "Use one kind or the other.")
        if isinstance(self.prior, Arms):
            self._check_arms(self.prior)

    def _check_posterior_rule(self) -> None:
        for field, threshold, never in (("k1", self.k1, 0), ("k0", self.k0, math.inf)):
            if threshold != never:
                remedy = "Remove it; a posterior rule stops by success and futility."
                raise InputError(field, "applies to Bayes factors only", threshold, remedy)
        if self.alternative == "two-sided":
            rule = 'must be "greater" or "less" with a posterior rule'
            raise InputError("alternative", rule, self.alternative, "Give the side of benefit.")
        if self.null != "point":
            remedy = "Remove it; a posterior rule names its effects in success and futility."
            raise InputError("null", "applies to Bayes factors only", self.null, remedy)
        if isinstance(self.prior, Point):
            rule = "must be one that data can change, with a posterior rule"
            raise InputError("prior", rule, "point", "Use a flat or a normal prior.")

    def _check_bayes_factor_rule(self) -> None:
        for field, criteria in (("success", self.success), ("futility", self.futility)):
            if criteria:
                remedy = 'Set rule = "posterior", or stop by k1 and k0.'
                raise InputError(field, "applies to posterior rules only", NOT_GIVEN, remedy)
        if isinstance(self.prior, Flat):
            remedy = 'Use a proper prior, or set rule = "posterior".'
            raise InputError("prior", "must be proper for a Bayes factor to exist", "flat", remedy)
        if self.null == "directional" and self.alternative == "two-sided":
            rule = 'must be "greater" or "less" with a directional null'
            raise InputError("alternative", rule, self.alternative, 'Choose a side, or set null = "point".')
        if self.null != "point" and isinstance(self.prior, Point):
            where = "on both sides of a directional" if self.null == "directional" else "inside and outside an interval"
            raise InputError(
                "prior", f"must have mass {where} null", "point", 'Use a normal prior, or set null = "point".'
            )

    def _check_arms(self, prior: Arms) -> None:
        shares_a_rate = self.rule == "bayes-factor" and self.null == "point"
        if self.null == "interval":
            remedy = 'Put a normal prior on the effect, or set null = "directional" with a null_value.'
            raise InputError("null", "cannot be an interval with a prior on each arm", self.null, remedy)
        if not shares_a_rate and prior.common != Beta(a=1, b=1):
            raise InputError("prior.common", "serves only a Bayes factor against a point null", NOT_GIVEN, "Remove it.")

    def on_scale_of(self, endpoint: "Endpoint") -> Self:
        changes: dict[str, object] = {}
        with under("prior"):
            if (prior := on_scale_of(self.prior, endpoint)) is not self.prior:
                changes["prior"] = prior
        for field in ("success", "futility", "null_interval"):
            margins, converted = getattr(self, field) or (), []
            for position, margin in enumerate(margins, 1):
                with under(f"{field}[{position}]"):
                    converted.append(margin if isinstance(margin, float) else _margin(margin, endpoint))
            if not all(map(operator.is_, converted, margins)):
                changes[field] = converted
        endpoint.check_margin(self.written, self.prefix)
        analysis = super().on_scale_of(endpoint)
        return analysis.replace(**changes) if changes else analysis


def _margin(margin: WithEffect, endpoint: "Endpoint") -> WithEffect:
    endpoint.check_margin(margin.written, "")
    return margin.on_scale_of(endpoint)


def side_of(analysis: Analysis) -> int:
    """1 where H1 lies above the null value, -1 where below, 0 where on both sides."""
    return {"greater": 1, "less": -1, "two-sided": 0}[analysis.alternative]


def interval_ends(analysis: Analysis) -> tuple[float, ...]:
    """The two ends of an interval null, on the effect's scale; none for any other null."""
    return tuple(end.location if isinstance(end, Point) else end for end in analysis.null_interval or ())


def named_criteria(analysis: Analysis) -> dict[str, Criterion]:
    """The criteria for success and then those for futility, each by its field, such as "success[1]"."""
    lists = {"success": analysis.success, "futility": analysis.futility}
    return {f"{name}[{position}]": one for name, listed in lists.items() for position, one in enumerate(listed, 1)}


def named_margins(analysis: Analysis) -> dict[str, float]:
    """The effects that criteria and an interval null name, each by its field."""
    ends = {f"null_interval[{position}]": end for position, end in enumerate(interval_ends(analysis), 1)}
    return ends | {f"{name}.effect": criterion.effect for name, criterion in named_criteria(analysis).items()}
