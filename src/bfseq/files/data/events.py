"""A column as events: 1 for a response or an event, 0 for none."""

import math
import re
from collections.abc import Mapping, Sequence

from bfseq.files.data import cells
from bfseq.files.data.cells import Cell
from bfseq.files.data.columns import Column, Values, listed
from bfseq.model import limits
from bfseq.model.errors import NOT_GIVEN, InputError, suggest

_CODES = {"1": 1.0, "0": 0.0}
_BOXES = {"checked": 1.0, "unchecked": 0.0}  # as REDCap labels a checkbox
_FATES = dict.fromkeys(("event", "dead", "death", "died", "deceased"), 1.0) | dict.fromkeys(
    ("censored", "censor", "alive", "living", "no event"), 0.0
)
_OF_CENSORING = re.compile(r".*cens(or|ur|\d*$)|zensiert|alive|living|surviv(ed|ing|or)")
_AS_USUAL = re.compile(r"0 ?[=:] ?cens|1 ?[=:] ?(event|dea|died)")
_NAME_IT = "Name the code of an event with --event; or recode the cell, or leave it empty."


def read_responses(column: Column, named: Sequence[str], *, must_occur: bool = True) -> tuple[Values, str]:
    """The values, with NaN for what is missing, and how they were coded. `named` holds the codes of --event."""
    meanings = _as_named(column, named, must_occur=must_occur) if named else _by_words(column, cells.YES_OR_NO | _BOXES)
    return _coded(column, meanings, "a response", "no response")


def read_events(column: Column, named: Sequence[str]) -> tuple[Values, str]:
    """The same for the end of follow-up, whose column may mark either the events or the censored."""
    words = cells.heading(column.heading).split("_")
    described = cells.folded(column.variable.description)
    if named:
        meanings = _as_named(column, named)
    elif all(cells.label(column.name_of(cell)) in _FATES for cell in _present(column)):
        meanings = _by_words(column, _FATES)
    elif any("cnsr" in word for word in words):
        meanings = _by_cdisc(column)
    elif words in (["censored"], ["is", "censored"]) and not _AS_USUAL.search(described):
        meanings = {cell: 1 - value for cell, value in _by_words(column, cells.YES_OR_NO).items()}
    elif any(map(_OF_CENSORING.match, words)) or ("cens" in described and not _AS_USUAL.search(described)):
        # Under such a heading, 1 marks the censored in some files and the events in as many others.
        rule = f"is required, as column {column.heading!r} could mark either the events or the censored"
        raise InputError("event", rule, NOT_GIVEN, "Name the code of an event: --event 0 or --event 1.")
    else:
        names = (cells.label(column.name_of(cell)) for cell in _present(column))
        censored = {name: 0.0 for name in names if name.startswith(("censor", "alive", "lost"))}
        meanings = _by_words(column, cells.YES_OR_NO | _BOXES | _FATES | censored)
    return _coded(column, meanings, "an event", "censored")


def _present(column: Column) -> list[Cell]:
    present = [cell for cell in column.distinct if not cells.is_missing(cell)]
    if len(present) > limits.MAX_GROUPS:
        rule = f"must hold at most {limits.MAX_GROUPS} codes"
        raise InputError(f"column {column.heading!r}", rule, len(present), "Name the right one with --outcome.")
    return present


def _as_named(column: Column, named: Sequence[str], *, must_occur: bool = True) -> dict[Cell, float]:
    present = _present(column)
    events: list[Cell] = []
    for code in named:
        if not (matching := column.matching(code)) and must_occur:
            remedy = f"{suggest(code, map(column.shown, present))} Repeat --event for each of several."
            raise InputError("event", f"must be a value of column {column.heading!r}", code, remedy)
        events += matching
    # A code such as "-" is taken at its word once it is named.
    return {cell: float(cell in events) for cell in column.distinct if cell in present or cell in events}


def _by_words(column: Column, words: Mapping[str, float]) -> dict[Cell, float]:
    """A value label counts for more than its code, as 1 = yes, 2 = no and 0 = yes, 1 = no are both in use."""
    present = _present(column)
    by_name = {cell: words[name] for cell in present if (name := cells.label(column.name_of(cell))) in words}
    by_code = {cell: _CODES[code] for cell in present if (code := cells.label(cell)) in _CODES}
    rule = "must be yes or no, true or false, or 1 or 0"
    if any(by_code.get(cell, value) != value for cell, value in by_name.items()):
        by_code, rule = {}, "must have a plain label, as the other labels do not follow 1 for yes and 0 for no"
    meanings = by_code | by_name
    for cell in present:
        if cell not in meanings:
            remedy = f"The column holds {listed(map(column.shown, present))}. {_NAME_IT}"
            raise column.refusal(cell, rule, remedy)
    return meanings


def _by_cdisc(column: Column) -> dict[Cell, float]:
    """CDISC's CNSR is 0 for an event, and a positive whole number for each reason of censoring."""
    meanings = {}
    for cell in _present(column):
        if (code := cells.whole_number(cell)) is None:
            raise column.refusal(cell, "must be 0 for an event, or a whole number above it if censored", _NAME_IT)
        meanings[cell] = float(code == 0)
    return meanings


def _coded(column: Column, meanings: Mapping[Cell, float], yes: str, no: str) -> tuple[Values, str]:
    parts = []
    for value, meaning in ((1, yes), (0, no)):
        if codes := sorted({column.shown(cell) for cell in meanings if meanings[cell] == value}):
            parts.append(f"{listed(codes)} {'are' if len(codes) > 1 else 'is'} {meaning}")
    coding = "; ".join(filter(None, [*parts, column.variable.declared_missing]))
    return column.mapped(lambda cell: meanings.get(cell, math.nan)), coding
