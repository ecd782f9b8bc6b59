"""Reading a column as events: 1 is a response or an event, and 0 is none."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from difflib import SequenceMatcher

import numpy as np

from bfseq.files.data import cells
from bfseq.files.data.cells import Cell
from bfseq.files.data.columns import Column, Values, joined, listed
from bfseq.files.data.layout import choices, flags
from bfseq.model import limits
from bfseq.model.errors import NOT_GIVEN, InputError, suggest
from bfseq.model.layout import Layout
from bfseq.model.numbers import counted

_FATES = dict.fromkeys(("event", "dead", "death", "died", "deceased", "failure", "failed"), 1.0)
_FATES |= dict.fromkeys(("censored", "censor", "alive", "living", "no event"), 0.0)
_MOST_GRADES = 12  # a column with more different numbers holds measurements, and not codes
_BETWEEN_CODES = r" ?[,;|/] ?"
_CENSORED = re.compile("censor|alive|living|lost|no event")
_OF_CENSORING = re.compile(r".*cens(or|ur|\d*$)|zensiert|alive|living|surviv(ed|ing|or)|.*free|success|ongoing")
# At the end of follow-up a "success" may be the event or its absence, so such words need --event.
_PLAIN = {word: value for word, value in cells.YES_OR_NO.items() if not re.search("success|failure|responder", word)}
_AS_USUAL = re.compile(r"0 ?[=:] ?cens|1 ?[=:] ?(event|dea|died)")


def read_responses(column: Column, layout: Layout) -> tuple[Values, str]:
    """Return the responses, with NaN for a missing one, and a phrase that says how they were coded."""
    column = column.without(layout.missing)
    words = cells.YES_OR_NO | cells.CHECKBOX
    meanings = _as_named(column, layout.event) if layout.event else _by_words(column, words, layout)
    return _coded(column, meanings, layout, "a response", "no response")


def read_events(column: Column, layout: Layout) -> tuple[Values, str]:
    """Return how each follow-up ended, and its coding. The column may mark either the events or the censored."""
    column = column.without(layout.missing)
    words = cells.heading(column.heading).split("_")
    described = cells.folded(column.variable.description)
    if layout.event:
        refuse_mistyped([column], layout.event)
        meanings = _as_named(column, layout.event)
    elif all(cells.label(column.name_of(cell)) in _FATES for cell in _present(column)):
        meanings = _by_words(column, _FATES, layout)
    elif any("cnsr" in word for word in words):
        meanings = _by_cdisc(column)
    elif words in (["censored"], ["is", "censored"]) and not _AS_USUAL.search(described):
        meanings = {cell: 1 - value for cell, value in _by_words(column, _PLAIN, layout).items()}
    elif any(map(_OF_CENSORING.match, words)) or ("cens" in described and not _AS_USUAL.search(described)):
        # Under such a heading, 1 marks the censored in some files and the events in as many others.
        rule = f"is required, as column {column.heading!r} could mark either the events or the censored"
        raise InputError("event", rule, NOT_GIVEN, _name_the_event(column))
    else:
        names = (cells.label(column.name_of(cell)) for cell in _present(column))
        censored = {name: 0.0 for name in names if _CENSORED.match(name)}
        meanings = _by_words(column, _PLAIN | cells.CHECKBOX | _FATES | censored, layout)
    return _coded(column, meanings, layout, "an event", "censored")


def count_missing_as_no(column: Column, layout: Layout) -> int:
    """Return how many outcomes are missing, and count as no event only because of `missing_as_no`."""
    if not layout.missing_as_no:
        return 0
    column = column.without(layout.missing)
    named = {cell for code in layout.event for cell in column.matching(code)}
    return int(np.nansum(column.mapped(lambda cell: float(cells.is_missing(cell) and cell not in named))))


def _present(column: Column) -> list[Cell]:
    present = [cell for cell in column.distinct if not cells.is_missing(cell)]
    if len(present) > limits.MAX_GROUPS:
        rule = f"must contain at most {limits.MAX_GROUPS} different codes"
        raise InputError(f"column {column.heading!r}", rule, len(present), "Name the right column with --outcome.")
    return present


def _name_the_event(column: Column, others: Collection[str] = ()) -> str:
    """Return a remedy that offers each likely code of an event. `others` are labels that plainly mean no event."""
    names = sorted(dict.fromkeys(map(column.name_of, _present(column))))
    if len(names) > _MOST_GRADES and all(map(cells.is_number, names)):
        return "These look like measurements, but the design counts events. Check the design's endpoint and --outcome."
    likely = [name for name in names if not cells.means_no_answer(name) and cells.label(name) not in others]
    lines = [flags(event=name) for name in likely]
    if others and len(likely) > 1:
        lines.append(f"if each of these is an event: {flags(event=likely)}")
    return choices("Name the code of an event with --event. If there are several codes, repeat the flag:", lines)


def _as_named(column: Column, named: Sequence[str]) -> dict[Cell, float]:
    present = _present(column)
    events = [cell for code in named for cell in column.matching(code)]
    # A code such as "-" is taken at its word once it is named.
    return {cell: float(cell in events) for cell in column.distinct if cell in present or cell in events}


def refuse_mistyped(columns: Sequence[Column], named: Sequence[str]) -> None:
    """Refuse a code of --event that looks mistyped. Any other may be absent, as a protocol names it in advance."""
    if not (absent := [code for code in named if not any(column.matching(code) for column in columns)]):
        return
    held = {column.name_of(cell): column.shown(cell) for column in columns for cell in _present(column)}
    others = set(map(cells.label, held)) - set(map(cells.label, named))
    is_plain = {(cells.YES_OR_NO | cells.ONE_OR_ZERO).get(name) for name in others} == {0, 1}
    for code in absent:
        if is_plain or any(_is_slip(cells.label(code), name) for name in others):
            remedy = f"{suggest(code, held.values())} If there are several codes, repeat --event."
            if len(parts := [part for part in re.split(_BETWEEN_CODES, code) if part]) > 1:
                codes = [each for given in named for each in (parts if given == code else [given])]
                remedy = f"If these are several codes, give each its own flag: {flags(event=codes)}"
            raise InputError("event", f"must be a value of column {columns[0].heading!r}", code, remedy)


def _is_slip(code: str, name: str) -> bool:
    """Return whether a code seems meant for this name: misspelt, shortened, or one of several in one flag."""
    if name.endswith(code) or re.findall(r"\d+|\b[ivx]+\b", code) != re.findall(r"\d+|\b[ivx]+\b", name):
        return False  # "responder" is not "non-responder", nor "grade 4" "grade 3"
    initials = "".join(word[0] for word in name.split())
    is_short = code == initials or (name.startswith(code) and not name.startswith("no"))
    return is_short or name in re.split(_BETWEEN_CODES, code) or SequenceMatcher(None, code, name).ratio() >= 0.8


def _by_words(column: Column, words: Mapping[str, float], layout: Layout) -> dict[Cell, float]:
    """Return each cell's meaning. A value label overrules its code, as 1 = yes and 0 = yes are both in use."""
    present = _present(column)
    by_name = {cell: words[name] for cell in present if (name := cells.label(column.name_of(cell))) in words}
    by_code = {cell: cells.ONE_OR_ZERO[code] for cell in present if (code := cells.label(cell)) in cells.ONE_OR_ZERO}
    rule = "must be yes or no, true or false, or 1 or 0"
    if any(by_code.get(cell, value) != value for cell, value in by_name.items()):
        by_code = {}
        rule = "must be labelled yes or no, because the other labels show that 1 and 0 do not mean yes and no"
    meanings = by_code | by_name
    if unread := [cell for cell in present if cell not in meanings]:
        censored = [name for name in map(cells.label, map(column.name_of, by_name)) if _CENSORED.match(name)]
        remedy = _name_the_event(column, censored)
        if meanings and all(is_unknown(column, cell) for cell in unread):
            codes = [*layout.missing, *(f"{column.heading}={cells.tidy(cell)}" for cell in unread)]
            remedy = f"If an outcome is missing there, give {flags(missing=codes)}."
        raise column.refusal(unread[0], rule, f"The column contains {listed(map(column.shown, present))}. {remedy}")
    return meanings


