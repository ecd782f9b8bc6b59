"""Reading a spreadsheet's number formats, which make a number a date or a duration, or fix its digits."""

import math
import operator
import re
from datetime import datetime
from functools import cache

from bfseq.files.data.cells import Cell
from bfseq.files.data.sources.clocks import Clock, length, length_or_moment

# Text in quotes, or one character that is escaped, that pads (_) or that fills (*), is shown as it is.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?\d*\.?\d+(?:[eE][-+]?\d+)?)\]")
_COMPARISONS = {
    **{"<": operator.lt, "<=": operator.le, "=": operator.eq},
    **{">": operator.gt, ">=": operator.ge, "<>": operator.ne},
}
_BRACKETS = re.compile(r"\[[^\]]*\]")  # a colour, a condition, a currency or a language
_DIGITS = re.compile(r"(?:[0#?,]*[0#?])?(?:\.(?P<zeros>0*)[#?]*)?(?P<exponent>[eE][-+][0#]+)?")
_SHOWN_PER_CENT = "\uff05"
_DAY = 86_400


@cache
def _sections(code: str) -> list[str]:
    """Return the sections of a format, without literal text. A literal per cent sign stays, as a different mark."""
    return _LITERAL.sub(lambda text: _SHOWN_PER_CENT if text[0].strip('"\\ ') == "%" else "", code).split(";")


def clock_of(code: str, origin: datetime) -> Clock | None:
    """Return the clock of a number format, or None if it shows a plain number."""
    first = _sections(code)[0].lower()
    if re.search(r"\[(h+|m+|s+)\]", first):
        return Clock(lambda days: length(days * _DAY))
    letters = set(re.sub("general|standard", "", _BRACKETS.sub("", first)))
    if letters & set("hs") and not letters & set("dy"):
        return Clock(lambda days: length_or_moment(days * _DAY, origin))
    if letters & set("dmy"):
        return Clock(lambda days: length(days * _DAY) if 0 <= days < 1 else origin + length(days * _DAY))
    return None


def with_digits(number: float, code: str) -> Cell:
    """Return a number as its format shows it: 0.8 under 0.000 is "0.800". If that would round it, return the number."""
    section = _BRACKETS.sub("", _section_for(number, _sections(code)))
    digits = _DIGITS.fullmatch(re.sub(r"[^0#?,.eE+-]|^[-+]|[-+]$", "", section.strip()).lstrip("+-"))
    if not digits or not digits[0] or "/" in section or section.count("%") > 1:
        return number
    per_cent = "%" if "%" in section or _SHOWN_PER_CENT in section else ""
    scaled = 100 * number if "%" in section else number
    shown = f"{scaled:.{len(digits['zeros'] or '')}{'E' if digits['exponent'] else 'f'}}"
    return shown + per_cent if math.isclose(float(shown), scaled, rel_tol=1e-14) else number


def _section_for(number: float, sections: list[str]) -> str:
    """Return the section that formats a number. Without conditions, they serve positives, negatives and zero."""
    if not any(conditions := [_CONDITION.search(section) for section in sections]):
        position = 0 if number > 0 else 1 if number < 0 else 2
        # Accounting formats show zero as a dash. Its digits are then those of the other numbers.
        return sections[position if position < len(sections) and "0" in sections[position] else 0]
    for section, condition in zip(sections, conditions, strict=True):
        if not condition or _COMPARISONS[condition[1]](number, float(condition[2])):
            return section
    return ""
