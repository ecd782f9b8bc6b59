"""A column as numbers. Cells that are numbers stay as they are; only text is parsed."""

import math
import re
from contextlib import suppress
from typing import cast

import numpy as np
from numpy.typing import NDArray

from bfseq.files.data import cells
from bfseq.files.data.cells import Cell
from bfseq.files.data.columns import Column, Values, listed
from bfseq.model import limits
from bfseq.model.errors import InputError

_NO_ANSWER = re.compile(
    r"missing|unknown|refused|declined|skipped|do(n't| not) know|no (answer|response|data)|n/a"
    r"|not (applicable|answered|asked|done|assessed|available|recorded)|prefer not to .*"
)
_USUAL_MISSING_CODES = (-9999, -999, -99, -88, -77, -9, -8, -1, 9, 99, 888, 999, 9999, 99999)


class NumberReader:
    """Reads the columns of one table. `delimiter` is empty where its cells have types."""

    def __init__(self, decimal: str | None, delimiter: str, notes: list[str]) -> None:
        self._decimal, self._delimiter, self._notes = decimal, delimiter, notes
        self.met_text = False

    def read(self, column: Column) -> tuple[Values, str]:
        """The numbers, with NaN for what is missing, and how they were coded."""
        kinds = set(map(type, column.cells))
        if not kinds <= {str, float, int}:
            _refuse_other_types(column)
        values, mark = self._at_once(column, kinds), "."
        if values is None:
            written = {cell: cells.spelling(cell) for cell in column.distinct if _is_written(cell)}
            mark = self.decimal_mark(column, written)
            values = self._one_by_one(column, written, mark)
        rule = f"must be at most {limits.MAX_MAGNITUDE:g} in size"
        column.refuse_any(np.abs(values) > limits.MAX_MAGNITUDE, rule, "Use larger units.")
        coding = ["with decimal commas" * (mark == ","), _labelled_codes(column), column.variable.declared_missing]
        return values, "; ".join(filter(None, coding))

    def measurements(self, column: Column) -> tuple[Values, str]:
        """The same, pointing out a code such as -999 that lies far outside the other values."""
        values, coding = self.read(column)
        coded = np.isin(values, _USUAL_MISSING_CODES)
        others = values[~coded & ~np.isnan(values)]
        if coded.any() and len(others) >= 5:
            reach = 2 * np.ptp(others)
            far = coded & ((values < others.min() - reach) | (values > others.max() + reach))
            far |= coded & _off_a_rating_scale(values, others)
            if far.any():
                code = values[far][0]
                self._notes.append(
                    f"Warning: {code:g} at {column.place(int(far.argmax()))} was taken as a number, but looks like "
                    f'a code for "missing". If it is one, give --where "{column.heading}!={code:g}".'
                )
        return values, coding

    def decimal_mark(self, column: Column, written: dict[Cell, str]) -> str:
        """The first cell that can be read in one way only decides. 1,234 and 1.234 can be read in two."""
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
            rule = "is ambiguous: its mark could stand for decimals or for thousands"
            remedy = 'Name the decimal mark: --decimal "." or --decimal ",".'
            if decided:
                first = next(cell for cell, word in written.items() if mark in word)
                remedy = f"Row {column.row_numbers[column.cells.index(first)]} has {first!r}. {remedy}"
            raise column.refusal(doubtful[_other(mark)], rule, remedy)
        return mark

    def _at_once(self, column: Column, kinds: set[type]) -> Values | None:
        """Most columns are as a program wrote them, and convert many times faster all at once."""
        if kinds == {float}:
            return np.array(column.cells)
        if self._delimiter in ("", ";") or self._decimal == ",":
            return None
        words = cast("list[str]", column.cells)
        if re.fullmatch(r"[-+.\deENA]*", "".join(words), re.ASCII):
            with suppress(ValueError):
                self.met_text = True
                return np.array([word if word and word != "NA" else "nan" for word in words], dtype=float)
        return None

    def _one_by_one(self, column: Column, written: dict[Cell, str], mark: str) -> Values:
        plain = str.maketrans({character: None for character in ".,' " if character != mark} | {mark: "."})

        def read(cell: Cell) -> float:
            if isinstance(cell, int | float):
                return float(max(min(cell, 1e300), -1e300))
            if cell not in written:
                return math.nan
            if not cells.NUMBER_WITH[mark].fullmatch(written[cell]):
                rule = f"must be a number with {mark!r} as its decimal mark"
                raise column.refusal(cell, rule, "Correct it, or leave it empty if it is missing.")
            return float(written[cell].translate(plain))

        values = column.mapped(read)
        if written and not self._delimiter and not all(isinstance(cell, str) for cell in column.distinct):
            positions = [position for position, cell in enumerate(column.cells) if cell in written]
            read_as = (f"{column.cells[at]!r} in row {column.row_numbers[at]} as {values[at]:.15g}" for at in positions)
            self._notes.append(f"Column {column.heading!r} has text among its numbers. Read: {listed(read_as, 3)}.")
        return values


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def _is_written(cell: Cell) -> bool:
    return isinstance(cell, str) and not cells.is_missing(cell)


def _refuse_other_types(column: Column) -> None:
    position, cell = next((at, cell) for at, cell in enumerate(column.cells) if type(cell) not in (str, float, int))
    if fault := cells.as_fault(cell):
        raise column.refusal(cell, fault.rule, fault.remedy)
    kind = "true or false" if isinstance(cell, bool) else "a date or time"
    remedy = "Type it again as a number, in a cell that is formatted as one."
    raise InputError(column.place(position), f"must be a number, not {kind}", cells.text(cell), remedy)


def _labelled_codes(column: Column) -> str:
    labels = column.variable.value_labels
    labelled = [cell for cell in column.distinct if cell in labels] if labels else []
    for cell in labelled:
        if _NO_ANSWER.fullmatch(cells.spelling(labels[cell]).strip(".")):
            rule = f"is labelled {labels[cell]!r}, but is not declared missing"
            remedy = f'Declare it missing, or give --where "{column.heading}!={cells.text(cell)}".'
            raise column.refusal(cell, rule, remedy)
    return f"codes taken as numbers: {listed(sorted(map(column.shown, labelled)))}" if labelled else ""


def _off_a_rating_scale(values: Values, ratings: Values) -> NDArray[np.bool_]:
    """A scale of a few whole numbers has ends, so a value need only lie past a gap to be no rating."""
    is_scale = len(ratings) >= 20 and not (ratings % 1).any() and ratings.min() >= 0 and ratings.max() <= 10
    return np.asarray(((values < ratings.min() - 1) | (values > max(ratings.max() + 1, 7))) & is_scale)
