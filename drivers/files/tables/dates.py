"""Clock times and dates in a table's cells, as seconds."""

import math
import re
from contextlib import suppress
from datetime import date

DAY_S = 86400
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](?:\d\d?|[^\W\d]{3,9})[-/. ]\d{2,4}"
    rf"|(?i:{'|'.join(_MONTHS)})[a-z]* {{1,2}}\d\d?(?:,? \d{{4}})?"
)
_TIME = (
    rf"(?:({_DATE})[T_, ]+)?(?:(\d{{1,3}}):)?(\d\d?):(\d\d)(?:[.,:](\d+))?"
    r"(?:\s?([AaPp])\.?[Mm]\.?)?"
)
_ZONE = r"(?:Z|UTC|GMT|([+-])(\d\d):?(\d\d)?)?"
CLOCK_IN_LINE = _TIME + _ZONE
"""No blank comes before its zone, since a negative sample would pass for one."""
_CLOCK = re.compile(rf"{_TIME} ?{_ZONE}")
_DATE_ALONE = re.compile(_DATE)
# Where year, month and day may stand among the three parts of a date.
_ORDERS = ((0, 1, 2), (2, 1, 0), (2, 0, 1))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def is_date(cell: str) -> bool:
    return bool(_DATE_ALONE.fullmatch(cell))


class Calendar:
    """Reads one table's cells in their order. What cannot be read is NaN.

    A date such as 01/02/26 can be read in three ways. Only the days from one date to the next
    matter, so each change of date is read in the way that makes it smallest.
    """

    def __init__(self) -> None:
        self._text: str | None = None
        self._days: dict[tuple[int, int, int], int] = {}
        self._midnight_s = 1000.0 * DAY_S  # Far from the times that have no date.

    def clock_s(self, cell: str) -> float:
        if (found := _CLOCK.fullmatch(cell)) is None:
            return math.nan
        day, hours, minutes, seconds, fraction, half, sign, zone_h, zone_min = found.groups()
        hour = int(hours or 0) if half is None else int(hours or 0) % 12 + 12 * (half in "Pp")
        whole_s = 3600 * hour + 60 * int(minutes) + int(seconds)
        if sign:
            whole_s -= int(sign + "1") * (3600 * int(zone_h) + 60 * int(zone_min or 0))
        return (self.date_s(day) if day else 0) + whole_s + float(f"0.{fraction or 0}")

    def date_s(self, cell: str) -> float:
        if cell != self._text:
            if not is_date(cell) or not (days := _day_numbers(cell)):
                return math.nan
            moves = [days[order] - self._days[order] for order in days if order in self._days]
            self._midnight_s += DAY_S * min(moves, key=abs, default=0)
            self._text, self._days = cell, days
        return self._midnight_s


def _day_numbers(text: str) -> dict[tuple[int, int, int], int]:
    """By each order in which the date is a valid one."""
    parts = [*re.findall(r"\d+|[^\W\d]+", text), "2000"][:3]
    # A month in another language counts as January, which is right until it ends.
    months = {name: number for number, name in enumerate(_MONTHS, 1)}
    numbers = [int(part) if part.isdecimal() else months.get(part[:3].lower(), 1) for part in parts]
    days = {}
    for order in _ORDERS:
        year, month, day = (numbers[place] for place in order)
        if parts[order[0]].isdecimal() and parts[order[2]].isdecimal():
            with suppress(ValueError):
                days[order] = date(year + 2000 * (year < 100), month, day).toordinal()
    return days
