"""Printed numbers, and the values that they must stand for.

A statement that is due is written as a string. Each function here returns a mark that takes a number's place in it, as
in f"the power is {chance(0.8)}". The mark holds the checked value, and how far from it the printed number may lie at
most. The printed number must also be that value rounded to its own last digit.
"""

import re
from collections.abc import Iterable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from typing import NamedTuple

# This matches numbers such as 12,000, -0.382, 2.5%, 1/10, 3e-13 and <0.01%. The 1 in H1 is no number.
NUMBER = re.compile(
    r"(?<![\w.])(?:[<>]|1/)?-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?(?:\.?%)?(?![\w%]|\.\d)", flags=re.ASCII
)
MARK = "\ud800"  # half of a surrogate pair, which no text can hold
ANYTHING = 2 * MARK
_TO, _OR = " to ", " or "
_FLOAT_ERROR, _FLOAT_NOISE = Decimal("1e-11"), Decimal("1e-15")  # These are a relative and an absolute error.
_WIDEST_BOUND = Decimal("0.001")  # "<0.1%" and ">99.9%" are the coarsest bounds that stand for a value
_WIDE = Context(Emax=MAX_EMAX, Emin=MIN_EMIN)  # a Bayes factor may not fit in a float


class Reading(NamedTuple):
    """A printed number, and half a unit of its last digit."""

    value: Decimal
    rounding: Decimal


def reading(printed: str) -> Reading:
    with localcontext(_WIDE):
        value = Decimal(printed.removeprefix("1/").strip("<>.%").replace(",", ""))
        rounding = Decimal(5).scaleb(int(value.as_tuple().exponent) - 1)
        if printed.startswith("1/") and value > rounding:
            return Reading(1 / value, 1 / (value - rounding) - 1 / value)
        return Reading(value / 100, rounding / 100) if printed.endswith("%") else Reading(value, rounding)


def holds(mark: str, printed: str) -> bool:
    """Say whether a printed number stands for the value in the inside of a mark."""
    if _OR in mark:
        return any(holds(one, printed) for one in mark.split(_OR))
    if _TO in mark:
        (low, high), ends = mark.split(_TO), printed.split(_TO)
        return holds(low, ends[0]) and holds(high, ends[-1])
    with localcontext(_WIDE):
        value, below, above = map(Decimal, mark.split())
        shown, rounding = reading(printed)
        slack = _FLOAT_ERROR * abs(value) + _FLOAT_NOISE
        if printed.startswith("<"):
            return -slack <= value <= shown <= _WIDEST_BOUND
        if printed.startswith(">"):
            return 1 - _WIDEST_BOUND <= shown <= value
        is_rounded = abs(shown - value) <= rounding + slack or below != above
        return is_rounded and value - below - slack <= shown <= value + above + slack


def pattern_of(mark: str) -> str:
    """Return a pattern for what may be printed in the place of a mark."""
    if _TO in mark:
        return f"{NUMBER.pattern}(?:{_TO}{NUMBER.pattern})?"
    return NUMBER.pattern if mark else ".*?"


def _mark(value: float | Decimal, below: float | Decimal, above: float | Decimal) -> str:
    return f"{MARK}{value} {below} {above}{MARK}"


def exactly(value: float) -> str:
    return _mark(value, 0, 0)


def decimals(value: float, places: int) -> str:
    """Mark a value that is printed with at least this many decimals."""
    return _mark(value, 0.5 * 10.0**-places, 0.5 * 10.0**-places)


def digits(value: float, count: int) -> str:
    """Mark a value that is printed with at least this many significant digits."""
    within = 5 * 10.0**-count * abs(value)
    return _mark(value, within, within)


def chance(value: float, places: int = 2) -> str:
    """Mark a probability that is printed with at least this many decimals of a percent."""
    return decimals(value, places + 2)


def error_rate(value: float) -> str:
    """Mark a type I error or a p-value."""
    return digits(value, 3 if value >= 1e-5 else 2)


def from_log(log_value: float) -> str:
    """Mark a Bayes factor."""
    with localcontext(_WIDE):
        value = Decimal(float(log_value)).exp()
        within = value * Decimal("0.0006" if abs(log_value) < 100 else "0.006")
        return _mark(value, within, within)


def rounded_up(value: float, count: int) -> str:
    """Mark a bound, which may be rounded up to this many digits and never down."""
    return _mark(value, 1e-9 * value, 10.0 ** (Decimal(value).adjusted() + 1 - count))


def stretch(low: str, high: str) -> str:
    """Join two marks as "2 to 5". Two ends that round to one number may be printed once."""
    return low.removesuffix(MARK) + _TO + high.removeprefix(MARK)


def any_of(marks: Iterable[str]) -> str:
    """Join marks of which any one is right."""
    return MARK + _OR.join(mark.strip(MARK) for mark in marks) + MARK
