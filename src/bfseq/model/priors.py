"""Distributions of the effect, used as analysis priors and as design priors."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from bfseq.model import fields
from bfseq.model.declaration import Declaration, read_tagged
from bfseq.model.fields import Number, Positive
from bfseq.model.written import WithEffect

if TYPE_CHECKING:
    from bfseq.model.endpoints import Endpoint


class Point(WithEffect):
    """All mass at `location`."""

    family: Literal["point"] = Field(default="point", repr=False)
    location: Number = 0.0


class Normal(WithEffect):
    """Normal, with mean `location` and standard deviation `scale`."""

    family: Literal["normal"] = Field(default="normal", repr=False)
    location: Number = 0.0
    scale: Positive


class Moment(Declaration):
    """The normal moment prior. It is centred on the null value, with modes sqrt(2) `scale` to either side."""

    family: Literal["moment"] = Field(default="moment", repr=False)
    scale: Positive


class Cauchy(WithEffect):
    """Cauchy. Centred at zero and used in a t-test, it gives the JZS Bayes factor."""

    family: Literal["cauchy"] = Field(default="cauchy", repr=False)
    location: Number = 0.0
    scale: Positive

    @property
    def df(self) -> float:
        return 1.0


class StudentT(WithEffect):
    """Student's t with `df` degrees of freedom, shifted by `location` and stretched by `scale`."""

    family: Literal["t"] = Field(default="t", repr=False)
    location: Number = 0.0
    scale: Positive
    df: Annotated[float, fields.reader(fields.between(0.1, 10_000))]


_Shape = Annotated[float, fields.reader(fields.between(0.01, 1e6))]


class Beta(Declaration):
    """Beta with shapes `a` and `b`, for a response rate."""

    family: Literal["beta"] = Field(default="beta", repr=False)
    a: _Shape
    b: _Shape


class StretchedBeta(Declaration):
    """For a correlation rho, with the exact likelihood of r: (rho + 1) / 2 is Beta(1 / width, 1 / width)."""

    family: Literal["stretched-beta"] = Field(default="stretched-beta", repr=False)
    width: Annotated[float, fields.reader(fields.between(0.001, 10))] = 1.0


Prior = Point | Normal | Moment | Cauchy | StudentT | Beta | StretchedBeta
FAMILIES: dict[str, type[Prior]] = {
    "normal": Normal,
    "point": Point,
    "moment": Moment,
    "cauchy": Cauchy,
    "t": StudentT,
    "beta": Beta,
    "stretched-beta": StretchedBeta,
}


def read_prior(value: object) -> Prior:
    return read_tagged(value, "family", FAMILIES)


def read_effect(value: object) -> float | Prior:
    return read_prior(value) if isinstance(value, Mapping | Declaration) else fields.number(value)


def as_prior(effect: float | Prior) -> Prior:
    return effect if isinstance(effect, Declaration) else Point(location=effect)


def on_scale_of(prior: Prior, endpoint: "Endpoint") -> Prior:
    """With a written location converted to the endpoint's effect."""
    return prior.on_scale_of(endpoint) if isinstance(prior, WithEffect) else prior


def centre(prior: Prior, null_value: float) -> float:
    """The effect that stands for a prior: its location, or a beta prior's mean."""
    if isinstance(prior, Beta):
        return prior.a / (prior.a + prior.b)
    if isinstance(prior, StretchedBeta):
        return 0.0
    return null_value if isinstance(prior, Moment) else prior.location


def widened(prior: Prior, factor: float, null_value: float) -> Prior:
    """The prior with its scale times `factor`. A point's scale is its distance from the null value."""
    if factor == 1:
        return prior
    if isinstance(prior, Point):
        return Point(location=null_value + factor * (prior.location - null_value))
    if isinstance(prior, Beta):
        return Beta(a=prior.a / factor**2, b=prior.b / factor**2)
    if isinstance(prior, StretchedBeta):
        return StretchedBeta(width=factor * prior.width)
    return prior.replace(scale=factor * prior.scale)


Effect = Annotated[float | Prior, fields.reader(read_effect), fields.AS_JSON]
