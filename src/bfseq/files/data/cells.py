"""The meaning of single cells: headings, labels, numbers and yes-or-no outcomes."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bfseq.model import limits
from bfseq.model.errors import InputError

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "nan", "<na>", "null", ".", "-", "\u2013", "\u2014", "?", "missing"}
)
_YES = "1 1.0 1,0 1.00 1,00 yes y true t success responder ja wahr oui vrai"
_NO = "0 0.0 0,0 0.00 0,00 no n false f failure non-responder nein falsch non faux"
_BINARY = dict.fromkeys(_YES.split(), 1.0) | dict.fromkeys(_NO.split(), 0.0)
_PLAIN = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+|(?=[{mark}]\d))([{mark}]\d*)?(e[-+]?\d+)?", re.ASCII
    )
    for mark, group in (".,", ",.")
}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})


def tidy(cell: str) -> str:
    """Without stray or unusual spaces."""
    return " ".join((cell if cell.isascii() else unicodedata.normalize("NFC", cell).translate(_INVISIBLE)).split())


def folded(cell: str) -> str:
    """The form in which words are compared."""
    return tidy(cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).casefold()


def label(cell: str) -> str:
    """A full stop at the end makes no other group."""
    return folded(cell).rstrip(".")


def heading(cell: str) -> str:
    """The form in which headings are compared: "N (control)" is n_control."""
    return re.sub(r"[\s_.()\-]+", "_", folded(cell)).strip("_")


def is_value(cell: str) -> bool:
    word = _spelling(cell)
    return word in ("yes", "no", "true", "false") or any(pattern.fullmatch(word) for pattern in _PLAIN.values())


def is_outcome(cell: str) -> bool:
    return _spelling(cell) in _BINARY or is_value(cell)


def _spelling(cell: str) -> str:
    word = folded(cell)
    return word if word.isascii() else word.translate(_LOOKALIKES)


class ColumnReader:
    """Turns one column into numbers, with NaN for what is missing. `place` names a cell by its position."""

    def __init__(self, cells: Sequence[str], place: Callable[[int], str]) -> None:
        self._cells, self._place = cells, place

    @cached_property
    def _words(self) -> dict[str, str]:
        return {cell: _spelling(cell) for cell in dict.fromkeys(self._cells)}

    def binary(self) -> NDArray[np.float64]:
        def read(cell: str, word: str) -> float:
            word = word.rstrip(".")
            if word not in _BINARY:
                raise self._refusal(
                    cell, "must be yes or no, true or false, or 1 or 0", "Recode it, or leave it empty."
                )
            return _BINARY[word]

        return self._convert(read)

    def numbers(self, decimal: str | None, delimiter: str) -> NDArray[np.float64]:
        # Most columns are as a program wrote them, and convert many times faster all at once.
        if delimiter != ";" and decimal != "," and re.fullmatch(r"[-+.\deE]*", "".join(self._cells), re.ASCII):
            with suppress(ValueError):
                values = np.array([cell or "nan" for cell in self._cells], dtype=float)
                if not (np.abs(values) > limits.MAX_MAGNITUDE).any():
                    return values
        mark = decimal or self._decimal_mark(delimiter)
        plain = str.maketrans({character: None for character in ".,' " if character != mark} | {mark: "."})

        def read(cell: str, word: str) -> float:
            if not _PLAIN[mark].fullmatch(word):
                rule = f"must be a number with {mark!r} as its decimal mark"
                raise self._refusal(cell, rule, "Correct it, or leave it empty if it is missing.")
            if abs(value := float(word.translate(plain))) > limits.MAX_MAGNITUDE:
                raise self._refusal(cell, f"must be at most {limits.MAX_MAGNITUDE:g} in size", "Use larger units.")
            return value

        return self._convert(read)

    def _decimal_mark(self, delimiter: str) -> str:
        """The first cell that can be read in one way only decides. 1,234 and 1.234 can be read in two."""
        doubtful = None
        for cell, word in self._words.items():
            if "." in word or "," in word:
                marks = [mark for mark, pattern in _PLAIN.items() if pattern.fullmatch(word)]
                if len(marks) == 1:
                    return marks[0]
                doubtful = doubtful or (cell if marks else None)
        # Semicolons go with decimal commas; everything else goes with decimal points.
        usual = "," if delimiter == ";" else "."
        if doubtful and usual not in doubtful:
            rule = "is ambiguous: its mark could stand for decimals or for thousands"
            raise self._refusal(doubtful, rule, 'Name the decimal mark: --decimal "." or --decimal ",".')
        return usual

    def _convert(self, read: Callable[[str, str], float]) -> NDArray[np.float64]:
        values = {cell: math.nan if word in MISSING else read(cell, word) for cell, word in self._words.items()}
        return np.fromiter(map(values.__getitem__, self._cells), float, len(self._cells))

    def _refusal(self, cell: str, rule: str, remedy: str) -> InputError:
        return InputError(self._place(self._cells.index(cell)), rule, cell, remedy)
