"""The base of declarations and results, which completes their docstrings and keeps `help` to about a page."""

import inspect
import re
import textwrap
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import BaseModel

from bfseq.model.showing import is_asked_by_help

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

_HEADING = re.compile(r"^(\w+(?: \w+)?)\n-{3,}\n", re.MULTILINE)
_ORDER = {"": -2, "Parameters": -1, "Attributes": -1, "Examples": 1}  # Every other section stands between these.


class _Introspected(ModelMetaclass):
    def __dir__(cls) -> list[str]:
        # `help` would otherwise print 500 lines on the methods of pydantic. The docstring names our own methods.
        return [] if is_asked_by_help() else list(super().__dir__())

    @property
    def __signature__(cls: Any) -> Any:
        return cls._signature()

    @__signature__.setter
    def __signature__(cls, _: object) -> None:
        """Ignore the signature that pydantic makes, which is full of validators."""


class Documented(BaseModel, metaclass=_Introspected):
    public_methods: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        if not cls.__doc__:
            return
        parts = sections(cls.__doc__)
        parts |= cls._generated_sections(parts)
        if methods := cls.public_methods:
            names = ", ".join(f"`{name}`" for name in methods)
            parts["Notes"] = f"{parts.get('Notes', '')}\n\nMethods, each with a help text of its own: {names}.".lstrip()
        headings = sorted((name for name in parts if parts[name]), key=lambda name: _ORDER.get(name, 0))
        cls.__doc__ = "\n\n".join(f"{name}\n{'-' * len(name)}\n{parts[name]}".lstrip() for name in headings)

    @classmethod
    def _generated_sections(cls, written: dict[str, str]) -> dict[str, str]:
        """Return the sections of the docstring that are made from other sources."""
        raise NotImplementedError

    @classmethod
    def _signature(cls) -> inspect.Signature:
        return inspect.Signature()


def sections(docstring: str | None) -> dict[str, str]:
    """Return the text under each heading of a numpydoc docstring. The text before them has the empty heading."""
    parts = ["", *_HEADING.split(inspect.cleandoc(docstring or ""))]
    return {heading: text.strip() for heading, text in zip(parts[::2], parts[1::2], strict=True)}


def entries(section: str) -> dict[str, str]:
    """Return the whole entry for each heading line of a section such as Attributes."""
    return {entry.partition("\n")[0]: entry for entry in re.split(r"\n+(?=\S)", section) if entry}


def entry(name: str, description: str) -> str:
    return f"{name}\n" + textwrap.fill(
        description, 112, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False
    )
