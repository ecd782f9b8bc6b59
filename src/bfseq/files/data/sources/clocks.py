"""Dates and times that are stored as numbers, where only a column's display format tells the unit and the origin.

pyreadstat converts just the commonest formats, takes SAS's DTDATE for days, and drops the whole days from a length
of time. So it gives the numbers as they are stored, and they are converted here.
"""

import re
from bisect import bisect_right
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import NamedTuple

from bfseq.files.data.cells import Cell, Fault

_DAY = 86_400
_1960, _GREGORIAN = datetime(1960, 1, 1), datetime(1582, 10, 14)
# A format that shows only hours is used both for lengths of time and for the time of day of a full date.
_LONGEST_LENGTH = timedelta(days=30 * 365)
# The first midnight after each leap second, in years and months.
_LEAPS = (
    *((year, 1) for year in (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)),
    *((year, 7) for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)),
)
_LEAP_COUNTS = [(datetime(*leap, 1) - _1960).total_seconds() + at for at, leap in enumerate(sorted(_LEAPS), 1)]


class Clock(NamedTuple):
    """The conversion of a stored number to a date or a duration. `period` names a unit longer than a day."""

    convert: Callable[[float], Cell]
    period: str = ""

    def read(self, cell: Cell) -> Cell:
        if not isinstance(cell, int | float):
            return cell
        try:
            return self.convert(cell)
        except (OverflowError, ValueError):
            remedy = "Give it the format that fits its values."
            return Fault(f"{cell:.15g}", "is formatted as a date, but is not a valid date", remedy)


def length(seconds: float) -> timedelta:
    """Return a duration rounded to a millisecond, which removes the error of storing it as a fraction."""
    return timedelta(milliseconds=round(1000 * seconds))


def length_or_moment(seconds: float, origin: datetime) -> Cell:
    return span if abs(span := length(seconds)) < _LONGEST_LENGTH else origin + span


def _moment(seconds: float, origin: datetime = _1960) -> Cell:
    if 0 < seconds < _DAY:  # Such a small number is more likely a count of days.
        rule = f"is formatted as a date and time, but would fall on {origin.date()}"
        return Fault(f"{seconds:.15g}", rule, "If it counts days, give it a format for dates.")
    return origin + length(seconds)


def _week(weeks: float) -> Cell:
    """Return the first day of a week in Stata, whose year has exactly 52 weeks. The last week is longer."""
    years, week = divmod(int(weeks // 1), 52)
    return datetime(1960 + years, 1, 1) + timedelta(weeks=week)


def _months(name: str, months_each: int) -> Clock:
    def first_day(periods: float) -> Cell:
        years, month = divmod(int(periods // 1) * months_each, 12)
        return datetime(1960 + years, month + 1, 1)

    return Clock(first_day, name)


def _business_day(number: float) -> Cell:
    return Fault(f"{number:.15g}", "counts the days of a business calendar", "In Stata, convert it with dofb().")


_DAYS = Clock(lambda days: _1960 + length(days * _DAY))
_SEPARATOR = "[BCDNPS]?"
# The three letters before DF name a language, as in EURDFDD and DEUDFDT.
_SAS = {
    r"DATETIME|DATEAMPM|MDYAMPM|TWMDY|DT(DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV)|NLDATM[A-Z]*|[A-Z]{3}DFDT"
    r"|(B|E|IS|ND)8601D[NTXZ]|(JDATEY|JNENGO)TW?": Clock(_moment),
    rf"DATE|DAY|DOWNAME|(DDMMYY|MMDDYY|X?YYMMDD|MMYY|YYMM|YYQR?){_SEPARATOR}|YYQZ|YYMON|MON(NAME|TH|YY)|QTRR?|YEAR"
    r"|WEEKDAY|(WEEK|WORD)DAT[EX]|(YY)?WEEK[UVW]|JUL(DATE|DAY|IAN)|PDJUL[GI]|H(EB)?DATE|MINGUO|J?NENGOW?"
    r"|(NL|J)DATE[A-Z]*|[A-Z]{3}DF(D[DEN]|DWN|M[NY]|W[DK]X)|RSTDO(D[BS]|M[NY])|(B|E|IS|ND)8601DA": _DAYS,
    r"TIME(AMPM)?|TOD|HHMM|HOUR|MMSS|NLTIM(E|AP)|JTIME[A-Z]+|(B|E|IS|ND)8601(T[MXZ]|L[XZ])": Clock(
        lambda seconds: length_or_moment(seconds, _1960)
    ),
}
# WKDAY and MONTH are absent, as they only put names to the numbers 1 to 7 and 1 to 12.
_SPSS = {
    r"[AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR": Clock(lambda seconds: _moment(seconds, _GREGORIAN)),
    r"[DM]?TIME": Clock(lambda seconds: length_or_moment(seconds, _GREGORIAN)),
}
# The letter after %t gives the unit, and the rest only the look. %ty and %tg show their numbers as they are stored.
_STATA = {
    r"%-?t?d.*": _DAYS,
    r"%-?t[cC]([Hh][Hh]|MM|mm|SS|ss|\.s+|[aApP]\.?[mM]\.?|[-:._ ]|!.)+": Clock(
        lambda milliseconds: length_or_moment(milliseconds / 1000, _1960)
    ),
    r"%-?tc.*": Clock(lambda milliseconds: _moment(milliseconds / 1000)),
    r"%-?tC.*": Clock(lambda counted: _moment(counted / 1000 - bisect_right(_LEAP_COUNTS, counted / 1000))),
    r"%-?tw.*": Clock(_week, "week"),
    r"%-?tm.*": _months("month", 1),
    r"%-?tq.*": _months("quarter", 3),
    r"%-?th.*": _months("half-year", 6),
    r"%-?tb.*": Clock(_business_day),
}


def clock_for(kind: str, display_format: str) -> Clock | None:
    """Return the clock of a display format, or None for plain numbers. `kind` is pyreadstat's name for the file."""
    if kind == "dta":
        clocks, name = _STATA, display_format
    else:  # The name is followed by a width and decimals, as in DATETIME20.3.
        clocks, name = _SPSS if kind == "sav" else _SAS, display_format.upper().rstrip("0123456789. ")
    return next((clock for pattern, clock in clocks.items() if re.fullmatch(pattern, name)), None)
