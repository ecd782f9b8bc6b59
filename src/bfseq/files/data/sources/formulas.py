"""Finding the cells that a spreadsheet's formula reads, to distinguish a total from a participant's value.

Rows are numbered from 1, as the user sees them, and columns from 0.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

_CELL = r"(\$?)([A-Z]{1,3})(\$?)(\d+)"
_REFERENCE = re.compile(rf"(?<![\w.!:$]){_CELL}(?::{_CELL})?(?![\w(!\[])")
_TEXT = re.compile(r""""[^"]*"|'[^']*'(?=!)""")
_TABLE_COLUMN = re.compile(r"([\w.]*)\[(?:\[#(?:Data|All)\],)?\[?((?:'.|[^\[\]#@'])+)\]")
_THIS_ROW = re.compile(r"\[\[#This Row\],\[(?:'.|[^\]])*\](?::\[(?:'.|[^\]])*\])?\]")
# These read their own column, and still give one participant's value: an earlier value, or a running number.
_NO_TOTAL = re.compile(r"(LOOKUP|INDEX|MATCH|ROWS)\(|(MAX|COUNT[A-Z]*)\([^()]*\)\s*\+\s*1(?![\d.])")
_FEWEST_TERMS = 3  # Two cells of its own column may be a step or an interpolation, as in 2*B3-B2.


@cache
def column_index(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


class Area(NamedTuple):
    rows: range
    columns: range


class ExcelTable(NamedTuple):
    """A range that the workbook declares as a table. Its `area` includes the header and any row of totals."""

    name: str
    area: Area
    headings: Sequence[str]
    has_totals: bool


def area_of(reference: str) -> Area:
    """Return the area that is written like B2:C10, or like B2."""
    return next(Formula(reference).areas(()))


class Formula(NamedTuple):
    """A formula that was copied is stored once. Each copy is `rows_down` and `columns_right` of that original."""

    text: str
    rows_down: int = 0
    columns_right: int = 0

    def areas(self, tables: Sequence[ExcelTable]) -> Iterator[Area]:
        """Yield the areas that the formula reads on its own sheet."""
        bare = _TEXT.sub("", self.text)
        for found in _REFERENCE.findall(bare):
            corners = [self._corner(*found[start : start + 4]) for start in (0, 4) if found[start + 1]]
            yield Area(*(range(min(ends), max(ends) + 1) for ends in zip(*corners, strict=True)))
        for name, heading in _TABLE_COLUMN.findall(_THIS_ROW.sub("", bare)) if tables else ():
            plain = re.sub("'(.)", r"\1", heading)
            for table in tables:
                if name in ("", table.name) and plain in table.headings:
                    column = table.area.columns.start + table.headings.index(plain)
                    yield Area(table.area.rows, range(column, column + 1))

    def _corner(self, fixed_column: str, letters: str, fixed_row: str, row: str) -> tuple[int, int]:
        rows_down, columns_right = 0 if fixed_row else self.rows_down, 0 if fixed_column else self.columns_right
        return int(row) + rows_down, column_index(letters) + columns_right

    def sums_up(self, column: int, tables: Sequence[ExcelTable]) -> bool:
        """Return whether the formula combines several rows of this column into one value, by any function."""
        heights = [len(area.rows) for area in set(self.areas(tables)) if column in area.columns]
        return (max(heights, default=0) > 1 or len(heights) >= _FEWEST_TERMS) and not _NO_TOTAL.search(self.text)

    def reads(self, row: int, column: int) -> bool:
        return any(row in area.rows and column in area.columns for area in self.areas(()))
