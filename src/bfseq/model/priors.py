"""Distributions of the effect, used as analysis priors and as design priors."""

import math
import operator
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Annotated, Any, Literal

from pydantic import Field

from bfseq.model import fields
from bfseq.model.declaration import Declaration, read_tagged
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.keys import Key
from bfseq.model.written import EffectScales, WithEffect

MAX_COMPONENTS = 20
_WEIGHT_ROUNDING = 0.002  # Weights that were printed to three decimals may miss a sum of one by this much.


_END = fields.optional(fields.number)
Lower = Annotated[
    float | None,
    Key("For a design prior only: the effect below which it is truncated, on the scale of the analysis.", _END),
    fields.ADDED,
]
Upper = Annotated[
    float | None,
    Key("For a design prior only: the effect above which it is truncated, on the scale of the analysis.", _END),
    fields.ADDED,
]


class Point(WithEffect):
    """A prior that puts all of its probability on one effect.

    Examples
    --------
    >>> import bfseq
    >>> round(bfseq.Point(odds_ratio=3).location, 3)  # The effect is the log odds ratio.
    1.099
    """

    family: Literal["point"] = Field(default="point", repr=False)
    location: Annotated[float, Key("The effect.", fields.number)] = 0.0


class Normal(WithEffect):
    """A normal prior.

    Examples
    --------
    >>> import bfseq
    >>> analysis_prior = bfseq.Normal(location=0, scale=1)
    >>> design_prior = bfseq.Normal(location=0.4, scale=0.1, lower=0)
    """

    family: Literal["normal"] = Field(default="normal", repr=False)
    location: Annotated[float, Key("The mean, on the scale of the effect.", fields.number)] = 0.0
    scale: Annotated[float, Key("The standard deviation.", fields.positive, "1")]
    lower: Lower = None
    upper: Upper = None


class Moment(Declaration):
    """A normal moment prior. It is a non-local prior, whose density is zero at the null value.

    Examples
    --------
    >>> import bfseq
    >>> prior = bfseq.Moment(scale=0.5 / 2**0.5)  # Its modes are at -0.5 and 0.5.
    """

    family: Literal["moment"] = Field(default="moment", repr=False)
    scale: Annotated[
        float,
        Key("The scale. The two modes lie at a distance of sqrt(2) times this from the null value.", fields.positive),
    ]
    lower: Lower = None
    upper: Upper = None


class Cauchy(WithEffect):
    """A Cauchy prior. Centred at zero in a t-test, it gives the default (JZS) Bayes factor.

    Examples
    --------
    >>> import bfseq
    >>> bfseq.Cauchy(scale=0.707).location
    0.0
    """

    family: Literal["cauchy"] = Field(default="cauchy", repr=False)
    location: Annotated[float, Key("The centre, on the scale of the effect.", fields.number)] = 0.0
    scale: Annotated[
        float,
        Key(
            "Half of the prior lies within this distance of the centre. For a standardised effect, the default of JASP "
            "and BayesFactor is 0.707.",
            fields.positive,
            "0.707",
        ),
    ]
    lower: Lower = None
    upper: Upper = None

    @property
    def df(self) -> float:
        return 1.0


class StudentT(WithEffect):
    """A prior with Student's t distribution, with a location and a scale.

    Examples
    --------
    >>> import bfseq
    >>> informed = bfseq.StudentT(location=0.35, scale=0.102, df=3)
    """

    family: Literal["t"] = Field(default="t", repr=False)
    location: Annotated[float, Key("The centre, on the scale of the effect.", fields.number)] = 0.0
    scale: Annotated[
        float, Key("The scale, which is the factor by which the standard t distribution is stretched.", fields.positive)
    ]
    df: Annotated[float, Key("The degrees of freedom.", fields.between(0.1, 10_000), "3")]
    lower: Lower = None
    upper: Upper = None


_shape = fields.between(0.01, 1e6)


class Beta(Declaration):
    """A beta prior for a rate. Its mean is a / (a + b).

    Examples
    --------
    >>> import bfseq
    >>> uniform = bfseq.Beta(a=1, b=1)
    >>> from_earlier_data = bfseq.Beta(a=12, b=28)  # This is worth 12 responses in 40 participants.
    """

    family: Literal["beta"] = Field(default="beta", repr=False)
    a: Annotated[float, Key("The first shape, which acts as a number of responses.", _shape, "1")]
    b: Annotated[float, Key("The second shape, which acts as a number of non-responses.", _shape, "1")]
    lower: Lower = None
    upper: Upper = None


