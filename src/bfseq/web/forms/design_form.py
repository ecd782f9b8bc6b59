"""The form of a whole design file, in the order in which a study is planned."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from bfseq.model import fields
from bfseq.model.analysis import Analysis
from bfseq.model.declaration import Declaration
from bfseq.model.design import LOOKS, Design
from bfseq.model.endpoints import ENDPOINTS, Endpoint, read_endpoint
from bfseq.model.errors import InputError
from bfseq.model.layout import Layout
from bfseq.model.numbers import counted
from bfseq.model.rules import DEFAULT_RULE, RULES
from bfseq.model.rules.base import StoppingRule
from bfseq.model.study import Scenario, Study
from bfseq.web.forms import building
from bfseq.web.forms.building import Keys, Scales, Table, controls_of, strays, tagged, whole_table
from bfseq.web.forms.controls import Button, Change, Choice, Control, Group, Option, Place
from bfseq.web.forms.labels import choice_label, key_label
from bfseq.web.forms.notations import EVIDENCE_SCALES, Evidence
from bfseq.web.forms.questions import PAGE

_ABOUT_ERRORS = ("alpha", "binding", "spending")
_TYPED_AS = "typed_as"


def design_form(table: Table, answers: Table) -> Group:
    endpoint = _endpoint(table["endpoint"])
    scales = Scales(endpoint.effect_label, endpoint.effect_keys)
    design_keys, study_keys = Design.described_keys(), Study.described_keys()
    texts = {name: key for name, key in study_keys.items() if key.annotation is str}
    name, *about = controls_of(Study, texts, (), table, scales)
    looks = [
        dataclasses.replace(one, is_main=one.is_main or (one.place[-1] == "n_control" and endpoint.has_control_n))
        for one in controls_of(Design, {key: design_keys[key] for key in LOOKS}, ("looks",), table["looks"], scales)
    ]
    optional = [name for name, key in design_keys.items() if name not in (*LOOKS, "endpoint", "analysis")]
    data = tagged(list(ENDPOINTS.values()), ("endpoint",), _implied(endpoint) | table["endpoint"], scales)
    parts = [
        dataclasses.replace(name, label="Name of the study"),
        Group(place=("endpoint",), label="Data", parts=data),
        *_analysis(table, answers, scales),
        Group(place=("looks",), label="Looks", parts=looks),
        _scenarios(table.get("scenario"), endpoint, scales),
        *(_optional(name, design_keys, table.get(name), scales) for name in optional),
        Group(place=(), role="about", label="Texts for a dossier", parts=_in_view(about), is_main=False),
    ]
    return Group(place=(), role="design", label="", parts=parts)


def _in_view(controls: list[Control]) -> list[Control]:
    return [dataclasses.replace(control, is_main=True) for control in controls]


def data_form(table: Table) -> Group:
    parts = whole_table(Layout, ("data",), table.get("data", {}), Scales(""))
    advice = (
        "Fill in a field only to correct the reading. These settings are saved in the design file, under [data]. "
        "A flag in a message, such as `--outcome`, stands for the field with that name."
    )
    return Group(place=("data",), label="How to read the file", help=advice, parts=parts)


def effect_name(table: Table) -> str:
    return _endpoint(table["endpoint"]).effect_label


def _endpoint(table: Table) -> Endpoint:
    """While the endpoint is incomplete, its kind and its valid choices still name the scales of the effect."""
    try:
        return read_endpoint(table)
    except InputError:
        kind = ENDPOINTS.get(str(table.get("type")).casefold(), next(iter(ENDPOINTS.values())))
        keys = kind.described_keys()
        chosen = {name: table[name] for name in keys if table.get(name) in keys[name].schema.get("enum", ())}
        return kind.model_construct(**chosen)


def _implied(endpoint: Endpoint) -> dict[str, object]:
    """Return the values that follow from others, such as the one group of a paired test, in place of their defaults."""
    defaults = {name: key.default for name, key in endpoint.described_keys().items() if isinstance(key.default, int)}
    return {name: value for name, default in defaults.items() if (value := getattr(endpoint, name)) != default}


def _analysis(file: Table, answers: Table, scales: Scales) -> Iterator[Group]:
    table, keys, place = file["analysis"], Analysis.described_keys(), ("analysis",)
    name = str(table.get("rule", DEFAULT_RULE)).strip().casefold()
    rule = RULES[name]
    of_rules = {key for kind in RULES.values() for key in kind.model_fields}
    unused = set() if rule.has_bayes_factor else {"null", "null_interval"} - table.keys()
    of_test = {one: key for one, key in keys.items() if one not in {*of_rules, *_ABOUT_ERRORS, "rule", *unused}}
    parts = [*controls_of(Analysis, of_test, place, table, scales), *strays(place, table, list(keys))]
    yield Group(place=place, label="Hypotheses and prior", parts=parts)

    options = {one: Option(choice_label("rule", one), _as_rule(kind, table)) for one, kind in RULES.items()}
    parts = [Choice(place=(*place, "rule"), label=key_label("analysis", "rule"), options=options, chosen=name)]
    parts += _thresholds(rule, keys, table, answers, scales)
    for one in _ABOUT_ERRORS:
        # A file may state alpha at its top.
        where, holder = ((), file) if one in file and one not in table else (place, table)
        parts += controls_of(Analysis, {one: keys[one]}, where, holder, scales)
    yield Group(place=(), role="rule", label="Stopping rule", parts=parts)


def _as_rule(kind: type[StoppingRule], table: Table) -> list[Change]:
    """Return the changes that switch to a rule, whose thresholds the user then fills in."""
    if table.keys() & kind.model_fields.keys():
        return []
    removed = {key: None for other in RULES.values() for key in other.model_fields}
    if not kind.has_bayes_factor:
        removed |= {"null": None, "null_interval": None}
    defaults = {key: field.default for key, field in kind.model_fields.items()}
    first = kind.stop_keys["h1"]
    started: dict[str, Any] = {first: [{}]} if defaults[first] == () else defaults
    return [Change(("analysis", key), value) for key, value in ({"rule": kind.name} | removed | started).items()]


def _thresholds(rule: type[StoppingRule], keys: Keys, table: Table, answers: Table, scales: Scales) -> list[Control]:
    typed_as = answers.get(_TYPED_AS, next(iter(EVIDENCE_SCALES)))
    on_scale, own = EVIDENCE_SCALES[typed_as], {name: keys[name] for name in rule.model_fields}
    if not own.keys() <= on_scale.keys():
        return list(controls_of(Analysis, own, ("analysis",), table, scales))
    labels = {"probability": "The probability of a hypothesis, at even prior odds"}
    options = {one: Option(labels.get(one, one), [Change((PAGE, _TYPED_AS), one)]) for one in EVIDENCE_SCALES}
    parts: list[Control] = [
        Choice(place=(PAGE, _TYPED_AS), label="Type thresholds as", options=options, chosen=typed_as)
    ]
    for name, key in own.items():
        notation = Evidence(fields.NUMBER, may_be_list=True, scale=on_scale[name], never=key.default)
        box = building.entry(key, ("analysis", name), table.get(name), notation)
        advice = (
            f"Such as {notation.scale.example}. Give one value, or one for each look. Empty means never. "
            f"The file and the reports call it `{name}`, and give it as BF01."
        )
        box = dataclasses.replace(box, label=notation.scale.label, help=advice, is_main=True)
        parts.append(dataclasses.replace(box, placeholder="never", if_empty=key.default))
    return parts


def _scenarios(value: object, endpoint: Endpoint, scales: Scales) -> Group:
    true_values = {key for kind in ENDPOINTS.values() for key in kind.nuisance_keys} - set(endpoint.nuisance_keys)
    keys = {
        name: key
        for name, key in Scenario.described_keys().items()
        if name not in ("nuisance", "published", *true_values)
    }

    def parts_of(place: Place, table: Table) -> list[Control]:
        parts = [
            dataclasses.replace(one, is_main=one.place[-1] in table) if one.place[-1] in endpoint.nuisance_keys else one
            for one in controls_of(Scenario, keys, place, table, scales)
        ]
        parts += strays(place, table, [*keys, "published"])
        if published := table.get("published"):
            count, where = (
                counted(len(published) if isinstance(published, list) else 1, "source"),
                (*place, "published"),
            )
            advice = (
                f"The file quotes results from {count}, which a dossier checks. Remove them if you change the design."
            )
            label = "Remove the published results"
            parts.append(Button(place=where, label=label, help=advice, made=[Change(where, None)]))
        return parts

    taken = {one.get("name") for one in (value if isinstance(value, list) else [value]) if isinstance(one, Mapping)}
    name = next(
        name for number in itertools.count(len(taken - {None}) + 1) if (name := f"scenario {number}") not in taken
    )
    advice = "A scenario is a true effect that you assume, to see how the study would then end."
    group = building.repeated(("scenario",), value, "Scenario", advice, parts_of, {"name": name})
    return dataclasses.replace(group, label="Scenarios")


def _optional(name: str, keys: Keys, table: Table | None, scales: Scales) -> Group:
    key, label, place = keys[name], key_label("", name), (name,)
    kind: type[Declaration] = next(iter(get_args(key.annotation)), key.annotation)
    verb, made = ("Add", Change(place, {})) if table is None else ("Remove", Change(place, None))
    button = Button(place=place, role="switch", label=f"{verb} {label.lower()}", made=[made])
    parts = [] if table is None else whole_table(kind, place, table, scales)
    return Group(place=place, label=label, help=key.description, parts=[*parts, button], is_main=table is not None)
