"""Tables with a delimiter. NumPy cuts their rows; no library finds where those begin."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import TypeVar

import numpy as np

from drivers.files.base import RecordingError, Source
from drivers.files.tables.cells import NO_VALUE, Cells, is_number, is_value
from drivers.files.tables.columns import UNITS, Column
from drivers.files.tables.dates import CLOCK_IN_LINE
from drivers.files.tables.lines import Lines
from firmware_interfaces.adc_lines import is_prose

ItemT = TypeVar("ItemT")

# In order of preference when several fit. None is any run of blanks.
DELIMITERS = (";", "\t", "|", ",", None)
# A date belongs to the time after it, and a unit in brackets to the name before it.
_AMONG_BLANKS = re.compile(rf'"[^"]*"|{CLOCK_IN_LINE}(?!\S)|\S+(?: [(\[][^)\]]*[)\]](?!\S))?')
_UNITS = {"", *f"- v mv volt volts a.u. au adc lsb counts {' '.join(UNITS.values())}".split()}
_ROWS_TO_BEGIN = 3
# More than any instrument has channels: the samples lie along the rows.
_MOST_COLUMNS = 1000


def commonest(items: Iterable[ItemT]) -> ItemT:
    return Counter(items).most_common(1)[0][0]


def split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip("\"'") for cell in _AMONG_BLANKS.findall(line)]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().strip("'") for cell in cells] or [""]


def find_delimiter(sample: list[str], among: Iterable[str | None]) -> str | None:
    """The one that leaves the fewest characters outside cells that are values."""

    def merit(delimiter: str | None) -> tuple[float, bool]:
        rows = [split(line[:1000], delimiter) for line in sample]
        cells = [cell for row in rows for cell in row if cell]
        good = sum(len(cell) + 1 for cell in cells if is_value(cell))
        return round(good / len(" ".join([*cells, "."])), 1), commonest(map(len, rows)) > 1

    return max(among, key=merit)


class Delimited:
    """`head` holds the first lines, and `sample` the last of those, which are past any titles."""

    def __init__(
        self, source: Source, head: list[str], sample: list[str], delimiter: str | None
    ) -> None:
        self._delimiter, count = delimiter, len(split(sample[-1], delimiter))
        if count > _MOST_COLUMNS and not source.hints.columns:
            raise RecordingError(
                f"it has {count:,} columns: a table needs one row for each sample, so transpose "
                "it, or choose with --columns"
            )
        rows = [split(line, delimiter) for line in head]
        self._usual = commonest(_value_places(split(line, delimiter)) for line in sample) or (0,)
        first = self._first_row(rows)
        # A first row that is damaged must not hide the header above it.
        if first > 1 and _value_places(rows[first - 1]) and not _value_places(rows[first - 2]):
            first -= len(rows[first - 2]) == len(rows[first - 1]) == count
        self.first_row = first
        small = all(
            re.fullmatch(r"[+-]?\d{0,2}", c) for r in rows[first : first + 8] for c in r[1:]
        )
        if rows[first] == [str(n) for n in range(max(count, 2))] and not small:  # As by pandas.
            self.first_row += 1
            source.notes.append(f"taking line {first + 1} as a header that numbers the columns")
        body = [row for row in rows[self.first_row :] if any(row) and len(row) > self._usual[-1]]
        count = commonest(map(len, body or rows))
        names = self._names(head[:first], count, rows[first])
        self._count = max(count, len(names))
        self.columns = [
            Column(at, name, [row[at] if at < len(row) else "" for row in body])
            for at, name in enumerate(names)
        ]
        if title := next((n for n, row in enumerate(rows[:first], 1) if _value_places(row)), None):
            source.notes.append(
                f"taking all above line {first + 1} as titles, though line {title} has numbers"
            )

    def joined(self, batches: Iterator[Lines]) -> Iterator[Lines]:
        return batches

    def cells(self, lines: list[str], used: list[int]) -> Cells:
        """A row for each line. Those of a damaged line are empty."""
        if not any(line.startswith("# ") for line in lines if "#" in line):
            with suppress(ValueError, IndexError):
                table = np.loadtxt(
                    lines, object, comments=None, delimiter=self._delimiter, ndmin=2, quotechar='"'
                )
                if len(table) == len(lines) and table.shape[1] <= self._count:
                    return table[:, used]
        rows = [[] if line.startswith("# ") else split(line, self._delimiter) for line in lines]
        # With numbers beyond the last column, two rows have run together.
        rows = [[] if any(map(is_number, row[self._count :])) else row for row in rows]
        return np.array([[row[at] if at < len(row) else "" for at in used] for row in rows], object)

    def is_remark(self, line: str) -> bool:
        """Anything else that cannot be read is a damaged row, as on a serial port."""
        row = split(line, self._delimiter) or [""]
        known = [is_value(cell) or bool(NO_VALUE.fullmatch(cell)) for cell in row]
        if line.startswith("# ") or (
            self._usual[0] == 0 and not known[0] and is_prose(line.encode())
        ):
            return True
        return not any(known) and not row[0][:1].isdigit() and "\ufffd" not in line

    def _first_row(self, rows: list[list[str]]) -> int:
        """The first of several in a row. Some columns may have no values yet."""

        def is_row(row: list[str]) -> bool:
            places, lead = set(_value_places(row)) & set(self._usual), self._usual[0]
            begins = len(row) > lead and (lead in places or bool(NO_VALUE.fullmatch(row[lead])))
            return begins and bool(places) and len(row) >= min(len(self._usual), 2)

        filled = [at for at, row in enumerate(rows) if any(row)]
        for number, at in enumerate(filled):
            if all(is_row(rows[later]) for later in filled[number : number + _ROWS_TO_BEGIN]):
                return at
        raise RecordingError("no rows of numbers in it")

    def _names(self, above: list[str], count: int, first_row: list[str]) -> list[str]:
        """The header is the last line above the values, or the one before a row of units."""
        width, delimiter = self._usual[-1] + 1, self._delimiter
        lines = [line.lstrip("#%/ ") for line in above if re.search(r"\w", line)][-2:]
        rows = [split(line, delimiter) for line in lines]
        wide = re.split(r"\s\s+|\t", lines[-1].strip()) if lines and not delimiter else None
        if wide and len(wide) == count:
            rows[-1] = wide  # Where wide gaps part the columns, a single blank lies within a name.

        def fits(row: list[str]) -> bool:
            # Between blanks, a title has as many cells as words. Elsewhere, rows may end early.
            named = sum(bool(cell) and not is_value(cell) for cell in row) >= max(width - 1, 1)
            return named and len(row) >= width and (bool(delimiter) or len(row) <= count)

        if rows and fits(rows[-1]):
            units = [
                unicodedata.normalize("NFKC", cell).strip("()[] ").lower() for cell in rows[-1]
            ]
            if len(rows) == 2 and fits(rows[0]) and _UNITS.issuperset(units):
                return [f"{name} [{unit}]" for name, unit in zip(*rows, strict=False)]
            return rows[-1]
        narrow = rows and 1 < len(rows[-1]) <= width / 1.5
        if narrow and delimiter == "," and "." not in str(first_row):
            raise RecordingError(
                f"its header has {len(rows[-1])} columns and its rows {width}: if commas are "
                "both delimiter and decimal mark, save it again with semicolons"
            )
        return [""] * max(width, count)


def _value_places(row: list[str]) -> tuple[int, ...]:
    return tuple(at for at, cell in enumerate(row) if is_value(cell))