class StretchedBeta(Declaration):
    """The default prior for a correlation rho, as in JASP. It is a beta distribution stretched from -1 to 1.

    The Bayes factor then uses the exact likelihood of the sample correlation.

    Examples
    --------
    >>> import bfseq
    >>> analysis = bfseq.Analysis(prior=bfseq.StretchedBeta(width=1), k1=1 / 10, k0=6)
    """

    family: Literal["stretched-beta"] = Field(default="stretched-beta", repr=False)
    width: Annotated[
        float,
        Key(
            "A width of 1 is uniform, and a smaller one is closer to zero. (rho + 1) / 2 has a beta distribution with "
            "both shapes 1 / width.",
            fields.between(0.001, 10),
        ),
    ] = 1.0
    lower: Lower = None
    upper: Upper = None


class Flat(Declaration):
    """A prior that is constant over all effects. It can be used with a posterior rule, but gives no Bayes factor.

    Examples
    --------
    >>> import bfseq
    >>> bfseq.Flat().family
    'flat'
    """

    family: Literal["flat"] = Field(default="flat", repr=False)


Component = Point | Normal | Moment | Cauchy | StudentT | Beta | StretchedBeta
_COMPONENTS: dict[str, type[Component]] = {
    "normal": Normal,
    "point": Point,
    "moment": Moment,
    "cauchy": Cauchy,
    "t": StudentT,
    "beta": Beta,
    "stretched-beta": StretchedBeta,
}


def _entries(value: Any, example: str) -> list[object]:
    if not fields.is_list(value) or isinstance(value, Declaration):
        raise InputError("", "must be a list", value, f"Write it like {example}.")
    entries = list(islice(value, MAX_COMPONENTS + 1))
    if not 1 <= len(entries) <= MAX_COMPONENTS:
        raise InputError("", f"must have 1 to {MAX_COMPONENTS} entries", entries, "Give one for each component.")
    return entries


_weight = fields.between(0, 1)


@fields.accepts(fields.array(fields.schema_of(_weight), MAX_COMPONENTS))
def _weights(value: object) -> tuple[float, ...]:
    weights = fields.per_look(_weight, _entries(value, "[0.8, 0.2]"))
    if abs(sum(weights) - 1) > _WEIGHT_ROUNDING:
        raise InputError("", "must sum to 1", weights, f"Divide each by their sum, {sum(weights):g}.")
    return weights


def _component(value: object) -> Component:
    component = read_prior(value)
    if isinstance(component, Flat | Mixture | Arms):
        remedy = "List single proper priors; for a vague one, use a wide normal or beta(1, 1)."
        raise InputError("family", "cannot be part of a mixture", component.family, remedy)
    return component


@fields.accepts(fields.array({"anyOf": list(_COMPONENTS.values())}, MAX_COMPONENTS))
def _components(value: object) -> tuple[Component, ...]:
    return fields.each(_component, _entries(value, '[{ family = "normal", scale = 1 }, ...]'))


class Mixture(Declaration):
    """A mixture of priors. A one-sided `alternative` cuts the mixture as a whole, and not each component.

    Examples
    --------
    >>> import bfseq
    >>> robust = bfseq.Mixture(weights=[0.8, 0.2], components=[bfseq.Beta(a=12, b=28), bfseq.Beta(a=1, b=1)])
    """

    family: Literal["mixture"] = Field(default="mixture", repr=False)
    weights: Annotated[Sequence[float], Key("The probability of each component. The weights must sum to 1.", _weights)]
    components: Annotated[
        Sequence[Component], Key("The priors that are mixed. Each must be a single proper prior.", _components)
    ]
    lower: Lower = None
    upper: Upper = None

    def _check(self) -> None:
        if len(self.weights) != len(self.components):
            rule = f"must have one value for each of the {len(self.components)} components"
            raise InputError("weights", rule, self.weights, "Give one weight for each component.")


ArmPrior = Beta | Point | Normal | Flat | Mixture


def _is_of_a_mean(prior: "Prior") -> bool:
    return all(
        isinstance(part, Normal | Flat) for part in (prior.components if isinstance(prior, Mixture) else [prior])
    )


