"""What the user has said about the data."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from bfseq.files.data import cells
from bfseq.files.data.sources.frames import as_cell
from bfseq.model import fields
from bfseq.model.errors import InputError

TIME_UNITS = ("hours", "days", "weeks", "months", "years")


class Condition(NamedTuple):
    """The rows whose `column` holds one of `values`; or, if `negated`, none of them."""

    column: str
    values: tuple[str, ...]
    negated: bool = False


class Layout(NamedTuple):
    """Whatever is not given is worked out, or asked for."""

    group: str | None = None
    outcome: str | None = None
    control: str | None = None
    id: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    time_unit: str | None = None
    event: tuple[str, ...] = ()
    where: tuple[Condition, ...] = ()

    def named_columns(self) -> list[str]:
        """Each list of columns also as a whole, since a heading may hold a comma."""
        lists = [names for names in (self.outcome, self.id) if names]
        parts = [name for names in lists for name in names.split(",")]
        return [name for name in (self.group, *lists, *parts, *(each.column for each in self.where)) if name]


def read_layout(*, event: object, where: object, **given: object) -> Layout:
    said: dict[str, Any] = {}
    for field, value in given.items():
        if value is not None:
            said[field] = ",".join(_texts(value, field))
            if cells.is_blank(said[field]):
                raise InputError(field, "must not be empty", said[field], "Give a value, or leave it out.")
    for field, choices in (("decimal", (".", ",")), ("time_unit", TIME_UNITS)):
        if field in said:
            said[field] = fields.choice(*choices)(said[field], field)
    return Layout(**said, event=() if event is None else _texts(event, "event"), where=_conditions(where))


def refuse_unused(layout: Layout, reason: str, *names: str) -> None:
    """A flag that cannot be honoured is never ignored."""
    for name in names:
        if value := getattr(layout, name):
            shown = ",".join(value) if isinstance(value, tuple) else value
            raise InputError(name, f"does not apply {reason}", shown, f"Leave out --{name.replace('_', '-')}.")


def _items(value: Any) -> Iterable[object]:
    return value if fields.is_list(value) else [value]


def _texts(value: object, field: str) -> tuple[str, ...]:
    if isinstance(value, Mapping) or not (texts := tuple(cells.text(as_cell(item)) for item in _items(value))):
        raise InputError(field, "must be a value, or a list of values", value, "Give one, or leave it out.")
    return texts


def _conditions(where: object) -> tuple[Condition, ...]:
    if isinstance(where, Mapping):
        return tuple(Condition(str(column), _texts(values, "where")) for column, values in where.items())
    merged: dict[tuple[str, bool], Condition] = {}
    for written in () if where is None else _items(where):
        column, equals, value = str(written).partition("=")
        negated = column.endswith("!")
        column = column.removesuffix("!").strip()
        if not isinstance(written, str) or not equals or not column or column.endswith(("<", ">")):
            raise InputError("where", "must be COLUMN=VALUE or COLUMN!=VALUE", written, "Write it like PARAMCD=OS.")
        key = cells.heading(column), negated
        earlier = merged[key].values if key in merged else ()
        merged[key] = Condition(column, (*earlier, value.strip()), negated)
    return tuple(merged.values())
