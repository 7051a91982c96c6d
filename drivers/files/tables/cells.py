"""The cells of a table: how a line is split, and what a number looks like."""

import csv
import math
import re
import unicodedata
from collections import Counter

from drivers.files.base import RecordingError, Source
from drivers.files.tables.dates import is_clock, is_date

# In order of preference when several fit. None is any run of blanks.
_DELIMITERS = (";", "\t", "|", ",", None)
_NUMBER = re.compile(r"[+\-]?(?:\d+(?:[.,' ]\d+)*\.?|[.,]\d+)(?:[eE][+\-]?\d+)?")
_GROUPED = {
    mark: re.compile(rf"[+\-]?[1-9]\d{{0,2}}(?:[{marks}' ]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, marks in ((".", ","), (",", "."))
}
NO_VALUE = re.compile(r"(?i)(?<!\w)(?:[+-]?(?:nan|inf(?:inity)?)|ovf|n/?a|null|none)(?!\w)|#\S+")
PAIR = re.compile(r"(-?\d+),(\d+)(?:[eE][+-]?\d+)?")
"""Either one number with a decimal comma, or two whole ones."""
# The dialect is judged on the last of the first lines, which are past any titles.
_SAMPLE_LINES, _SAMPLE_CHARS = 60, 1000
# A number that passes through so many whole values has had fractions of every kind.
_WHOLES_TO_SHOW_ZEROS = 5


def sample_of(head: list[str]) -> list[str]:
    return [line for line in head if re.search(r"\d", line)][-_SAMPLE_LINES:]


def split(line: str, delimiter: str | None) -> list[str]:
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


def is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell) or is_date(cell)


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


def find_delimiter(lines: list[str]) -> str | None:
    """The one that leaves the fewest characters outside cells that are values."""

    def merit(delimiter: str | None) -> tuple[float, bool]:
        rows = [split(line[:_SAMPLE_CHARS], delimiter) for line in lines]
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


def pairs_are_fractions(source: Source, pairs: list[str], in_doubt: bool = False) -> bool:
    """Whether cells like `2,047` are one number each, not two."""
    if source.hints.decimal is not None:
        return source.hints.decimal == "comma"
    # One fraction in ten begins with a zero, as no whole number does unless all are padded.
    zeros = sum(bool(re.match(r"-0,|-?\d+,0\d", pair)) for pair in pairs)
    one = zeros > len(pairs) / 500 and not any(re.match(r"0\d+,", pair) for pair in pairs)
    if not zeros and all(re.fullmatch(r"-?\d+,\d", pair) for pair in pairs):
        one = in_doubt or any(re.match(r"-?\d\d", pair) for pair in pairs)  # Tenths.
    elif not zeros and len({pair.partition(",")[0] for pair in pairs}) < _WHOLES_TO_SHOW_ZEROS:
        one = in_doubt or all(re.match(r"-?\d,\d\d", pair) for pair in pairs)  # Such as volts.
    count, other = ("one value", "point") if one else ("two values", "comma")
    source.notes.append(f"reading {pairs[-1]} as {count}; else give --decimal {other}")
    return one
