"""The JSON design that an outside engine is given.

It is the `study` of our results, made uniform so that a short script can read it: no default is left out, each
threshold has a value for each look, and each effect is a prior on the scale of the analysis.
"""

import json
import math
from collections.abc import Mapping
from typing import Any

from bfseq.files.stored import as_json
from bfseq.model import fields
from bfseq.model.analysis import interval_ends
from bfseq.model.declaration import Declaration
from bfseq.model.errors import InputError
from bfseq.model.priors import as_prior
from bfseq.model.study import Study
from bfseq.model.terms import is_posterior
from bfseq.model.version import VERSION

JSON_DESIGN_FORMAT = 1
_PER_LOOK = ("k1", "k0", "probability")
_LEFT_OUT = ("written", "rationale")


def study_as_json(study: Study) -> str:
    design, looks = study.design, len(study.design.n)
    scenarios = [
        {
            "name": scenario.name,
            "effect": _spelt_out(as_prior(scenario.effect), looks),
            "nuisance": dict(scenario.nuisance),
        }
        for scenario in study.scenarios
    ]
    whole = _spelt_out(design, looks) | {"n_control": _spelt_out(design.control_sizes, looks)}
    analysis = whole["analysis"]
    analysis["null_interval"] = list(interval_ends(design.analysis)) or None
    for key in ("k1", "k0") if is_posterior(design) else ("success", "futility"):
        del analysis[key]
    return as_json({"format": JSON_DESIGN_FORMAT, "name": study.name, "design": whole, "scenarios": scenarios}) + "\n"


def _spelt_out(value: Any, looks: int) -> Any:
    if isinstance(value, Declaration):
        return {
            key: _spelt_out((item,) * looks if key in _PER_LOOK and isinstance(item, float) else item, looks)
            for key, item in value
            if key not in _LEFT_OUT
        }
    if isinstance(value, tuple):
        return [_spelt_out(item, looks) for item in value]
    return "inf" if value == math.inf else value


def parse_json_study(text: str, default_name: str) -> Study:
    try:
        table = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError("file", "is not valid JSON", str(error), "Correct it, or write the design as TOML.") from None
    if (version := fields.whole(table.pop("format", JSON_DESIGN_FORMAT), "format")) > JSON_DESIGN_FORMAT:
        rule = f"is newer than format {JSON_DESIGN_FORMAT}, the latest that bfseq {VERSION} reads"
        raise InputError("format", rule, version, "Upgrade bfseq.")
    sizes = table["design"].get("n") if isinstance(table.get("design"), dict) else None
    return Study(**{"name": default_name} | _as_declared(table, len(sizes) if isinstance(sizes, list) else 0))


def _as_declared(value: Any, looks: int) -> Any:
    """Undoes the uniform spelling, so that the study equals the one that was written."""
    if isinstance(value, list):
        return [_as_declared(item, looks) for item in value]
    if not isinstance(value, Mapping):
        return value
    table = {key: _as_declared(item, looks) for key, item in value.items()}
    for key in table.keys() & _PER_LOOK:
        if isinstance(values := table[key], list) and values and values.count(values[0]) == len(values) == looks:
            table[key] = values[0]
    if "n" in table and table.get("n_control") == table["n"]:
        del table["n_control"]
    effect = table.get("effect")
    if isinstance(effect, dict) and effect.keys() == {"family", "location"} and effect["family"] == "point":
        table["effect"] = effect["location"]
    return table
