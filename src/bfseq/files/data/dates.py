"""Reading a column of dates as numbers of days."""

import math
import re
from datetime import datetime, timedelta

from bfseq.files.data import cells
from bfseq.files.data.cells import Cell
from bfseq.files.data.columns import Column, Values

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:length]: at for at, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, None)}
_TIME = (
    r"(?:(?:,? |t|:)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|(?P<zone>[-+]\d\d):?(?P<zone_minute>\d\d)?)?)?"
)
_NAME = rf"(?P<m>{'|'.join(_MONTH_NUMBERS)})\.?"
_YEAR = r"(?P<y>\d{4}|\d\d)"
_DAY_FIRST, _MONTH_FIRST = "day first", "month first"
# Each form comes with the order of day and month that it assumes, or with "" if it is unambiguous.
_FORMS = [
    (re.compile(form + _TIME, re.ASCII), order)
    for form, order in (
        (r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)", ""),
        (r"(?P<y>(19|20)\d\d)(?P<m>[01]\d)(?P<d>[0-3]\d)", ""),
        (rf"(?P<d>\d\d?)\.?[- /]?{_NAME}[- /]?{_YEAR}", ""),
        (rf"{_NAME} (?P<d>\d\d?),? {_YEAR}", ""),
        (rf"(?P<d>\d\d?)\. ?(?P<m>\d\d?)\. ?{_YEAR}", ""),
        (rf"(?P<d>\d\d?)[-/](?P<m>\d\d?)[-/]{_YEAR}", _DAY_FIRST),
        (rf"(?P<m>\d\d?)[-/](?P<d>\d\d?)[-/]{_YEAR}", _MONTH_FIRST),
        (r"(?P<y>\d\d)[-/](?P<m>\d\d)[-/](?P<d>\d\d)", "year first"),
    )
]
ORIGIN = datetime(2000, 1, 1)
_AS_ISO = "Write the dates like 2024-01-31."


def is_date(cell: Cell) -> bool:
    return bool(_readings(cell))


def holds_dates(column: Column) -> bool:
    """Return whether the first value is a date. Digits such as 20240131 count only if all values are dates."""
    present = (cell for cell in column.cells if not cells.is_missing(cell))
    first = next(present, "")
    return is_date(first) and (not cells.is_number(first) or all(is_date(cell) for cell in set(present)))


def read_days(column: Column) -> tuple[Values, str]:
    """Return the days since `ORIGIN`, with NaN for a missing date, and a phrase that says how they were read."""
    readings = {cell: _readings(cell) for cell in column.distinct if not cells.is_missing(cell)}
    orders = [order for _, order in _FORMS if order]
    for cell, found in readings.items():
        if "" not in found and not (orders := [order for order in orders if order in found]):
            raise column.refusal(cell, "must be a complete date, written like those above it", f"Correct it. {_AS_ISO}")
    if _DAY_FIRST in orders or _MONTH_FIRST in orders:
        # Nobody writes 21/04/09 with slashes and the year first where the day could be first.
        orders = orders if any("-" in cells.text(cell) for cell in readings) else [o for o in orders if "year" not in o]
    open_to_order = {cell: found for cell, found in readings.items() if "" not in found}
    for cell, found in open_to_order.items():
        if len({found[order] for order in orders}) > 1:
            raise column.refusal(cell, f"is ambiguous: the dates could be {' or '.join(orders)}", _AS_ISO)

    def read(cell: Cell) -> float:
        found = readings.get(cell, {"": math.nan})
        return found[""] if "" in found else found[orders[0]]

    return column.mapped(read), "dates" + (f", {orders[0]}" if open_to_order else "")


def as_text(day: float) -> str:
    return (ORIGIN + timedelta(days=math.floor(day))).date().isoformat()


def day_of(year: int) -> float:
    """Return the first day of a year, as days since `ORIGIN`."""
    return (datetime(year, 1, 1) - ORIGIN).days


def is_open_to_order(cell: Cell) -> bool:
    """Return whether a date is text that starts with its day and month as numbers, in either order."""
    return isinstance(cell, str) and bool(re.match(r"\d\d?([-/.])\d\d?\1\d{2,4}", cells.tidy(cell))) and is_date(cell)


def _readings(cell: Cell) -> dict[str, float]:
    """Return the day that a cell stands for, under each order of day, month and year that makes it a date."""
    if isinstance(cell, datetime):
        return {"": (cell - ORIGIN) / timedelta(days=1)}
    word = cells.label(cell)
    found = {}
    for form, order in _FORMS:
        if (match := form.fullmatch(word)) and (day := _day(match)) is not None:
            found[order] = day
            if not order:
                break
    return found


def _day(match: re.Match[str]) -> float | None:
    year = int(match["y"])
    if len(match["y"]) == 2:
        year += 2000 if year < 60 else 1900
    hour = int(match["hour"] or 0)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "pm")
    try:
        month = _MONTH_NUMBERS.get(match["m"]) or int(match["m"])
        moment = datetime(year, month, int(match["d"]), hour, int(match["minute"] or 0))
    except ValueError:
        return None
    zone = match["zone"] or "+0"
    offset = timedelta(hours=int(zone), minutes=int(zone[0] + (match["zone_minute"] or "0")))
    return (moment - ORIGIN - offset + timedelta(seconds=float(match["second"] or 0))) / timedelta(days=1)
