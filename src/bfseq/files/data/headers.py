"""Finding the header among the first rows of a sheet."""

from collections.abc import Collection
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from bfseq.files.data import cells, headings
from bfseq.files.data.cells import Cell
from bfseq.files.data.sources.base import Header, Row, Sheet, is_filled, passed_over
from bfseq.model.errors import InputError
from bfseq.model.numbers import counted


class Expected(NamedTuple):
    """The headings that help to find the header: those that the user's flags name, and the plain ones.

    Both are spelt as `cells.heading` spells them.
    """

    named: Collection[str]
    plain: Collection[str]


def find_header(sheet: Sheet, expected: Expected) -> Header | None:
    top = sheet.top()
    if sheet.has_headings:
        top = [row for row in top if is_filled(row[1])]
        if not top or top[0][0]:
            return None
    # A DataFrame that was read from a file with a title has its real headings in a row.
    own = sheet.has_headings and not any(str(cell).startswith("Unnamed: ") for cell in top[0][1][1:])
    at = None if own else _position(top, expected)
    if at is None and not (sheet.has_headings and len(top) > 1):
        return None
    at = at or 0
    number, titles = top[at][0], _titles(top[at][1])
    notes = []
    if at:
        shown = ", ".join(list(filter(None, titles))[:4])
        notes.append(f"Row {number} ({shown}) is the header. Skipped above it: {counted(at, 'row')}.")
    further = _further_headings(titles, top[at + 1 : at + 3])
    notes += passed_over(further, "extra headings of a survey")
    rows = top[at + 1 + further :]
    has_row_names = bool(sheet.delimiter) and _has_row_names(sheet, (number, list(titles)), len(top[at][1]), rows)
    if has_row_names:
        notes.append("The header is one cell short, as R writes it: the first cell of each row was taken as its name.")
    titles = ["", *titles] if has_row_names else titles
    return Header(titles, top[at + further][0], rows, notes)


def _titles(row: list[Cell]) -> list[str]:
    titles = [cells.tidy(cell) for cell in _uncommented(row)]
    while titles and not titles[-1]:
        titles.pop()
    return titles


def _is_comment(row: list[Cell]) -> bool:
    return bool(row) and cells.text(row[0]).startswith("# ") and not cells.is_blank(cells.text(row[0])[2:])


def _is_data(cell: Cell) -> bool:
    """Return whether a cell is more likely a value, even a faulty one, than a heading."""
    if not isinstance(cell, str) or cells.is_number(cell) or cells.as_fault(cell):
        return True
    word = cells.label(cell)
    is_bound = word[:1] in ("<", ">") and cells.is_number(word.lstrip("<>= "))
    return is_bound or word in ("yes", "no", "true", "false", "na", "nan", "#n/a", "n/a", "null")


