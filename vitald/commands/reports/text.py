"""Readings as a table, JSON lines, CSV or beat intervals."""

import csv
import json
import re
import sys
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import Any, TextIO

from vitald.analysis.results import iso_time, rows_of
from vitald.errors import printable
from vitald.reading import Reading, Subject

_ROW = "{:>6}  {:>6}  {:<15}  {:>5}  {:>4}  {:>11}  {:>4}  {:>8}  {:>10}  {:>8}  {}"
# The heading of each figure in a row, its key and its decimals.
_FIGURES = (
    *(("heart", "heart_rate", 1), ("conf", "heart_confidence", 2)),
    *(("respiration", "respiration_rate", 1), ("conf", "respiration_confidence", 2)),
    *(("depth mm", "breath_depth_mm", 1), ("distance m", "distance_m", 2)),
    ("RMSSD ms", "hrv_rmssd_ms", 1),
)


@lru_cache(maxsize=64)
def spreadsheet_text(text: str) -> str:
    """With an apostrophe in front if a spreadsheet would make a formula, number or date of it."""
    text = printable(text)
    risky = re.match(r"\s*[=+\-@]|[\d\s.,:/%eE+-]+$|(?i:true|false)$", text)
    return f"'{text}" if risky else text


def write_csv_row(name: str, values: Iterable[object], out: TextIO | None = None) -> None:
    """The first column holds a name, which is users' text and must stay so."""
    row = [spreadsheet_text(name), *(str(v).lower() if isinstance(v, bool) else v for v in values)]
    # Spreadsheets that split at semicolons must not find the start of a cell inside a name.
    quoted = any(isinstance(cell, str) and ";" in cell for cell in row)
    quoting: Any = csv.QUOTE_ALL if quoted else csv.QUOTE_MINIMAL
    csv.writer(out or sys.stdout, lineterminator="\n", quoting=quoting).writerow(row)


def _print_json(source: str, reading: Reading, time_s: float | None) -> None:
    time = {} if time_s is None else {"time": iso_time(time_s)}
    print(json.dumps({"source": source, **time, **reading.to_dict()}))


def _print_csv(source: str, reading: Reading, time_s: float | None) -> None:
    for *row, beats, asleep, zone, time in rows_of(reading, time_s):
        listed = " ".join(f"{beat.interval_ms}@{beat.t:.3f}" for beat in beats)
        write_csv_row(source, [*row, listed, asleep, spreadsheet_text(zone or ""), time])


def _print_table(source: str, reading: Reading, _: float | None) -> None:
    if reading.t == 1:
        headings = ("t", "person", "status", *(figure[0] for figure in _FIGURES), "reason")
        print(printable(source), _ROW.format(*headings), sep="\n")
    for one in reading.subjects or (reading,):
        number, zone = (one.id, one.zone) if isinstance(one, Subject) else ("-", None)
        figures = (cell(getattr(one, key), decimals) for _, key, decimals in _FIGURES)
        words = filter(None, [zone and f"[{zone}]", "asleep" * bool(one.asleep), one.reason])
        print(_ROW.format(reading.t, number, one.status, *figures, " ".join(words)).rstrip())


def _print_intervals(_: str, reading: Reading, __: float | None, timed: bool = False) -> None:
    for beat in reading.beats:
        print(*[f"{beat.t:.3f}"] * timed, beat.interval_ms, sep="\t")


def cell(value: float | None, decimals: int) -> str:
    return "-" if value is None else f"{value:.{decimals}f}"


PRINTERS: dict[str, Callable[[str, Reading, float | None], None]] = {
    "table": _print_table,
    "jsonl": _print_json,
    "csv": _print_csv,
    "intervals": _print_intervals,
    "timed-intervals": partial(_print_intervals, timed=True),
}
"""Each takes a recording's name, a reading, and its Unix time if the recording tells it."""
