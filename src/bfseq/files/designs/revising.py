"""Putting a planned design into the user's own file, whose other keys, order and comments stay as they are."""

from collections.abc import Mapping
from typing import Any

import tomlkit
from tomlkit import items
from tomlkit.exceptions import TOMLKitError

from bfseq.files.designs.loading import Source
from bfseq.files.designs.saving import as_item, as_range, study_as_table, study_as_toml
from bfseq.files.designs.toml_format import parse_study
from bfseq.model.design import ENROLLED_KEYS
from bfseq.model.errors import InputError
from bfseq.model.study import Study

_REMOVED = "Removed: those figures were for the design before planning."


def revised(source: Source, study: Study) -> str:
    """Return the source's text, edited to declare `study`. If it cannot be edited, a new text is written."""
    try:
        text = _edited(source, study)
        if parse_study(text, default_name=source.label) == study:
            return text
    except (TOMLKitError, InputError):
        pass
    return study_as_toml(study)


def _edited(source: Source, study: Study) -> str:
    try:
        document: Any = tomlkit.parse(source.text.rstrip("\n") + "\n")
    except TOMLKitError:  # The reader of design files accepts non-breaking spaces, and tomlkit does not.
        document = tomlkit.parse(source.text.replace("\u00a0", " ").rstrip("\n") + "\n")
    old, new = study_as_table(source.study), study_as_table(study)
    if "alpha" in document:  # Alpha may stand at the top of the file.
        _change(document, *({"alpha": table["analysis"]["alpha"]} for table in (old, new)))
        if "alpha" not in document["analysis"]:
            old["analysis"]["alpha"] = new["analysis"]["alpha"]
    field_of = {key: field for field, key in ENROLLED_KEYS.items()} if study.design.follow_up else {}
    for key in new["looks"]:
        # Looks keep their form: a range stays one where it can, and so does a list.
        before, after = (list(getattr(each.design, field_of.get(key, key))) for each in (source.study, study))
        is_range = isinstance(document["looks"][key], Mapping)
        old["looks"][key], new["looks"][key] = ((is_range and as_range(sizes)) or sizes for sizes in (before, after))
    if study.design.follow_up:
        old["analysis"], new["analysis"] = (_once(document["analysis"], table["analysis"]) for table in (old, new))
    for section in ("endpoint", "analysis", "looks"):
        _change(document[section], old[section], new[section])
    if "predictive" in new:
        _change(document["predictive"], old["predictive"], new["predictive"])
    elif "predictive" in old:  # A design with one look makes no prediction.
        del document["predictive"]
    scenarios = document.get("scenario", [])
    for table, scenario in zip(scenarios if isinstance(scenarios, list) else [scenarios], study.scenarios, strict=True):
        if "published" in table and not scenario.published:
            _drop_published(table)
    return tomlkit.dumps(document).rstrip("\n") + "\n"


def _once(written: Any, value: Any) -> Any:
    """Return the thresholds of a final test as single values, wherever the file gives them so."""
    if isinstance(value, dict) and isinstance(written, Mapping):
        return {key: _once(written[key], part) if key in written else part for key, part in value.items()}
    if not isinstance(value, list) or not value:
        return value
    if isinstance(value[0], dict):
        parts = written if isinstance(written, list) else [written]
        return list(map(_once, parts, value)) if len(parts) == len(value) else value
    return value if isinstance(written, list) else value[-1]


def _change(table: Any, old: dict[str, Any], new: dict[str, Any]) -> None:
    """Edit what differs between `old` and `new`, as deep down as it can be placed."""
    for key, value in new.items():
        before, present = old.get(key), table.get(key)
        if value == before:
            continue
        if key not in table:
            _add(table, key, value)
        elif isinstance(present, Mapping) and isinstance(value, dict):
            _change(present, before or {}, value)
        elif isinstance(before, list) and isinstance(value, list) and isinstance(value[0], dict):
            parts = present if isinstance(present, list) else [present]
            for part, was, wanted in zip(parts, before, value, strict=True):
                _change(part, was, wanted)
        elif isinstance(present, list) and isinstance(value, list) and len(present) == len(value):
            for index, item in enumerate(value):  # The items change one by one, as each may have a comment.
                if not isinstance(before, list) or item != before[index]:
                    present[index] = item
        else:
            table[key] = as_item(value)


def _add(table: Any, key: str, value: Any) -> None:
    closing = _take_closing(table)
    table[key] = as_item(value)
    _put(table, closing)


def _drop_published(scenario: Any) -> None:
    published = scenario["published"]
    last = published[-1] if isinstance(published, items.AoT) else published
    following = _take_closing(last)
    del scenario["published"]
    if isinstance(last, items.Table):
        introduction = _take_closing(scenario)
        if any(isinstance(line, items.Comment) for line in introduction):
            _put(scenario, [*introduction, tomlkit.comment(_REMOVED)])
        _put(scenario, following)


def _take_closing(table: Any) -> list[items.Item]:
    """Remove the comments and blank lines after a table's last key. They introduce whatever follows it."""
    closing: list[items.Item] = []
    body = table.value.body if isinstance(table, items.Table) else []
    while body and body[-1][0] is None:
        closing.insert(0, body.pop()[1])
    return [line for line in closing if not isinstance(line, items.Null)]


def _put(table: Any, lines: list[items.Item]) -> None:
    for line in lines:
        table.value.append(None, line)
