"""Numbers as someone printed them. Their digits say how far they were rounded."""

import json
import re
from decimal import Decimal
from typing import Any

from bfseq.model.claims import FIGURES, half_last_digit
from bfseq.model.errors import InputError

_NUMBER = re.compile(r"([-+]?(?:\d{1,400}\.?\d{0,400}|\.\d{1,400})(?:[eE][-+]?\d{1,3})?) ?(%?)", re.ASCII)
_NO_BOUNDARY = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "inf", "infinity", "\u221e", "."})
_LARGEST = Decimal("1e100")
COARSEST_PROBABILITY = 0.005


def parse_json(text: str) -> Any:
    """Parse JSON, and leave each number as the text in which it was written."""
    return json.loads(text, parse_float=str, parse_int=str, parse_constant=str)


def as_written(value: object) -> str:
    return "" if value is None else str(value).strip().replace("\u2212", "-")


def decimal_of(written: str, field: str) -> Decimal:
    if not (match := _NUMBER.fullmatch(written)) or abs(Decimal(match[1])) > _LARGEST:
        raise InputError(
            field, "must be a finite number", written, "Write it like 0.84 or 84%, or leave that value out."
        )
    return Decimal(match[1]).scaleb(-2 if match[2] else 0)


def read_value(figure: str, written: str, field: str) -> tuple[float | None, float]:
    """Return a figure's value and its rounding. The value None stands for a boundary that does not exist."""
    kind = FIGURES[figure].kind
    if kind == "boundary" and written.casefold().lstrip("+-") in _NO_BOUNDARY:
        return None, 0.0
    number = decimal_of(written, field)
    rounding = half_last_digit(number)
    # Programs print 0.000 as 0 or 0.0. Taken at its word, a bare 0 would agree with any probability up to a half.
    if kind in ("probability", "nominal p") and number == number.to_integral():
        rounding = min(rounding, COARSEST_PROBABILITY)
    return float(number), rounding
