"""The cells of a table: how a line is split, and what a number or a clock time looks like."""

import csv
import math
import re
import unicodedata
from collections import Counter
from datetime import date
from functools import lru_cache

from drivers.files.base import RecordingError

# In order of preference when several fit. None is any run of blanks.
_DELIMITERS = (";", "\t", "|", ",", None)
_NUMBER = re.compile(r"[+\-]?(?:\d+(?:[.,' ]\d+)*\.?|[.,]\d+)(?:[eE][+\-]?\d+)?")
_GROUPED = {
    mark: re.compile(rf"[+\-]?[1-9]\d{{0,2}}(?:[{marks}' ]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, marks in ((".", ","), (",", "."))
}
_DATE = r"(?:(\d{4})[-/.](\d\d?)[-/.](\d\d?)|\d\d?[-/. ](?:\d\d?|[^\W\d]{3,9})[-/. ]\d{2,4})"
_DATE_ALONE = re.compile(_DATE)
_CLOCK = re.compile(
    rf"(?:{_DATE}[T_, ]+)?(?:(\d{{1,3}}):)?(\d\d?):(\d\d)(?:[.,:](\d+))?"
    r" ?(?:([AaPp])\.?[Mm]\.?)? ?(?:Z|UTC|GMT|([+-])(\d\d):?(\d\d)?)?"
)
DAY_S = 86400


def split(line: str, delimiter: str | None) -> list[str]:
    line = line.replace(" -> ", delimiter or " ", 1)  # After the Arduino serial monitor's time.
    if delimiter is None:
        # A unit in brackets belongs to the name before it.
        cells = re.findall(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]](?!\S))?', line)
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(delimiter)
    return [cell.strip().strip("\"'").strip() for cell in cells]


def _plain(cell: str) -> str:
    """Without full-width characters, and with the minus in front whatever a spreadsheet did."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\u2019", "'")
    if cell.endswith("-") or (cell.endswith(")") and cell.startswith("(")):
        return "-" + cell[:-1].removeprefix("(")
    return cell


def is_number(cell: str) -> bool:
    if not _NUMBER.fullmatch(_plain(cell)):
        return False
    return not math.isnan(number(cell, ".")) or not math.isnan(number(cell, ","))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell) or bool(_DATE_ALONE.fullmatch(cell))


def number(cell: str, mark: str) -> float:
    """NaN unless the cell is a number with this decimal mark, its thousands grouped or not."""
    cell = _plain(cell)
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^\d+\-{mark}]", "", cell)
    elif "_" in cell or (mark == "," and "." in cell):
        return math.nan
    try:
        return float(cell.replace(mark, "."))
    except ValueError:
        return math.nan


def clock_s(cell: str) -> float:
    """Seconds since midnight, or since 1970 if the date is written year first. Else NaN.

    A date such as 01/02/2026 can be read in two ways, and only the time of day is needed.
    """
    if (found := _CLOCK.fullmatch(cell)) is None:
        return math.nan
    year, month, day, hours, minutes, seconds, fraction, half, sign, zone_h, zone_min = (
        found.groups()
    )
    hour = int(hours or 0) if half is None else int(hours or 0) % 12 + 12 * (half in "Pp")
    whole_s = 3600 * hour + 60 * int(minutes) + int(seconds)
    if sign:
        whole_s -= int(sign + "1") * (3600 * int(zone_h) + 60 * int(zone_min or 0))
    return (_midnight_s(year, month, day) if year else 0) + whole_s + float(f"0.{fraction or 0}")


@lru_cache(maxsize=4)
def _midnight_s(year: str, month: str, day: str) -> float:
    try:
        return DAY_S * (date(int(year), int(month), int(day)) - date(1970, 1, 1)).days
    except ValueError:
        return math.nan


def find_delimiter(lines: list[str]) -> str | None:
    """The one that leaves the fewest characters outside cells that are values."""

    def merit(delimiter: str | None) -> tuple[float, bool]:
        rows = [split(line, delimiter) for line in lines]
        good = sum(len(cell) + 1 for row in rows for cell in row if is_value(cell))
        bad = sum(len(cell) + 1 for row in rows for cell in row if cell and not is_value(cell))
        usual = Counter(map(len, rows)).most_common(1)[0][0]
        return round(good / max(good + bad, 1), 1), usual > 1

    return max(_DELIMITERS, key=merit)


def shown_mark(cells: list[str]) -> str | None:
    """The decimal mark that reads more of a column than the other does."""
    read = {mark: sum(not math.isnan(number(cell, mark)) for cell in cells) for mark in ".,"}
    return None if read["."] == read[","] else max(read, key=read.__getitem__)


def harmless_mark(cells: list[str], column: str) -> str | None:
    """For a column that reads both ways. If all of it has a mark, only its scale is at stake."""
    marked = [cell for cell in cells if is_number(cell) and ("." in cell or "," in cell)]
    plain = [cell for cell in cells if is_number(cell) and "." not in cell and "," not in cell]
    if marked and plain:
        raise RecordingError(
            f"column {column} mixes values like {plain[0]} and {marked[0]}, whose mark may part "
            "thousands or decimals: give --decimal point or --decimal comma"
        )
    return ("," if "," in marked[0] else ".") if marked else None
