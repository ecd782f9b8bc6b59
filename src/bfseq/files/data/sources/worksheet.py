"""One sheet of an xlsx workbook, streamed from its XML."""

import re
import zipfile
from array import array
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from datetime import datetime
from functools import cache
from itertools import islice
from typing import NamedTuple, cast
from xml.parsers import expat

from bfseq.files.data import cells
from bfseq.files.data.cells import Cell, Fault
from bfseq.files.data.columns import listed
from bfseq.files.data.sources.base import TOP_ROWS, Grid, Header, Row, Stored, check_size, is_filled, passed_over
from bfseq.files.data.sources.clocks import Clock
from bfseq.files.data.sources.formulas import ExcelTable, Formula, area_of, column_index
from bfseq.files.data.sources.number_formats import with_digits
from bfseq.model import limits

TRUE = ("1", "true")
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_UNSEEN = re.compile(r"[\x00-\x08\x0e-\x1b\x7f]")  # the control characters that are not white space
_DELETE_TOTALS = "Delete that row of totals."


class Shared(NamedTuple):
    """The parts of a workbook that all its sheets need. `guard` turns any sign of damage into a refusal."""

    archive: zipfile.ZipFile
    strings: Sequence[str]
    formats: Mapping[str, str]
    clocks: Mapping[str, Clock]
    struck_styles: Collection[str]
    awaits_calculation: bool
    guard: Callable[[], AbstractContextManager[None]]


@cache
def local_name(tag: str) -> str:
    return tag.rpartition("}")[2]


def unescaped(text: str) -> str:
    """Decode escapes such as _x000D_, which a workbook writes for characters that XML cannot contain."""
    if "_x" not in text:
        return text
    units = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
    # The escapes are units of UTF-16, so two of them may make one character.
    return _UNSEEN.sub("", units.encode("utf-16", "surrogatepass").decode("utf-16", "replace"))


class Worksheet(Grid):
    def __init__(self, shared: Shared, path: str, name: str, tables: Sequence[ExcelTable], *, is_hidden: bool) -> None:
        self._shared, self._path, self.name, self._tables, self.is_hidden = shared, path, name, tables, is_hidden

    def top(self) -> list[Row]:
        parser = _Parser(self._shared, self._tables, limits.MAX_COLUMNS)
        rows = list(islice((row for row in parser.rows(self._path) if is_filled(row[1])), TOP_ROWS))
        self.hidden_columns = parser.hidden_columns
        return rows

    def body(self, header: Header, notes: list[str]) -> Iterator[Row]:
        parser = _Parser(self._shared, self._tables, len(header.headings), shows_digits=self.shows_digits)
        last, blank = header.ends_at, 0
        hidden = []
        for number, row in parser.rows(self._path):
            if number > header.ends_at and is_filled(row):
                last, blank = number, blank + max(number - last - 1, 0)
                if number in parser.hidden_rows:
                    hidden.append(number)
                yield number, row
        self.struck = parser.struck
        totals = [number for number in parser.totals if number > header.ends_at]
        notes += passed_over(blank - sum(number < last for number in totals), "blank")
        if totals:
            notes.append(f"Skipped, because the workbook marks them as a table's totals: row {listed(totals)}.")
        if hidden:
            notes.append(
                f"Warning: rows that are hidden or filtered out were read like the others: {listed(hidden)}. "
                "To leave rows out, delete them or give --where."
            )
        if strays := [place for number, place in parser.strays if number >= header.ends_at]:
            notes.append(f"The cells from {strays[0]} on were skipped, because they are to the right of the table.")

    def pack(self, column: list[Cell]) -> Stored:
        if set(map(type, column)) == {float}:
            return cast("Stored", array("d", cast("list[float]", column)).tolist)
        return lambda: column


