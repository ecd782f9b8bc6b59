"""One sheet of an xlsx workbook, streamed from its XML."""

import math
import re
import zipfile
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from datetime import datetime, timedelta
from functools import cache
from itertools import islice
from typing import NamedTuple, cast
from xml.parsers import expat

from bfseq.files.data.cells import Cell, Fault
from bfseq.files.data.columns import listed
from bfseq.files.data.sources.base import TOP_ROWS, Grid, Header, Row, Stored, check_size, is_filled, passed_over
from bfseq.model import limits

_TRUE = ("1", "true")
_SUMMING_UP = re.compile(r"(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|STDEV|COUNT)[A-Z.]*\((?:\d+,)?([A-Z]+)\d+:\1\d+\)")


class Shared(NamedTuple):
    """What a sheet needs of its workbook. `guard` turns any sign of damage into a refusal."""

    archive: zipfile.ZipFile
    strings: Sequence[str]
    formats: Mapping[str, str]
    date_styles: Mapping[str, bool]
    counts_from_1904: bool
    awaits_calculation: bool
    guard: Callable[[], AbstractContextManager[None]]


@cache
def local_name(tag: str) -> str:
    return tag.rpartition("}")[2]


@cache
def _column_index(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _with_digits(number: float, code: str) -> Cell:
    """0.8 in the format 0.000 is "0.800". A number that its format would round stays as it is."""
    if not (plain := re.fullmatch(r"0(?:\.(0+))?(%?)", code)):
        return number
    shown = f"{number:.{len(plain[1] or '')}{plain[2] or 'f'}}"
    return shown if math.isclose(float(shown.rstrip("%")), number * (100 if plain[2] else 1), rel_tol=1e-14) else number


class Worksheet(Grid):
    def __init__(self, shared: Shared, path: str, name: str, *, is_hidden: bool) -> None:
        self._shared, self._path, self.name, self.is_hidden = shared, path, name, is_hidden

    def top(self) -> list[Row]:
        parser = _Parser(self._shared, limits.MAX_COLUMNS)
        rows = list(islice((row for row in parser.rows(self._path) if is_filled(row[1])), TOP_ROWS))
        self.hidden_columns = parser.hidden_columns
        return rows

    def body(self, header: Header, notes: list[str]) -> Iterator[Row]:
        parser = _Parser(self._shared, len(header.headings), shows_digits=self.shows_digits)
        last, blank = header.ends_at, 0
        hidden = []
        for number, row in parser.rows(self._path):
            if number > header.ends_at and is_filled(row):
                last, blank = number, blank + max(number - last - 1, 0)
                if number in parser.hidden_rows:
                    hidden.append(number)
                yield number, row
        notes += passed_over(blank, "blank")
        if hidden:
            notes.append(
                f"Warning: rows that are hidden or filtered out were read like the others: {listed(hidden)}. "
                "To leave rows out, delete them or give --where."
            )
        if strays := [place for number, place in parser.strays if number >= header.ends_at]:
            notes.append(f"Passed over, as they lie to the right of the table: the cells from {strays[0]} on.")

    def pack(self, column: list[Cell]) -> Stored:
        if set(map(type, column)) == {float}:
            return cast("Stored", array("d", cast("list[float]", column)).tolist)
        return lambda: column


class _Parser:
    """Gives rows of at most `width` cells. What lies beyond is only counted, however far away it is."""

    def __init__(self, shared: Shared, width: int, *, shows_digits: bool = False) -> None:
        self._shared, self._width, self._shows_digits = shared, width, shows_digits
        self.hidden_rows: set[int] = set()
        self.hidden_columns: list[int] = []
        self.strays: list[tuple[int, str]] = []
        self._finished: list[Row] = []
        self._row: list[Cell] = []
        self._number, self._index, self._filled = 0, -1, 0
        self._attributes: dict[str, str] = {}
        self._value: list[str] = []
        self._formula: list[str] | None = None
        self._target: list[str] | None = None
        self._is_phonetic = False

    def rows(self, path: str) -> Iterator[Row]:
        parser = expat.ParserCreate(namespace_separator="}")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        with self._shared.guard(), self._shared.archive.open(path) as part:
            while piece := part.read(1 << 16):
                parser.Parse(piece)
                yield from self._finished
                self._finished.clear()
            parser.Parse(b"", True)
            yield from self._finished

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = local_name(tag)
        if name == "c":
            place = attributes.get("r")
            self._index = _column_index(place.rstrip("0123456789")) if place else self._index + 1
            self._attributes, self._value, self._formula = attributes, [], None
        elif name == "v" or (name == "t" and not self._is_phonetic):
            self._target = self._value
        elif name == "row":
            self._number = int(attributes.get("r", self._number + 1))
            self._row, self._index, self._filled = [], -1, 0
            if attributes.get("hidden") in _TRUE:
                self.hidden_rows.add(self._number)
        elif name == "f":
            self._target = self._formula = []
        elif name == "rPh":
            self._is_phonetic = True
        elif name == "col" and attributes.get("hidden") in _TRUE:
            self.hidden_columns += range(max(int(attributes["min"]) - 1, 0), min(int(attributes["max"]), self._width))

    def _text(self, text: str) -> None:
        if self._target is not None:
            self._target.append(text)

    def _end(self, tag: str) -> None:
        self._target = None
        name = local_name(tag)
        if name == "c" and (self._value or self._formula is not None):
            self._filled += 1
            if 0 <= self._index < self._width:
                self._row += [""] * (self._index + 1 - len(self._row))
                self._row[self._index] = self._cell()
            elif len(self.strays) < 10 * TOP_ROWS:
                self.strays.append((self._number, self._attributes.get("r", f"row {self._number}")))
        elif name == "row" and self._filled:
            if self._filled > limits.MAX_COLUMNS or self._number > limits.MAX_ROWS:
                check_size(self._number - 1, self._filled)
            self._finished.append((self._number, self._row))
        elif name == "rPh":
            self._is_phonetic = False

    def _cell(self) -> Cell:
        kind, value = self._attributes.get("t", "n"), "".join(self._value)
        if self._formula is not None and (fault := self._unusable_formula("".join(self._formula), kind, value)):
            return fault
        if kind == "n":
            style, number = self._attributes.get("s", "0"), float(value)
            if style in self._shared.date_styles:
                return self._moment(number, is_length=self._shared.date_styles[style])
            return _with_digits(number, self._shared.formats.get(style, "")) if self._shows_digits else number
        if kind == "s":
            return self._shared.strings[int(value)]
        if kind == "b":
            return value in _TRUE
        if kind == "d" and value[4:5] == "-":
            return datetime.fromisoformat(value).replace(tzinfo=None)
        # Excel writes a carriage return in text as _x000D_.
        return Fault(value) if kind == "e" else value.replace("_x000D_", "")

    def _unusable_formula(self, formula: str, kind: str, value: str) -> Fault | None:
        # A program that cannot calculate leaves the value out, or writes 0 and asks Excel to calculate on opening.
        if (not value and kind != "str") or (value in ("", "0") and self._shared.awaits_calculation):
            remedy = "Open the workbook in a spreadsheet program and save it again, which calculates it."
            return Fault(f"={formula}", "holds a formula that was never calculated", remedy)
        summed = _SUMMING_UP.search(formula.replace("$", ""))
        if summed and _column_index(summed[1]) == self._index:
            return Fault(f"={formula}", "holds a formula that sums up its own column", "Delete that row of totals.")
        return None

    def _moment(self, days: float, *, is_length: bool) -> Cell:
        origin = datetime(1904, 1, 1) if self._shared.counts_from_1904 else datetime(1899, 12, 30)
        try:
            length = timedelta(milliseconds=round(days * 86_400_000))
            return length if is_length or 0 <= days < 1 else origin + length
        except (OverflowError, ValueError):
            return Fault(f"{days:g}", "is formatted as a date, but is none", "Format it as a number.")
