"""Comparing the results of a stored dossier with those that the same software gives today."""

from collections.abc import Iterator
from typing import Any

from bfseq.harness.differences import Path, brief, differences, name_of
from bfseq.harness.tolerances import size_errors
from bfseq.model.results.dossier import Dossier

_ROUNDING = 1e-9
_BOUNDARY = 1e-6


def figure_differences(stored: Dossier, fresh: Dossier) -> Iterator[str]:
    """Yield the differences. A calculated result may move by its numerical error, and any other by rounding."""
    new = fresh.to_dict()
    for path, before, now in differences(stored.to_dict(), new, lambda path, value: tolerance(new, path, value)):
        yield line(path, before, now)


def line(path: Path, before: Any, now: Any) -> str:
    return f"{name_of(path)} is {brief(before)}, but is now computed as {brief(now)}"


def tolerance(tree: Any, path: Path, value: float) -> float:
    """Return how far a value may move, from the numerical error of the nearest result that encloses it."""
    owner: dict[str, Any] = {}
    for part in path:
        if isinstance(tree, dict) and "numerical_error" in tree:
            owner = tree
        tree = tree[part]
    rounding = _ROUNDING * max(1, abs(value))
    if "ledger" in path or "comparisons" in path:  # These are copies of results that are compared more closely.
        return _BOUNDARY * max(1, abs(value))
    if "boundaries" in path:
        return _BOUNDARY * max(1, value * value)
    if "self_test" in path and path[-1] == "computed":
        return _BOUNDARY
    name = next(part for part in reversed(path) if isinstance(part, str))
    if not owner or name == "effects":
        return rounding
    error = 2 * float(owner["numerical_error"])
    if not name.startswith(("expected_n", "sd_n", "cv_n")):
        return error + 1e-12
    sizes = owner.get("n") or owner["expected_n"]
    groups = owner.get("expected_n_total", 1) / owner["expected_n"] if name.endswith("total") else 1
    in_mean, in_sd = size_errors(error, groups * max(sizes), owner.get("sd_n", 0))
    return rounding + (
        in_mean if name.startswith("expected") else in_sd / (owner["expected_n"] if name == "cv_n" else 1)
    )
