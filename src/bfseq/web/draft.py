"""The design file as it is being edited. It need not be valid, and all that an edit does not touch stays as it is."""

import copy
import tomllib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import tomlkit
from tomlkit import items
from tomlkit.exceptions import TOMLKitError

import bfseq
from bfseq.files.designs.loading import Source
from bfseq.files.designs.saving import as_item, study_as_toml
from bfseq.files.designs.toml_format import parse_study
from bfseq.model.errors import InputError
from bfseq.model.study import redesigned
from bfseq.web.forms.building import STRAY
from bfseq.web.forms.controls import Change, Place
from bfseq.web.forms.design_form import data_form, design_form
from bfseq.web.uploads import safe_name

Table = dict[str, Any]


class Unread(NamedTuple):
    """What was typed in a box that could not be turned into a value."""

    text: str
    error: InputError


@dataclass(frozen=True)
class Draft:
    """`table` holds the values of `text`. `label` is the file's name without its ending."""

    label: str
    text: str
    table: Table
    example: str = ""
    unread: Mapping[str, Unread] = field(default_factory=dict)

    @classmethod
    def of_example(cls, name: str) -> Self:
        """An example's name, comments and published results describe it as it is, and not the user's own study."""
        study = parse_study(bfseq.example(name), name)
        text = study_as_toml(redesigned(study, study.design).replace(name="My study"))
        return cls("my-study", text, tomllib.loads(text), name)

    @classmethod
    def of_source(cls, source: Source) -> Self:
        """Where the form cannot show a file as it is spelt, it shows the same study in the usual spelling."""
        with suppress(ValueError, KeyError):
            table = tomllib.loads(source.text)
            controls = [*design_form(table, {}).walk(), *data_form(table).walk()]
            states_alpha_twice = "alpha" in table and "alpha" in table["analysis"]
            if all(control.role != STRAY for control in controls) and not states_alpha_twice:
                return cls(source.label, source.text, table)
        usual = study_as_toml(source.study)
        is_json = source.text.lstrip().startswith("{")
        return cls(source.label, usual if is_json else source.text, tomllib.loads(usual))

    @property
    def file_name(self) -> str:
        return safe_name(f"{self.label}.toml")

    @property
    def keeps_its_comments(self) -> bool:
        return _holds(self.text, self.table)

    @property
    def identity(self) -> object:
        """What a result of this design depends on. How the data are read is no part of that."""
        return self.label, {key: value for key, value in self.table.items() if key != "data"}

    @cached_property
    def source(self) -> Source | InputError:
        """The study, or the first thing that is wrong with it."""
        try:
            return Source(self.label, self.text, parse_study(self.text, self.label))
        except InputError as error:
            return error

    def changed(self, changes: Iterable[Change]) -> Self:
        """A layout that defeats the editor is written afresh, with the same values."""
        made = list(changes)
        table = edited(self.table, made)
        with suppress(TOMLKitError, ValueError, LookupError, TypeError):
            document = tomlkit.parse(self.text.rstrip("\n") + "\n")
            for change in made:
                _make(change, document, _as_toml_value)
                _tidy(document, change.place)
            if _holds(text := tomlkit.dumps(document), table):
                return replace(self, text=text, table=table)
        return replace(self, text=tomlkit.dumps(table), table=table)


def edited(table: Table, changes: Iterable[Change]) -> Table:
    """Return a copy of plain data with these changes."""
    table = copy.deepcopy(table)
    for change in changes:
        _make(change, table, lambda parent, value: copy.deepcopy(value))
    return table


def removed_by(changes: Iterable[Change], table: Table) -> list[Change]:
    """Return the changes that would put back what these remove."""
    found = []
    for place in (change.place for change in changes if change.value is None):
        with suppress(LookupError):
            value: Any = table
            for part in place:
                value = value[part]
            found.append(Change(place, value))
    return found


def _make(change: Change, root: Any, as_value: Callable[[Any, Any], Any]) -> None:
    *parents, last = change.place
    node = root
    for part in parents:
        if isinstance(part, str) and part not in node:
            if change.value is None:
                return
            node[part] = as_value(node, {})
        node = node[part]
    if change.value is None:
        if isinstance(last, int) or last in node:
            del node[last]
    elif isinstance(node, list) and last == len(node):
        node.append(as_value(node, change.value))
    else:
        node[last] = as_value(node, change.value)


def _tidy(node: Any, place: Place) -> None:
    """tomlkit spaces a table on one line unevenly once its keys change, so such a table is written again."""
    for part in place[:-1]:
        if isinstance(part, str) and part not in node:
            return
        if isinstance(node[part], items.InlineTable) and "\n" not in node[part].as_string():
            node[part] = as_item(node[part].unwrap())
            return
        node = node[part]


def _as_toml_value(parent: object, value: Any) -> Any:
    """A table at the top of the file, or in a list of sections, is a section. Any other value takes one line."""
    if isinstance(parent, tomlkit.TOMLDocument) and isinstance(value, list):
        return value
    if isinstance(parent, tomlkit.TOMLDocument | items.AoT) and isinstance(value, Mapping):
        section = tomlkit.table()
        section.update({key: as_item(item) for key, item in value.items()})
        return section
    return as_item(value)


def _holds(text: str, table: Table) -> bool:
    try:
        return tomllib.loads(text) == table
    except ValueError:
        return False
