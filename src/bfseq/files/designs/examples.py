"""The bundled design files."""

import tomllib
from importlib.resources import files
from typing import overload

from bfseq.model.errors import InputError, suggest

SUITES = {"paper": ("low-pv", "rat-low", "rat-medium", "rat-high", "jzs-61-looks", "jzs-5-looks")}
_FOLDER = files("bfseq") / "examples"


def example_names() -> list[str]:
    return sorted(entry.name.removesuffix(".toml") for entry in _FOLDER.iterdir() if entry.name.endswith(".toml"))


@overload
def example(name: None = None) -> dict[str, str]: ...
@overload
def example(name: str) -> str: ...
def example(name: str | None = None) -> str | dict[str, str]:
    """The text of a bundled design file; or, without a name, the title of each by its name.

    Examples
    --------
    >>> import bfseq
    >>> bfseq.example()["low-pv"]
    'Low-PV trial'
    """
    if name is None:
        return {known: tomllib.loads(example(known))["name"] for known in example_names()}
    if name not in example_names():
        raise InputError("example", "is not known", name, suggest(name, example_names()))
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")
