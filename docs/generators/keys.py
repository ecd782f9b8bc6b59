"""The keys of a design file, from its JSON Schema."""

import json
from functools import cache
from typing import Any

import bfseq
from bfseq.model.keys import Described
from bfseq.model.written import SCALES

from .markdown import blocks, code, prose, table

Schema = dict[str, Any]
_schema = cache(bfseq.schema)


def at_the_top() -> str:
    """Return a table of the sections of a file, and a table of the plain keys that stand before them."""
    keys = _schema()["properties"]
    sections = {name: key for name, key in keys.items() if key.get("type") == "object" or "$ref" in json.dumps(key)}
    rows = [
        (
            code(f"[[{name}]]" if key.get("type") == "array" else f"[{name}]"),
            "yes" if name in _schema()["required"] else "no",
            prose(key["description"]),
        )
        for name, key in sections.items()
    ]
    plain = {name: key for name, key in keys.items() if name not in sections}
    return blocks(table(("Section", "Required", "Meaning"), rows), _table(_schema() | {"properties": plain}))


def of_section(name: str) -> str:
    """Return the table of a definition of the schema, such as `Analysis`, or of a section, such as `looks`."""
    return _table(_schema()["$defs"].get(name) or _schema()["properties"][name])


def of_each_kind(tag: str) -> str:
    """Return a heading and a table for each endpoint (the tag `type`) or each prior (the tag `family`)."""
    kinds = {
        definition["properties"][tag]["const"]: (name, definition)
        for name, definition in _schema()["$defs"].items()
        if tag in definition["properties"]
    }
    return blocks(
        *(
            blocks(
                f"### {code(kind)}",
                prose(definition["description"]),
                f"Write {code(f'{tag} = {json.dumps(kind)}')}. In Python, use {{py:class}}`bfseq.{name}`.",
                _table(definition),
            )
            for kind, (name, definition) in sorted(kinds.items())
        )
    )


def _table(definition: Schema) -> str:
    keys = {name: key for name, key in definition["properties"].items() if "const" not in key}
    scales = [name for name in keys if name.removeprefix("null_") in SCALES]
    rows = [
        (code(name), _default(name, definition), prose(f"{key['description']} {_limits(key)}"))
        for name, key in keys.items()
        if name not in scales
    ]
    if scales:
        replaced = next(name for name in ("null_value", "location", "effect") if name in keys)
        meaning = f"The same as {code(replaced)}, on [another scale](#effects-on-other-scales)."
        rows.append((", ".join(map(code, scales)), "", meaning))
    return table(("Key", "Default", "Meaning"), rows) if rows else ""


def _limits(key: Schema) -> str:
    return Described(annotation=None, default=None, description="", schema=key).limits


def _default(name: str, definition: Schema) -> str:
    if name in definition["required"]:
        return "required"
    if any(name in condition["then"].get("required", ()) for condition in definition.get("allOf", ())):
        return "required by its rule"
    default = definition["properties"][name].get("default", "")
    if default == "":
        return ""
    return code(f"{default:g}" if isinstance(default, float) else json.dumps(default))
