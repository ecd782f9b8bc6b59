"""Effects as the user wrote them, such as an odds ratio of 3.

The converted value beside them is the engine's. The simulator ignores it, and converts the written one for itself.
"""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Protocol, Self

from pydantic import Field

from bfseq.model import advice, fields
from bfseq.model.declaration import Declaration
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.keys import OPTIONAL, REQUIRED, Described, Key


@fields.accepts(fields.NUMBER, exclusiveMinimum=-1, exclusiveMaximum=1)
def correlation(value: object, field: str = "") -> float:
    result = fields.number(value, field)
    if not -1 < result < 1:
        raise InputError(field, "must lie strictly between -1 and 1", value, "Give a correlation such as 0.3.")
    return result


# Each scale has a reader and a usual conversion. The endpoint may later replace that conversion with its own.
SCALES: dict[str, tuple[Callable[[object, str], float], Callable[[float], float]]] = {
    "odds_ratio": (fields.positive, math.log),
    "risk_ratio": (fields.positive, math.log),
    "hazard_ratio": (fields.positive, math.log),
    "risk_difference": (fields.between(-1, 1), float),
    "treatment_rate": (fields.probability, float),
    "correlation": (correlation, math.atanh),
}


class Written(Declaration):
    """An effect on the scale that the user chose."""

    scale: Annotated[str, Key("The key that it was given under.", fields.choice(*SCALES))]
    value: Annotated[float, Key("Its value on that scale.", fields.number)]
    control_rate: Annotated[
        float | None,
        Key("The control rate that it was written against.", fields.optional(fields.probability)),
        fields.ADDED,
    ] = None
    converted_to: Annotated[str, Key("The label of the endpoint's effect, once it is converted.", fields.text)] = ""


class EffectScales(Protocol):
    """The part of an endpoint that is needed to convert a written effect."""

    @property
    def effect_label(self) -> str: ...
    @property
    def effect_keys(self) -> tuple[str, ...]: ...
    def converted(self, written: Written) -> tuple[float, float | None]: ...
    def check_margin(self, written: Written | None, prefix: str) -> None: ...


class WithEffect(Declaration):
    """A declaration whose field `effect_field` may be given on another scale, as `prefix` + the scale's key."""

    effect_field: ClassVar[str] = "location"
    prefix: ClassVar[str] = ""
    takes_design_prior: ClassVar[bool] = False  # whether the field may hold a distribution

    written: Annotated[Written | None, fields.ADDED, Field(repr=False)] = None

    @classmethod
    def described_keys(cls) -> dict[str, Described]:
        keys = super().described_keys()
        if cls.effect_field not in keys:
            return keys
        for scale, (read, _) in SCALES.items():
            description = f"The {scale.replace('_', ' ')}, in place of `{cls.effect_field}`, if the endpoint has one."
            keys[cls.prefix + scale] = Described(float, OPTIONAL, description, fields.schema_of(read))
        if keys[cls.effect_field].default is REQUIRED:
            keys[cls.effect_field] = keys[cls.effect_field]._replace(default=OPTIONAL)
        return keys

    @classmethod
    def _as_fields(cls, values: dict[str, Any]) -> dict[str, Any]:
        if given := [key for scale in SCALES if (key := cls.prefix + scale) in values]:
            key, *others = [*given, cls.effect_field] if cls.effect_field in values else given
            if others:
                raise InputError(key, f"says the same as {others[0]}", values[key], "Keep one of the two.")
            scale = key.removeprefix(cls.prefix)
            if cls.takes_design_prior and isinstance(table := values[key], Mapping | Declaration):
                stated = table if isinstance(table, Mapping) else table.model_dump(exclude_none=True)
                raise InputError(key, "must be one number", NOT_GIVEN, advice.as_design_prior(scale, stated))
            read, convert = SCALES[scale]
            value = read(values.pop(key), key)
            values |= {cls.effect_field: convert(value), "written": Written(scale=scale, value=value)}
        return values

    def _kept(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        kept = dict(self)
        if changes.keys() & {self.effect_field, *(self.prefix + scale for scale in SCALES)}:
            del kept[self.effect_field], kept["written"]
        return kept

    def on_scale_of(self, endpoint: EffectScales) -> Self:
        """Return the declaration with its written effect converted to the endpoint's scale."""
        if (written := self.written) is None:
            return self
        key, stated = self.prefix + written.scale, getattr(self, self.effect_field)
        if written.converted_to and written.scale not in endpoint.effect_keys:  # The endpoint's kind has changed.
            return self.replace(written=None)
        fields.check_keys({key: None}, [self.effect_field, *(self.prefix + scale for scale in endpoint.effect_keys)])
        effect, control_rate = endpoint.converted(written)
        if written.converted_to != endpoint.effect_label:
            settled = written.replace(control_rate=control_rate, converted_to=endpoint.effect_label)
            return self.replace(**{self.effect_field: effect}, written=settled)
        if not isinstance(stated, float) or not math.isclose(stated, effect, rel_tol=1e-12, abs_tol=1e-12):
            raise InputError(
                self.effect_field, f"contradicts {key} = {written.value:g}", stated, "Keep one of the two."
            )
        return self

    def as_margin_of(self, endpoint: EffectScales) -> Self:
        """Convert an effect that a rule tests against. It must mean the same at all true values of the endpoint."""
        endpoint.check_margin(self.written, self.prefix)
        return self.on_scale_of(endpoint)


def without_written(data: Any) -> Any:
    """Return the JSON data of a declaration without the effects as written. The converted ones stay."""
    if isinstance(data, dict):
        return {key: without_written(value) for key, value in data.items() if key != "written"}
    return [without_written(item) for item in data] if isinstance(data, list) else data
