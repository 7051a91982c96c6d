"""What a table's cell holds: a number, or a clock time with or without its date."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import TypeAlias

import numpy as np
from dateutil.parser import parse
from numpy.typing import NDArray

from drivers.files.base import Floats, Source
from drivers.files.clock import DAY_S, HOUR_S

Cells: TypeAlias = NDArray[np.object_]

GROUPED = {
    mark: re.compile(rf"[+\-]?[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_PLAIN = str.maketrans("−\u2019", "-'")
NO_VALUE = re.compile(r"(?<!\w)(?i:[+-]?(?:nan|inf(?:inity)?)|ovf|n/?a|null|none)(?!\w)|#[A-Z]\S+")
_FIRST_DAY_S = 1000 * DAY_S  # Far from the times that have no date.
DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](?:\d\d?|[^\W\d]{3,9})[-/. ]\d{2,4}"
    r"|(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]* {1,2}\d\d?(?:,? \d{4})?"
)
_TIME = (
    rf"(?:({DATE.pattern})[T_, ]+)?(?:(\d{{1,3}}):)?(\d\d?):(\d\d)(?:[.,:](\d+))?"
    r"(?:\s?([AaPp])\.?[Mm]\.?)?"
)
_ZONE = r"(Z|UTC|GMT|([+-])([01]\d):?(00|30|45)?)?"
CLOCK = re.compile(rf" *{_TIME} ?{_ZONE} *")
CLOCK_IN_LINE = re.sub(r"\((?!\?)", "(?:", _TIME + _ZONE)
"""Without groups. No blank comes before its zone, since a negative sample would pass for one."""
_ZEROS = bytes.maketrans(b"123456789", b"000000000")


def is_number(cell: str) -> bool:
    return math.isfinite(_number(cell, ".")) or math.isfinite(_number(cell, ","))


def is_value(cell: str) -> bool:
    return is_number(cell) or bool(CLOCK.fullmatch(cell) or DATE.fullmatch(cell))


def numbers(cells: Cells, mark: str) -> Floats:
    """NaN unless a cell is a number with this decimal mark, its thousands grouped or not."""
    with suppress(ValueError):
        if mark == ".":
            return cells.astype(float)
        return np.array("\n".join(cells).replace(".", "?").replace(",", ".").split("\n"), float)
    return np.array([_number(cell, mark) for cell in cells])


def _number(cell: str, mark: str) -> float:
    cell = unicodedata.normalize("NFKC", cell).translate(_PLAIN).strip(" '\"")
    if cell.endswith("-") or (cell.endswith(")") and cell.startswith("(")):  # As in accounts.
        cell = "-" + cell[:-1].removeprefix("(")
    if GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^\d+\-{mark}]", "", cell)
    with suppress(ValueError):
        if not (cell.endswith(",") or (mark == "," and "." in cell)):
            return float(cell.replace(mark, "."))
    return math.nan


class Calendar:
    """Reads one table's times in their order. What cannot be read is NaN."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._text, self._midnight_s = "", float(_FIRST_DAY_S)
        self._days: dict[str, datetime] = {}
        self._first_day: datetime | None = None
        self._last_s, self._turn_s = np.empty(0), HOUR_S

    def seconds(self, cells: Sequence[str]) -> Floats:
        times_s = self._stated_s(cells)
        if not self._days and (known := np.isfinite(times_s)).any():  # Count on past midnight.
            unwrapped = np.unwrap(np.r_[self._last_s, times_s[known]], period=self._turn_s)
            times_s[known], self._last_s = unwrapped[len(self._last_s) :], unwrapped[-1:]
        return times_s

    def _stated_s(self, cells: Sequence[str]) -> Floats:
        text, first = "\n".join([*cells, ""]).encode(), CLOCK.fullmatch(cells[0])
        shape = text.translate(_ZEROS)
        if not (first and first[5] and shape == shape[: len(cells[0]) + 1] * len(cells)):
            return np.array([self._seconds(cell) for cell in cells])
        # All are alike, so only the first of each second needs parsing.
        chars, places = np.frombuffer(text, np.uint8).reshape(len(cells), -1), range(*first.span(5))
        parts_s = (chars[:, places] - ord("0")) @ 0.1 ** np.arange(1, len(places) + 1)
        wholes = np.delete(chars, places, axis=1).copy().view(f"V{len(chars[0]) - len(places)}")
        starts = np.flatnonzero(np.r_[True, wholes[1:, 0] != wholes[:-1, 0]])
        wholes_s = np.round([self._seconds(cells[at]) - parts_s[at] for at in starts.tolist()])
        return np.asarray(np.repeat(wholes_s, np.diff(starts, append=len(cells))) + parts_s)

    def unix_s(self, time_s: float) -> float | None:
        """Of one of these times, if they have dates. Without a zone, they are local."""
        day = self._first_day
        return (day + timedelta(seconds=time_s - _FIRST_DAY_S)).timestamp() if day else None

    def _seconds(self, cell: str) -> float:
        if (found := CLOCK.fullmatch(cell)) is None:
            return math.nan
        day, hours, minutes, seconds, fraction, half, zone, sign, zone_h, zone_min = found.groups()
        hour = int(hours or 0) if half is None else int(hours or 0) % 12 + 12 * (half in "Pp")
        whole_s = 3600 * hour + 60 * int(minutes) + int(seconds)
        self._turn_s = DAY_S if hours else self._turn_s
        if sign:
            whole_s -= int(sign + "1") * (3600 * int(zone_h) + 60 * int(zone_min or 0))
        if day and day != self._text:
            self._turn_to(day, zoned=bool(zone))
        return self._midnight_s * bool(day and self._days) + whole_s + float(f"0.{fraction or 0}")

    def _turn_to(self, text: str, zoned: bool) -> None:
        """01/02/26 reads in three ways. A change of date is read in that which makes it least."""
        given, parts, days = self._source.hints.date_order, re.findall(r"\w+", text), {}
        dotted = "." in text and "dmy"
        plain = "ymd" if len(parts[0]) == 4 and parts[0].isdecimal() else given or dotted
        for order in [plain] if plain else ["dmy", "mdy", "ymd"]:
            with suppress(ValueError, OverflowError):
                days[order] = parse(text, dayfirst=order == "dmy", yearfirst=order == "ymd")
        moves = [(days[order] - self._days[order]).days for order in days if order in self._days]
        self._midnight_s += DAY_S * min(moves, key=abs, default=0)
        if not self._days and len(set(days.values())) > 1:
            self._source.notes.append(f"{text} is ambiguous: for clock times, give --date-order")
        elif not self._days and days and len(parts) == 3:
            self._first_day = min(days.values()).replace(tzinfo=UTC if zoned else None)
        self._text, self._days = text, days or self._days
