"""The Bayes factor test, and the thresholds at which a study stops."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from bfseq.model import fields, limits
from bfseq.model.errors import InputError, under
from bfseq.model.priors import Cauchy, Normal, Point, Prior, StudentT, on_scale_of, read_prior
from bfseq.model.written import WithEffect

if TYPE_CHECKING:
    from bfseq.model.endpoints import Endpoint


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


class Analysis(WithEffect):
    """A Bayes factor test with its stopping thresholds.

    Parameters
    ----------
    prior
        The distribution of the effect under H1, on the effect's own scale.
    alternative
        "greater" or "less" cuts the prior to that side of the null value.
    null
        "directional" makes the other side of the prior H0.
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
    """

    effect_field: ClassVar = "null_value"
    prefix: ClassVar = "null_"

    prior: Annotated[Prior, fields.reader(read_prior), fields.AS_JSON]
    alternative: Annotated[
        Literal["two-sided", "greater", "less"], fields.reader(fields.choice("two-sided", "greater", "less"))
    ] = "two-sided"
    null: Annotated[Literal["point", "directional"], fields.reader(fields.choice("point", "directional"))] = "point"
    null_value: fields.Number = 0.0
    k1: Annotated[float | Sequence[float], fields.reader(_one_or_per_look(_k1)), fields.AS_JSON] = 0.0
    k0: Annotated[float | Sequence[float], fields.reader(_one_or_per_look(_k0)), fields.AS_JSON] = math.inf
    alpha: Annotated[float | None, fields.reader(fields.optional(fields.probability))] = None
    binding: fields.Flag = False
    rationale: fields.Text = ""

    def _check(self) -> None:
        if self.null == "directional" and self.alternative == "two-sided":
            rule = 'must be "greater" or "less" with a directional null'
            raise InputError("alternative", rule, self.alternative, 'Choose a side, or set null = "point".')
        if self.null == "directional" and isinstance(self.prior, Point):
            rule = "must have mass on both sides of a directional null"
            raise InputError("prior", rule, "point", 'Use a normal prior, or set null = "point".')

    def on_scale_of(self, endpoint: "Endpoint") -> Self:
        with under("prior"):
            prior = on_scale_of(self.prior, endpoint)
        analysis = super().on_scale_of(endpoint)
        return analysis if prior is self.prior else analysis.replace(prior=prior)


def side_of(analysis: Analysis) -> int:
    """1 where H1 lies above the null value, -1 where below, 0 where on both sides."""
    return {"greater": 1, "less": -1, "two-sided": 0}[analysis.alternative]


def check_against_null(analysis: Analysis, null_value: float) -> None:
    """Refuse a prior that leaves one hypothesis without mass."""
    prior, side = analysis.prior, side_of(analysis)
    field = "analysis.prior.location"
    if isinstance(prior, Point):
        if prior.location == null_value:
            rule = "must differ from the null value, or H1 is H0"
            raise InputError(field, rule, prior.location, "Give the effect that H1 asserts.")
        if side * (prior.location - null_value) < 0:
            rule = f"must be {analysis.alternative} than the null value {null_value:g}"
            raise InputError(field, rule, prior.location, "Change the location or the alternative.")
    elif isinstance(prior, Normal | Cauchy | StudentT):
        scales = (prior.location - null_value) / prior.scale
        if (abs(scales) if analysis.null == "directional" else -side * scales) > limits.MAX_SCALES_FROM_NULL:
            rule = f"must be within {limits.MAX_SCALES_FROM_NULL} scales of each side of the null that is tested"
            raise InputError(field, rule, prior.location, "Move or widen the prior, or change the alternative.")
