"""Reading a column as numbers. Cells that are numbers stay as they are; only text is parsed."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import cast

import numpy as np

from bfseq.files.data import cells
from bfseq.files.data.cells import Cell
from bfseq.files.data.columns import Column, Values, joined, listed
from bfseq.files.data.layout import flags
from bfseq.model import limits
from bfseq.model.errors import InputError

_NAME_THE_MARK = f"Name the decimal mark: {flags(decimal='.')} or {flags(decimal=',')}."
_AMBIGUOUS = "is ambiguous: its point or comma could mark either decimals or thousands"
_MOST_CODES = 5
_THOUSANDFOLD = 30  # nearer to 1000 than to 1, on a log scale


class NumberReader:
    """The reader of the numbers in one table. `delimiter` is empty if the file's cells have types."""

    def __init__(self, decimal: str | None, delimiter: str, notes: list[str]) -> None:
        self._decimal, self._delimiter, self._notes = decimal, delimiter, notes
        self.met_text = False

    def read(self, column: Column, missing: Sequence[str] = ()) -> tuple[Values, str]:
        """Return the numbers, with NaN for a missing one, and their coding. `missing` has the codes of --missing."""
        column = column.without(missing)
        kinds = set(map(type, column.cells))
        if not kinds <= {str, float, int}:
            _refuse_other_types(column)
        values, mark = self._at_once(column, kinds), "."
        if values is None:
            written = {cell: cells.spelling(cell) for cell in column.distinct if _is_written(cell)}
            mark = self.decimal_mark(column, written)
            values = self._one_by_one(column, written, mark, missing)
        if not self._decimal:
            _refuse_thousands(column, values, mark)
        rule = f"must be at most {limits.MAX_MAGNITUDE:g} in size"
        column.refuse_any(np.abs(values) > limits.MAX_MAGNITUDE, rule, "Use larger units.")
        coding = ["with decimal commas" if mark == "," else "", _labelled_codes(column, missing)]
        return values, joined(*coding, column.variable.declared_missing)

    def decimal_mark(self, column: Column, written: dict[Cell, str]) -> str:
        """Return the mark of the first cell that can be read in only one way. 1,234 and 1.234 can be read in two."""
        self.met_text |= bool(written)
        if self._decimal:
            return self._decimal
        decided, has_thousands = [], False
        doubtful: dict[str, Cell] = {}
        for cell, word in written.items():
            if "." in word or "," in word:
                marks = [mark for mark, pattern in cells.NUMBER_WITH.items() if pattern.fullmatch(word)]
                if len(marks) == 1:
                    decided += marks
                    has_thousands |= _other(marks[0]) in word
                elif marks:
                    doubtful.setdefault("." if "." in word else ",", cell)
        # Semicolons go with decimal commas; everything else goes with decimal points.
        mark = decided[0] if decided else "," if self._delimiter == ";" else "."
        if _other(mark) in doubtful and not has_thousands:
            remedy = _NAME_THE_MARK
            if decided:
                first = next(cell for cell, word in written.items() if mark in word)
                remedy = f"Row {column.row_numbers[column.cells.index(first)]} has {first!r}. {remedy}"
            raise column.refusal(doubtful[_other(mark)], _AMBIGUOUS, remedy)
        return mark

    def _at_once(self, column: Column, kinds: set[type]) -> Values | None:
        """Convert a column of plain numbers in one step, which is many times faster. Return None for any other."""
        if kinds == {float}:
            return np.array(column.cells)
        if self._delimiter in ("", ";") or self._decimal == ",":
            return None
        words = cast("list[str]", column.cells)
        if re.fullmatch(r"[-+.\deENA]*", "".join(words), re.ASCII):
            with suppress(ValueError):
                self.met_text = True
                if "" in words or "NA" in words:
                    words = [word if word and word != "NA" else "nan" for word in words]
                return np.fromiter(map(float, words), float, len(words))
        return None

    def _one_by_one(self, column: Column, written: dict[Cell, str], mark: str, missing: Sequence[str]) -> Values:
        plain = str.maketrans({character: None for character in ".,' " if character != mark} | {mark: "."})

        def read(cell: Cell) -> float:
            if isinstance(cell, int | float):
                return float(max(min(cell, 1e300), -1e300))
            if cell not in written:
                return math.nan
            if not cells.NUMBER_WITH[mark].fullmatch(written[cell]):
                raise _not_a_number(column, cell, written, mark, missing)
            return float(written[cell].translate(plain))

        values = column.mapped(read)
        if written and not self._delimiter and not all(isinstance(cell, str) for cell in column.distinct):
            positions = [position for position, cell in enumerate(column.cells) if cell in written]
            read_as = (f"{column.cells[at]!r} in row {column.row_numbers[at]} as {values[at]:.15g}" for at in positions)
            self._notes.append(f"Column {column.heading!r} has text among its numbers. Read: {listed(read_as, 3)}.")
        return values


