"""The lines of a table as arrays of numbers, a batch at a time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.files.base import Floats, Source, listed
from drivers.files.tables import cells
from drivers.files.tables.dates import Calendar
from drivers.files.tables.layout import Layout
from drivers.files.tables.lines import Lines
from firmware_interfaces.adc_lines import is_prose

_ROWS_TO_COMPARE = 200


@dataclass(frozen=True)
class Rows:
    values: Floats
    """The time if there is one, and then the signals. NaN marks what could not be read."""
    lines: NDArray[np.int64]
    """The line of each row, counted from 1."""
    progress: float

    @property
    def readable(self) -> NDArray[np.bool_]:
        return np.asarray(np.isfinite(self.values).all(axis=1))


def read_rows(source: Source, layout: Layout, batches: Iterator[Lines]) -> Iterator[Rows]:
    parser, done = _Parser(layout), 0
    recent = np.empty((0, len(layout.signals) + (layout.time is not None)))
    remarks, first_remark = 0, ""
    for batch in batches:
        texts = batch.texts
        filled = np.flatnonzero([bool(text.strip(' \t,;|"')) for text in texts])
        filled = filled[filled >= layout.first_row - done]
        values, is_row = parser.parse([texts[at] for at in filled.tolist()])
        lines, done = done + 1 + filled, done + len(texts)
        if not remarks and not is_row.all():
            at = is_row.argmin()
            first_remark = f"line {lines[at]} ({listed([texts[filled[at]].removeprefix('# ')])})"
        remarks += int((~is_row).sum())
        if len(values) and batch.unended and not _is_whole(values, recent):
            source.notes.append(f"leaving out line {done}, the last, which looks cut short")
        elif len(values):
            yield Rows(values, lines[is_row], batch.progress)
            recent = np.vstack([recent, values])[-_ROWS_TO_COMPARE:]
    if remarks:
        source.notes.append(f"lines left out as remarks: {remarks:,}, from {first_remark} on")


def _is_whole(last: Floats, recent: Floats) -> bool:
    """Many files just lack the final line end. A number cut short shows as a leap."""
    recent = recent[np.isfinite(recent).all(axis=1)]
    if not len(last) or len(recent) < 2:
        return False
    return bool((abs(last[0] - recent[-1]) <= 2 * abs(np.diff(recent, axis=0)).max(axis=0)).all())


class _Parser:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._used = [at for at in (layout.date, layout.time, *layout.signals) if at is not None]
        calendar = Calendar()
        self._clocks: dict[int, Callable[[str], float]] = {}
        if layout.time is not None and layout.time_unit == "clock":
            self._clocks[layout.time] = lambda cell: calendar.clock_s(cell.strip(' "'))
        if layout.date is not None:
            days = Calendar()
            self._clocks[layout.date] = lambda cell: days.date_s(cell.strip(' "'))

    def parse(self, lines: list[str]) -> tuple[Floats, NDArray[np.bool_]]:
        """The rows among some lines, and which lines those are."""
        is_row = np.ones(len(lines), bool)
        if (values := self._parse_plain(lines)) is None:
            rows = [self._parse_line(line) for line in lines]
            is_row[:] = [row is not None for row in rows]
            values = np.array([row for row in rows if row]).reshape(-1, len(self._used))
        if self._layout.date is not None:
            values = np.column_stack([values[:, 0] + values[:, 1], values[:, 2:]])
        return values, is_row

    def _parse_plain(self, lines: list[str]) -> Floats | None:
        """The fast way, for lines that are all alike and hold nothing unusual."""
        marks, delimiter = set(self._layout.marks.values()), self._layout.delimiter
        if not lines or len(marks) > 1:
            return None
        if len({line.count(delimiter) if delimiter else len(line.split()) for line in lines}) > 1:
            return None
        if marks == {","}:
            if delimiter == "," or any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        clocks: dict[int | str, Callable[[str], float]] = dict(self._clocks.items())
        try:
            return np.loadtxt(
                lines,
                delimiter=delimiter,
                usecols=self._used,
                converters=clocks,
                comments=None,
                ndmin=2,
            )
        except ValueError:
            return None

    def _parse_line(self, line: str) -> list[float] | None:
        """None for a line of words, such as a comment or the header once more."""
        layout = self._layout
        if line.lstrip().startswith("# "):
            return None
        row = cells.split(line, layout.delimiter)
        values = [
            math.nan
            if at >= len(row)
            else self._clocks[at](row[at])
            if at in self._clocks
            else cells.number(row[at], layout.marks[at])
            for at in self._used
        ]
        if any(map(math.isnan, values)) and self._is_remark(line, row):
            return None
        if any(map(cells.is_number, row[layout.cells :])):  # Two rows have run together.
            return [math.nan] * len(values)
        return values

    def _is_remark(self, line: str, row: list[str]) -> bool:
        """Anything else that cannot be read is a damaged row, as on a serial port."""
        first = row[0]
        if cells.is_value(first) or cells.NO_VALUE.fullmatch(first):
            return False
        if 0 in self._used and is_prose(line.encode()):
            return True
        numbers = any(cells.is_number(cell) or cells.NO_VALUE.fullmatch(cell) for cell in row)
        return not numbers and not first[:1].isdigit() and "\ufffd" not in line