@fields.accepts({"anyOf": [Beta, Point, Normal, Flat, Mixture]})
def _of_an_arm(value: object) -> ArmPrior:
    prior = read_prior(value)
    for part in prior.components if isinstance(prior, Mixture) else [prior]:
        if isinstance(part, Normal) and part.written:
            raise InputError(part.written.scale, "is an effect, and not an arm's mean", NOT_GIVEN, "Give a location.")
        if isinstance(part, Point):
            fields.probability(part.location, "location")
        elif not isinstance(part, Beta) and not _is_of_a_mean(prior):
            rule = "must be beta, or a mixture of betas, for an arm's rate"
            remedy = "For an arm's mean it must be flat, normal or a mixture of normals."
            raise InputError("family", rule, part.family, remedy)
    if is_cut(prior):
        raise InputError("", "cannot have lower or upper for one arm", prior.family, "Remove them from this arm.")
    assert isinstance(prior, ArmPrior)
    return prior


class Arms(Declaration):
    """Independent priors on the two arms: on the response rates of a binary endpoint, or on two normal means.

    As a design prior, it gives the two true rates.

    Examples
    --------
    >>> import bfseq
    >>> prior = bfseq.Arms(treatment=bfseq.Beta(a=1, b=1), control=bfseq.Beta(a=12, b=28))
    """

    family: Literal["arms"] = Field(default="arms", repr=False)
    treatment: Annotated[
        ArmPrior,
        Key(
            "The prior of the treatment arm. For a rate it is a beta or a mixture of betas, and a prediction allows a "
            "point. For a mean it is flat, normal or a mixture of normals.",
            _of_an_arm,
        ),
    ]
    control: Annotated[ArmPrior, Key("The prior of the control arm, in the same form.", _of_an_arm)]
    common: Annotated[
        Beta | Mixture,
        Key("The prior of the rate that both arms share under a point null. The default is beta(1, 1).", _of_an_arm),
    ] = Field(default_factory=lambda: Beta(a=1, b=1))
    lower: Lower = None
    upper: Upper = None

    @property
    def of_means(self) -> bool:
        """Whether the priors are on two means, and not on two rates."""
        return _is_of_a_mean(self.treatment)

    def _check(self) -> None:
        if _is_of_a_mean(self.control) != self.of_means:
            rule = "must be of the same kind as that of the treatment arm"
            remedy = "Give both arms betas, for rates; or flat or normal priors, for means."
            raise InputError("control.family", rule, self.control.family, remedy)
        if _is_of_a_mean(self.common):
            raise InputError("common.family", "must be beta, or a mixture of betas", self.common.family, "Remove it.")


Prior = Component | Flat | Mixture | Arms
FAMILIES: dict[str, type[Prior]] = {**_COMPONENTS, "flat": Flat, "mixture": Mixture, "arms": Arms}


@fields.accepts({"anyOf": list(FAMILIES.values())})
def read_prior(value: object) -> Prior:
    return read_tagged(value, "family", FAMILIES)


@fields.accepts({"anyOf": [fields.schema_of(fields.number), *(kind for kind in FAMILIES.values() if kind is not Flat)]})
def read_effect(value: object) -> float | Prior:
    return read_prior(value) if isinstance(value, Mapping | Declaration) else fields.number(value)


def as_prior(effect: float | Prior) -> Prior:
    return effect if isinstance(effect, Declaration) else Point(location=effect)


def parts_of(prior: Prior) -> list[tuple[float, Prior]]:
    """Return a mixture's components that have weight, with weights that sum to one. Any other prior has one part."""
    if not isinstance(prior, Mixture):
        return [(1.0, prior)]
    total = math.fsum(prior.weights)
    return [(weight / total, part) for weight, part in zip(prior.weights, prior.components, strict=True) if weight]


def is_cut(prior: Prior) -> bool:
    """Whether the prior, or a component of it, has `lower` or `upper`."""
    own = not isinstance(prior, Point | Flat) and (prior.lower, prior.upper) != (None, None)
    return own or (isinstance(prior, Mixture) and any(map(is_cut, prior.components)))


def range_of(prior: Prior) -> tuple[float, float]:
    """Return the lowest and the highest effect that the prior's family and its own cut allow."""
    if isinstance(prior, Point):
        return prior.location, prior.location
    lowest, highest = (0.0, 1.0) if isinstance(prior, Beta) else (-math.inf, math.inf)
    lower, upper = getattr(prior, "lower", None), getattr(prior, "upper", None)
    return lowest if lower is None else max(lower, lowest), highest if upper is None else min(upper, highest)


