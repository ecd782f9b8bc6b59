"""The base of everything that a user declares."""

import inspect
from collections.abc import Mapping
from typing import Any, ClassVar, Self, TypeVar

from pydantic import ConfigDict, SerializerFunctionWrapHandler, ValidationError, model_serializer

from bfseq.model import advice, calls, fields
from bfseq.model.documented import Documented, entry
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.keys import REQUIRED, Described, described, how_to_add, key_of


class Declaration(Documented):
    """A part of a study as the user states it. It is immutable and hashable, and it is checked when it is made."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
    public_methods: ClassVar[tuple[str, ...]] = ("replace",)

    @classmethod
    def _generated_sections(cls, written: dict[str, str]) -> dict[str, str]:
        keys = cls.described_keys().items()
        return {"Parameters": "\n".join(entry(name, f"{key.description} {key.limits}") for name, key in keys)}

    @classmethod
    def _signature(cls) -> inspect.Signature:
        return inspect.Signature(
            [
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=key.default, annotation=key.annotation)
                for name, key in cls.described_keys().items()
            ]
        )

    @classmethod
    def described_keys(cls) -> dict[str, Described]:
        """Return the keys that a user gives, in Python or in a design file."""
        return {name: described(field) for name, field in cls.model_fields.items() if field.repr}

    def __init__(self, /, *unnamed: object, **values: Any) -> None:
        if unnamed:
            left = [one for name, one in self._signature().parameters.items() if name not in values]
            required = [one for one in left if one.default is REQUIRED]
            raise calls.unnamed_arguments(
                type(self).__name__, required if len(required) >= len(unnamed) else left, unnamed
            )
        values, known = self._as_fields(values), type(self).model_fields
        missing = {
            key: how_to_add(key, field) for key, field in known.items() if key not in values and field.is_required()
        }
        fields.check_design_keys(values, known, missing)
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise _first_problem(error) from None
        self._check()

    @classmethod
    def _as_fields(cls, values: dict[str, Any]) -> dict[str, Any]:
        """Turn any keys that stand for a field, such as `odds_ratio`, into that field."""
        return values

    @model_serializer(mode="wrap")
    def _without_added_defaults(self, dump: SerializerFunctionWrapHandler) -> Any:
        known = type(self).model_fields
        return {
            key: value
            for key, value in dump(self).items()
            if fields.ADDED not in known[key].metadata or getattr(self, key) != known[key].default
        }

    def _meaning(self) -> tuple[object, ...]:
        """Return what makes two declarations equal. The scale on which an effect was written is no part of it."""
        return type(self), *(self.__dict__ | {"written": None}).values()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Declaration) and self._meaning() == other._meaning()

    def __hash__(self) -> int:
        return hash(self._meaning())

    def _settle(self, **values: object) -> None:
        """Fill in a field that depends on the others. Only `_check` may call this."""
        self.__dict__.update(values)

    def _check(self) -> None:
        """Enforce the rules that span several fields."""

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some keys changed. The original stays as it is.

        Parameters
        ----------
        **changes
            The keys to change, with their new values.

        Returns
        -------
        Self
            The copy, which is checked as a new one would be.

        Examples
        --------
        >>> import bfseq
        >>> design = bfseq.load("paired").design
        >>> design.replace(n=[20, 40], analysis=design.analysis.replace(k1=1 / 4)).k1
        (0.25, 0.25)
        """
        for key in [key for key in changes if key not in type(self).model_fields and key not in self.described_keys()]:
            name = type(self).__name__.lower()
            if call := self._call_that_changes(name, key, changes[key]):
                raise InputError(key, f"is not a key of the {name} itself", NOT_GIVEN, f"Write {call}.")
        return type(self)(**self._kept(changes) | changes)

    def _kept(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Return the fields that a copy with these changes starts from."""
        return dict(self)

    def _call_that_changes(self, path: str, key: str, value: object) -> str:
        """Return the Python that changes a key of this declaration or of one inside it, or nothing if none has it."""
        if key in type(self).model_fields:
            return f"{path}.replace({advice.in_a_call(key, value)})"
        for name, inner in self:
            if isinstance(inner, Declaration) and (call := inner._call_that_changes(f"{path}.{name}", key, value)):
                return f"{path}.replace({name}={call})"
        return ""


def _first_problem(error: ValidationError) -> InputError:
    problem = error.errors()[0]
    path = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]).lstrip(".")
    cause = problem.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return cause.under(path)
    return InputError(path, "has the wrong form", problem["input"], f"{problem['msg']}.")


D = TypeVar("D", bound=Declaration)


def read_tagged(value: object, tag: str, kinds: Mapping[str, type[D]]) -> D:
    """Read one of `kinds`. It is given as an instance, or as a table whose key `tag` names the kind."""
    for kind in kinds.values():
        if isinstance(value, kind):
            return value
    named = advice.folded(value) if isinstance(value, str) and advice.folded(value) in kinds else next(iter(kinds))
    required = [(name, field) for name, field in kinds[named].model_fields.items() if field.is_required()]
    example = (
        "{ "
        + ", ".join([f'{tag} = "{named}"', *(f"{name} = {key_of(field).example or '...'}" for name, field in required)])
        + " }"
    )
    if not isinstance(value, Mapping):
        classes = ", ".join(kind.__name__ for kind in kinds.values())
        raise InputError(
            "", f"must be a table with a {tag}", value, f"Write {example}. In Python, use one of {classes}."
        )
    if tag not in value:
        fields.check_design_keys(value, dict.fromkeys(name for kind in kinds.values() for name in kind.model_fields))
        raise InputError(tag, "is required", NOT_GIVEN, f"Choose from: {', '.join(kinds)}.")
    name = fields.choice(*kinds)(value[tag], tag)
    return kinds[name](**{**value, tag: name})
