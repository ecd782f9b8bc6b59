"""Readers of single values. Each returns the clean value or raises an InputError.

A reader also says what it accepts, as JSON Schema. In such a schema, a declaration's class stands for its table.
"""

import math
from collections.abc import Callable, Container, Iterable, Mapping, Sized
from functools import partial
from itertools import islice
from numbers import Integral, Real
from typing import Any, TypeVar

from bfseq.model import advice, limits
from bfseq.model.errors import NOT_GIVEN, InputError, under

T = TypeVar("T")
Read = TypeVar("Read", bound=Callable[..., Any])
Schema = Mapping[str, Any]

_DECIMAL = r"\s*[-+\u2212]?(\d+\.?\d*|\.\d+)([eE][-+\u2212]?\d+)?\s*"
NUMBER: Schema = {"type": ["number", "string"], "pattern": rf"^({_DECIMAL}(/{_DECIMAL})?|inf)$"}


def accepts(schema: Schema, **keywords: object) -> Callable[[Read], Read]:
    """Mark a reader with the schema of what it accepts."""

    def mark(read: Read) -> Read:
        vars(read)["schema"] = {**schema, **keywords}
        return read

    return mark


def schema_of(read: object) -> Schema:
    return getattr(read, "schema", {})


def array(items: object, most: int, least: int = 1) -> Schema:
    return {"type": "array", "items": items, "minItems": least, "maxItems": most}


def extended_number(value: object, field: str = "") -> float:
    """Read a number or infinity, also from text such as "1/10"."""
    result = math.nan
    try:
        if isinstance(value, str):
            top, slash, bottom = value.replace("\u2212", "-").partition("/")
            result = float(top) / float(bottom) if slash else float(top)
        elif isinstance(value, Real) and not isinstance(value, bool):
            result = float(value)
    except (ValueError, ZeroDivisionError, OverflowError):
        pass
    if math.isnan(result):
        meant = advice.exact(value) if isinstance(value, str) else None
        remedy = f"Write {advice.plain(meant)}." if meant else 'Write it with a decimal point, like 0.1, or as "1/10".'
        raise InputError(field, "must be a number", value, remedy)
    return result


@accepts(NUMBER, minimum=-limits.MAX_MAGNITUDE, maximum=limits.MAX_MAGNITUDE)
def number(value: object, field: str = "") -> float:
    result = extended_number(value, field)
    if abs(result) > limits.MAX_MAGNITUDE:
        rule = f"must be finite and at most {limits.MAX_MAGNITUDE:g} in size"
        raise InputError(field, rule, value, "Give a smaller value, in other units if need be.")
    return result


@accepts(NUMBER, minimum=1 / limits.MAX_MAGNITUDE, maximum=limits.MAX_MAGNITUDE)
def positive(value: object, field: str = "") -> float:
    result = number(value, field)
    if result < 1 / limits.MAX_MAGNITUDE:
        rule = f"must be positive (at least {1 / limits.MAX_MAGNITUDE:g})"
        raise InputError(field, rule, value, "Give a value above 0.")
    return result


def between(lowest: float, highest: float) -> Callable[..., float]:
    @accepts(NUMBER, minimum=lowest, maximum=highest)
    def read(value: object, field: str = "") -> float:
        result = number(value, field)
        if not lowest <= result <= highest:
            is_percentage = lowest >= 0 and highest <= 1 < result < 100
            remedy = advice.on_proportion(value, highest) if is_percentage else "Give a value in that range."
            raise InputError(field, f"must be from {lowest:g} to {highest:g}", value, remedy)
        return result

    return read


@accepts(NUMBER, exclusiveMinimum=0, exclusiveMaximum=1)
def probability(value: object, field: str = "") -> float:
    result = number(value, field)
    if not 0 < result < 1:
        raise InputError(field, "must lie strictly between 0 and 1", value, advice.on_proportion(value, 0.25))
    return result


@accepts(NUMBER, exclusiveMinimum=0, maximum=1)
def probability_to_pass(value: object, field: str = "") -> float:
    if not 0 < (result := number(value, field)) <= 1:
        remedy = f"{advice.on_proportion(value, 0.975)} With the value 1, the study never makes this stop."
        raise InputError(field, "must be above 0 and at most 1", value, remedy)
    return result


def whole(value: object, field: str = "", *, lowest: int = 1, highest: int = limits.MAX_N) -> int:
    exact = isinstance(value, Integral) and not isinstance(value, bool)
    result: Any = value if exact else extended_number(value, field)
    if not lowest <= result <= highest or result != int(result):
        rule = f"must be a whole number from {lowest:,} to {highest:,}"
        raise InputError(field, rule, value, "Give a whole number in that range.")
    return int(result)


def seed(value: object) -> int:
    return whole(value, "seed", lowest=0, highest=2**128 - 1)


def whole_up_to(highest: int) -> Callable[..., int]:
    @accepts(NUMBER, type=["integer", "string"], minimum=1, maximum=highest)
    def read(value: object, field: str = "") -> int:
        return whole(value, field, highest=highest)

    return read


size = whole_up_to(limits.MAX_N)


@accepts({"type": "boolean"})
def flag(value: object, field: str = "") -> bool:
    word = str(value).strip().casefold()
    if word not in ("true", "false"):
        raise InputError(field, "must be true or false", value, "Write true or false.")
    return word == "true"


@accepts({"type": "string"})
def text(value: object, field: str = "") -> str:
    if not isinstance(value, str):
        raise InputError(field, "must be text", value, "Put it in double quotes.")
    if any((c < " " and c not in "\n\r\t") or "\x7f" <= c <= "\x9f" or "\ud800" <= c <= "\udfff" for c in value):
        raise InputError(field, "must not contain control characters", value, "Remove them.")
    return value


