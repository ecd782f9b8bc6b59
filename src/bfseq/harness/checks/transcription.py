"""A second, plain reading of the design file, which is compared with the study that both sides were given."""

import math
import tomllib
from collections.abc import Iterator
from typing import Any

from bfseq.harness.audit import Audit
from bfseq.model.design import as_one_look
from bfseq.model.results.ledger import Entry
from bfseq.model.written import SCALES

_PROSE = ("name", "rationale", "published")
# These are the defaults as the manual states them.
_DEFAULTS = {
    **{"groups": 2, "sd": 1, "sd_known": True, "test_value": 0, "measure": "log-odds-ratio", "delay": 0, "dropout": 0},
    **{"allocation": 0.5, "accrual_time": 24, "control_median": 12, "shape": 1, "dropout_hazard": 0},
    **{"estimator": "log-rank", "onset": 0, "arrivals": "steady", "paired": False},
    **{"alternative": "two-sided", "null": "point", "null_value": 0, "binding": False},
    **{"location": 0, "width": 1, "common": {"family": "beta", "a": 1, "b": 1}},
}


def of_file(audit: Audit, text: str) -> Entry:
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        table = tomllib.loads(text.replace("\u00a0", " "))
    design = audit.design
    scenarios = table.get("scenario", [])
    parts: dict[str, tuple[Any, Any]] = {
        key: (table[key], getattr(design, key))
        for key in ("endpoint", "analysis", "recruitment", "predictive", "follow_up")
        if key in table
    }
    if "follow_up" in table:  # The numbers enrolled are then the design's sizes.
        table["looks"] = {key.replace("enrolled", "n"): sizes for key, sizes in table["looks"].items()}
        parts["analysis"] = _last_thresholds(table["analysis"]), as_one_look(design).analysis
    if str(table["endpoint"].get("paired")).strip().lower() == "true":  # Pairs are one group.
        table["endpoint"].setdefault("groups", 1)
    parts["looks"] = table["looks"], design
    if table["looks"].get("n_control") in (0, [0]):  # One zero stands for every look.
        table["looks"]["n_control"] = [0] * len(design.n)
    for key, last in (("enrolled", design.n[-1]), ("enrolled_control", (design.n_control or design.n)[-1])):
        if isinstance(listed := table["looks"].get(key), list) and len(listed) < len(design.n):
            listed.append(last)  # The last look may be left out.
    if "alpha" in table:
        parts["alpha"] = table["alpha"], design.analysis.alpha
    for position, written in enumerate(scenarios if isinstance(scenarios, list) else [scenarios]):
        parts[f"scenario[{position + 1}]"] = written, audit.study.scenarios[position]
    wrong = [path for name, (written, declared) in parts.items() for path in _misread(written, declared, name)]
    problem = f"These keys were not read as they are written: {', '.join(wrong)}." if wrong else ""
    return audit.subject("file").examined("the design as read", [], "declared", "a second reading of the file", problem)


def _last_thresholds(written: Any, key: str = "") -> Any:
    """Keep only the thresholds of the last look. With partial follow-up, no others count."""
    if isinstance(written, dict):
        return {name: _last_thresholds(value, name) for name, value in written.items()}
    if isinstance(written, list):
        return written[-1] if key in ("k1", "k0", "probability") else [_last_thresholds(item) for item in written]
    return written


def _misread(written: Any, declared: Any, path: str) -> Iterator[str]:
    if isinstance(written, dict) and "to" in written:
        first, last, step = (int(_number(written.get(key, 1))) for key in ("from", "to", "by"))
        written = list(range(first, last + 1, step))
    if isinstance(declared, tuple) and isinstance(written, dict) and len(written) == 1 and len(declared) == 2:
        written = [{key: end} for key, ends in written.items() for end in ends]  # This interval is on another scale.
    if isinstance(declared, tuple):
        items = written if isinstance(written, list) else [written]
        if len(items) != len(declared):
            yield path
        for position, pair in enumerate(zip(items, declared, strict=False), 1):
            yield from _misread(*pair, f"{path}[{position}]")
    elif isinstance(written, dict):
        for key, value in (_left_out(declared) | written).items():
            if key not in _PROSE:
                yield from _misread(value, _value_of(declared, key), f"{path}.{key}")
    elif isinstance(declared, bool | str) or declared is None:
        if str(written).strip().lower() != str(declared).lower():
            yield path
    elif not math.isclose(_number(written), declared, rel_tol=1e-14):
        yield path


def _left_out(declared: Any) -> dict[str, Any]:
    """Return the defaults that the declaration must have, except for an effect that is written on another scale."""
    keys = getattr(type(declared), "model_fields", {}).keys() & _DEFAULTS.keys()
    taken = {declared.effect_field} if getattr(declared, "written", None) else set()
    return {key: _DEFAULTS[key] for key in sorted(keys - taken)}


def _value_of(declared: Any, key: str) -> Any:
    if (scale := key.removeprefix("null_")) in SCALES:
        return declared.written.value if declared.written and declared.written.scale == scale else None
    return getattr(declared, "nuisance", {}).get(key, getattr(declared, key, None))


def _number(written: Any) -> float:
    top, _, bottom = str(written).replace("\u2212", "-").partition("/")
    return float(top) / float(bottom or 1)