class _Parser:
    """A streaming parser that yields rows of at most `width` cells. It only counts the cells beyond that."""

    def __init__(self, shared: Shared, tables: Sequence[ExcelTable], width: int, *, shows_digits: bool = False) -> None:
        self._shared, self._tables, self._width, self._shows_digits = shared, tables, width, shows_digits
        self.totals: dict[int, list[int]] = {}  # the columns that hold a table's totals, by their row
        for table in tables:
            if table.has_totals:
                self.totals.setdefault(table.area.rows[-1], []).extend(table.area.columns)
        self.hidden_rows: set[int] = set()
        self.hidden_columns: list[int] = []
        self.struck: dict[int, list[int]] = {}
        self.strays: list[tuple[int, str]] = []
        self._finished: list[Row] = []
        self._row: list[Cell] = []
        self._number, self._index, self._filled = 0, -1, 0
        self._attributes: dict[str, str] = {}
        self._value: list[str] = []
        self._formula: list[str] | None = None
        self._formula_attributes: dict[str, str] = {}
        self._originals: dict[str, tuple[str, int, int]] = {}  # each shared formula's text, row and column
        self._arrays: dict[int, tuple[Formula, range]] = {}  # the latest array formula in a column, and its rows
        self._row_formulas: dict[int, Formula] = {}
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
            self._index = column_index(place.rstrip("0123456789")) if place else self._index + 1
            self._attributes, self._value, self._formula = attributes, [], None
        elif name == "v" or (name == "t" and not self._is_phonetic):
            self._target = self._value
        elif name == "row":
            self._number = int(attributes.get("r", self._number + 1))
            self._row, self._row_formulas, self._index, self._filled = [], {}, -1, 0
            if attributes.get("hidden") in TRUE:
                self.hidden_rows.add(self._number)
        elif name == "f":
            self._target = self._formula = []
            self._formula_attributes = attributes
        elif name == "rPh":
            self._is_phonetic = True
        elif name == "col" and attributes.get("hidden") in TRUE:
            self.hidden_columns += range(max(int(attributes["min"]) - 1, 0), min(int(attributes["max"]), self._width))

    def _text(self, text: str) -> None:
        if self._target is not None:
            self._target.append(text)

    def _end(self, tag: str) -> None:
        self._target = None
        name = local_name(tag)
        if name == "c" and (self._value or self._formula is not None):
            self._filled += 1
            formula = self._formula_here() if self._formula is not None or self._arrays else None
            if 0 <= self._index < self._width:
                self._row += [""] * (self._index + 1 - len(self._row))
                self._row[self._index] = self._cell(formula)
                if self._attributes.get("s") in self._shared.struck_styles:
                    self.struck.setdefault(self._index, []).append(self._number)
            elif len(self.strays) < 10 * TOP_ROWS:
                self.strays.append((self._number, self._attributes.get("r", f"row {self._number}")))
        elif name == "row" and self._filled:
            if self._filled > limits.MAX_COLUMNS or self._number > limits.MAX_ROWS:
                check_size(self._number - 1, self._filled)
            self._set_totals_apart()
            self._finished.append((self._number, self._row))
        elif name == "rPh":
            self._is_phonetic = False

    def _formula_here(self) -> Formula | None:
        """Return the current cell's formula. Only the first cell of a shared or array formula stores its text."""
        text, attributes = "".join(self._formula or ()), self._formula_attributes if self._formula is not None else {}
        if attributes.get("t") == "shared":
            if text:
                self._originals[attributes.get("si", "")] = text, self._number, self._index
            text, row, column = self._originals.get(attributes.get("si", ""), ("", 0, 0))
            return Formula(text, self._number - row, self._index - column)
        if attributes.get("t") == "array" and "ref" in attributes:
            rows, columns = area_of(attributes["ref"])
            self._arrays |= dict.fromkeys(columns[: self._width], (Formula(text), rows))
        if not text and self._index in self._arrays and self._number in self._arrays[self._index][1]:
            return self._arrays[self._index][0]
        return None if self._formula is None else Formula(text)

    def _cell(self, formula: Formula | None) -> Cell:
        kind, value = self._attributes.get("t", "n"), "".join(self._value)
        if formula:
            self._row_formulas[self._index] = formula
            # A program that cannot calculate leaves the value out, or writes 0 and asks Excel to calculate on opening.
            if (not value and kind != "str") or (value in ("", "0") and self._shared.awaits_calculation):
                remedy = "Open the workbook in a spreadsheet program and save it again, which calculates it."
                return Fault(f"={formula.text}", "contains a formula that was never calculated", remedy)
        if kind == "n":
            style, number = self._attributes.get("s", "0"), float(value)
            if style in self._shared.clocks:
                return self._shared.clocks[style].read(number)
            return with_digits(number, self._shared.formats.get(style, "")) if self._shows_digits else number
        if kind == "s":
            return self._shared.strings[int(value)]
        if kind == "b":
            return value in TRUE
        if kind == "d" and value[4:5] == "-":
            return datetime.fromisoformat(value).replace(tzinfo=None)
        return Fault(value) if kind == "e" else unescaped(value)

    def _set_totals_apart(self) -> None:
        """Empty the totals that a table declares. Mark any other total as a fault, with the cells derived from it."""
        row, formulas = self._row, self._row_formulas
        for index in self.totals.get(self._number, ()):
            if index < len(row):
                row[index] = ""
                formulas.pop(index, None)
        totals = [index for index, formula in formulas.items() if formula.sums_up(index, self._tables)]
        for index in totals:
            row[index] = Fault(
                cells.text(row[index]), "contains a formula that summarises its own column", _DELETE_TOTALS
            )
        for total in totals:  # The list grows as the loop finds further cells.
            for index, formula in formulas.items():
                if index not in totals and formula.reads(self._number, total):
                    row[index] = Fault(cells.text(row[index]), "is calculated from a total in its row", _DELETE_TOTALS)
                    totals.append(index)