def choice(*options: str) -> Callable[..., Any]:
    @accepts({"enum": list(options)})
    def read(value: object, field: str = "") -> str:
        word = str(value).strip().casefold()
        if word not in options:
            raise InputError(field, "is not a known choice", value, advice.on_choice(value, options))
        return word

    return read


def optional(read: Callable[[object], T]) -> Callable[[object], T | None]:
    return accepts(schema_of(read))(lambda value: None if value is None else read(value))


def is_list(value: object) -> bool:
    return (
        isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping) and getattr(value, "ndim", 1) > 0
    )


def each(read: Callable[[Any], T], items: Iterable[Any], name: str = "") -> tuple[T, ...]:
    """Read every item of a list. An error names its item as name[1], name[2] and so on."""
    found = []
    for position, item in enumerate(items, 1):
        with under(f"{name}[{position}]"):
            found.append(read(item))
    return tuple(found)


def per_look(read: Callable[[Any], T], values: Any) -> tuple[T, ...]:
    """Read one value for each look."""
    items = list(islice(values, limits.MAX_LOOKS + 1)) if is_list(values) else [values]
    if not 1 <= len(items) <= limits.MAX_LOOKS:
        count = len(values) if isinstance(values, Sized) else f"over {limits.MAX_LOOKS}"
        raise InputError("", f"must have 1 to {limits.MAX_LOOKS:,} looks", count, "Give one entry for each look.")
    return each(read, items)


def list_by_look(read: Callable[[Any], T]) -> Callable[[object], tuple[T, ...]]:
    return accepts(array(schema_of(read), limits.MAX_LOOKS))(lambda values: per_look(read, values))


def one_or_several(
    read: Callable[..., float], listed: Callable[[Any], Callable[[Any], tuple[float, ...]]] = list_by_look
) -> Callable[[object], float | tuple[float, ...]]:
    """Return the reader of one value or of a list. By default the list has a value for each look."""
    read_all = listed(read)
    either = {"anyOf": [schema_of(read), schema_of(read_all)]}
    return accepts(either)(lambda value: read_all(value) if is_list(value) else read(value))


def lowest_and_highest(read: Callable[..., float], noun: str, example: str) -> Callable[[object], tuple[float, ...]]:
    @accepts(array(schema_of(read), 2, 2))
    def read_both(value: object) -> tuple[float, ...]:
        ends = per_look(read, value)
        if len(ends) != 2 or ends[0] > ends[1]:
            raise InputError("", f"must be a lowest and a highest {noun}", ends, f"Write it like {example}.")
        return ends

    return read_both


_ENDS_OF_A_RANGE = {
    "from": "Add the size at the first look, such as from = 20.",
    "to": "Add the size at the last look, such as to = 100. To find that size, run "
    "`bfseq size FILE --power 0.8`. In Python, give any last size, and call bfseq.size with the argument step.",
}
_RANGE = {
    "type": "object",
    "properties": dict.fromkeys(("from", "to", "by"), schema_of(size)),
    "required": ["from", "to"],
    "additionalProperties": False,
}


@accepts({"anyOf": [schema_of(list_by_look(size)), _RANGE, schema_of(size)]})
def sizes(value: object) -> tuple[int, ...]:
    """Read cumulative sample sizes, from a list or from a table with `from`, `to` and `by`."""
    if not isinstance(value, Mapping):
        return per_look(whole, value)
    check_design_keys(value, ("from", "to", "by"), required=_ENDS_OF_A_RANGE)
    first, last, step = whole(value["from"], "from"), whole(value["to"], "to"), whole(value.get("by", 1), "by")
    if last < first or (last - first) % step:
        rule = f"must be reached from {first} in steps of {step}"
        nearest = max(last - (last - first) % step, first)
        raise InputError("to", rule, last, f"Write to = {nearest} or to = {nearest + step}, or list the looks.")
    return per_look(whole, range(first, last + 1, step))


_SIZE_OR_NONE: Schema = {**schema_of(size), "minimum": 0}


@accepts({"anyOf": [array(_SIZE_OR_NONE, limits.MAX_LOOKS), _RANGE, _SIZE_OR_NONE]})
def control_sizes(value: object) -> tuple[int, ...]:
    """Read the cumulative sizes of a control group, which may be zero."""
    return sizes(value) if isinstance(value, Mapping) else per_look(partial(whole, lowest=0), value)


def check_keys(table: Mapping[str, object], known: Iterable[str], required: Iterable[str] = ()) -> None:
    names = list(known)
    for key in table:
        if key not in names:
            raise InputError(str(key), "is not a known key", NOT_GIVEN, advice.on_name(key, names))
    require_keys(table, {key: f"Add {key}." for key in required})


def check_design_keys(table: Mapping[str, object], known: Iterable[str], required: Mapping[str, str] = {}) -> None:
    """Check the keys of one part of a design. `required` gives the remedy for each key that must be present."""
    names = list(known)
    for key, value in table.items():
        if key not in names:
            remedy = advice.on_key(key, value, [name for name in names if name != "written"])
            raise InputError(str(key), "is not a known key", NOT_GIVEN, remedy)
    require_keys(table, required)


def require_keys(table: Container[str], remedies: Mapping[str, str]) -> None:
    for key, remedy in remedies.items():
        if key not in table:
            raise InputError(key, "is required", NOT_GIVEN, remedy)


# Marks a key that came after format 1. At its default it is left out of JSON, so stored studies read back unchanged.
ADDED = "added after format 1"
