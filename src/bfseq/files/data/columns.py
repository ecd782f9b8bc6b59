"""One column of a table, with what is needed to name its cells in a message."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from bfseq.files.data import cells
from bfseq.files.data.cells import Cell
from bfseq.model.errors import InputError
from bfseq.model.layout import conditions_in

Values = NDArray[np.float64]
Codes = NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Variable:
    """The description, value labels and missing codes that an SPSS, Stata or SAS file gives for a column."""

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
        """The different cells, in order of first appearance. A faulty cell is refused here, before it is used."""
        found = list(dict.fromkeys(self.cells))
        for cell in found:
            if fault := cells.as_fault(cell):
                raise self.refusal(cell, fault.rule, fault.remedy)
        return found

    @cached_property
    def codes(self) -> Codes:
        """Number the different values from 0, in order of first appearance. A missing cell gets -1."""
        fold = self._folding()
        # Hashes show that a million ids all differ, with no second copy of them in memory.
        if len(set(self.cells[:100])) == len(self.cells[:100]):
            hashes = np.fromiter(map(hash, chain(map(fold, self.cells), cells.MISSING)), np.int64)
            if np.diff(np.sort(hashes)).all():
                return np.arange(len(self.cells))
        known = dict.fromkeys(cells.MISSING, -1)
        held = dict.fromkeys(self.cells)
        numbers = {cell: known.setdefault(fold(cell), len(known) - len(cells.MISSING)) for cell in held}
        return np.fromiter(map(numbers.__getitem__, self.cells), np.intp, len(self.cells))

    def _folding(self) -> Callable[[Any], str]:
        """Return the quickest function that gives `cells.folded` for this column's cells."""
        with suppress(TypeError):
            text = "".join(cast("list[str]", self.cells))
            if text.isascii() and text.split(None, 1) == [text]:
                return str.lower
        return {cell: cells.folded(cell) for cell in dict.fromkeys(self.cells)}.__getitem__

    def levels(self) -> list[str]:
        """Return the name of each of `codes`."""
        codes, firsts = np.unique(self.codes, return_index=True)
        return [self.name_of(self.cells[position]) for position in firsts[codes >= 0]]

    def without(self, codes: Sequence[str]) -> "Column":
        """Return the column with its cells empty wherever they hold one of these codes for a missing value.

        A code that is written as COLUMN=CODE applies to that column alone.
        """
        own = cells.heading(self.heading)
        scoped = [each.value for code in codes for each in conditions_in(code) if cells.heading(each.column) == own]
        held = set(self.cells) if codes else set()
        if not (found := {cell: "" for code in (*codes, *scoped) for cell in self.matching(code) if cell in held}):
            return self
        said = joined(self.variable.declared_missing, f"missing: {listed(map(self.shown, found))}")
        variable = replace(self.variable, declared_missing=said)
        return Column(self.heading, [found.get(cell, cell) for cell in self.cells], self.row_numbers, variable)

    def name_of(self, cell: Cell) -> str:
        """Return the cell's value label, or else its text."""
        return cells.tidy(self.variable.value_labels.get(cell) or cell)

    def shown(self, cell: Cell) -> str:
        """Return the cell's code, followed by its value label if it has one."""
        code, name = cells.tidy(cell), self.name_of(cell)
        return code if code == name else f"{code} ({name})"

    def matching(self, written: str) -> list[Cell]:
        """Return the cells that the user means by this text. A value label is tried before a code."""
        wanted = cells.label(written)
        known = list(dict.fromkeys([*self.distinct, *self.variable.value_labels]))
        by_name = [cell for cell in known if cells.label(self.name_of(cell)) == wanted]
        return by_name or [cell for cell in known if cells.label(cell) == wanted or _same_number(cell, written)]

    def mapped(self, read: Callable[[Cell], float]) -> Values:
        values = {cell: read(cell) for cell in self.distinct}
        return np.fromiter(map(values.__getitem__, self.cells), float, len(self.cells))

    def place(self, position: int) -> str:
        return f"row {self.row_numbers[position]}, column {self.heading!r}"

    def refusal(self, cell: Cell, rule: str, remedy: str) -> InputError:
        return self.refusal_at(self.cells.index(cell), rule, remedy)

    def refusal_at(self, position: int, rule: str, remedy: str) -> InputError:
        return InputError(self.place(position), rule, cells.text(self.cells[position]), remedy)

    def refuse_any(self, bad: Mask, rule: str, remedy: str) -> None:
        if bad.any():
            raise self.refusal_at(int(bad.argmax()), rule, remedy)


def _same_number(cell: Cell, written: str) -> bool:
    try:
        return float(cells.text(cell)) == float(written)
    except ValueError:
        return False


def joint_codes(*parts: Codes) -> Codes:
    """Number the combinations of several columns' codes, with -1 where any of them is missing."""
    joint = parts[0]
    for part in parts[1:]:
        combined = np.unique(joint * (part.max() + 1) + part, return_inverse=True)[1]
        joint = np.where((joint < 0) | (part < 0), -1, combined)
    return joint


def repeated(codes: Codes) -> Mask:
    """Mark the rows whose code an earlier row has too."""
    again = codes >= 0
    again[np.unique(codes, return_index=True)[1]] = False
    return again


def count_of(codes: Codes) -> int:
    """Count the different codes that are not missing."""
    return int(np.count_nonzero(np.bincount(codes + 1)[1:]))


def varies_within(units: Codes, codes: Codes, *, mostly: bool = False) -> bool:
    """Return whether some unit, such as a participant, has rows with different codes; or whether most units have."""
    combinations, count = count_of(joint_codes(units, codes)), count_of(units)
    return combinations >= 1.5 * count if mostly else combinations > count


def decimals(values: Values) -> int:
    """Return the number of decimals that the values need, up to 9."""
    return next((digits for digits in range(9) if np.allclose(values.round(digits), values, 1e-12, 0)), 9)


def joined(*parts: str) -> str:
    return "; ".join(filter(None, parts))


def listed(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")
