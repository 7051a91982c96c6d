"""Text as a table, whatever its form: its columns, its rows as numbers, and its CW samples."""

import io
import json
import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from drivers.base import Block
from drivers.files.base import Floats, RecordingError, Source, Stream, listed
from drivers.files.signals import suggest_signal
from drivers.files.stamps import read_stamped
from drivers.files.tables.cells import NO_VALUE, Calendar, numbers
from drivers.files.tables.columns import Column, choose_signals, choose_time, decimal_mark
from drivers.files.tables.forms import form_of
from drivers.files.tables.logs import after_stamp, joined
from firmware_interfaces.adc_lines import is_prose

_MAX_LINE_CHARS = 1 << 16
_NO_TEXT = re.compile(r"[\x01-\x08\x0e-\x19]")  # In any script or code page.
_HEAD_LINES, _ROWS_TO_COMPARE = 2000, 200
# With more unreadable rows than both of these, a table that is not sparse has been misunderstood.
_BAD_SHARE, _FEW_ROWS = 0.5, 100


def lines_of(source: Source) -> Iterator[list[str]]:
    """In batches. The last of each is empty, unless the file lacks its final line end."""
    # Without its zeros, a board's noise cannot pass for UTF-16, and real UTF-16 still reads.
    encoding = json.detect_encoding(source.open().read(4).replace(b"\0", b""))
    stream = source.enter_context(io.TextIOWrapper(source.open(), encoding, errors="replace"))
    while text := stream.read(4 * _MAX_LINE_CHARS) + stream.readline(_MAX_LINE_CHARS + 1):
        # A power cut can leave zeros where the last lines should be, and a terminal its colours.
        text = re.sub(r"\x1b\[[\d;]*m", "", text.replace("\0", "").replace("\x1a", ""))
        # A board prints noise while it starts, so the beginning alone proves nothing.
        ends = (text[:4096], text[-4096:])
        if not source.progress and all(len(_NO_TEXT.findall(end)) > len(end) / 40 for end in ends):
            raise RecordingError("not text, nor any of the binary formats that vitald reads")
        if max(map(len, lines := text.split("\n"))) > _MAX_LINE_CHARS:
            raise RecordingError("its lines are too long: a table needs one row for each sample")
        source.progress = stream.buffer.tell() / source.size
        yield lines


class Table:
    def __init__(self, source: Source, batches: Iterator[list[str]]) -> None:
        self._source, self.calendar = source, Calendar(source)
        head = (first := next(batches, [""]))[:-1][:_HEAD_LINES]
        self._form = form = form_of(source, head)
        self._batches = joined(chain([first], batches), form.apart)
        body = [*filter(_is_filled, next(joined([head[form.first_row :]], form.apart)))]
        cells = form.cells(body, [*range(len(form.names))]).T
        self.columns = [Column(at, name, cells[at]) for at, name in enumerate(form.names)]

    def rows(self, columns: list[Column], sparse: bool = False) -> Iterator[Floats]:
        """In batches: these columns, with NaN where unreadable, and then the line's number."""
        form, source = self._form, self._source
        marks = [decimal_mark(source, column, columns) for column in columns]
        dates = [one.index for one in self.columns if one.is_date and columns[0].is_clock][:1]
        done, read, recent = 0, 0, np.empty((0, len(columns)))
        for every in self._batches:
            places = np.flatnonzero(np.fromiter(map(len, every), int))
            places, start = places[places >= form.first_row - done], done
            done += len(every) - 1
            if not (lines := [*filter(None, every[max(form.first_row - start, 0) :])]):
                continue
            cells = form.cells(lines, [column.index for column in columns] + dates)
            if dates:
                cells[:, 0] = cells[:, -1] + " " + cells[:, 0]
            values = [
                self.calendar.seconds(own.tolist()) if column.is_clock else numbers(own, mark)
                for column, own, mark in zip(columns, cells.T, marks, strict=False)
            ]
            rows, is_row = np.column_stack([*values, start + 1 + places]), np.ones(len(lines), bool)
            commented = "#" in "".join(lines) and [line.startswith("# ") for line in lines]
            for at in np.flatnonzero(~np.isfinite(sum(values)) | commented).tolist():
                is_row[at] = _is_filled(line := lines[at]) and not self._is_remark(line)
                kind = "unreadable rows" if is_row[at] else "remarks"
                if _is_filled(line):
                    source.tell(kind, rows[at, -1], f"{kind} are left out: {listed([line])}")
            read += is_row.sum()
            if not sparse and source.counts["unreadable rows"] > max(_BAD_SHARE * read, _FEW_ROWS):
                raise RecordingError("most rows are not numbers: check --decimal and --columns")
            recent = np.vstack([recent, rows[is_row, :-1]])[-_ROWS_TO_COMPARE:]
            if every[-1] and is_row[-1] and not _ends_whole(recent):
                source.tell("ends", done + 1, "the last line looks cut short: left out")
                is_row[-1] = False
            yield rows[is_row]

    def _is_remark(self, line: str) -> bool:
        """Anything else that cannot be read is a damaged row, as on a serial port."""
        rest = after_stamp(line)
        words = is_prose(rest.encode()) or re.match(r"\W*[^\W\d]+(\W*[:=]|\s)|\D*$", rest)
        spoilt = "\ufffd" in rest or NO_VALUE.match(rest) or self._form.resembles(line)
        return line.startswith("# ") or bool(words and not spoilt)


def _is_filled(line: str) -> bool:
    return bool(after_stamp(line).strip(' \t,;|"[]'))


def _ends_whole(rows: Floats) -> bool:
    """A number that was cut short shows as a leap."""
    steps = abs(np.diff(rows, axis=0))
    return bool((steps[-1:] <= 2 * np.fmax.reduce(steps[:-1], initial=0)).all())


def read_table(source: Source, lines: Iterator[list[str]] | None = None) -> Stream:
    table = Table(source, lines or lines_of(source))
    time = choose_time(source, table.columns)
    signals = choose_signals(source, table.columns, time)
    for column in signals:
        suggest_signal(source, column.name)
    batches = table.rows([time, *signals] if time else signals)
    if time is None:
        return source.describe("iq", (len(signals),)), _unstamped(batches)
    source.unix_s, unit = table.calendar.unix_s, source.hints.time_unit or time.unit or ""
    return read_stamped(source, batches, "clock" if time.is_clock else unit)


def _unstamped(batches: Iterator[Floats]) -> Iterator[Block]:
    """Each row is one sample, so a row that cannot be read is one lost."""
    lost = 0
    for rows in filter(len, batches):
        good = np.isfinite(rows.sum(axis=1))
        for run in np.split(np.arange(len(good)), np.flatnonzero(np.diff(good)) + 1):
            if good[run[0]]:
                yield Block(rows[run, :-1], 0, lost)
            lost = 0 if good[run[0]] else lost + len(run)
