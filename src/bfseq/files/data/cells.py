"""Single cells: their types, and how their words are compared."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import TypeAlias


@dataclass(frozen=True)
class Fault:
    """A cell that shows something but holds no value to use, such as #DIV/0!."""

    shown: str
    rule: str = "contains an error, not a value"
    remedy: str = "Correct it, or leave it empty if it is missing."


# An empty cell is "". Only a text file holds nothing but text.
Cell: TypeAlias = str | float | int | bool | datetime | timedelta | Fault

NO_LABEL = frozenset({"", "na", "n/a", "n.a.", "#n/a", "nan", "nat", "<na>", "null", "."})
# Stata and SAS have the further missing values .a to .z.
MISSING = NO_LABEL | {"-", "\u2013", "\u2014", "?", "missing"} | {f".{end}" for end in "abcdefghijklmnopqrstuvwxyz_"}
_YES = "yes y true t success responder ja wahr oui vrai"
_NO = "no n false f failure non-responder nonresponder nein falsch non faux"
YES_OR_NO = dict.fromkeys(_YES.split(), 1.0) | dict.fromkeys(_NO.split(), 0.0)
ONE_OR_ZERO = {"1": 1.0, "0": 0.0}
CHECKBOX = {"checked": 1.0, "unchecked": 0.0}  # as REDCap labels one
NUMBER_WITH = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+|(?=[{mark}]\d))([{mark}]\d*)?(e[-+]?\d+)?", re.ASCII
    )
    for mark, group in (".,", ",.")
}
_ERROR = re.compile(r"#(div/0!|value!|ref!|name\?|num!|null!|spill!|calc!|wert!|bezug!|zahl!|valeur!|##+)|err:\d+")
_NO_ANSWER = re.compile(
    r"(.* )?(missing|unknown)( .*)?|refused|declined|skipped|pending|awaited|tbd|do(n't| not) know|n/a|n\.?/?[dekr]"
    r"|no (answer|data|information)|not (yet )?(applicable|answered|asked|done|assessed|available|recorded|known"
    r"|evaluable|evaluated|reported|collected)|(un|in|non-?)evaluable|prefer not to .*|\?+"
    r"|unkn?|unbekannt|inconnu|nask|asku|navu?|ni|msk|inv|dk|miss"
)
# Numbers that often stand for a missing value: -1 to -9, 9, 77, -88, 97, 99, 99.9, 998 and their like.
MISSING_CODE = re.compile(r"-[1-9]|9|-?(9+[5-9]|6{2,}|7{2,}|8{2,}|9+\.9+)")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})


def text(cell: Cell) -> str:
    """Return the cell as text that the user would recognise."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Fault):
        return cell.shown
    if isinstance(cell, datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16 else cell)


def tidy(cell: Cell) -> str:
    """Return the cell's text without stray or unusual spaces."""
    word = text(cell)
    return " ".join((word if word.isascii() else unicodedata.normalize("NFC", word).translate(_INVISIBLE)).split())


def folded(cell: Cell) -> str:
    """Return the form in which words are compared."""
    word = text(cell)
    return tidy(word if word.isascii() else unicodedata.normalize("NFKC", word)).casefold()


def spelling(cell: Cell) -> str:
    """Return the form in which numbers are read."""
    word = folded(cell)
    return word if word.isascii() else word.translate(_LOOKALIKES)


def label(cell: Cell) -> str:
    """Return the form in which labels are compared. A final full stop is ignored, and 1.0 equals 1."""
    word = spelling(cell).rstrip(".")
    whole = re.fullmatch(r"(-?\d*)[.,]0{1,2}", word) or re.fullmatch(r"(-?\d+)\.0{4,}", word)
    return whole[1] or "0" if whole else word


def heading(cell: Cell) -> str:
    """Return the form in which headings are compared. For example, "N (control)" becomes n_control."""
    return re.sub(r"[\s_.()\[\]\-]+", "_", folded(cell)).strip("_")


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not tidy(cell)


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and folded(cell) in MISSING


def means_no_answer(word: str) -> bool:
    """Return whether a label says that the outcome is not known, as "unknown" and REDCap's UNK and NASK do."""
    return bool(_NO_ANSWER.fullmatch(spelling(word).replace("\u2019", "'").replace("_", " ").strip(".")))


def as_fault(cell: Cell) -> Fault | None:
    """Return the cell's fault, if it has one. A spreadsheet's errors are also recognised in a text file."""
    if isinstance(cell, str) and _ERROR.fullmatch(cell.strip().lower()):
        return Fault(cell)
    return cell if isinstance(cell, Fault) else None


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, int | float)
    word = spelling(cell)
    return any(pattern.fullmatch(word) for pattern in NUMBER_WITH.values())


def is_outcome(cell: Cell) -> bool:
    return is_number(cell) or label(cell) in YES_OR_NO


def whole_number(cell: Cell) -> int | None:
    word = label(cell)
    return int(word) if re.fullmatch(r"\d{1,18}", word, re.ASCII) else None