def _not_a_number(
    column: Column, cell: Cell, written: dict[Cell, str], mark: str, missing: Sequence[str]
) -> InputError:
    """Return the refusal of a cell. It offers --missing for a few words, but not for a cell with a digit, like <5."""
    words = {word: cells.tidy(each) for each, word in written.items() if not re.search(r"\d", word)}
    remedy = "Correct it, or leave it empty if it is missing."
    if written[cell] not in words:
        return column.refusal(cell, f"must be a number with {mark!r} as its decimal mark", remedy)
    if len(words) <= _MOST_CODES and any(map(cells.is_number, column.distinct)):
        codes = flags(missing=[*missing, *words.values()])
        remedy = f"Correct it. If {listed(words.values())} can only mean that the value is missing, give {codes}."
    return column.refusal(cell, "must be a number", remedy)


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def _is_written(cell: Cell) -> bool:
    return isinstance(cell, str) and not cells.is_missing(cell)


def _refuse_thousands(column: Column, values: Values, mark: str) -> None:
    """Refuse a column in which the mark may separate thousands. Beside 731 and 983, 1.085 is more likely 1085."""
    sizes = np.abs(values[~np.isnan(values) & (values != 0)][:: len(values) // 10_000 + 1])
    is_whole = sizes == np.floor(sizes)
    if is_whole.all() or not is_whole.any() or sizes[is_whole].max() < _THOUSANDFOLD * np.median(sizes[~is_whole]):
        return
    marked = [cell for cell in column.distinct if _is_written(cell) and mark in cells.text(cell)]
    if marked and all(cells.NUMBER_WITH[_other(mark)].fullmatch(cells.spelling(cell)) for cell in marked):
        raise column.refusal(marked[0], _AMBIGUOUS, _NAME_THE_MARK)


def _refuse_other_types(column: Column) -> None:
    position, cell = next((at, cell) for at, cell in enumerate(column.cells) if type(cell) not in (str, float, int))
    if fault := cells.as_fault(cell):
        raise column.refusal(cell, fault.rule, fault.remedy)
    kind = "true or false" if isinstance(cell, bool) else "a date or time"
    remedy = "Type it again as a number, in a cell that is formatted as one."
    raise column.refusal_at(position, f"must be a number, not {kind}", remedy)


def _labelled_codes(column: Column, missing: Sequence[str]) -> str:
    labels = column.variable.value_labels
    labelled = [cell for cell in column.distinct if cell in labels] if labels else []
    for cell in labelled:
        if cells.means_no_answer(labels[cell]) or cells.label(labels[cell]) == "no response":
            rule = f"is labelled {labels[cell]!r}, but is not declared missing"
            codes = [*missing, f"{column.heading}={cells.text(cell)}"]
            remedy = f"Declare it missing in the file, or give {flags(missing=codes)}."
            raise column.refusal(cell, rule, remedy)
    return f"codes taken as numbers: {listed(sorted(map(column.shown, labelled)))}" if labelled else ""
