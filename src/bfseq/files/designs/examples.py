"""The bundled design files, and the example adapters for outside engines."""

import tomllib
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import overload

from bfseq.model.errors import InputError, suggest

_FOLDER = files("bfseq") / "examples"


def _files_in(folder: Traversable) -> dict[str, Traversable]:
    entries = {entry.name: entry for entry in folder.iterdir() if entry.is_file()} if folder.is_dir() else {}
    return dict(sorted(entries.items()))


def _designs_in(folder: Traversable) -> dict[str, Traversable]:
    named = {name.removesuffix(".toml"): entry for name, entry in _files_in(folder).items() if name.endswith(".toml")}
    return dict(sorted(named.items()))


SUITES = {"paper": ("low-pv", "rat-low", "rat-medium", "rat-high", "jzs-61-looks", "jzs-5-looks")} | {
    suite: tuple(_designs_in(_FOLDER / suite)) for suite in ("conformance", "peers")
}
SUITES["peers"] += ("vaccine", "lee-liu")
# Each of these goes by its name, though only the first folder's are listed as examples.
_DESIGNS = _designs_in(_FOLDER) | _designs_in(_FOLDER / "conformance") | _designs_in(_FOLDER / "peers")


def example_names() -> list[str]:
    """Return the name of every design that can be loaded by name."""
    return list(_DESIGNS)


@overload
def example(name: None = None) -> dict[str, str]: ...
@overload
def example(name: str) -> str: ...
def example(name: str | None = None) -> str | dict[str, str]:
    """Return the text of a bundled example, or list the examples.

    Parameters
    ----------
    name
        The name of an example design, or the file name of an adapter for `compare`. Leave it out to get the list.

    Returns
    -------
    str or dict
        The text of that file. Without a name, the title of each example design under its name.

    Examples
    --------
    >>> import bfseq
    >>> bfseq.example()["low-pv"]
    'Low-PV trial'
    >>> "paired = true" in bfseq.example("paired")
    True
    """
    if name is None:
        return {known: tomllib.loads(example(known))["name"] for known in _designs_in(_FOLDER)}
    known = _files_in(_FOLDER / "adapters") | _DESIGNS
    if name not in known:
        raise InputError("example", "is not known", name, suggest(name, _designs_in(_FOLDER), unlisted=known))
    return known[name].read_text(encoding="utf-8")
