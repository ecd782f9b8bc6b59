"""The exceptions that bfseq raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

NOT_GIVEN: Any = ...
_LONGEST_SHOWN = 120


class BfseqError(Exception):
    """The base of every error that bfseq raises on purpose."""


class ComputationError(BfseqError):
    """A result could not be calculated to its stated accuracy, or a run was broken off."""


class InputError(BfseqError, ValueError):
    """Input that breaks a rule. The message names the field, the rule, the value and the remedy."""

    def __init__(self, field: str, rule: str, value: object, remedy: str, source: str = "") -> None:
        super().__init__(field, rule, value, remedy, source)
        self.field, self.rule, self.value, self.remedy, self.source = field, rule, value, remedy, source

    def __str__(self) -> str:
        where = f"{self.source}: " if self.source else ""
        found = "" if self.value is NOT_GIVEN else f" (got {_show(self.value)})"
        return f"{where}{self.field} {self.rule}{found}. {self.remedy}"

    def under(self, parent: str) -> "InputError":
        """Return the same error, with `parent` put before the name of its field."""
        field = ".".join(part for part in (parent, self.field) if part).replace(".[", "[")
        return InputError(field, self.rule, self.value, self.remedy, self.source)

    def within(self, source: str) -> "InputError":
        """Return the same error, with the name of the file that it is in."""
        return InputError(self.field, self.rule, self.value, self.remedy, self.source or source)


@contextmanager
def under(parent: str) -> Iterator[None]:
    """Put `parent` before the field's name in any InputError that is raised inside."""
    try:
        yield
    except InputError as error:
        raise error.under(parent) from None


@contextmanager
def in_source(source: str) -> Iterator[None]:
    """Name the `source`, such as a file, in any InputError that is raised inside."""
    try:
        yield
    except InputError as error:
        raise error.within(source) from None


def suggest(word: object, known: Iterable[str], unlisted: Iterable[str] = ()) -> str:
    """Return the remedy for an unknown word: the nearest known or `unlisted` word, and the list of known ones."""
    options = list(known)
    by_folded = {option.casefold(): option for option in (*options, *unlisted)}
    nearest = get_close_matches(str(word).casefold()[:_LONGEST_SHOWN], by_folded, n=1, cutoff=0.5)
    guess = f"Did you mean {by_folded[nearest[0]]!r}? " if nearest else ""
    return f"{guess}Choose from: {', '.join(options[:30])}."


def _show(value: object) -> str:
    try:
        text = repr(value) if isinstance(value, str) else str(list(value) if isinstance(value, tuple) else value)
    except ValueError:  # Python refuses to print integers of thousands of digits
        return "a number too long to show"
    return text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "..."
