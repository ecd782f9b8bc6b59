"""Rows of text cells, from a CSV, TSV or xlsx file or from a DataFrame."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from bfseq.files.text import FALLBACK, decode, read_bytes
from bfseq.model import limits
from bfseq.model.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Row = tuple[int, list[str]]  # its number as the user sees it, and its cells
_SNIFFED_LINES = 200
_WHOLE_OR_DECIMAL_COMMA = re.compile(r"\s*[-+\u2212]?[\d.]*\d(,\d+)?([eE][-+]?\d+)?\s*")


class Sheet(NamedTuple):
    name: str
    rows: Iterator[Row]
    delimiter: str = ""
    notes: tuple[str, ...] = ()


def sheets_of_file(path: Path, encoding: str | None) -> list[Sheet]:
    content = read_bytes(path, limits.MAX_DATA_BYTES)
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("file", "must be CSV, TSV or xlsx", "an .xls or encrypted workbook", "Save it as .xlsx.")
    text, assumed = decode(content, encoding)
    _check_rows(text.count("\n") - 1)
    declared = re.match(r'"?sep=(.)"?[^\S\n]*\n', text)
    delimiter = declared[1] if declared else _delimiter(text)
    note = f"The file is not UTF-8 and was read as {FALLBACK}. If labels look wrong, name its encoding."
    return [Sheet("", _delimited(text, delimiter, skip=bool(declared)), delimiter, (note,) * assumed)]


def sheet_of_frame(frame: "pd.DataFrame") -> Sheet:
    _check_rows(len(frame))

    def rows() -> Iterator[Row]:
        yield 0, [str(name) for name in frame.columns]
        cells = frame.astype(object).where(frame.notna(), None)
        for number, values in enumerate(cells.itertuples(index=False, name=None), 1):
            # A row of nothing but NaN is a participant without an outcome, not a spacer.
            yield (
                number,
                [_cell(value) for value in values] if any(v is not None for v in values) or len(values) > 1 else ["NA"],
            )

    return Sheet("", rows())


def _check_rows(count: int) -> None:
    if count > limits.MAX_ROWS:
        raise InputError("data", f"must have at most {limits.MAX_ROWS:,} rows", f"{count:,}", "Give summaries instead.")


def _delimiter(text: str) -> str:
    """The character that splits most lines into the same number of cells. A comma is the last resort."""
    lines = [line for line in text[:500_000].split("\n")[:_SNIFFED_LINES] if line.strip() and line[0] != "#"]
    numeric = [bool(_WHOLE_OR_DECIMAL_COMMA.fullmatch(line)) for line in lines]
    if True in numeric[1:] and "," not in lines[numeric.index(True, 1) - 1] and sum(numeric) > len(lines) / 2:
        # One heading above lines such as 1,5: a single column with decimal commas.
        return ";"
    shares = {}
    for delimiter in "\t;|,":
        try:
            widths = Counter(len(cells) for cells in csv.reader(lines, delimiter=delimiter))
        except csv.Error:
            continue
        shares[delimiter] = sum(count for width, count in widths.items() if width > 1) / max(len(lines), 1)
    best = max(shares.values(), default=0)
    return next((delimiter for delimiter, share in shares.items() if share > 0.75 * best), ",")


def _delimited(text: str, delimiter: str, *, skip: bool) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for cells in islice(reader, int(skip), None):
            first, line = max(line, skip) + 1, reader.line_num
            # An unclosed quote swallows the rows after it, which would then be lost without a word.
            if line > first and any(
                part.count(delimiter) >= len(cells) - 1 for cell in cells for part in cell.split("\n")[1:]
            ):
                raise csv.Error("a quotation mark is not closed on its line")
            yield first, cells
    except csv.Error as error:
        row = f"row {first if line == reader.line_num and line else line + 1}"
        raise InputError(row, "could not be split into cells", str(error), "Check its quotation marks.") from None


def _workbook(content: bytes) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        if unpacked > limits.MAX_UNPACKED_BYTES:
            rule = f"must unpack to at most {limits.MAX_UNPACKED_BYTES:,} bytes"
            raise InputError("file", rule, f"{unpacked:,}", "Save the data sheet alone, or as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that are of no account here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise _damaged(error) from None
    return [Sheet(sheet.title, _worksheet(sheet)) for sheet in book.worksheets if sheet.sheet_state == "visible"]


def _worksheet(sheet: Any) -> Iterator[Row]:
    # Some programs record a wrong extent, which would cut the data short.
    sheet.reset_dimensions()
    try:
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            _check_rows(number - 1)
            yield number, [_cell(value) for value in values]
    except InputError:
        raise
    except Exception as error:
        raise _damaged(error) from None


def _damaged(error: Exception) -> InputError:
    return InputError("file", "must be a sound xlsx workbook", str(error), "Save it again as .xlsx or CSV.")


def _cell(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else str(value)
