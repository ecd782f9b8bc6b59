"""The parts of a form. Each knows its place in a design file, and the changes that it makes there."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bfseq.web.forms.notations import Notation, Slider

Place = tuple[str | int, ...]
BLANK = ""  # stands in the file for a value that the user has yet to give


class Change(NamedTuple):
    """A new value at a place. None removes what is there."""

    place: Place
    value: object


@dataclass(frozen=True, kw_only=True)
class Control:
    """`role` tells apart the controls of one place. A control that is not `is_main` is folded away at first."""

    place: Place
    label: str
    help: str = ""
    role: str = ""
    is_main: bool = True

    @property
    def id(self) -> str:
        parts = (part + 1 if isinstance(part, int) else part for part in self.place)
        return "-".join(map(str, parts)) + (f"--{self.role}" if self.role else "")

    @property
    def field(self) -> str:
        """The name by which an error message calls this place."""
        return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in self.place).lstrip(".")

    @property
    def shown(self) -> str:
        """The value that the control shows, if it shows one."""
        return ""

    def changes(self, given: str) -> Sequence[Change]:
        """Return what it means for the file that the user typed, chose or pressed this."""
        return ()

    def walk(self) -> Iterator["Control"]:
        yield self


@dataclass(frozen=True, kw_only=True)
class Entry(Control):
    """A text box. `if_empty` is the value that an empty box stands for."""

    text: str
    notation: Notation
    if_empty: object = None
    placeholder: str = ""
    is_long: bool = False
    slider: Slider | None = None

    @property
    def shown(self) -> str:
        return self.text or self.placeholder

    def changes(self, given: str) -> Sequence[Change]:
        return [Change(self.place, self.notation.read(given) if given.strip() else self.if_empty)]


class Option(NamedTuple):
    label: str
    changes: Sequence[Change]


@dataclass(frozen=True, kw_only=True)
class Choice(Control):
    options: Mapping[str, Option]
    chosen: str

    @property
    def shown(self) -> str:
        return self.options[self.chosen].label

    def changes(self, given: str) -> Sequence[Change]:
        return self.options[given].changes if given in self.options and given != self.chosen else ()


@dataclass(frozen=True, kw_only=True)
class Tick(Control):
    is_ticked: bool

    @property
    def shown(self) -> str:
        return "yes" if self.is_ticked else "no"

    def changes(self, given: str) -> Sequence[Change]:
        return [Change(self.place, given == "true")]


@dataclass(frozen=True, kw_only=True)
class Button(Control):
    made: Sequence[Change]

    def changes(self, given: str) -> Sequence[Change]:
        return self.made


@dataclass(frozen=True, kw_only=True)
class Group(Control):
    parts: Sequence[Control]
    role: str = "group"

    def walk(self) -> Iterator[Control]:
        yield self
        for part in self.parts:
            yield from part.walk()
