"""The keys of a declaration. Each is described once, for its signature, its docstring and the JSON Schema."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from inspect import Parameter
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from pydantic import GetCoreSchemaHandler, PlainSerializer, PlainValidator
from pydantic.fields import FieldInfo

from bfseq.model import fields, limits
from bfseq.model.fields import Schema


class _Optional:
    def __repr__(self) -> str:
        return "<optional>"


REQUIRED: Any = Parameter.empty
OPTIONAL: Any = _Optional()  # in place of a default, for a key that may be left out but has no plain value
_BOUNDS = {"minimum": "at least", "exclusiveMinimum": "above", "maximum": "at most", "exclusiveMaximum": "below"}
_OF_ANY_NUMBER = (-limits.MAX_MAGNITUDE, limits.MAX_MAGNITUDE)


@dataclass(frozen=True)
class Key:
    """The part of a field's annotation that says what the field means, and which reader enforces its limits.

    A `Literal` needs no reader, and neither does a field that holds other declarations. `example` is a value as a
    design file writes it, for the message that asks for a missing key.
    """

    description: str
    read: Callable[[Any], Any] | None = None
    example: str = ""

    def reader_for(self, annotation: Any) -> Callable[[Any], Any] | None:
        return fields.choice(*get_args(annotation)) if get_origin(annotation) is Literal else self.read

    def __get_pydantic_core_schema__(self, annotation: Any, handler: GetCoreSchemaHandler) -> Any:
        if (read := self.reader_for(annotation)) is None:
            return handler(annotation)
        # pydantic would take a reader's `field` parameter for its own context argument.
        return handler.generate_schema(
            Annotated[Any, PlainValidator(lambda value: read(value)), PlainSerializer(_as_json)]
        )


def _as_json(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_as_json(item) for item in value]
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "model_dump"):
        return value.model_dump(mode="json", exclude_none=True)
    return "inf" if value == math.inf else value


class Described(NamedTuple):
    annotation: Any
    default: Any
    description: str
    schema: Schema  # empty where the key holds other declarations, which `annotation` then names

    @property
    def limits(self) -> str:
        """The limits of a single value, as a sentence. It leaves out the limits that every number has."""
        schema = self.schema.get("anyOf", [self.schema])[0]
        if not isinstance(schema, dict):
            return ""
        if "enum" in schema:
            return "One of: " + ", ".join(f'"{option}"' for option in schema["enum"]) + "."
        if schema.get("minimum") == 1 / limits.MAX_MAGNITUDE:
            return "It must be positive."
        if schema.get("type") == ["integer", "string"] and schema["maximum"] - schema["minimum"] <= 1:
            return f"It must be {' or '.join(map(str, range(schema['minimum'], schema['maximum'] + 1)))}."
        stated = {words: schema[name] for name, words in _BOUNDS.items() if name in schema}
        bounds = [f"{words} {bound:,.10g}" for words, bound in stated.items() if bound not in _OF_ANY_NUMBER]
        return f"It must be {' and '.join(bounds)}." if bounds else ""


def key_of(field: FieldInfo) -> Key:
    return next((mark for mark in field.metadata if isinstance(mark, Key)), Key(""))


def how_to_add(name: str, field: FieldInfo) -> str:
    """Return the remedy for a required key that is missing."""
    key = key_of(field)
    return (
        f"Add {name}, such as {name} = {key.example}. {key.description}"
        if key.example
        else f"Add {name}. {key.description}"
    )


def described(field: FieldInfo) -> Described:
    key = key_of(field)
    # A default that is made on demand is left unmade, as making it would slow every start.
    default = REQUIRED if field.is_required() else OPTIONAL if field.default_factory else field.default
    return Described(field.annotation, default, key.description, fields.schema_of(key.reader_for(field.annotation)))
