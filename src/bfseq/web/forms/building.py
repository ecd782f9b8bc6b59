"""Making the controls of any declaration from what it says about its keys."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from bfseq.files.designs.saving import as_range
from bfseq.model import fields
from bfseq.model.declaration import Declaration
from bfseq.model.errors import InputError
from bfseq.model.keys import REQUIRED, Described
from bfseq.model.priors import Arms
from bfseq.model.terms import capitalised, spoken
from bfseq.model.written import SCALES, WithEffect
from bfseq.web.forms.controls import BLANK, Button, Change, Choice, Control, Entry, Group, Option, Place, Tick
from bfseq.web.forms.labels import MAIN_KEYS, choice_label, key_label
from bfseq.web.forms.notations import Label, Notation, Numbers, Slider, Words

Table = Mapping[str, Any]
Keys = Mapping[str, Described]
STRAY = "stray"  # the role of an entry for a key that does not belong where it is
_TAGS = ("type", "family")
_CUT = ("lower", "upper")
_PROSE = ("rationale", "objective", "notes", "references", "estimand")


class Scales(NamedTuple):
    """The name of the endpoint's own effect, and the keys of the other scales on which an effect can be written."""

    own: str
    others: Sequence[str] = ()


def controls_of(kind: type[Declaration], keys: Keys, place: Place, table: Table, scales: Scales) -> Iterator[Control]:
    """Yield the controls for these keys of one table."""
    effect_field = kind.effect_field if issubclass(kind, WithEffect) else None
    other_scales = {kind.prefix + scale for scale in SCALES} if issubclass(kind, WithEffect) else set()
    scales = Scales("value") if kind is Arms else scales
    for name, key in keys.items():
        if name == effect_field and issubclass(kind, WithEffect):
            yield from _effect(kind, place, table, scales)
        elif name not in other_scales and (name not in _CUT or name in table or place[0] == "scenario"):
            yield from _of_key(key, (*place, name), table.get(name), scales)


def strays(place: Place, table: Table, known: Sequence[str]) -> Iterator[Control]:
    """A key that no longer applies, as after a change of endpoint, stays in view until the user clears it."""
    for name in table.keys() - set(known):
        notation, advice = Numbers({}), "This setting does not apply here. Empty the field to remove it."
        text = notation.show(table[name])
        yield Entry(place=(*place, name), label=spoken(name), help=advice, role=STRAY, text=text, notation=notation)


def whole_table(kind: type[Declaration], place: Place, table: Table, scales: Scales) -> list[Control]:
    keys = kind.described_keys()
    return [*controls_of(kind, keys, place, table, scales), *strays(place, table, [*keys, *_TAGS])]


def entry(key: Described, place: Place, value: object, notation: Notation | None = None) -> Entry:
    notation, name = notation or _notation(key, place), str(place[-1])
    text = "" if value is None else notation.show(value)
    has_default = isinstance(key.default, str | int | float)
    return Entry(
        **_common(key, place, value),
        text=text,
        slider=notation.slider(text),
        notation=notation,
        placeholder=notation.show(key.default) if has_default else "",
        is_long=name in _PROSE or "\n" in str(value),
    )


def repeated(place: Place, value: object, label: str, advice: str, parts_of: Any, new: Table) -> Group:
    """Return a list of tables, each with a button that removes it. A file may give a single table with no list."""
    items = (
        [(place, value)] if isinstance(value, Mapping) else [((*place, i), one) for i, one in enumerate(_list(value))]
    )
    groups: list[Control] = []
    for number, (where, table) in enumerate(items, 1):
        name, removed = f"{label} {number}", Change(where if len(items) > 1 else place, None)
        remove = Button(place=where, role="remove", label=f"Remove {_in_a_sentence(name)}", made=[removed])
        parts = parts_of(where, table if isinstance(table, Mapping) else {})
        groups.append(Group(place=where, role="item", label=name, parts=[*parts, remove]))
    added = Change((*place, len(items)), new) if _list(value) else Change(place, [*(one for _, one in items), new])
    add = Button(place=place, role="add", label=f"Add a {_in_a_sentence(label)}", made=[added])
    return Group(place=place, label="", help=advice, parts=[*groups, add])


