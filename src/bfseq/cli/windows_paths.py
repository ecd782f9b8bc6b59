"""Expanding the paths in a command line, which the shells of Windows leave to the program.

Typer would expand every argument, and so turn the label in --event "*" into the names of the folder's files.
"""

import glob
import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

from bfseq.model.errors import InputError

_DESIGNS = ("file", "files")  # These parameters are text and not paths, as they may also name a bundled example.


def expanding_paths(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command, so that ~, %NAME%, * and ? are expanded in the arguments that name files."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        command(**{name: _expanded(name, value) for name, value in arguments.items()})

    return run


def _expanded(name: str, value: object) -> object:
    if isinstance(value, list):
        return [match for item in value for match in _matches(name, item)]
    first, *others = matches = _matches(name, value)
    if others:
        remedy = f"It fits {len(matches):,}, such as {first} and {others[0]}. Name one of them."
        raise InputError(name, "must name one file", str(value), remedy)
    return first


def _matches(name: str, value: object) -> list[Any]:
    if not (isinstance(value, Path) or (isinstance(value, str) and name in _DESIGNS)) or Path(value).exists():
        return [value]
    path = os.path.expandvars(os.path.expanduser(value))  # noqa: PTH111, as Path would also rewrite the rest
    # Square brackets are common in the names of files, and Windows gives them no meaning.
    found = sorted(glob.glob(path.replace("[", "[[]"), recursive=True))  # noqa: PTH207, as the path may be absolute
    return [Path(match) if isinstance(value, Path) else match for match in found or [path]]
