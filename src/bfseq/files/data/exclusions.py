"""Part of step 2: rows that the file itself marks as not belonging, by a flag column, a word, an id or a font.

Only the protocol can say whether such rows count. So they are read, and a warning gives the flag that leaves them out.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bfseq.files.data import cells, headings
from bfseq.files.data.cells import Cell
from bfseq.files.data.columns import Column, Mask, listed
from bfseq.files.data.layout import where_also
from bfseq.files.data.readings import Reading
from bfseq.files.data.tables import Table
from bfseq.model.layout import Condition, Layout, conditions_in

_ANSWERS = cells.YES_OR_NO | cells.ONE_OR_ZERO | cells.CHECKBOX | {"x": 1.0}
_EXCLUDED = re.compile(
    r"(excluded?|ineligible|not eligible|screen(ing)? fail(ure|ed)?|duplicate|do not use|spam|(survey )?preview"
    r"|survey test|(test|dummy) (record|entry|run|patient|participant|subject|data)|(practice|warm ?up) trials?"
    r"|consent withdrawn|withdr(ew|awn) consent)( ?[:,(].*)?"
)
_REHEARSAL = re.compile(r"(.* )?(prac(tice|tise)?|training|warm ?up|pilot|demo|example)( ?\d+| .*)?")
_TRIAL_RUNS = ("test", "dummy", "demo", "pilot", "practice", "preview", "debug", "fake")
_TRIAL_RUN = re.compile(rf"(?<![a-z])({'|'.join(_TRIAL_RUNS)})(ing|user|run|patient|subject|record)?(?![a-z])")


class Marks(NamedTuple):
    """The cells of a column that mark their rows, and a phrase for what the mark means.

    If `is_selector` is true, the column exists to choose rows, so the remedy names the value to keep.
    """

    found: list[Cell]
    meaning: str
    is_selector: bool = False


def doubts_about_rows(table: Table, reading: Reading, layout: Layout) -> Iterator[str]:
    counted = _with_outcomes(table, reading)
    others = [*(index for index in reading.ids if index != reading.group), *reading.others(table)]
    telling = [index for index in others if index in reading.ids or headings.may_exclude(table.names[index])]
    table.reserve(indices := others if table.is_small else telling)
    is_timed = any(headings.REACTION_TIME.fullmatch(table.names[index]) for index in reading.outcomes)
    for index in indices:
        column = table.column(index)
        is_id = index in reading.ids or table.names[index] in headings.PARTICIPANT
        is_id |= headings.is_like_participant(table.names[index])
        marks = _trial_runs(column) if is_id else _marks(column, is_timed=is_timed)
        if marks.found and (doubt := _doubt(column, marks, counted, layout)):
            yield doubt
    for use in table.uses:
        yield from _struck_through(table, table.header.index(use.column), counted)


def _with_outcomes(table: Table, reading: Reading) -> Mask:
    """Mark the rows that enter the analysis. The others need no warning."""
    known = [~np.isnan(read.values) for read in table.values_read if read.kind != "date"]
    if reading.form == "summaries" or not known:
        return np.ones(len(table.column(0).cells), bool)
    return np.asarray(np.any(known, axis=0) if reading.form == "wide" else np.all(known, axis=0))


def _marks(column: Column, *, is_timed: bool) -> Marks:
    name, held = cells.heading(column.heading), list(dict.fromkeys(column.cells))

    def saying(is_mark: Callable[[str], object]) -> list[Cell]:
        worded = (cell for cell in held if isinstance(cell, str) or cell in column.variable.value_labels)
        return [cell for cell in worded if is_mark(re.sub("[_-]", " ", cells.folded(column.name_of(cell))))]

    if name in headings.POPULATION_FLAGS:
        return Marks(_answering(column, held, 0, None), "are outside that population", is_selector=True)
    if name == "filter_$":
        return Marks(_answering(column, held, 0, None), "are outside SPSS's filter", is_selector=True)
    if headings.INCLUDING.fullmatch(name):
        return Marks(_answering(column, held, 0), "may not belong in the analysis", is_selector=True)
    if headings.CORRECT.fullmatch(name) and is_timed:
        return Marks(_answering(column, held, 0), "are the times of wrong answers", is_selector=True)
    if headings.EXCLUDING.fullmatch(name) and (found := _answering(column, held, 1)):
        return Marks(found, "may not belong in the analysis")
    if name in headings.SURVEY_CHANNEL:
        return Marks(saying({"preview", "test"}.__contains__), "are previews of the survey, or generated tests")
    if headings.PHASE.fullmatch(name) and (found := saying(_REHEARSAL.fullmatch)):
        return Marks(found, "are practice or pilot runs")
    # The reason why follow-up ended is no reason to leave the participant out.
    found = [] if headings.REASON.fullmatch(name) else saying(_EXCLUDED.fullmatch)
    return Marks(found, "may not belong in the analysis")


def _answering(column: Column, held: list[Cell], *wanted: float | None) -> list[Cell]:
    """Return the cells with these answers, where 1 is yes, 0 is no and None is missing.

    A column with any other value is no flag: `practice` may number the practices of family doctors.
    """
    answers: dict[Cell, float | None] = {}
    for cell in held:
        answers[cell] = _ANSWERS.get(cells.label(column.name_of(cell)), _ANSWERS.get(cells.label(cell)))
        if answers[cell] is None and not cells.is_missing(cell):
            return []
    return [cell for cell in held if answers[cell] in wanted]


def _trial_runs(column: Column) -> Marks:
    """Find ids such as TEST1 among those of real participants."""
    found = []
    # One search of all the text spares a million ids a search each.
    text = "\0".join([cell for cell in column.cells if isinstance(cell, str)]).lower()
    if any(word in text for word in _TRIAL_RUNS):
        held = dict.fromkeys(column.cells)
        found = [cell for cell in held if _TRIAL_RUN.search(cells.folded(cell))]
        found = found if 3 * len(found) <= len(held) else []  # If many ids have the word, they are real ids.
    return Marks(found, "seem to be tests of the system, and not participants")


def _doubt(column: Column, marks: Marks, counted: Mask, layout: Layout) -> str:
    """Return a warning about the marked rows, or "" if --where asks for them or every row is marked."""
    conditions = (each for written in layout.where for each in conditions_in(written) if not each.negated)
    own = cells.heading(column.heading)
    asked = {cells.label(each.value) for each in conditions if cells.heading(each.column) == own}
    found = dict.fromkeys(
        cell for cell in marks.found if asked.isdisjoint([cells.label(cell), cells.label(column.name_of(cell))])
    )
    marked = np.fromiter(map(found.__contains__, column.cells), bool, len(column.cells))
    if not (marked & counted).any() or marked[counted].all():
        return ""
    names = dict.fromkeys("" if cells.is_missing(cell) else column.name_of(cell) for cell in found)
    remedy = [Condition(column.heading, name, negated=True) for name in names]
    kept = set(column.cells) - found.keys() if marks.is_selector else set()
    if len(kept) == 1 and not any(map(cells.is_missing, kept)):
        remedy = [Condition(column.heading, cells.tidy(kept.pop()))]
    return (
        f"by column {column.heading!r} ({listed(name or 'empty' for name in names)}), some rows {marks.meaning}. "
        f"They were read like the others: {listed(column.row_numbers[marked & counted])}. "
        f"If the protocol leaves them out, give {where_also(layout, *remedy)}."
    )


def _struck_through(table: Table, index: int, counted: Mask) -> Iterator[str]:
    if struck := table.sheet.struck.get(index):
        column = table.column(index)
        if len(rows := column.row_numbers[counted & np.isin(column.row_numbers, struck)]):
            yield (
                f"in column {column.heading!r}, cells that are struck through were read like the others: "
                f"row {listed(rows)}. If they do not count, empty those cells or delete their rows."
            )
