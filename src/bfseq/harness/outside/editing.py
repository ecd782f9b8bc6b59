"""A study as plain data, for drawing it, shrinking it, and telling whether it has changed."""

import copy
from collections.abc import Sequence
from typing import Any

from bfseq.harness.differences import Path
from bfseq.model.analysis import interval_ends
from bfseq.model.design import LOOKS
from bfseq.model.errors import InputError
from bfseq.model.predictive import STOPS
from bfseq.model.rules import PER_LOOK_KEYS
from bfseq.model.study import Study
from bfseq.model.written import without_written

Data = dict[str, Any]
DESIGN: Path = ("design",)
ENDPOINT: Path = ("design", "endpoint")
ANALYSIS: Path = ("design", "analysis")
_PER_LOOK = (*LOOKS, "se", *PER_LOOK_KEYS)


def as_data(study: Study) -> Data:
    """Return only what the results depend on, with each effect on the scale of the analysis."""
    design = study.design.model_dump(mode="json", exclude={"analysis": {"rationale", "alpha", "spending"}})
    if ends := interval_ends(study.design.analysis):
        design["analysis"]["null_interval"] = list(ends)
    scenarios = [one.model_dump(mode="json", include={"name", "effect", "nuisance"}) for one in study.scenarios]
    return dict(without_written({"name": study.name, "design": design, "scenarios": scenarios}))


def as_study(data: Data) -> Study | None:
    """Return the study, or None if the data do not make a valid one."""
    try:
        return Study(**data)
    except InputError:
        return None


def at(data: Data, path: Path) -> Any:
    found: Any = data
    for key in path:
        found = found[key]
    return found


def changed(data: Data, path: Path, **values: Any) -> Data:
    result = copy.deepcopy(data)
    at(result, path).update(values)
    return result


def with_looks(data: Data, kept: Sequence[int]) -> Data:
    """Keep only these looks, counted from 0, in everything that has a value for each look."""
    result: Data = _at_looks(data, kept)
    design = at(result, DESIGN)
    for key, sizes in (("enrolled", design["n"]), ("enrolled_control", design.get("n_control") or design["n"])):
        if design.get(key):
            design[key] = [min(size, sizes[-1]) for size in design[key]]
    if stops := design.get("predictive"):
        stops |= {key: [stops[key][look] for look in kept[:-1]] for key in STOPS if isinstance(stops[key], list)}
        design["predictive"] = stops if len(kept) > 1 else None
    return result


def _at_looks(data: Any, kept: Sequence[int]) -> Any:
    if isinstance(data, list):
        return [_at_looks(item, kept) for item in data]
    if not isinstance(data, dict):
        return data
    return {
        key: [value[look] for look in kept] if key in _PER_LOOK and isinstance(value, list) else _at_looks(value, kept)
        for key, value in data.items()
    }


def criteria_paths(data: Data) -> list[Path]:
    analysis = at(data, ANALYSIS)
    return [(*ANALYSIS, key, index) for key in ("success", "futility") for index in range(len(analysis.get(key, ())))]


def short(value: float, digits: int) -> float:
    """Round to this many significant digits."""
    return float(f"{value:.{digits}g}")
