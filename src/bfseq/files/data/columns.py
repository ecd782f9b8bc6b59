"""One column of a table, with what is needed to name its cells in a message."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bfseq.files.data import cells
from bfseq.files.data.cells import Cell
from bfseq.model.errors import InputError

Values = NDArray[np.float64]


@dataclass(frozen=True)
class Variable:
    """What a statistics file says of a column, beside its values."""

    description: str = ""
    value_labels: Mapping[Cell, str] = field(default_factory=dict)
    declared_missing: str = ""


@dataclass
class Column:
    heading: str
    cells: list[Cell]
    row_numbers: NDArray[np.int64]
    variable: Variable

    @cached_property
    def distinct(self) -> list[Cell]:
        """In order of first appearance. A faulty cell is refused here, so that it passes for no value or label."""
        found = list(dict.fromkeys(self.cells))
        for cell in found:
            if fault := cells.as_fault(cell):
                raise self.refusal(cell, fault.rule, fault.remedy)
        return found

    def name_of(self, cell: Cell) -> str:
        """Its value label, or else the cell itself."""
        return cells.tidy(self.variable.value_labels.get(cell) or cell)

    def shown(self, cell: Cell) -> str:
        """Its code and its value label."""
        code, name = cells.tidy(cell), self.name_of(cell)
        return code if code == name else f"{code} ({name})"

    def matching(self, written: str) -> list[Cell]:
        """The cells that a user means: by value label, or else by code."""
        wanted = cells.label(written)
        known = list(dict.fromkeys([*self.distinct, *self.variable.value_labels]))
        by_name = [cell for cell in known if cells.label(self.name_of(cell)) == wanted]
        if by_name:
            return by_name
        return [cell for cell in known if cells.label(cell) == wanted or _same_number(cell, written)]

    def mapped(self, read: Callable[[Cell], float]) -> Values:
        values = {cell: read(cell) for cell in self.distinct}
        return np.fromiter(map(values.__getitem__, self.cells), float, len(self.cells))

    def place(self, position: int) -> str:
        return f"row {self.row_numbers[position]}, column {self.heading!r}"

    def refusal(self, cell: Cell, rule: str, remedy: str) -> InputError:
        return InputError(self.place(self.cells.index(cell)), rule, cells.text(cell), remedy)

    def refuse_any(self, bad: NDArray[np.bool_], rule: str, remedy: str) -> None:
        if bad.any():
            position = int(bad.argmax())
            raise InputError(self.place(position), rule, cells.text(self.cells[position]), remedy)


def _same_number(cell: Cell, written: str) -> bool:
    try:
        return float(cells.text(cell)) == float(written)
    except ValueError:
        return False


def listed(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")
