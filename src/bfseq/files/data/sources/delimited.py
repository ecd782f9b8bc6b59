"""Text with a separator between its cells. Quotation marks follow RFC 4180."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, cast

from bfseq.files.data import cells, dates
from bfseq.files.data.cells import Cell
from bfseq.files.data.columns import listed
from bfseq.files.data.sources.base import TOP_ROWS, Block, Grid, Header, Row, Stored, check_size, is_filled, passed_over
from bfseq.files.text import FALLBACK, Text
from bfseq.model import limits
from bfseq.model.errors import NOT_GIVEN, InputError

_SNIFFED_LINES = 200
_WHOLE_OR_DECIMAL_COMMA = re.compile(r"\s*[-+\u2212]?[\d.]*\d(,\d+)?([eE][-+]?\d+)?\s*")
_QUOTES = 'Close the quotation mark. Inside a quoted cell, write a quotation mark twice ("").'


class Delimited(Grid):
    def __init__(self, content: bytes, encoding: str | None) -> None:
        self._text = Text(content, encoding)
        self._line_count = _count_lines(self._text)
        check_size(self._line_count - 1, 0)
        self._head = next(self._text.pieces(), "").lstrip("\ufeff").split("\n", 10 * TOP_ROWS)[: 10 * TOP_ROWS]
        declared = re.fullmatch(r'"?sep=([^"\w])"?\s*', self._head[0])
        self._declares_separator = bool(declared)
        self.delimiter = declared[1] if declared else _delimiter(self._head)
        if self._text.assumed:
            self.notes = [
                f"The file is not UTF-8 and was read as {FALLBACK}. If labels look wrong, name its encoding with "
                "--encoding."
            ]

    def top(self) -> list[Row]:
        found = []
        for number, row in islice((row for row in self._rows([]) if is_filled(row[1])), TOP_ROWS):
            while len(row) > limits.MAX_COLUMNS and cells.is_blank(row[-1]):
                row.pop()
            check_size(0, len(row))
            found.append((number, row))
        return found

    def starts_quoted(self, number: int) -> bool:
        return number <= len(self._head) and self._head[number - 1].startswith('"')

    def read(self, header: Header, indices: Sequence[int]) -> Block:
        check_size(self._line_count - header.ends_at, len(header.headings))
        return super().read(header, indices)

    def pack(self, column: list[Cell]) -> Stored:
        if column[0] in column[1:5]:  # labels recur, and equal cells can share one string
            shared = dict(zip(column, column, strict=True))
            return list(map(shared.__getitem__, column)).copy
        # One string takes a tenth of the memory of its cells. No cell holds a NUL, as the text has none.
        joined = "\0".join(cast("list[str]", column))
        return lambda: cast("list[Cell]", joined.split("\0"))

    def body(self, header: Header, notes: list[str]) -> Iterator[Row]:
        width, blank, pending, comments = len(header.headings), 0, 0, 0
        swallowing: list[int] = []
        for number, row in self._rows(swallowing):
            if number <= header.ends_at:
                continue
            if not (row and row[0].strip()) and not "".join(row).strip():
                pending += 1
            elif row[0].startswith("# ") and not (len(row) == width > 1 and row[0][2:].strip().isdigit()):
                comments += 1
            else:
                if len(row) != width:
                    self._check_width(number, row, width)
                blank, pending = blank + pending, 0
                yield number, row
        notes += passed_over(comments, "comments") + passed_over(blank, "blank")
        if swallowing:
            notes.append(
                f"Warning: a quoted cell in row {listed(swallowing)} runs over lines that look like rows of data. "
                "They were read as its text: check its quotation marks."
            )

    def _check_width(self, number: int, row: list[str], width: int) -> None:
        if "".join(row[width:]).strip():
            remedy = "Give each column a heading, also that of row names, and put quotes around a value with a comma."
            raise InputError(f"row {number}", f"must have no more cells than the header's {width}", row, remedy)
        if self.delimiter == " " and len(row) - (not row[-1]) < width:
            rule = f"must have all {width} cells, as only spaces separate them"
            raise InputError(f"row {number}", rule, row, "Write NA for a missing value.")

    def _rows(self, swallowing: list[int]) -> Iterator[tuple[int, list[Any]]]:
        """Yield each row with its line number. Rows in which stray quotes may have joined lines go to `swallowing`."""
        reader = csv.reader(self._lines(), delimiter=self.delimiter, skipinitialspace=True, strict=True)
        line = 0
        try:
            for row in reader:
                first, line = line + 1, reader.line_num
                if line > first and _holds_rows(row, self.delimiter):
                    swallowing.append(first)
                yield first, row
        except csv.Error as error:
            fault = "a quotation mark is not closed"
            if "expected after" in str(error):
                fault = f"text follows the closing quotation mark in line {reader.line_num}"
            elif "field limit" in str(error):
                fault += f", or a cell has over {csv.field_size_limit():,} characters"
            rule = f"could not be split into cells: {fault}"
            raise InputError(f"row {line + 1}", rule, NOT_GIVEN, _QUOTES) from None

    def _lines(self) -> Iterator[str]:
        separator = re.escape(self.delimiter)
        # RFC 4180 allows nothing after a closing quotation mark, but spaces there can mean only one thing.
        padding = re.compile(rf'"[ \u00a0]+(?={separator}|$)')
        with self._text.opened() as stream:
            first = stream.readline().lstrip("\ufeff")
            yield "\n" if self._declares_separator else padding.sub('"', first)
            for line in stream:
                yield (padding.sub('"', line) if '"' in line else line).rstrip("\x1a")


def _count_lines(text: Text) -> int:
    count, length = 0, 0
    for piece in text.pieces():
        end = piece.find("\n")
        if length + (len(piece) if end < 0 else end) > limits.MAX_LINE_LENGTH:
            rule = f"must be at most {limits.MAX_LINE_LENGTH:,} characters long"
            raise InputError(f"line {count + 1}", rule, "more", "Put each participant on a line of their own.")
        count += piece.count("\n")
        length = length + len(piece) if end < 0 else len(piece) - piece.rfind("\n") - 1
    return count + (length > 0)


def _holds_rows(row: list[str], delimiter: str) -> bool:
    """Return whether a cell has swallowed rows: a later line of it has numbers in the same places as its own row."""
    for index, cell in enumerate(row):
        shape = list(map(cells.is_number, row[:index]))
        for line in cell.split("\n")[1:]:
            if any(shape) and list(map(cells.is_number, line.split(delimiter)[:index])) == shape:
                return True
    return False


def _delimiter(head: list[str]) -> str:
    """Return the character that splits most lines into several cells. A comma is the last choice."""
    lines = [line for line in head[:_SNIFFED_LINES] if line.strip() and not line.startswith("# ")]
    numeric = [bool(_WHOLE_OR_DECIMAL_COMMA.fullmatch(line)) for line in lines]
    if True in numeric[1:] and sum(numeric) > len(lines) / 2:
        above = [line for line in head[:_SNIFFED_LINES] if line.strip()]
        above = above[: above.index(lines[numeric.index(True, 1)])]
        names = [line for line in above if not cells.is_missing(line) and not _WHOLE_OR_DECIMAL_COMMA.fullmatch(line)]
        if not names or "," not in re.sub('"[^"]*"', "", names[-1]):
            # One heading above lines such as 1,5: a single column, whose commas are no separators.
            return ";" if any("," in line for line, number in zip(lines, numeric, strict=True) if number) else ","
    shares = {delimiter: _share_split(lines, delimiter) for delimiter in "\t;|,"}
    best = max(shares.values())
    if best < 0.5 and _is_spaced(lines):
        return " "
    return next((delimiter for delimiter, share in shares.items() if share > 0.75 * best), ",")


def _share_split(lines: list[str], delimiter: str) -> float:
    try:
        widths = [len(row) for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True)]
    except csv.Error:
        return 0
    return sum(width > 1 for width in widths) / max(len(widths), 1)


def _is_spaced(lines: list[str]) -> bool:
    """Return whether spaces separate the cells, as in R's write.table. Values like 1 200 or 9 Apr 2021 are one cell."""
    if any(cells.is_number(line) or dates.is_date(line) for line in lines) or not lines:
        return False
    widths = Counter(len(re.findall(r'"[^"]*"|\S+', line)) for line in lines)
    width, count = widths.most_common(1)[0]
    return width > 1 and count >= len(lines) / 2 and any(map(cells.is_outcome, lines[-1].replace('"', "").split()))
