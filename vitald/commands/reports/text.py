"""Readings as a table, JSON lines, CSV or beat intervals."""

import csv
import json
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import TextIO

from vitald.analysis.results import iso_time, rows_of
from vitald.commands.reports.summary import Summary
from vitald.reading import Reading, Subject

# An interval that begins further than this from the end of the last one does not follow it.
# It is well under any beat, and well over any error of timing.
_ADJOINING_S = 0.15


def printable(text: str) -> str:
    """With control characters spelt out, so that a name cannot break a line or steer a terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


@lru_cache(maxsize=64)
def spreadsheet_text(text: str) -> str:
    """With an apostrophe in front if a spreadsheet would make a formula, number or date of it."""
    text = printable(text)
    risky = re.match(r"\s*[=+\-@]|[\d\s.,:/%eE+-]+$|(?i:true|false)$", text)
    return f"'{text}" if risky else text


class Printer:
    """Prints nothing. The formats that list readings build on it."""

    def __init__(self, out: TextIO, source: str) -> None:
        self._out, self._source = out, source

    def add(self, reading: Reading, time_s: float | None) -> None:
        """`time_s` is the Unix time, if the recording tells it."""

    def end(self, summary: Summary) -> str | None:
        """The recording has been read to its end. Returns what the user should be told."""
        return None


class JsonPrinter(Printer):
    def add(self, reading: Reading, time_s: float | None) -> None:
        time = {} if time_s is None else {"time": iso_time(time_s)}
        print(json.dumps({"source": self._source, **time, **reading.to_dict()}), file=self._out)


class CsvTable:
    """Its first column holds a name, which is users' text and must stay so."""

    def __init__(self, out: TextIO, header: Iterable[str] | None = None) -> None:
        self._writer = csv.writer(out, lineterminator="\n")
        # Spreadsheets that split at semicolons must not find the start of a cell inside a name.
        self._quoting_writer = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_ALL)
        if header:
            self._writer.writerow(header)

    def add(self, name: str, values: Iterable[object]) -> None:
        row = [
            spreadsheet_text(name),
            *(str(v).lower() if isinstance(v, bool) else v for v in values),
        ]
        quoted = any(isinstance(cell, str) and ";" in cell for cell in row)
        (self._quoting_writer if quoted else self._writer).writerow(row)


class CsvPrinter(Printer):
    """A row for each second, and one more for each further person."""

    def __init__(self, out: TextIO, source: str) -> None:
        super().__init__(out, source)
        self._table = CsvTable(out)

    def add(self, reading: Reading, time_s: float | None) -> None:
        for *row, beats, asleep, zone, time in rows_of(reading, time_s):
            listed = " ".join(f"{beat.interval_ms}@{beat.t:.3f}" for beat in beats)
            self._table.add(
                self._source, [*row, listed, asleep, spreadsheet_text(zone or ""), time]
            )


class TablePrinter(Printer):
    _ROW = "{:>6}  {:>6}  {:<15}  {:>5}  {:>4}  {:>11}  {:>4}  {:>8}  {:>10}  {:>8}  {}"
    _HEADER = _ROW.format(
        *("t", "person", "status", "heart", "conf", "respiration", "conf"),
        *("depth mm", "distance m", "RMSSD ms", "reason"),
    )

    def add(self, reading: Reading, time_s: float | None) -> None:
        if reading.t == 1:
            print(printable(self._source), self._HEADER, sep="\n", file=self._out)
        for one in reading.subjects or (reading,):
            number, zone = (one.id, one.zone) if isinstance(one, Subject) else ("-", None)
            row = self._ROW.format(
                reading.t,
                number,
                one.status,
                cell(one.heart_rate, 1),
                cell(one.heart_confidence, 2),
                cell(one.respiration_rate, 1),
                cell(one.respiration_confidence, 2),
                cell(one.breath_depth_mm, 1),
                cell(one.distance_m, 2),
                cell(one.hrv_rmssd_ms, 1),
                " ".join(
                    filter(None, [zone and f"[{zone}]", "asleep" * bool(one.asleep), one.reason])
                ),
            )
            print(row.rstrip(), file=self._out)

    def end(self, summary: Summary) -> None:
        title = f"\nSummary of {printable(self._source)}"
        print(title, *summary.lines(), "", sep="\n", file=self._out)


class IntervalPrinter(Printer):
    """The main subject's intervals in milliseconds, one a line."""

    _timed = False
    _last_s: float | None = None
    _gaps = 0

    def add(self, reading: Reading, time_s: float | None) -> None:
        for beat in reading.beats:
            if self._last_s is not None:
                self._gaps += abs(beat.t - beat.interval_ms / 1000 - self._last_s) > _ADJOINING_S
            self._last_s = beat.t
            print(*[f"{beat.t:.3f}"] * self._timed, beat.interval_ms, sep="\t", file=self._out)

    def end(self, summary: Summary) -> str | None:
        if self._last_s is None:
            return "no beat interval was certain"
        if self._timed or not self._gaps:
            return None
        return (
            f"gaps where doubtful beats were left out: {self._gaps}; an HRV tool will take the "
            "intervals on either side for neighbours, unless you give it --format timed-intervals"
        )


class TimedIntervalPrinter(IntervalPrinter):
    _timed = True


def cell(value: float | None, decimals: int) -> str:
    return "-" if value is None else f"{value:.{decimals}f}"


PRINTERS: dict[str, type[Printer]] = {
    "table": TablePrinter,
    "jsonl": JsonPrinter,
    "csv": CsvPrinter,
    "intervals": IntervalPrinter,
    "timed-intervals": TimedIntervalPrinter,
}
