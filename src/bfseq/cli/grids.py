"""The KEY=VALUES arguments of a sweep."""

from bfseq.model import fields, limits
from bfseq.model.errors import InputError


def read_grid(arguments: list[str]) -> dict[str, list[float | str]]:
    grid: dict[str, list[float | str]] = {}
    for argument in arguments:
        key, equals, values = (part.strip() for part in argument.partition("="))
        if not equals or not values:
            raise InputError("vary", "must be KEY=VALUES", argument, "Write max_n=50,75,100 or max_n=50:100:25.")
        grid.setdefault(key, []).extend(value for item in values.split(",") for value in _values(key, item))
    return grid


def _values(key: str, item: str) -> list[float | str]:
    if ":" not in item:
        return [item]
    parts = [fields.number(part, key) for part in item.split(":")]
    first, last, step = [*parts, 1.0][:3]
    if len(parts) > 3 or step <= 0 or last < first:
        raise InputError(key, "must be FROM:TO:STEP, rising", item, "Write it like 50:150:10.")
    if (steps := (last - first) / step) >= limits.MAX_SWEEP_POINTS:
        raise InputError(key, f"must have at most {limits.MAX_SWEEP_POINTS:,} values", item, "Take a larger step.")
    return [round(first + index * step, 12) for index in range(int(steps + 1e-9) + 1)]
