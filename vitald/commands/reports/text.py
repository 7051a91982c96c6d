"""Readings as a table, JSON lines or CSV."""

import csv
import json
import re
from collections.abc import Iterable
from typing import TextIO

from vitald.commands.reports.summary import Summary
from vitald.reading import Reading, Subject


def printable(text: str) -> str:
    """With control characters spelt out, so that a name cannot break a line or steer a terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def spreadsheet_text(text: str) -> str:
    """With an apostrophe in front if a spreadsheet would make a formula, number or date of it."""
    text = printable(text)
    risky = re.match(r"\s*[=+\-@]|[\d\s.,:/%eE+-]+$|(?i:true|false)$", text)
    return f"'{text}" if risky else text


class Printer:
    """JSON lines. The other formats also have something to say around each recording."""

    def __init__(self, out: TextIO) -> None:
        self._out = out

    def add(self, source: str, reading: Reading) -> None:
        print(json.dumps({"source": source, **reading.to_dict()}), file=self._out)

    def end(self, source: str, summary: Summary) -> None:
        """The recording has been read to its end."""

    def flush(self, source: str) -> str | None:
        """No more of this recording comes, whole or not. Returns what the user should be told."""
        return None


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

    # Programs count on the places of columns, so a new one goes last.
    _MEASURED = (
        *("status", "reason", "heart_rate", "heart_confidence", "respiration_rate"),
        *("respiration_confidence", "breath_depth_mm", "distance_m"),
    )
    HEADER = (
        *("source", "t", "presence", "subject", *_MEASURED, "x_m", "y_m", "z_m"),
        *("lost_samples", "hrv_rmssd_ms", "hrv_sdnn_ms", "beats"),
    )

    def __init__(self, out: TextIO) -> None:
        self._table = CsvTable(out)

    def add(self, source: str, reading: Reading) -> None:
        for one in reading.subjects or (reading,):
            number, position_m = (one.id, one.position_m) if isinstance(one, Subject) else ("", ())
            self._table.add(
                source,
                [
                    *(reading.t, reading.presence, number),
                    *(getattr(one, name) for name in self._MEASURED),
                    *(position_m or ("", "", "")),
                    *(reading.lost_samples, one.hrv_rmssd_ms, one.hrv_sdnn_ms),
                    " ".join(f"{beat.interval_ms}@{beat.t:.3f}" for beat in one.beats),
                ],
            )


class TablePrinter(Printer):
    _ROW = "{:>6}  {:>6}  {:<15}  {:>5}  {:>4}  {:>11}  {:>4}  {:>8}  {:>10}  {:>8}  {}"
    _HEADER = _ROW.format(
        *("t", "person", "status", "heart", "conf", "respiration", "conf"),
        *("depth mm", "distance m", "RMSSD ms", "reason"),
    )

    def add(self, source: str, reading: Reading) -> None:
        if reading.t == 1:
            print(printable(source), self._HEADER, sep="\n", file=self._out)
        for one in reading.subjects or (reading,):
            row = self._ROW.format(
                reading.t,
                one.id if isinstance(one, Subject) else "-",
                one.status,
                cell(one.heart_rate, 1),
                cell(one.heart_confidence, 2),
                cell(one.respiration_rate, 1),
                cell(one.respiration_confidence, 2),
                cell(one.breath_depth_mm, 1),
                cell(one.distance_m, 2),
                cell(one.hrv_rmssd_ms, 1),
                one.reason or "",
            )
            print(row.rstrip(), file=self._out)

    def end(self, source: str, summary: Summary) -> None:
        print(f"\nSummary of {printable(source)}", *summary.lines(), "", sep="\n", file=self._out)


def cell(value: float | None, decimals: int) -> str:
    return "-" if value is None else f"{value:.{decimals}f}"


PRINTERS: dict[str, type[Printer]] = {"table": TablePrinter, "jsonl": Printer, "csv": CsvPrinter}