def _position(top: list[Row], expected: Expected) -> int | None:
    """Return the index of the row with the expected headings, or else of the first row of words above values."""
    rows = [row for _, row in top]
    filled = [[cell for cell in row if not cells.is_blank(cell)] for row in rows]
    if len(rows) < 2:
        return None
    width = median_low(len(row) for row in filled[len(filled) // 2 :])
    names = [[cells.heading(cell) if cell != "" else "" for cell in row] for row in map(_uncommented, rows)]
    # The headings "No" and "No." are usual for the first column.
    has_data = [any(map(_is_data, row[cells.label(row[0]) == "no" and len(row) > 1 :])) for row in filled]
    first_full = next((at for at, row in enumerate(filled) if len(row) >= width and not _is_comment(row)), 0)

    def plain_headings(at: int) -> int:
        """Count a row's plain headings. A word such as "y" is a value if its column repeats it or has a header."""
        later = [row for row in names[at:] if row != names[at]]
        hits = {
            name
            for index, name in enumerate(names[at])
            if name in expected.plain
            and not any(row[index : index + 1] == [name] for row in later)
            and sum(row[index : index + 1] == [name] for row in names[:at]) < 2
        }
        alike_values = all(name in cells.YES_OR_NO for name in hits) or has_data[at]
        return 0 if len(hits) < 2 and alike_values and at > first_full else len(hits)

    def over_row_names(at: int) -> bool:
        lacks_heading = not names[at][0] or (len(rows[at]) == 1 and at == 0 and _counts(rows[1:]))
        return width == 2 and has_data[at + 1] and lacks_heading

    def named_headings(at: int) -> int:
        """A user who writes --group 2 for the second column does not mean the 2 in a row of data."""
        hits = set(names[at]) & set(expected.named)
        if hits and at > first_full and _is_among_data(rows[at], rows[at + 1 :]):
            hits -= {str(number) for number in range(width + 1)}
        return len(hits)

    def rank(at: int) -> tuple[int, ...]:
        named, plain = named_headings(at), plain_headings(at)
        # A table of row names lacks one heading.
        is_full = len(filled[at]) >= width - 1
        above_values = has_data[at + 1] or any(map(cells.is_outcome, filled[at + 1]))
        # Headings that are numbers, such as doses, need another sign: a first row may as well be data.
        plain *= not has_data[at] or plain > 1 or not _is_like_the_next(rows[at], rows[at + 1])
        by_shape = is_full and above_values and not has_data[at] and not _is_comment(rows[at])
        # One word above wider rows is a title, unless the only other column is that of the row names.
        is_title = len(filled[at]) < min(width, 2) and not over_row_names(at)
        if is_title or not (by_shape or named or plain):
            return ()
        return named, is_full or plain > 1, plain, not _is_comment(rows[at]), not has_data[at], above_values, -at

    best = max(range(len(rows) - 1), key=rank)
    # Qualtrics has the questions in full between the headings and the import ids. They serve only if a flag names one.
    if best and _has_import_ids(rows[best + 1]) and not set(expected.named) & (set(names[best]) - set(names[best - 1])):
        return best - 1
    return best if rank(best) else None


def _has_import_ids(row: list[Cell]) -> bool:
    return any(cells.text(cell).startswith('{"ImportId"') for cell in row)


def _counts(rows: list[list[Cell]]) -> bool:
    return all(cells.whole_number(row[0]) == number for number, row in enumerate(rows, 1))


def _is_like_the_next(row: list[Cell], below: list[Cell]) -> bool:
    """Return whether a row has numbers in the same places as the next, as "control,5.3" has above "drug,6.1"."""
    numeric = [cells.is_number(cell) for cell in row]
    return not all(numeric) and numeric == [cells.is_number(cell) for cell in below]


def _is_among_data(row: list[Cell], below: list[list[Cell]]) -> bool:
    """Return whether a row has a number with decimals, or a word that its column repeats. Headings seldom have."""
    return any(
        cells.whole_number(cell) is None if cells.is_number(cell) else any(cell in one[at : at + 1] for one in below)
        for at, cell in enumerate(row)
        if not cells.is_blank(cell)
    )


def _uncommented(row: list[Cell]) -> list[Cell]:
    """Remove the comment mark from a row, because NumPy writes its header as a comment."""
    return [cells.text(row[0])[2:], *row[1:]] if _is_comment(row) else row


def _further_headings(titles: list[str], below: list[Row]) -> int:
    """Count the rows that Qualtrics adds below the headings: the full questions, and in text files import ids."""
    for count, (_, row) in enumerate(below, 1):
        if _has_import_ids(row):
            return count
    pairs = list(zip(titles, map(cells.tidy, below[0][1]), strict=False)) if below else []
    restated = [title for title, cell in pairs if title != cell and title.lower() == cell.replace(" ", "").lower()]
    is_survey = {"ResponseId", "StartDate"} & set(restated) or ("V1", "ResponseID") in pairs
    return int(bool(is_survey))


def _has_row_names(sheet: Sheet, header: Row, written_width: int, rows: list[Row]) -> bool:
    """Return whether each row starts with a name that has no heading, as R's write.table writes it."""
    number, titles = header
    if not rows or any(len(row) != written_width + 1 for _, row in rows) or written_width != len(titles):
        return False
    firsts = [row[0] for _, row in rows]
    if len(set(firsts)) < len(firsts):
        return False
    as_r_quotes = sheet.starts_quoted(number) and all(sheet.starts_quoted(line) for line, _ in rows)
    numbers = [cells.whole_number(cell) or 0 for cell in firsts]
    rising = len(rows) > 2 and all(0 < earlier < later for earlier, later in pairwise(numbers))
    if any(not cells.is_blank(row[-1]) for _, row in rows):
        # Between commas, an unquoted decimal comma gives an extra cell too.
        return as_r_quotes or (sheet.delimiter != "," and rising and not headings.is_bookkeeping(str(titles[0])))
    # The last column is empty, which a separator at the end of each row would also bring about.
    if not rising or headings.is_bookkeeping(str(titles[0])) or cells.heading(titles[0]) in ("look", "analysis", "n"):
        return False
    if not as_r_quotes and numbers == list(range(1, len(rows) + 1)):
        rule = (
            "has one cell more than the header, so its first cell could be either one of the row names or a value of "
            f"{titles[0]!r}"
        )
        remedy = "Give the row names a heading, or end the header with a separator too."
        raise InputError(f"row {rows[0][0]}", rule, rows[0][1], remedy)
    return as_r_quotes
