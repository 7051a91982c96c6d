"""Rows of CW samples, with times or without, as a stream."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from drivers.base import Block
from drivers.files.base import Floats, RecordingError, Source, Stream
from drivers.files.clock import Clock
from drivers.files.tables.columns import choose_signals, choose_time
from drivers.files.tables.dates import DAY_S, Calendar
from drivers.files.tables.lines import Lines, text_lines
from drivers.files.tables.stamps import Grid, Timing, measure
from drivers.files.tables.table import Table
from drivers.radar import MAX_RATE_HZ, MIN_RATE_HZ

_ROWS_FOR_TIMING = 20_000
_UNITS_S = {"days": float(DAY_S), "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
STATED_UNITS_S = _UNITS_S | {"clock": 1.0, "min": 60.0}
_RATE_TOLERANCE = 0.02
# With more unreadable rows than both of these, the table has been misunderstood.
_MOST_BAD_SHARE, _FEW_BAD_ROWS = 0.5, 100
# From 2010 to 2100. No board has counted that far.
UNIX_TIMES_S = (1.26e9, 4.1e9)
_TURNS = {"phase": 2 * np.pi, "phase_deg": 360.0}


def read_table(source: Source, lines: Iterator[Lines] | None = None) -> Stream:
    table = Table(source, lines or text_lines(source))
    time = choose_time(source, table.columns)
    signals = choose_signals(source, table.columns, time)
    batches = _counting_bad(source, table.rows([time, *signals] if time else signals))
    if time is None:
        return source.radar("iq", (len(signals),)), _unstamped(batches)
    unit = "clock" if time.is_clock else source.hints.time_unit or time.unit
    return read_stamped(source, batches, unit, table.calendar)


def read_stamped(
    source: Source,
    batches: Iterator[Floats],
    unit: str | None,
    calendar: Calendar | None = None,
    carrier_hz: float | None = None,
) -> Stream:
    """Each row holds its time, the signals and its own number."""
    batches = (rows[np.isfinite(rows).all(axis=1)] for rows in batches)
    head: list[Floats] = []
    while sum(map(len, head)) < _ROWS_FOR_TIMING and (rows := next(batches, None)) is not None:
        head.append(rows)
    stamps = np.concatenate([[], *(rows[:, 0] for rows in head)])[:_ROWS_FOR_TIMING]
    if (np.diff(stamps) < 0).sum() > (np.diff(stamps) > 0).sum():
        raise RecordingError("its time runs backwards: sort the rows by rising time")
    if (timing := measure(stamps)) is None:
        raise RecordingError(
            "too few different times in it to show a rate: give --time-column none and --rate HZ"
        )
    unit_s = STATED_UNITS_S[unit] if unit else _unit_s(source, timing)
    shape, rate_hz = (head[0].shape[1] - 2,), _rate_hz(source, timing, unit_s)
    radar = source.radar("iq", shape, rate_hz=rate_hz, carrier_hz=carrier_hz)
    if timing.burst:
        source.notes.append(
            f"its times are coarse: taking the rows as evenly spaced, at {rate_hz:g} Hz"
        )
    wall = unit == "clock" or unit_s == DAY_S
    clock = Clock(source.notes, timing.period, timing.longest_step, unit_s, wall=wall)
    grid = Grid(timing, unit_s, rate_hz)

    def unix_s(t: float) -> float | None:
        first_s = (grid.origin or 0) * unit_s
        t += unit_s * sum(jump for at, jump in clock.jumps if at * unit_s < first_s + t)
        if calendar and unit == "clock":  # Counted from the start, past any daylight saving.
            return (start_s := calendar.unix_s(first_s)) and start_s + t
        return first_s + t if UNIX_TIMES_S[0] < first_s + t < UNIX_TIMES_S[1] and not wall else None

    source.unix_s = unix_s
    return radar, _placed(source, chain(head, batches), clock, grid)


def _counting_bad(source: Source, batches: Iterator[Floats]) -> Iterator[Floats]:
    count = total = first_line = 0
    for rows in batches:
        bad = rows[~np.isfinite(rows).all(axis=1), -1]
        first_line = first_line or int(min(bad, default=0))
        count, total = count + len(bad), total + len(rows)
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


def _unstamped(batches: Iterator[Floats]) -> Iterator[Block]:
    """Each row is one sample, so a row that cannot be read is one lost."""
    lost = 0
    for rows in batches:
        good = np.isfinite(rows.sum(axis=1))
        for run in np.split(np.arange(len(good)), np.flatnonzero(np.diff(good)) + 1):
            if good[run[0]]:
                yield Block(rows[run, :-1], 0, lost)
            lost = 0 if good[run[0]] else lost + len(run)


def _unit_s(source: Source, timing: Timing) -> float:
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


def _placed(source: Source, batches: Iterator[Floats], clock: Clock, grid: Grid) -> Iterator[Block]:
    last = np.empty(0)
    for rows in batches:
        if len(rows) and (turn := _TURNS.get(source.hints.signal or "")):
            # Halfway between the two sides of a wrap lies the opposite phase.
            rows[:, 1] = np.unwrap(np.r_[last, rows[:, 1]], period=turn)[len(last) :]
            last = rows[-1:, 1]
        yield from grid.add(clock.mend(rows)[:, :-1])
    yield from grid.add(clock.mend(rows[:0], final=True)[:, :-1], final=True)
    if grid.interpolated:
        source.notes.append(
            f"its times are uneven: {grid.interpolated:,} of {grid.samples:,} samples "
            "were interpolated"
        )
    if grid.gaps:
        source.notes.append(f"gaps in its times: {grid.gaps:,}")