def is_unknown(column: Column, cell: Cell) -> bool:
    """Return whether a code among responses seems to say that the outcome is not known."""
    if cells.means_no_answer(name := column.name_of(cell)):
        return True
    # A rating scale may reach 9, but then it has more than a few codes.
    return bool(cells.MISSING_CODE.fullmatch(cells.label(name))) and len(column.distinct) <= 6


def _by_cdisc(column: Column) -> dict[Cell, float]:
    """CDISC's CNSR is 0 for an event, and a positive whole number for each reason of censoring."""
    meanings = {}
    for cell in _present(column):
        if (code := cells.whole_number(cell)) is None:
            raise column.refusal(
                cell, "must be 0 for an event, or a whole number above it if censored", _name_the_event(column)
            )
        meanings[cell] = float(code == 0)
    return meanings


def _coded(column: Column, meanings: Mapping[Cell, float], layout: Layout, yes: str, no: str) -> tuple[Values, str]:
    parts = []
    for value, meaning in ((1, yes), (0, no)):
        if codes := sorted({column.shown(cell) for cell in meanings if meanings[cell] == value}):
            parts.append(f"{listed(codes)} {'are' if len(codes) > 1 else 'is'} {meaning}")
    parts += [f"{code} has not occurred" for code in layout.event if not column.matching(code)]
    parts.append(column.variable.declared_missing)
    values = column.mapped(lambda cell: meanings.get(cell, math.nan))
    if layout.missing_as_no:
        parts.append(f"missing counts as {no}, in {counted(int(np.isnan(values).sum()), 'row')}")
        values = np.nan_to_num(values)
    return values, joined(*parts)
