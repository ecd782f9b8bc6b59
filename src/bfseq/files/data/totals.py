"""Part of step 2: rows of totals, means and the like, which would pass for further participants."""

import re
from collections.abc import Iterator

import numpy as np

from bfseq.files.data import cells
from bfseq.files.data.cells import Cell
from bfseq.files.data.columns import Column, Mask, Values, decimals, listed
from bfseq.files.data.groups import Grouping
from bfseq.files.data.readings import Reading
from bfseq.files.data.tables import Read, Table

_TOTAL = re.compile(
    r"((grand |sub-?)?total[se]?|sum|mean|average|avg|median|sd|st(an)?d(ard)?\.? ?dev(iation|\.)?|stdev|summe|gesamt"
    r"|mittelwert|durchschnitt|standardabweichung|moyenne|somme)( ?\(.*\))? ?:?"
)
_A_TOTAL = "marks a line of totals, not a participant", "Delete that row."
_ROWS_OF_TOTALS = 8  # A table may end with this many rows of statistics, such as n, the mean and the SD.
_FEWEST_TOTALLED = 4
# A file is refused, or gets a warning, if the chance that real values match the statistics so well is below these.
_REFUSED, _DOUBTED = 1e-6, 1e-3
_APART = 3e-3  # A blank row above the values multiplies that chance by this factor.


