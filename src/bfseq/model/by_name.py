"""Scenarios, or their results, in a tuple that also finds them by name."""

from typing import Any, Protocol, SupportsIndex, TypeVar, get_args, overload

from pydantic import AfterValidator, GetCoreSchemaHandler

from bfseq.model.errors import InputError, suggest


class _Named(Protocol):
    @property
    def name(self) -> str: ...


T_co = TypeVar("T_co", bound=_Named, covariant=True)


class ByName(tuple[T_co, ...]):
    """A tuple of scenarios. Both `scenarios[0]` and `scenarios["effect"]` give one of them."""

    __slots__ = ()

    @classmethod
    def __get_pydantic_core_schema__(cls, annotation: Any, handler: GetCoreSchemaHandler) -> Any:
        as_tuple = tuple.__class_getitem__((*get_args(annotation), ...))
        return AfterValidator(lambda items: cls(items)).__get_pydantic_core_schema__(as_tuple, handler)

    @overload
    def __getitem__(self, key: SupportsIndex | str, /) -> T_co: ...
    @overload
    def __getitem__(self, key: slice, /) -> tuple[T_co, ...]: ...
    def __getitem__(self, key: SupportsIndex | str | slice, /) -> T_co | tuple[T_co, ...]:
        if not isinstance(key, str):
            return super().__getitem__(key)
        by_name = {item.name: item for item in self}
        if key not in by_name:
            raise InputError("scenario", "is not in the design file", key, suggest(key, by_name))
        return by_name[key]

    def __contains__(self, wanted: object) -> bool:
        return any(wanted == (item.name if isinstance(wanted, str) else item) for item in self)
