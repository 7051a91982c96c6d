"""Tables with a delimiter. NumPy cuts their rows; no library finds where those begin."""

import csv
import re
import unicodedata
from contextlib import suppress
from statistics import mode

import numpy as np

from drivers.files.base import RecordingError, Source
from drivers.files.tables.cells import CLOCK_IN_LINE, NO_VALUE, Cells, is_number, is_value
from drivers.files.tables.columns import UNITS

# A date belongs to the time after it, and a unit in brackets to the name before it.
_AMONG_BLANKS = re.compile(rf'"[^"]*"|{CLOCK_IN_LINE}(?!\S)|\S+(?: [(\[][^)\]]*[)\]](?!\S))?')
_UNITS = {"", *f"- v mv volt volts a.u. au adc lsb counts {' '.join(UNITS.values())}".split()}
# More than any instrument has channels: the samples lie along the rows.
_MOST_COLUMNS = 1000


def split(line: str, delimiter: str) -> list[str]:
    """A blank stands for any run of them."""
    if delimiter == " ":
        return [cell.strip("\"'") for cell in _AMONG_BLANKS.findall(line)] or [""]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().strip("'") for cell in cells] or [""]


class Delimited:
    """`head` holds the first lines, and `sample` the last of those, which are past any titles."""

    def __init__(self, source: Source, head: list[str], sample: list[str], delimiter: str) -> None:
        self._delimiter, rows = delimiter, [split(line, delimiter) for line in head]
        self.apart: list[str] = []
        if (count := max(map(len, rows))) > _MOST_COLUMNS and not source.hints.columns:
            raise RecordingError(f"it has {count:,} columns: transpose it, or give --columns")
        usual = mode(_value_places(split(line, delimiter)) for line in sample) or (0,)
        self._lead = usual[0]

        def is_row(row: list[str]) -> bool:
            """Some columns may have no values yet."""
            places, lead = set(_value_places(row)) & set(usual), "".join(row[usual[0] :][:1])
            begins = usual[0] in places or NO_VALUE.fullmatch(lead)
            return bool(begins and places) and len(row) >= min(len(usual), 2)

        filled = [at for at, row in enumerate(rows) if any(row)]
        runs = (filled[n : n + 3] for n in range(len(filled)))
        if (first := next((r[0] for r in runs if all(is_row(rows[at]) for at in r)), None)) is None:
            raise RecordingError("no rows of numbers in it")
        count = mode([len(row) for row in rows[first:] if len(row) > usual[-1]] or [count])
        # A first row that is damaged must not hide the header above it.
        if first > 1 and _value_places(rows[first - 1]) and not _value_places(rows[first - 2]):
            first -= len(rows[first - 2]) == len(rows[first - 1]) == count
        self.names = self._header(head[:first], usual[-1] + 1, count) or [""] * count
        self._count = max(count, len(self.names))
        # A header as pandas writes it, unless the samples too are such small numbers.
        small = all(re.fullmatch(r"[+-]?\d{0,2}", c) for row in rows[first:][:8] for c in row[1:])
        self.first_row = first + (rows[first] == [*map(str, range(max(count, 2)))] and not small)
        if titles := [n for n, row in enumerate(rows[: self.first_row], 1) if _value_places(row)]:
            source.notes.append(f"line {titles[0]} has numbers, but is taken to lie above the rows")

    def cells(self, lines: list[str], used: list[int]) -> Cells:
        """A row for each line. Those of a damaged line are empty."""
        delimiter = None if self._delimiter == " " else self._delimiter
        with suppress(ValueError, IndexError):
            table = np.loadtxt(lines, object, None, delimiter, ndmin=2, quotechar='"')
            if len(table) == len(lines) and table.shape[1] <= self._count:
                return table[:, used]
        rows = [split(line, self._delimiter) for line in lines]
        # With numbers beyond the last column, two rows have run together.
        rows = [[] if any(map(is_number, row[self._count :])) else row for row in rows]
        return np.array([[row[at] if at < len(row) else "" for at in used] for row in rows], object)

    def resembles(self, line: str) -> bool:
        places = _value_places(split(line, self._delimiter))
        return bool(places) and (places[0] == 0 or self._lead > 0)

    def _header(self, above: list[str], width: int, count: int) -> list[str] | None:
        """The last line above the values, or the one before a row of units."""
        lines = [line.lstrip("#%/ ") for line in above if re.search(r"\w", line)][-2:]
        rows, blanks = [split(line, self._delimiter) for line in lines], self._delimiter == " "
        if blanks and lines and len(wide := re.split(r"\s\s+|\t", lines[-1].strip())) == count:
            rows[-1] = wide  # Where wide gaps part the columns, a single blank lies within a name.

        def fits(row: list[str]) -> bool:
            # Between blanks, a title has as many cells as words. Elsewhere, rows may end early.
            named = sum(bool(cell) and not is_value(cell) for cell in row) >= max(width - 1, 1)
            return named and len(row) >= width and not (blanks and len(row) > count)

        if not rows or not fits(rows[-1]):
            return None
        units = [unicodedata.normalize("NFKC", cell).strip("()[] ").lower() for cell in rows[-1]]
        if len(rows) == 2 and fits(rows[0]) and _UNITS.issuperset(units):
            return [f"{name} [{unit}]" for name, unit in zip(*rows, strict=False)]
        return rows[-1]


def _value_places(row: list[str]) -> tuple[int, ...]:
    return tuple(at for at, cell in enumerate(row) if is_value(cell))
