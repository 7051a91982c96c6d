"""The lines of a table as arrays of numbers, a batch at a time."""

import io
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from drivers.files.base import RecordingError, Source
from drivers.files.tables import cells
from drivers.files.tables.layout import Layout
from drivers.files.text import encoding_of

Floats: TypeAlias = NDArray[np.float64]

_BATCH_CHARS = 1 << 17
_MAX_LINE_CHARS = 1 << 16
_ROWS_TO_COMPARE = 200
_NO_VALUE = re.compile(r"(?i)[+-]?(nan|inf(inity)?)|n/?a|null|none|#\S+")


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


class Lines:
    """Batches of lines without their ends."""

    def __init__(self, source: Source) -> None:
        self._file = source.open()
        self._size = source.path.stat().st_size
        encoding = encoding_of(self._file.read(4096))
        self._file.seek(0)
        self._text = source.resources.enter_context(
            io.TextIOWrapper(self._file, encoding, errors="replace")
        )
        self.unended = ""
        """The last line, once all others have been read, if it has no line end."""

    @property
    def progress(self) -> float:
        return self._file.tell() / max(self._size, self._file.tell())

    def read(self) -> list[str]:
        """Empty at the end of the file."""
        lines: list[str] = []
        while not lines and (text := self._text.read(_BATCH_CHARS)):
            # A power cut can leave zeros where the last lines should be.
            whole = self.unended + text.replace("\0", "").replace("\x1a", "")
            *lines, self.unended = whole.split("\n")
            if max(map(len, [*lines, self.unended])) > _MAX_LINE_CHARS:
                raise RecordingError(
                    f"a line is over {_MAX_LINE_CHARS:,} characters long: "
                    "a table needs one row for each sample"
                )
        return lines


def read_rows(source: Source, layout: Layout, first: list[str], lines: Lines) -> Iterator[Rows]:
    batch, line = first[layout.first_row :], layout.first_row + 1
    recent = np.empty((0, len(layout.signals) + (layout.time is not None)))
    while batch:
        values, offsets = _parse(batch, layout)
        if len(values):
            yield Rows(values, line + offsets, lines.progress)
        recent = np.vstack([recent, values])[-_ROWS_TO_COMPARE:]
        line, batch = line + len(batch), lines.read()
    if lines.unended.strip():
        values, offsets = _parse([lines.unended], layout)
        if _is_whole(values, recent):
            yield Rows(values, line + offsets, 1.0)
        else:
            source.notes.append(f"leaving out line {line}, the last, which looks cut short")


def _is_whole(last: Floats, recent: Floats) -> bool:
    """Many files just lack the final line end. A number cut short shows as a leap."""
    recent = recent[np.isfinite(recent).all(axis=1)]
    if not len(last) or len(recent) < 2:
        return False
    return bool((abs(last[0] - recent[-1]) <= 2 * abs(np.diff(recent, axis=0)).max(axis=0)).all())


def _parse(lines: list[str], layout: Layout) -> tuple[Floats, NDArray[np.int64]]:
    """The rows among some lines, and the index of the line of each."""
    used = layout.signals if layout.time is None else (layout.time, *layout.signals)
    offsets = np.flatnonzero([bool(line.strip(' \t,;|"')) for line in lines])
    filled = [lines[offset] for offset in offsets.tolist()]
    if (values := _parse_plain(filled, layout, used)) is not None:
        return values, offsets
    rows = [_parse_line(line, layout, used) for line in filled]
    kept = [row for row in rows if row is not None]
    return np.array(kept).reshape(-1, len(used)), offsets[[row is not None for row in rows]]


def _parse_plain(lines: list[str], layout: Layout, used: tuple[int, ...]) -> Floats | None:
    """The fast way, for lines that are all alike and hold nothing unusual."""
    marks, delimiter = set(layout.marks.values()), layout.delimiter
    if not lines or len(marks) > 1 or " -> " in lines[0]:
        return None
    if len({line.count(delimiter) if delimiter else len(line.split()) for line in lines}) > 1:
        return None
    if marks == {","}:
        if delimiter == "," or any("." in line for line in lines):
            return None
        lines = [line.replace(",", ".") for line in lines]
    clock: dict[int | str, Callable[[str], float]] = {}
    if layout.time_unit == "clock":
        clock[used[0]] = lambda cell: cells.clock_s(cell.strip(' "'))
    try:
        return np.loadtxt(
            lines, delimiter=delimiter, usecols=used, converters=clock, comments=None, ndmin=2
        )
    except ValueError:
        return None


def _parse_line(line: str, layout: Layout, used: tuple[int, ...]) -> list[float] | None:
    """None for a line of words, such as a comment or the header once more."""
    row = cells.split(line, layout.delimiter)
    values = [
        math.nan
        if index >= len(row)
        else cells.number(row[index], layout.marks[index])
        if index in layout.marks
        else cells.clock_s(row[index])
        for index in used
    ]
    if any(map(cells.is_number, row[layout.cells :])):  # Two rows have run together.
        return [math.nan] * len(used)
    if all(map(math.isnan, values)) and not any(
        cells.is_number(cell) or _NO_VALUE.fullmatch(cell) for cell in row[: layout.cells]
    ):
        return None
    return None if line.lstrip().startswith("# ") else values