def refuse_labelled_totals(table: Table, group: int | None) -> None:
    """Refuse a row whose first cell or group is a word such as "Total"."""
    for index in dict.fromkeys([0, group or 0]):
        column = table.column(index)
        # A column of numbers or ids has few repeats, so it is quicker to pass over the numbers first.
        held = column.cells if cells.text(column.cells[0])[-1:].isdigit() else dict.fromkeys(column.cells)
        words = dict.fromkeys(cell for cell in held if isinstance(cell, str) and not cell[-1:].isdigit())
        for cell in filter(_is_total, words):
            # A word in many rows is a label, such as that of a scale's total score.
            if column.cells.count(cell) <= max(1, len(column.cells) // 10):
                raise column.refusal(cell, *_A_TOTAL)
    for number, row in table.last_rows:
        index = next((index for index, cell in enumerate(row) if not cells.is_blank(cell)), 0)
        is_kept = index > 0 and number in column.row_numbers
        if is_kept and _is_total(row[index]) and table.column(index).cells.count(row[index]) == 1:
            raise table.column(index).refusal(row[index], *_A_TOTAL)


def _is_total(cell: Cell) -> bool:
    return bool(_TOTAL.fullmatch(cells.folded(cell)))


def check_foot(table: Table, reading: Reading, grouping: Grouping | None) -> Iterator[str]:
    """Refuse or doubt the last values of the columns, if they are statistics of those above or stand apart from them.

    A row with an id or a group is a participant's.
    """
    measured = [read for read in table.values_read if read.kind in ("number", "count")]
    if not measured:
        return
    below_gap, labelled = _below_last_gap(table, measured), _with_labels(table, reading, grouping)
    feet = [foot for read in measured if (foot := _foot(read, labelled, below_gap))]
    chance = float(np.prod([each for each, _, _ in feet]))
    if feet and (labelled.any() or all(below_gap[at] for _, _, at in feet)):
        # Where participants have an id or a group, any match in a row without them is enough.
        chance *= _REFUSED if labelled.any() else _APART
    if chance <= _DOUBTED:
        _, column, at = min(feet, key=lambda foot: foot[0])
        if chance <= _REFUSED:
            rule = "is the total or the mean of the rows above it, and not a participant's value"
            remedy = "Delete it, and any other statistics below the data."
            raise column.refusal_at(at, rule, remedy)
        yield (
            f"{cells.tidy(column.cells[at])} at {column.place(at)} was read as a participant's value, but equals the "
            "total or the mean of the rows above it. If it is a total or a mean, delete it."
        )
    # In a table of one column, a blank row is a missing value.
    elif len(table.header) > 1 and (apart := below_gap & ~labelled).any():
        yield (
            "the last rows stand below a blank row, and were read as participants: "
            f"{listed(measured[0].column.row_numbers[apart])}. If they contain statistics, such as means, delete them. "
            "If they are participants, delete the blank row."
        )


def _with_labels(table: Table, reading: Reading, grouping: Grouping | None) -> Mask:
    """Mark the rows with an id or a group. At the foot of ids that have digits, a word such as SEM is no id."""
    labelled = np.zeros(len(table.column(0).cells), bool)
    for column in map(table.column, reading.ids):
        has_id = column.codes >= 0
        if re.search(r"\d", cells.text(column.cells[0])):
            has_id[-_ROWS_OF_TOTALS:] &= [
                bool(re.search(r"\d", cells.text(c))) for c in column.cells[-_ROWS_OF_TOTALS:]
            ]
        labelled |= has_id
    return labelled if grouping is None else labelled | (grouping.codes >= 0)


def _below_last_gap(table: Table, measured: list[Read]) -> Mask:
    """Mark the few rows with values below the first blank row, unless blank rows are common in the table."""
    column = measured[0].column
    numbers = table.row_numbers
    if table.sheet.has_headings:  # A DataFrame or a statistics file keeps blank rows, as rows without values.
        is_empty = np.all([np.isnan(read.values) for read in measured], axis=0) & (len(measured) == len(table.header))
        numbers = np.setdiff1d(numbers, column.row_numbers[is_empty], assume_unique=True)
    gaps = np.flatnonzero(np.diff(numbers) > 1) + 1
    if not len(gaps) or len(numbers) - gaps[0] > min(_ROWS_OF_TOTALS, gaps[0] - _FEWEST_TOTALLED + 1):
        return np.zeros(len(column.cells), bool)
    has_value = np.any([~np.isnan(read.values) for read in measured], axis=0)
    return np.asarray(np.isin(column.row_numbers, numbers[gaps[0] :]) & has_value)


def _foot(read: Read, labelled: Mask, below_gap: Mask) -> tuple[float, Column, int] | None:
    """Find the last values of a column that are statistics of the others, with a mean or a sum among them.

    Return the chance that participants would match so well, and the place of the mean or the sum.
    """
    filled = np.flatnonzero(~np.isnan(read.values))
    values, found = read.values[filled], []
    for start in range(max(len(filled) - _ROWS_OF_TOTALS, _FEWEST_TOTALLED), len(filled)):
        above = values[:start]
        if labelled[filled[start]] or len(np.unique(above[:1000])) < _FEWEST_TOTALLED:
            continue
        totals, others = _chances(above, values[start:])
        totals[labelled[filled[start:]]] = np.inf
        chances = np.minimum(totals, others)
        # A value that matches nothing speaks for participants, unless something else sets these rows apart.
        is_apart = labelled.any() or below_gap[filled[start]] or totals[0] <= _REFUSED
        if (totals <= 1).any() and chances[0] <= 1 and (is_apart or (chances <= 1).all()):
            found.append((float(np.minimum(chances, 1).prod()), read.column, int(filled[start + totals.argmin()])))
    return min(found, key=lambda foot: foot[0], default=None)


def _chances(above: Values, last: Values) -> tuple[Values, Values]:
    """Return for each last value the chance of its match with the mean or the sum, and with another statistic.

    The chance is the width of its last digit times the highest normal density, and is infinite without a match.
    """
    digits, usual = np.array([decimals(value) for value in last[:, None]]), decimals(above[:1000])
    step, sd, size = 10.0**-digits, above.std(ddof=1), len(above)
    chance = np.where(step < sd / 4, step / (2.5 * sd), 1)  # a rating of 3 equals the mean too often to tell anything

    def matches(*statistics: float) -> Mask:
        return np.asarray((np.abs(np.subtract.outer(statistics, last)) <= 0.51 * step).any(axis=0))

    is_mean, is_sum = matches(above.mean()), np.abs(last - above.sum()) <= 1e-9 * np.abs(above).sum()
    # No participant has more decimals than all the others, or twice the size of the largest, and matches by chance.
    is_sure = (is_mean & (digits > usual)) | (is_sum & ((usual > 1) | (np.abs(last) > 2 * np.abs(above).max())))
    totals = np.where(is_sure, 0, np.where(is_mean | is_sum, chance, np.inf))
    spreads = sd, above.std(), sd**2, sd / np.sqrt(size), size
    of_spread = np.where(matches(*spreads), np.minimum(chance * len(spreads), 1), np.inf)
    return totals, np.minimum(of_spread, np.where(matches(above.min(), above.max(), np.median(above)), 1, np.inf))
