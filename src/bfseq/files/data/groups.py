"""The groups of a table's rows, and which is the control."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bfseq.files.data import cells, headings
from bfseq.files.data.cells import Cell
from bfseq.files.data.columns import Codes, Column, listed
from bfseq.files.data.layout import choices, flags
from bfseq.files.data.tables import Table
from bfseq.model import limits
from bfseq.model.errors import NOT_GIVEN, InputError


class Grouping(NamedTuple):
    """The groups of a column. `codes` has each row's index in `labels`, or -1 for a row without a group."""

    position: int  # of the column in the table
    column: Column
    labels: list[str]
    codes: Codes
    places: dict[Cell, int]

    def control(self, named: str | None, plain: Sequence[str] = headings.CONTROL) -> int | None:
        """Return the index of the group that the user names, or else of the only group with a plain label."""
        for name in [named] if named else plain:
            found = {self.places[cell] for cell in self.column.matching(name) if self.places.get(cell, -1) >= 0}
            others = (set(plain) - {name}) & set(map(cells.label, self.labels))
            if len(found) == 1 and (named or not others):
                return found.pop()
        return None

    def require_control(self, named: str | None, plain: Sequence[str] = headings.CONTROL) -> int:
        if len(self.labels) == 1:
            remedy = "Add the other group's rows."
            raise InputError("data", "must contain a group besides the control", self.labels, remedy)
        if (control := self.control(named, plain)) is None:
            # No label is offered before another: the wrong control would reverse the sign of the effect.
            remedy = choices("Name the control with one of:", (flags(control=label) for label in sorted(self.labels)))
            rule = f"must be one of the groups in column {self.column.heading!r}"
            raise InputError("control", rule, named or NOT_GIVEN, remedy)
        return control

    def coding(self, control: int | None) -> str:
        shown = {place: self.column.shown(cell) for cell, place in reversed(self.places.items())}
        others = listed(shown[place] for place in range(len(self.labels)) if place != control)
        return f"{others}, each analysed separately" if control is None else f"{others} against {shown[control]}"


def read_grouping(table: Table, index: int, ids: Sequence[int] = ()) -> Grouping:
    """Read a column of groups. Labels that differ only in case or spacing name the same group."""
    column = _filled_by_participant(table, index, ids)
    labels: dict[str, tuple[int, str]] = {}
    places = {}
    for cell in column.distinct:
        name = column.name_of(cell)
        if (key := cells.label(name)) in cells.NO_LABEL or cells.folded(name) in cells.NO_LABEL:
            places[cell] = -1
            continue
        places[cell] = labels.setdefault(key, (len(labels), name))[0]
        if len(labels) > limits.MAX_GROUPS:
            rule = f"must contain at most {limits.MAX_GROUPS} groups"
            raise InputError(f"column {column.heading!r}", rule, "more", "Name the column of the groups.")
    codes = np.fromiter(map(places.__getitem__, column.cells), np.intp, len(column.cells))
    return Grouping(index, column, [name for _, name in labels.values()], codes, places)


def _filled_by_participant(table: Table, index: int, ids: Sequence[int]) -> Column:
    """Fill each empty group from the participant's other rows. REDCap gives the group only in the first row."""
    column = table.column(index)
    if not ids or "" not in column.distinct:
        return column
    whole = table.column(index, every_row=True)
    everyone = table.joint_codes(ids, every_row=True)
    known: dict[int, set[Cell]] = {}
    for who, cell in zip(everyone.tolist(), whole.cells, strict=True):
        if who >= 0 and cell != "":
            known.setdefault(who, set()).add(cell)
    kept = zip(everyone[np.isin(whole.row_numbers, column.row_numbers)].tolist(), column.cells, strict=True)
    filled = [next(iter(known[who])) if cell == "" and len(known.get(who, ())) == 1 else cell for who, cell in kept]
    if filled != column.cells:
        table.notes.append(
            f"Where column {column.heading!r} is empty, the group is that of the participant's other rows."
        )
    return Column(column.heading, filled, column.row_numbers, column.variable)