def _list(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def _in_a_sentence(label: str) -> str:
    return label[:1].lower() + label[1:]


def _common(key: Described, place: Place, value: object) -> dict[str, Any]:
    name = str(place[-1])
    is_set = value is not None and value != key.default and value != []
    return {
        "place": place,
        "label": key_label(place[0], name),
        "help": f"{key.description} {'' if _few_values(key.schema) else key.limits}".strip(),
        "is_main": key.default is REQUIRED or is_set or name in MAIN_KEYS,
    }


def _forms(schema: Any) -> list[Any]:
    """Return each form that a value may take: a schema, or the class of a table."""
    if isinstance(schema, Mapping) and "anyOf" in schema:
        return [form for one in schema["anyOf"] for form in _forms(one)]
    return [schema]


def _is_number(form: object) -> bool:
    return isinstance(form, Mapping) and form.get("pattern") == fields.NUMBER["pattern"]


def _items(key: Described) -> list[Any]:
    """Return each form that an item of this key's list may take."""
    lists = [form for form in _forms(key.schema) if isinstance(form, Mapping) and "items" in form]
    return [item for form in lists for item in _forms(form["items"])]


def _notation(key: Described, place: Place) -> Notation:
    single, listed = ([form for form in forms if _is_number(form)] for forms in (_forms(key.schema), _items(key)))
    if single or listed:
        return Numbers([*single, *listed][0], bool(single), bool(listed))
    return Words() if key.default == () else Label() if place[0] == "data" else Notation()


def _of_key(key: Described, place: Place, value: object, scales: Scales) -> Iterator[Control]:
    forms, name, common = _forms(key.schema), str(place[-1]), _common(key, place, value)
    if kinds := [form for form in _items(key) if isinstance(form, type)]:

        def parts_of(where: Place, table: Table) -> list[Control]:
            return tagged(kinds, where, table, scales) if kinds[1:] else whole_table(kinds[0], where, table, scales)

        yield repeated(place, value, common["label"], key.description, parts_of, {})
    elif kinds := [form for form in forms if isinstance(form, type)]:
        is_optional = key.default is not REQUIRED
        common["is_main"] = not is_optional or value is not None or key.default is None
        yield Group(**common, parts=tagged(kinds, place, value, scales, "Not given" if is_optional else ""))
    elif key.schema.get("type") == "boolean":
        yield Tick(**common, is_ticked=str(key.default if value is None else value).strip().casefold() == "true")
    elif values := _few_values(key.schema):
        options = {str(one): Option(choice_label(name, str(one)), [Change(place, one)]) for one in values}
        unset = {"": Option("Not given", [Change(place, None)])} if key.default is None else {}
        yield choice(common, unset | options, key.default if value is None else value)
    elif value is not None and any("from" in form.get("properties", ()) for form in forms):
        yield _sizes(key, place, value)
    else:
        yield entry(key, place, value)


def _few_values(schema: fields.Schema) -> Sequence[object]:
    if "integer" in schema.get("type", ()) and schema["maximum"] - schema["minimum"] < 3:
        return range(schema["minimum"], schema["maximum"] + 1)
    return list(schema.get("enum", ()))


def choice(common: Mapping[str, Any], options: Mapping[str, Option], value: object) -> Choice:
    """A value that is none of the options is shown as it is, so that the form never shows what the file lacks."""
    word = "" if value is None else str(value).strip()
    chosen = next((name for name in options if name.casefold() == word.casefold()), None)
    if chosen is None:
        unknown = Option(word or "Choose one", ())
        return Choice(
            **{**common, "role": STRAY if word else common.get("role", "")},
            options={word: unknown, **options},
            chosen=word,
        )
    return Choice(**common, options=options, chosen=chosen)


def _tag_of(kind: type[Declaration]) -> tuple[str, str]:
    tag = next(tag for tag in _TAGS if tag in kind.model_fields)
    return tag, kind.model_fields[tag].default


def _as_kind(kind: type[Declaration], place: Place, value: object) -> list[Change]:
    """Return the changes that make a table one of this kind. No value stays, as its meaning would change."""
    tag, name = _tag_of(kind)
    if not isinstance(value, Mapping):
        return [Change(place, {tag: name} | ({"location": value} if value else {}))]
    return [Change((*place, tag), name), *(Change((*place, key), None) for key in value if key != tag)]


def tagged(
    kinds: Sequence[type[Declaration]], place: Place, value: object, scales: Scales, unset: str = ""
) -> list[Control]:
    """Return a choice among several kinds of table, and the controls of the chosen kind."""
    tag, table = _tag_of(kinds[0])[0], value if isinstance(value, Mapping) else {}
    by_name = {_tag_of(kind)[1]: kind for kind in kinds}
    options = {"": Option(unset, [Change(place, None)])} if unset else {}
    options |= {name: Option(choice_label(tag, name), _as_kind(kind, place, value)) for name, kind in by_name.items()}
    picker = choice({"place": (*place, tag), "label": key_label(place[0], tag)}, options, table.get(tag))
    if (kind := by_name.get(picker.chosen)) is None:
        return [picker]
    summary = (kind.__doc__ or "").split("\n\n")[0]
    return [dataclasses.replace(picker, help=summary), *whole_table(kind, place, table, scales)]


def _effect(kind: type[WithEffect], place: Place, table: Table, scales: Scales) -> Iterator[Control]:
    """Yield a choice of the scale on which the effect is given, and its value. A scenario may give a prior instead."""
    keys, own = kind.described_keys(), kind.effect_field
    key, value = keys[own], table.get(own)
    name = next((name for scale in SCALES if (name := kind.prefix + scale) in table), own)
    is_main = not kind.prefix or name != own or value not in (None, key.default)
    cleared = [Change((*place, name), None)]
    labels = {own: scales.own} | {kind.prefix + scale: spoken(scale) for scale in scales.others}
    if spoken(scales.own) in list(labels.values())[1:] and name != own:
        del labels[own]
    options = {one: Option(capitalised(text), [*cleared, Change((*place, one), BLANK)]) for one, text in labels.items()}
    priors = [form for form in _forms(key.schema) if isinstance(form, type)]
    if priors:
        uncertain = _as_kind(priors[0], (*place, own), value if name == own else None)
        options["prior"] = Option("A distribution of effects (design prior)", [*cleared, *uncertain])
    label = key_label(place[0], own)
    if len(options) > 1 or name != own:
        common = {"place": (*place, own), "role": "scale", "label": f"{label} is given as", "is_main": is_main}
        yield choice(common, options, "prior" if isinstance(value, Mapping) else name)
    if priors and isinstance(value, Mapping):
        yield Group(place=(*place, own), label="Design prior", parts=tagged(priors, (*place, own), value, scales))
        return
    box = entry(keys[name], (*place, name), table.get(name))
    yield dataclasses.replace(
        box,
        label=f"{label} ({labels.get(name, spoken(name))})",
        help=f"{key.description} {keys[name].limits}".strip(),
        is_main=is_main,
        if_empty=None if name == own and box.placeholder else BLANK,
    )


def _sizes(key: Described, place: Place, value: object) -> Group:
    """Return the looks as a list, or as the first, the last and the step between them."""
    sizes: list[int] = []
    with suppress(InputError):
        sizes = list(fields.control_sizes(value))
    steps = (as_range(sizes) if sizes else None) or {"from": sizes[0] if sizes else BLANK, "to": BLANK}
    uneven = [Change(place, None)] if steps["to"] == BLANK else []
    options = {
        "list": Option("A list", [Change(place, sizes or None)]),
        "steps": Option("Equal steps", [*uneven, Change(place, steps)]),
    }
    common = _common(key, place, value)
    form = choice({"place": place, "role": "form", "label": "Given as"}, options, "list")
    if not isinstance(value, Mapping):
        box = dataclasses.replace(
            entry(key, place, value), label=f"{common['label']}, as a list", help="Such as 25, 50, 75."
        )
        return Group(**common, parts=[form, box])
    ends = next(one["properties"] for one in _forms(key.schema) if "properties" in one)
    step = sizes[1] - sizes[0] if sizes[1:] else 0
    last = Slider(sizes[1], 3 * sizes[-1] - 2 * sizes[0], step, sizes[-1], is_bound=True) if step else None
    parts = []
    for name, schema in ends.items():
        box = entry(Described(int, 1 if name == "by" else REQUIRED, "", schema), (*place, name), value.get(name))
        # A slider on the first look or on the step would mostly miss the last look.
        parts.append(dataclasses.replace(box, is_main=True, help="", slider=last if name == "to" else None))
    return Group(**common, parts=[dataclasses.replace(form, chosen="steps"), *parts])
