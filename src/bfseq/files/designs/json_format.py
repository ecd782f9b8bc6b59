"""The JSON design that an outside engine is given.

It is the `study` of our results, made uniform so that a short script can read it: no default is left out, each
threshold has a value for each look, and each effect is a prior on the scale of the analysis.
"""

import json
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from bfseq.files.stored import as_json, refuse_newer
from bfseq.model import fields
from bfseq.model.analysis import interval_ends, keys_of_other_rules
from bfseq.model.declaration import Declaration
from bfseq.model.design import Design, with_endpoint
from bfseq.model.errors import InputError
from bfseq.model.predictive import STOPS
from bfseq.model.priors import as_prior
from bfseq.model.rules import PER_LOOK_KEYS
from bfseq.model.study import Study

JSON_DESIGN_FORMAT = 2
# Format 1 spells out these added keys. Any later key appears only where it is used, and then makes the design one of
# format 2, as an engine that passed over it would compute another design.
_IN_FORMAT_1 = {
    "recruitment",
    "rule",
    "success",
    "futility",
    "null_interval",
    "measure",
    "test_value",
    "estimator",
    "onset",
}
_LEFT_OUT = ("written", "rationale", "spending", "units", "paired")


def study_as_json(study: Study) -> str:
    design, looks = study.design, len(study.design.n)
    scenarios = [
        {
            "name": scenario.name,
            "effect": _spelt_out(as_prior(scenario.effect), looks),
            "nuisance": _true_values(design, scenario.nuisance),
        }
        for scenario in study.scenarios
    ]
    whole = _spelt_out(design, looks) | {"n_control": _spelt_out(design.control_sizes, looks)}
    whole["endpoint"] |= {} if design.follow_up else design.endpoint.implied_values(design.n)
    whole |= _of_enrolment(design)
    analysis = whole["analysis"]
    analysis["null_interval"] = list(interval_ends(design.analysis)) or None
    for key in keys_of_other_rules(design.stopping_rule.name):
        del analysis[key]
    true_designs = (with_endpoint(design, **scenario.nuisance) for scenario in study.scenarios)
    declared = (design, *true_designs, *(as_prior(scenario.effect) for scenario in study.scenarios))
    version = JSON_DESIGN_FORMAT if _uses_later_key(declared) else 1
    return as_json({"format": version, "name": study.name, "design": whole, "scenarios": scenarios}) + "\n"


def _of_enrolment(design: Design) -> dict[str, Any]:
    """Return the numbers enrolled and the predictive stops, spelt out, where the design has them."""
    looks, keys = len(design.n), dict[str, Any]()
    if design.enrolled and design.enrolled_sizes:
        keys["enrolled_control"] = _spelt_out(design.enrolled_sizes[1], looks)
    if design.predictive:
        stops = {key: getattr(design.predictive, key) for key in STOPS}
        stops = {key: (value,) * (looks - 1) if isinstance(value, float) else value for key, value in stops.items()}
        stops["prior"] = design.predictive.prior or design.analysis.prior
        stops |= {"imputations": design.predictive.imputations} if design.follow_up else {}
        keys["predictive"] = {key: _spelt_out(value, looks) for key, value in stops.items()}
    return keys


def _later_keys(declared: Declaration) -> dict[str, bool]:
    """Return each key that format 1 lacks, and whether it is used."""
    return {
        key: getattr(declared, key) != field.default
        for key, field in type(declared).model_fields.items()
        if fields.ADDED in field.metadata and key not in {*_IN_FORMAT_1, *_LEFT_OUT}
    }


def _uses_later_key(value: Any) -> bool:
    if isinstance(value, Declaration):
        parts = tuple(item for key, item in value if key not in _LEFT_OUT)
        return any(_later_keys(value).values()) or _uses_later_key(parts)
    return isinstance(value, tuple) and any(map(_uses_later_key, value))


def _true_values(design: Design, nuisance: Mapping[str, float]) -> dict[str, float]:
    """Return a scenario's true values with those that follow from them, as `sd_control` follows from `sd`."""
    planned, true = (one.endpoint.implied_values(design.n) for one in (design, with_endpoint(design, **nuisance)))
    return dict(nuisance) | {key: value for key, value in true.items() if value != planned[key]}


def _spelt_out(value: Any, looks: int) -> Any:
    if isinstance(value, Declaration):
        later = _later_keys(value)
        return {
            key: _spelt_out((item,) * looks if key in PER_LOOK_KEYS and isinstance(item, float) else item, looks)
            for key, item in value
            if key not in _LEFT_OUT and later.get(key, True)
        }
    if isinstance(value, tuple):
        return [_spelt_out(item, looks) for item in value]
    return "inf" if value == math.inf else value


def parse_json_study(text: str, default_name: str) -> Study:
    try:
        table = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError("file", "is not valid JSON", str(error), "Correct it, or write the design as TOML.") from None
    refuse_newer(fields.whole(table.pop("format", 1), "format"), JSON_DESIGN_FORMAT)
    sizes = table["design"].get("n") if isinstance(table.get("design"), dict) else None
    study = Study(**{"name": default_name} | _as_declared(table, len(sizes) if isinstance(sizes, list) else 0))
    design = study.design
    if design.predictive and design.predictive.prior == design.analysis.prior:
        with suppress(InputError):  # A Bayes factor rule needs this prior.
            study = study.replace(design=design.replace(predictive=design.predictive.replace(prior=None)))
    return _without_implied(study)


def _without_implied(study: Study) -> Study:
    """Return the study without each value of the endpoint that only spells out a default."""
    for key, field in type(study.design.endpoint).model_fields.items():
        if field.default is not None or getattr(study.design.endpoint, key) is None:
            continue
        with suppress(InputError):  # The endpoint may need this value.
            design, scenarios = with_endpoint(study.design, **{key: None}), []
            for scenario in study.scenarios:
                rest = {name: value for name, value in scenario.nuisance.items() if name != key}
                is_implied = _true_values(design, rest) == dict(scenario.nuisance)
                scenarios.append(scenario.replace(nuisance=rest) if is_implied else scenario)
            if study_as_json(shorter := study.replace(design=design, scenarios=scenarios)) == study_as_json(study):
                study = shorter
    return study


def _as_one_value(table: dict[str, Any], keys: Iterable[str], count: int) -> None:
    for key in table.keys() & keys:
        if isinstance(values := table[key], list) and values and values.count(values[0]) == len(values) == count:
            table[key] = values[0]


def _as_declared(value: Any, looks: int) -> Any:
    """Undo the uniform spelling, so that the study equals the one that was written."""
    if isinstance(value, list):
        return [_as_declared(item, looks) for item in value]
    if not isinstance(value, Mapping):
        return value
    table = {key: _as_declared(item, looks) for key, item in value.items()}
    _as_one_value(table, PER_LOOK_KEYS, looks)
    if isinstance(table.get("predictive"), dict):
        _as_one_value(table["predictive"], STOPS, looks - 1)
    if table.get("enrolled") and table.get("enrolled_control") == table["enrolled"]:
        is_implied = table.get("n_control") in (None, table.get("n"))
        table["enrolled_control"] = None if is_implied else table["enrolled"]
    if "n" in table and table.get("n_control") == table["n"]:
        del table["n_control"]
    effect = table.get("effect")
    if isinstance(effect, dict) and effect.keys() == {"family", "location"} and effect["family"] == "point":
        table["effect"] = effect["location"]
    return table
