"""Tables of CW samples as text, however they were saved."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from drivers.files.base import Floats, Piece, RecordingError, Source, Stream
from drivers.files.clock import Clock
from drivers.files.signals import turn_of
from drivers.files.tables.dates import DAY_S
from drivers.files.tables.layout import Layout, find_layout, layout_of_log
from drivers.files.tables.lines import Lines, peek, text_lines
from drivers.files.tables.logs import find_log
from drivers.files.tables.rows import Rows, read_rows
from drivers.files.tables.stamps import Grid, Timing, measure
from drivers.radar import MAX_RATE_HZ, MIN_RATE_HZ

_ROWS_FOR_TIMING = 20_000
_UNITS_S = {"days": float(DAY_S), "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_STATED_UNITS_S = _UNITS_S | {"clock": 1.0, "min": 60.0}
_RATE_TOLERANCE = 0.02
# With more unreadable rows than both of these, the table has been misunderstood.
_MOST_BAD_SHARE, _FEW_BAD_ROWS = 0.5, 100
_NO_STAMPS = "--time-column none and --rate HZ"


def read_table(source: Source) -> Stream:
    return read_lines(source, text_lines(source))


def read_lines(source: Source, lines: Iterator[Lines]) -> Stream:
    first, lines = peek(lines)
    if log := find_log(source, first):
        first, lines = peek(log.translate(lines))
        layout = layout_of_log(source, log.names, first)
    else:
        layout = find_layout(source, first)
    batches = _counting_bad(source, read_rows(source, layout, lines))
    shape = (len(layout.signals),)
    if layout.time is None:
        return source.radar("iq", shape), _unstamped(batches)
    batches = map(_readable, batches)
    head: list[Rows] = []
    for rows in batches:
        head.append(rows)
        if sum(len(rows.values) for rows in head) >= _ROWS_FOR_TIMING:
            break
    stamps = np.concatenate([[], *(rows.values[:, 0] for rows in head)])[:_ROWS_FOR_TIMING]
    if (np.diff(stamps) < 0).sum() > (np.diff(stamps) > 0).sum():
        raise RecordingError("its time runs backwards: sort the rows by rising time")
    if (timing := measure(stamps)) is None:
        raise RecordingError(f"too few different times in it to show a rate: give {_NO_STAMPS}")
    unit_s = _unit_s(source, layout, timing)
    radar = source.radar("iq", shape, rate_hz=_rate_hz(source, timing, unit_s))
    if timing.burst:
        source.notes.append(
            f"its times are coarse: taking the rows as evenly spaced, at {radar.rate_hz:g} Hz"
        )
    wall = layout.time_unit == "clock" or unit_s == DAY_S
    clock = Clock(source.notes, timing.period, timing.longest_step, unit_s, wall=wall)
    grid = Grid(timing, unit_s, radar.rate_hz)
    return radar, _stamped(source, chain(head, batches), clock, grid)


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
        # Spreadsheets and MATLAB count days, which as seconds would be far too fast.
        if unit == "days" and timing.rate_hz(1) <= MAX_RATE_HZ:
            continue
        if (rate_hz := timing.rate_hz(unit_s)) >= MIN_RATE_HZ:
            if unit_s < 1 and timing.period < 1:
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


def _stamped(source: Source, batches: Iterator[Rows], clock: Clock, grid: Grid) -> Iterator[Piece]:
    last: Floats | None = None
    for rows in batches:
        table = np.column_stack([rows.values, rows.lines])
        if len(table) and (turn := turn_of(source.hints.signal)):
            # Halfway between the two sides of a wrap lies the opposite phase.
            before = table[0, 1] if last is None else last[1]
            table[:, 1], last = np.unwrap(np.r_[before, table[:, 1]], period=turn)[1:], table[-1]
        yield from grid.add(clock.mend(table)[:, :-1], rows.progress)
    yield from grid.add(clock.mend(table[:0], final=True)[:, :-1], 1.0, final=True)
    if grid.interpolated:
        source.notes.append(
            f"its times are uneven: {grid.interpolated:,} of {grid.samples:,} samples "
            "were interpolated"
        )
    if grid.gaps:
        source.notes.append(f"gaps in its times: {grid.gaps:,}")
