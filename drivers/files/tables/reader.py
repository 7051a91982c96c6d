"""Tables of CW samples as text, however they were saved."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from drivers.files.base import Piece, RecordingError, Source, Stream
from drivers.files.tables.cells import DAY_S
from drivers.files.tables.layout import Layout, find_layout
from drivers.files.tables.rows import Lines, Rows, read_rows
from drivers.files.tables.stamps import Grid, Timing, measure
from drivers.radar import MAX_RATE_HZ, MIN_RATE_HZ

# Counts of rows, not of bytes, so that the result does not depend on how the file was saved.
_LINES_FOR_LAYOUT = 2000
_ROWS_FOR_TIMING = 20_000
_MAX_HEAD_CHARS = 1 << 20
_UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_STATED_UNITS_S = _UNITS_S | {"clock": 1.0, "min": 60.0}
_RATE_TOLERANCE = 0.02
# With more unreadable rows than both of these, the table has been misunderstood.
_MOST_BAD_SHARE, _FEW_BAD_ROWS = 0.5, 100
# A clock may be set back this far, as by NTP, without being taken for a second recording.
_MAX_SETBACK_S = 0.1
_NO_STAMPS = "--time-column none and --rate HZ"


def read_table(source: Source) -> Stream:
    lines = Lines(source)
    first: list[str] = []
    while len(first) < _LINES_FOR_LAYOUT and sum(map(len, first)) < _MAX_HEAD_CHARS:
        if not (batch := lines.read()):
            break
        first += batch
    text = "".join(first[:_LINES_FOR_LAYOUT]) or lines.unended
    if sum(not char.isprintable() and not char.isspace() for char in text[:4096]) > 100:
        raise RecordingError("not text, nor any of the binary formats that vitald reads")
    layout = find_layout(source, first[:_LINES_FOR_LAYOUT])
    batches = _counting_bad(source, read_rows(source, layout, first, lines))
    shape = (len(layout.signals),)
    if layout.time is None:
        return source.radar("iq", shape), _unstamped(batches)
    batches = _past_midnight(map(_readable, batches), layout)
    head: list[Rows] = []
    for rows in batches:
        head.append(rows)
        if sum(len(rows.values) for rows in head) >= _ROWS_FOR_TIMING:
            break
    stamps = np.concatenate([[], *(rows.values[:, 0] for rows in head)])[:_ROWS_FOR_TIMING]
    if len(stamps) > 1 and (np.diff(stamps) < 0).mean() > 0.5:
        raise RecordingError("its time runs backwards: sort the rows by rising time")
    if (timing := measure(stamps)) is None:
        raise RecordingError(f"too few different times in it to show a rate: give {_NO_STAMPS}")
    unit_s = _unit_s(source, layout, timing)
    radar = source.radar("iq", shape, rate_hz=_rate_hz(source, timing, unit_s))
    ordered = _in_order(chain(head, batches), _MAX_SETBACK_S / unit_s)
    return radar, _stamped(source, ordered, Grid(timing, unit_s, radar.rate_hz))


def _counting_bad(source: Source, batches: Iterator[Rows]) -> Iterator[Rows]:
    count = total = first_line = 0
    for rows in batches:
        bad = rows.lines[~rows.readable]
        if len(bad) and not count:
            first_line = bad[0]
        count, total = count + len(bad), total + len(rows.lines)
        if count > max(_MOST_BAD_SHARE * total, _FEW_BAD_ROWS):
            raise RecordingError(
                f"{count:,} of its first {total:,} rows are not numbers, "
                f"from line {first_line} on: check them, --decimal and --columns"
            )
        yield rows
    if count:
        source.notes.append(
            f"rows that could not be read count as missing: {count:,}, from line {first_line} on"
        )


def _readable(rows: Rows) -> Rows:
    good = rows.readable
    return Rows(rows.values[good], rows.lines[good], rows.progress)


def _unstamped(batches: Iterator[Rows]) -> Iterator[Piece]:
    """Each row is one sample, so a row that cannot be read is one lost."""
    lost = 0
    for rows in batches:
        good = rows.readable
        for run in np.split(np.arange(len(good)), np.flatnonzero(np.diff(good)) + 1):
            if good[run[0]]:
                yield Piece(rows.values[run], rows.progress, lost)
            lost = 0 if good[run[0]] else lost + len(run)


def _past_midnight(batches: Iterator[Rows], layout: Layout) -> Iterator[Rows]:
    """A clock without a date starts again each day, or each hour if it shows only minutes."""
    previous, added_s = None, 0.0
    for rows in batches:
        if not len(rows.values):
            continue
        if layout.time_unit == "clock":
            times_s = rows.values[:, 0]
            before_s = np.r_[times_s[0] if previous is None else previous, times_s[:-1]]
            turn_s = np.where(before_s < 3600, 3600, DAY_S)
            turned = (before_s - times_s > 0.75 * turn_s) & (before_s < DAY_S)
            added = added_s + np.cumsum(turn_s * turned)
            previous, added_s = times_s[-1], added[-1]
            rows = replace(rows, values=np.column_stack([times_s + added, rows.values[:, 1:]]))
        yield rows


def _in_order(batches: Iterator[Rows], setback: float) -> Iterator[Rows]:
    latest = -np.inf
    for rows in batches:
        stamps = rows.values[:, 0]
        highest = np.maximum.accumulate(np.maximum(stamps, latest))
        if len(back := np.flatnonzero(highest - stamps > setback)):
            raise RecordingError(
                f"time goes back from {highest[back[0]]:.12g} to {stamps[back[0]]:.12g} at line "
                f"{rows.lines[back[0]]}: split the file there, or give {_NO_STAMPS}"
            )
        latest = highest[-1]
        yield replace(rows, values=np.column_stack([highest, rows.values[:, 1:]]))


def _unit_s(source: Source, layout: Layout, timing: Timing) -> float:
    stated = "clock" if layout.time_unit == "clock" else source.hints.time_unit or layout.time_unit
    if stated is not None:
        return _STATED_UNITS_S[stated]
    counting = timing.period == 1 and not timing.burst
    if (given_hz := source.hints.rate_hz) is not None:
        if counting:
            return 1 / given_hz
        return min(_UNITS_S.values(), key=lambda s: abs(np.log(timing.period * s * given_hz)))
    if counting:
        raise RecordingError(
            "its time rises by 1 a row, which may count milliseconds or samples: "
            "give --time-unit ms, or --rate HZ"
        )
    # Units lie a thousand apart, and the next finer one would mean kilohertz at the least.
    for unit, unit_s in _UNITS_S.items():
        if (rate_hz := timing.rate_hz(unit_s)) >= MIN_RATE_HZ:
            if unit != "s" and timing.period < 1:
                break
            source.notes.append(
                f"its time has no unit: reading it in {unit}, which gives {rate_hz:g} Hz; "
                "else give --time-unit"
            )
            return unit_s
    raise RecordingError(
        f"its time has no unit and rises by {timing.period:.4g} a row, which as seconds is under "
        f"{MIN_RATE_HZ:g} Hz: give --time-unit"
    )


def _rate_hz(source: Source, timing: Timing, unit_s: float) -> float:
    found_hz, given_hz = timing.rate_hz(unit_s), source.hints.rate_hz
    if given_hz is not None and abs(found_hz / given_hz - 1) > _RATE_TOLERANCE:
        raise RecordingError(
            f"its times show {found_hz:g} Hz, but --rate says {given_hz:g}: "
            "leave that out, or overrule the times with --time-column none"
        )
    if not MIN_RATE_HZ <= found_hz <= MAX_RATE_HZ:
        raise RecordingError(
            f"its times show {found_hz:g} Hz, and the limits are {MIN_RATE_HZ:g} and "
            f"{MAX_RATE_HZ:g}: check --time-unit and --time-column"
        )
    return given_hz or found_hz


def _stamped(source: Source, batches: Iterator[Rows], grid: Grid) -> Iterator[Piece]:
    for rows in batches:
        yield from grid.add(rows.values, rows.progress)
    yield from grid.add(rows.values[:0], 1.0, final=True)
    if grid.interpolated:
        source.notes.append(
            f"its times are uneven: {grid.interpolated:,} of {grid.samples:,} samples "
            "were interpolated"
        )
    if grid.gaps:
        source.notes.append(f"gaps in its times: {grid.gaps:,}")
