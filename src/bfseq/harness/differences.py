"""Where two trees of JSON data differ."""

from collections.abc import Callable, Iterator
from typing import Any

Path = tuple[str | int, ...]
ABSENT = "absent"


def differences(
    old: Any, new: Any, tolerance: Callable[[Path, float], float] = lambda path, value: 0.0, path: Path = ()
) -> Iterator[tuple[Path, Any, Any]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from differences(old.get(key, ABSENT), new.get(key, ABSENT), tolerance, (*path, key))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, tolerance, (*path, index))
    elif old != new and not (
        isinstance(old, float) and isinstance(new, float) and abs(old - new) <= tolerance(path, new)
    ):
        yield path, old, new


def name_of(path: Path) -> str:
    """Return the path as a user would write it. The items of a list are counted from 1, as looks are."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")


def brief(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
