"""The JSON Schema of a design file, made from what the declarations say about themselves."""

import inspect
import math
from collections.abc import Mapping
from itertools import combinations
from typing import Any, get_args, get_origin

from bfseq.model import fields, limits
from bfseq.model.analysis import Analysis, keys_of_other_rules
from bfseq.model.declaration import Declaration
from bfseq.model.design import LOOKS, Design
from bfseq.model.endpoints import ENDPOINTS, Endpoint
from bfseq.model.keys import REQUIRED, Described
from bfseq.model.rules import DEFAULT_RULE, RULES
from bfseq.model.study import Scenario, Study
from bfseq.model.version import DESIGN_FORMAT
from bfseq.model.written import SCALES, WithEffect

Schema = dict[str, Any]


def schema() -> dict[str, Any]:
    """Return the JSON Schema of a design file.

    Rules that relate several values, such as that `n` must increase, are checked only by `load`.

    Returns
    -------
    dict
        The schema (draft 2020-12), with the description, the default and the limits of each key.

    Examples
    --------
    >>> import bfseq
    >>> bfseq.schema()["$defs"]["Survival"]["properties"]["allocation"]["maximum"]
    0.99
    """
    definitions: Schema = {}
    top: Schema = _with_references(_design_file(), definitions)
    heading = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "A bfseq design file"}
    return heading | top | {"$defs": dict(sorted(definitions.items()))}


def _design_file() -> Schema:
    """Return the schema of a file, which has the keys of a study and its design, with the sizes under [looks]."""
    keys = Study.described_keys() | Design.described_keys()
    scenarios, looks = keys.pop("scenarios"), {name: keys.pop(name) for name in LOOKS}
    del keys["design"]
    file = _table(keys | {"alpha": Analysis.described_keys()["alpha"]})
    file["required"].append("looks")
    file["properties"] |= {
        "format": {
            "description": "The version of the file format.",
            **fields.schema_of(fields.whole_up_to(DESIGN_FORMAT)),
        },
        "looks": {"description": "When the data are analysed.", **_table(looks), "required": []},
        "scenario": _property(scenarios) | {"maxItems": limits.MAX_SCENARIOS},
    }
    sizes = {
        "if": {"required": ["follow_up"]},
        "then": {"properties": {"looks": {"required": ["enrolled"], "properties": {"n": False, "n_control": False}}}},
        "else": {"properties": {"looks": {"required": ["n"]}}},
    }
    return file | {"allOf": [sizes, *(_keys_under(name, kind) for name, kind in ENDPOINTS.items())]}


def _table(keys: Mapping[str, Described]) -> Schema:
    return {
        "type": "object",
        "properties": {name: _property(key) for name, key in keys.items()},
        "required": [name for name, key in keys.items() if key.default is REQUIRED],
        "additionalProperties": False,
    }


def _property(key: Described) -> Schema:
    found = {"description": key.description, **(key.schema or _of_declarations(key.annotation))}
    if isinstance(key.default, str | int | float):
        found["default"] = "inf" if key.default == math.inf else key.default
    return found


def _of_declarations(annotation: Any) -> Schema:
    """Return the schema of a declaration, of an optional one, or of a sequence of them."""
    inner, *others = get_args(annotation) or [annotation]
    return {"type": "array", "items": inner} if get_origin(annotation) and not others else {"allOf": [inner]}


def _definition(kind: type[Declaration]) -> Schema:
    keys = kind.described_keys()
    if kind is Scenario:
        # In a file a scenario has a name, and its true values stand beside its effect.
        del keys["nuisance"]
        keys["name"] = keys["name"]._replace(default=REQUIRED)
    table = {"description": inspect.cleandoc(kind.__doc__ or "").split("\n\n")[0], **_table(keys)}
    for tag in kind.model_fields.keys() & {"type", "family"}:
        table["properties"] = {tag: {"const": kind.model_fields[tag].default}} | table["properties"]
        table["required"].insert(0, tag)
    if issubclass(kind, WithEffect):
        table |= _one_effect(kind)
    if kind is Analysis:
        table["allOf"] = [_keys_of_rule(name) for name in RULES]
    return table


def _one_effect(kind: type[WithEffect]) -> Schema:
    names = [kind.effect_field, *(kind.prefix + scale for scale in SCALES)]
    if kind.model_fields[kind.effect_field].is_required():
        return {"oneOf": [{"required": [name]} for name in names]}
    return {"not": {"anyOf": [{"required": list(pair)} for pair in combinations(names, 2)]}}


def _keys_of_rule(name: str) -> Schema:
    return {
        "if": {"properties": {"rule": {"const": name}}, "required": [] if name == DEFAULT_RULE else ["rule"]},
        "then": {"properties": dict.fromkeys(keys_of_other_rules(name), False), **RULES[name].stated_in_a_file},
    }


def _keys_under(name: str, kind: type[Endpoint]) -> Schema:
    """Return the condition that the scenarios and the analysis use only keys that this endpoint has."""
    scales = [scale for scale in SCALES if scale not in kind.model_construct().effect_keys]
    true_values = [key for other in ENDPOINTS.values() for key in other.nuisance_keys if key not in kind.nuisance_keys]
    refused = {
        "scenario": {"items": {"properties": dict.fromkeys([*scales, *true_values], False)}},
        "analysis": {"properties": {Analysis.prefix + scale: False for scale in scales}},
    }
    return {
        "if": {"properties": {"endpoint": {"properties": {"type": {"const": name}}}}},
        "then": {"properties": refused},
    }


def _with_references(value: Any, definitions: Schema) -> Any:
    """Replace each declaration's class with a reference, and add what it refers to to `definitions`."""
    if isinstance(value, type):
        if value.__name__ not in definitions:
            definitions[value.__name__] = _with_references(_definition(value), definitions)
        return {"$ref": f"#/$defs/{value.__name__}"}
    if isinstance(value, Mapping):
        return {key: _with_references(item, definitions) for key, item in value.items()}
    return [_with_references(item, definitions) for item in value] if isinstance(value, list) else value
