"""Autodoc directives for the public Python names, and for the results that the functions return."""

import inspect
import textwrap
import typing
from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import Any

from bfseq.model.declaration import Declaration
from bfseq.model.documented import Documented
from bfseq.model.results.base import PlottedResult, Record

from .markdown import blocks, code


def functions(module: str) -> str:
    """Return the functions of `bfseq` or of `bfseq.plots`."""
    return blocks(*(_directive("autofunction", f"{module}.{name}") for name in _functions(module)))


def declarations() -> str:
    return blocks(
        "## The method of every class",
        *_shared_methods(Declaration),
        "## Classes",
        *(
            _directive("autoclass", f"bfseq.{kind.__name__}", *_methods(kind, Declaration))
            for kind in _public_subclasses(Declaration)
        ),
    )


def errors() -> str:
    return blocks(*(_directive("autoexception", f"bfseq.{kind.__name__}") for kind in _public_subclasses(Exception)))


def results() -> str:
    """Return the classes that the functions return, and then the classes that these contain."""
    returned_by: dict[type[Record], list[str]] = {}
    for name, function in _functions("bfseq").items():
        for kind in _records_in(inspect.signature(function).return_annotation):
            returned_by.setdefault(kind, []).append(f":func:`bfseq.{name}`")
    parts = {part for kind in returned_by for part in _reached_from(kind)}.difference(returned_by)
    return blocks(
        "## Methods that results share",
        *_shared_methods(PlottedResult),
        "## What the functions return",
        *(_result(kind, f"It is returned by {' and '.join(returned_by[kind])}.") for kind in _by_name(returned_by)),
        "## Parts of results",
        *(_result(kind) for kind in _by_name(parts)),
    )


def _result(kind: type[Record], remark: str = "") -> str:
    contents = [
        f"{code(name)} has {' or '.join(map(_link, parts))}"
        for name, field in kind.model_fields.items()
        if (parts := list(_records_in(field.annotation)))
    ]
    return _directive(
        "autoclass",
        _path(kind),
        remark,
        f"Parts: {'; '.join(contents)}." if contents else "",
        *_methods(kind, PlottedResult),
    )


def _records_in(annotation: Any) -> Iterator[type[Record]]:
    if arguments := typing.get_args(annotation):
        for argument in arguments:
            yield from _records_in(argument)
    elif inspect.isclass(annotation) and issubclass(annotation, Record):
        yield annotation


def _reached_from(kind: type[Record]) -> Iterator[type[Record]]:
    for field in kind.model_fields.values():
        for part in _records_in(field.annotation):
            yield part
            yield from _reached_from(part)


def _by_name(kinds: Iterable[type[Record]]) -> list[type[Record]]:
    return sorted(kinds, key=lambda kind: (kind.__name__, kind.__module__))


def _path(kind: type) -> str:
    return f"{kind.__module__}.{kind.__name__}"


def _link(kind: type) -> str:
    return f":class:`~{_path(kind)}`"


def _public(module: str) -> dict[str, Any]:
    imported = import_module(module)
    return {name: getattr(imported, name) for name in sorted(imported.__all__)}


def _functions(module: str) -> dict[str, Any]:
    return {name: member for name, member in _public(module).items() if inspect.isfunction(member)}


def _public_subclasses(base: type) -> list[Any]:
    return [kind for kind in _public("bfseq").values() if inspect.isclass(kind) and issubclass(kind, base)]


def _methods(kind: type[Documented], shared: type[Documented]) -> list[str]:
    """Return the public methods of a class, except those that the page describes once for the `shared` base."""
    own = [name for name in kind.public_methods if _help(kind, name) != _help(shared, name)]
    return [f".. automethod:: {name}" for name in own]


def _shared_methods(base: type[Documented]) -> list[str]:
    return [_directive("automethod", f"{_path(base)}.{name}") for name in base.public_methods]


def _help(kind: type, method: str) -> str | None:
    return inspect.getdoc(getattr(kind, method)) if hasattr(kind, method) else None


def _directive(name: str, argument: str, *content: str) -> str:
    text = blocks(f".. {name}:: {argument}", textwrap.indent(blocks(*content), "   "))
    return f"```{{eval-rst}}\n{text}\n```"
