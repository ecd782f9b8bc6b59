"""What the user says about a data file, in the section [data] of a design file or with the flags of `monitor`."""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np

from bfseq.model import fields
from bfseq.model.declaration import Declaration
from bfseq.model.errors import InputError
from bfseq.model.fields import ADDED
from bfseq.model.keys import Key

TIME_UNITS = ("hours", "days", "weeks", "months", "years")
DAYS_IN = dict(zip(TIME_UNITS, (1 / 24, 1.0, 7.0, 365.25 / 12, 365.25), strict=True))
_SINGLE = ["string", "number", "boolean"]
_ONE_OR_MORE = {"type": [*_SINGLE, "array"], "items": {"type": _SINGLE}}


class Condition(NamedTuple):
    """The rows whose `column` holds `value`; or, if `negated`, those where it does not."""

    column: str
    value: str
    negated: bool = False

    def __str__(self) -> str:
        # The space keeps a heading's own exclamation mark from negating the condition.
        gap = " " if self.column.endswith("!") else ""
        return f"{self.column}{gap}{'!=' if self.negated else '='}{self.value}"


def conditions_in(written: str) -> list[Condition]:
    """Return each way to read COLUMN=VALUE. There can be several, as a heading or a value may hold an equals sign."""
    return [
        Condition(column, written[sign.end() :].strip(), sign[0] == "!=")
        for sign in re.finditer("!?=", written)
        if (column := written[: sign.start()].strip())
    ]


def refuse_comparison(field: str, written: str) -> None:
    """Refuse a condition such as age>=18, and say how to select those rows."""
    if comparison := re.match(r"\W*(\w+)[^=<>]*[<>]", written):
        name = f"{comparison[1]}_ok"
        remedy = (
            f"Add a column {name} to the data, with yes where {written.strip()} and no elsewhere. Then give "
            f"--where {name}=yes."
        )
        raise InputError(field, "can test only = and !=, and offers no comparison with < or >", written, remedy)


def _as_written(value: object) -> str:
    """Return a value from Python or TOML as it would be typed after a flag."""
    if isinstance(value, np.datetime64):
        value = value.astype("M8[us]").item()
    if isinstance(value, float | np.floating) and float(value).is_integer() and abs(float(value)) < 1e15:
        return str(int(float(value)))
    return value if isinstance(value, str) else str(value).removesuffix(" 00:00:00")


@fields.accepts(_ONE_OR_MORE)
def _values(value: Any) -> tuple[str, ...]:
    items = list(value) if fields.is_list(value) else [value]
    if any(isinstance(item, Mapping) or fields.is_list(item) for item in items):
        raise InputError("", "must be a value, or a list of values", value, "Give one, or leave it out.")
    return tuple(map(_as_written, items))


@fields.accepts(_ONE_OR_MORE)
def _name(value: object) -> str:
    """Read a heading or a label. A list of headings is joined with commas."""
    if not (name := ",".join(_values(value))).strip():
        raise InputError("", "must not be empty", name, "Give a value, or leave it out.")
    return name


@fields.accepts(
    {"type": ["string", "array", "object"], "items": {"type": "string"}, "additionalProperties": _ONE_OR_MORE}
)
def _conditions(where: Any) -> tuple[str, ...]:
    if isinstance(where, Mapping):
        wanted = {str(column): _values(values) for column, values in where.items()}
        if not all(wanted.values()) or not all(wanted):
            raise InputError("", "must give each column a value", where, 'Write it like { PARAMCD = "OS" }.')
        return tuple(str(Condition(column, value)) for column, values in wanted.items() for value in values)
    for written in (conditions := _values(where)):
        if not conditions_in(written):
            refuse_comparison("", written)
            remedy = "Write a column's heading, an equals sign, and the value of the rows to keep."
            raise InputError("", "must be COLUMN=VALUE or COLUMN!=VALUE", written, remedy)
    return conditions


def _key(description: str, read: Callable[[Any], Any] = _name) -> Key:
    return Key(description, fields.optional(read))


class Layout(Declaration):
    """How to read a data file. Each key is the keyword of `monitor` with the same name."""

    sheet: Annotated[str | None, _key("The sheet to read, in an Excel workbook."), ADDED] = None
    encoding: Annotated[str | None, _key("The file's character encoding, such as cp1251."), ADDED] = None
    decimal: Annotated[str | None, _key("The decimal mark.", fields.choice(".", ",")), ADDED] = None
    where: Annotated[
        tuple[str, ...], Key("Conditions that select the rows to use, such as PARAMCD=OS.", _conditions), ADDED
    ] = ()
    id: Annotated[str | None, _key('The column that identifies participants, or "none" if no column does.'), ADDED] = (
        None
    )
    order: Annotated[str | None, _key("The column that gives the order of arrival."), ADDED] = None
    group: Annotated[str | None, _key("The column of group labels."), ADDED] = None
    pair: Annotated[
        str | None, _key("For paired data with one row for each condition, the column that names the condition."), ADDED
    ] = None
    control: Annotated[
        str | None,
        _key("The label or the column of the control group. For pairs, it is the condition to subtract."),
        ADDED,
    ] = None
    outcome: Annotated[str | None, _key("The column of outcomes, or a list of columns."), ADDED] = None
    baseline: Annotated[str | None, _key("The column of baseline values, for an ANCOVA."), ADDED] = None
    event: Annotated[tuple[str, ...], Key("The codes of an event or a response.", _values), ADDED] = ()
    missing: Annotated[tuple[str, ...], Key("The codes of a missing outcome.", _values), ADDED] = ()
    missing_as_no: Annotated[bool, Key("Whether a missing response counts as no response.", fields.flag), ADDED] = False
    average: Annotated[bool, Key("Whether each participant's rows are averaged first.", fields.flag), ADDED] = False
    time_unit: Annotated[str | None, _key("The unit of times to an event.", fields.choice(*TIME_UNITS)), ADDED] = None

    @property
    def denies_ids(self) -> bool:
        """Whether the user has said that no column identifies the participants."""
        return (self.id or "").strip().casefold() == "none"


@fields.accepts({"allOf": [Layout]})
def read_data_section(value: object) -> Layout:
    if not isinstance(value, Layout | Mapping):
        raise InputError("", "must be a table", value, 'Write a [data] section, with keys such as group = "ARM".')
    return value if isinstance(value, Layout) else Layout(**{str(key): item for key, item in value.items()})
