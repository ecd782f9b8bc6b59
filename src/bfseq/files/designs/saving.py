"""Writing a study as a design file."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from bfseq.files.atomic import StrPath, write_atomically
from bfseq.files.designs.toml_format import TEXTS, Table
from bfseq.model import fields
from bfseq.model.analysis import keys_of_other_rules
from bfseq.model.declaration import Declaration
from bfseq.model.design import ENROLLED_KEYS, LOOKS
from bfseq.model.endpoints import Endpoint
from bfseq.model.errors import InputError
from bfseq.model.rules import DEFAULT_RULE, RULES
from bfseq.model.study import Scenario, Study, require_study, resolve
from bfseq.model.version import DESIGN_FORMAT
from bfseq.model.written import SCALES, WithEffect

_LONGEST_LIST = 5  # A longer list of equally spaced looks is written as a range.


def save(study: Study, file: StrPath) -> None:
    """Write a study as a design file. Each effect stays on the scale on which it was given.

    Parameters
    ----------
    study
        The study to write.
    file
        The path of the file. A file that exists is replaced.

    Examples
    --------
    >>> import bfseq
    >>> study = bfseq.load("paired")
    >>> bfseq.save(study, "mine.toml")
    >>> bfseq.load("mine.toml") == study
    True
    """
    write_atomically(file, study_as_toml(require_study(study)))


def study_as_toml(study: Study) -> str:
    table = study_as_table(study)
    scenarios = table.pop("scenario")
    sections = {name: table.pop(name) for name in list(table) if isinstance(table[name], dict)}
    parts = [_lines(table), *(f"[{name}]\n{_lines(section)}" for name, section in sections.items())]
    for scenario in scenarios:
        published = scenario.pop("published", [])
        parts.append(f"[[scenario]]\n{_lines(scenario)}")
        parts += [f"[[scenario.published]]\n{_lines(figures)}" for figures in published]
    return "\n".join(parts)


def study_as_table(study: Study) -> Table:
    """Return the keys and values of the study's design file."""
    design: Table = _stated(study.design, study.design.endpoint)
    design["analysis"] = _short_analysis(design["analysis"])
    looks = {key: _short_looks(design.pop(key)) for key in LOOKS if key in design}
    if study.design.follow_up:
        looks = {ENROLLED_KEYS[key]: sizes for key, sizes in looks.items()}
        design["endpoint"].pop("accrual_time", None)
    texts = {key: text for key in TEXTS if (text := getattr(study, key))}
    sections: Table = {"endpoint": design.pop("endpoint"), "analysis": design.pop("analysis"), "looks": looks} | design
    if study.data is not None:
        sections["data"] = study.data.model_dump(mode="json")
    scenarios = [_scenario(study, scenario) for scenario in study.scenarios]
    return {"format": DESIGN_FORMAT} | texts | sections | {"scenario": scenarios}


def as_range(sizes: list[int]) -> Table | None:
    """Return equally spaced looks as `from`, `to` and `by`, or None for other looks."""
    step = sizes[1] - sizes[0] if len(sizes) > 1 else 1
    equal = step and sizes == list(range(sizes[0], sizes[-1] + 1, step))
    return {"from": sizes[0], "to": sizes[-1], "by": step} if equal else None


def as_item(value: Any) -> Any:
    """Return a tomlkit value that takes one line."""
    import tomlkit

    return tomlkit.value(_inline(value))


def _short_looks(sizes: list[int]) -> list[int] | Table:
    return (as_range(sizes) if len(sizes) > _LONGEST_LIST else None) or sizes


def _short_analysis(table: Table) -> Table:
    rule = RULES[table.get("rule", DEFAULT_RULE)]
    unused = set(keys_of_other_rules(rule.name))
    if not rule.has_bayes_factor:
        unused.add("null")
    # The rule comes first, as it decides which other keys there are.
    table = {key: table[key] for key in sorted(table, key=lambda key: key != "rule") if key not in unused}
    ends = table.get("null_interval", [])
    for scale in SCALES:
        if ends and all(isinstance(end, dict) and scale in end for end in ends):
            return table | {"null_interval": {scale: [end[scale] for end in ends]}}
    return table


def _scenario(study: Study, scenario: Scenario) -> Table:
    table: Table = _stated(scenario, resolve(study.design, scenario)[0].endpoint)
    return {"name": table.pop("name")} | dict(table.pop("nuisance")) | table


def _stated(value: Any, endpoint: Endpoint) -> Any:
    """Return a declaration as plain data. `endpoint` is the one against which a reader will convert the effects."""
    if isinstance(value, tuple):
        return [_stated(item, endpoint) for item in value]
    if not isinstance(value, Declaration):
        return value
    table: Table = {}
    for key, field in type(value).model_fields.items():
        item = getattr(value, key)
        # A key that came later is left out at its default, so that earlier releases read the file too.
        if key == "written" or item in (None, "", ()) or (fields.ADDED in field.metadata and item == field.default):
            continue
        if isinstance(value, WithEffect) and key == value.effect_field:
            table |= _effect(value, endpoint)
        else:
            table[key] = _stated(item, endpoint)
    return table


def _effect(declared: WithEffect, endpoint: Endpoint) -> Table:
    """Return the effect as written, unless it would now be read as another, as after a change of the control rate."""
    effect, written = getattr(declared, declared.effect_field), declared.written
    with suppress(InputError):  # A ratio or a difference may be impossible at the new control rate.
        if written and endpoint.effect_from(**{written.scale: written.value}) == effect:
            return {declared.prefix + written.scale: written.value}
    return {declared.effect_field: _stated(effect, endpoint)}


def _lines(table: Table) -> str:
    return "".join(f"{key} = {_inline(value)}\n" for key, value in table.items())


def _inline(value: Any) -> str:
    """Write a value on one line. Tables and lists are laid out as in the examples, and tomlkit writes the rest."""
    import tomlkit

    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    text: str = tomlkit.item(value).as_string()
    return text