def within(part: Prior, lower: float, upper: float) -> Prior | None:
    """Return a single prior with a further cut, or None if that leaves nothing of it."""
    lowest, highest = range_of(part)
    if lower <= lowest and highest <= upper:
        return part
    ends = {"lower": max(lower, lowest), "upper": min(upper, highest)}
    if ends["lower"] >= ends["upper"]:
        return None
    return part.model_copy(update={key: end if math.isfinite(end) else None for key, end in ends.items()})


def kept_parts(prior: Prior) -> list[tuple[float, Prior]]:
    """Return the parts that a mixture's cut leaves, each with that cut, and with its weight from before the cut."""
    cut = [(weight, within(part, *range_of(prior))) for weight, part in parts_of(prior)]
    return [(weight, part) for weight, part in cut if part is not None]


def on_scale_of(prior: Prior, endpoint: EffectScales) -> Prior:
    """Return the prior with each written location converted to the endpoint's scale."""
    if not isinstance(prior, Mixture):
        return prior.on_scale_of(endpoint) if isinstance(prior, WithEffect) else prior
    converted = fields.each(lambda part: on_scale_of(part, endpoint), prior.components, "components")
    return prior if all(map(operator.is_, converted, prior.components)) else prior.replace(components=converted)


def centre(prior: Prior, null_value: float) -> float:
    """Return the one effect that represents a prior: its location, a beta's mean, or the weighted mean of these.

    A prior with no location on the effect's scale is represented by the null value. If a cut removes the centre, the
    result lies half a scale inside the nearer end, or in the middle of a narrower range.
    """
    if isinstance(prior, Mixture):
        parts = kept_parts(prior)
        weighted = math.fsum(weight * centre(part, null_value) for weight, part in parts)
        return weighted / math.fsum(weight for weight, _ in parts) if is_cut(prior) else weighted
    middle = uncut_centre(prior, null_value)
    if not is_cut(prior) or isinstance(prior, Arms):
        return middle
    lower, upper = range_of(prior)
    if lower < middle < upper:
        return middle
    inwards = min(spread_of(prior), upper - lower) / 2
    return lower + inwards if middle <= lower else upper - inwards


def spread_of(prior: Prior) -> float:
    """Return the scale of a single continuous prior, or roughly its standard deviation if it has no scale."""
    if isinstance(prior, Beta):
        return math.sqrt(prior.a * prior.b / (prior.a + prior.b + 1)) / (prior.a + prior.b)
    if isinstance(prior, StretchedBeta):
        return math.sqrt(prior.width / 2)
    assert isinstance(prior, Normal | Moment | Cauchy | StudentT)
    return prior.scale


def uncut_centre(prior: Prior, null_value: float) -> float:
    """Return the centre of a single prior, before any cut."""
    assert not isinstance(prior, Mixture)
    if isinstance(prior, Beta):
        return prior.a / (prior.a + prior.b)
    if isinstance(prior, StretchedBeta):
        return 0.0
    return null_value if isinstance(prior, Moment | Flat | Arms) else prior.location


def widened(prior: Prior, factor: float, null_value: float) -> Prior:
    """Return the prior with its scale times `factor`. A point's scale is its distance from the null value.

    Every component of a mixture is widened, and so are the priors of both arms, but not that of their common rate.
    """
    if factor == 1:
        return prior
    if isinstance(prior, Flat):
        raise InputError("analysis.prior", "has no scale to change", prior.family, "Use a normal prior.")
    if isinstance(prior, Mixture):
        return prior.replace(components=[widened(part, factor, null_value) for part in prior.components])
    if isinstance(prior, Arms):
        arms = {"treatment": prior.treatment, "control": prior.control}
        scaled = {name: arm for name, arm in arms.items() if not isinstance(arm, Flat)} or arms
        return prior.replace(**{name: widened(arm, factor, null_value) for name, arm in scaled.items()})
    if isinstance(prior, Point):
        return Point(location=null_value + factor * (prior.location - null_value))
    if isinstance(prior, Beta):
        return Beta(a=prior.a / factor**2, b=prior.b / factor**2)
    if isinstance(prior, StretchedBeta):
        return StretchedBeta(width=factor * prior.width)
    return prior.replace(scale=factor * prior.scale)


Effect = Annotated[
    float | Prior,
    Key(
        "The true effect: a number, or a design prior, which is a distribution of plausible effects.",
        read_effect,
        "0.5",
    ),
]
