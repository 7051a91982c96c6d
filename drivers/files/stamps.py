"""From time stamps to evenly spaced samples and gaps.

Stamps come in three sorts. Even ones, perhaps rounded, leave the samples as they are. Uneven
ones say when each sample was taken, and the samples are interpolated. Stamps that come in
bursts, or scatter about a steady pace, tell of a coarse clock or of rows reaching a computer:
the rows are then taken as evenly spaced for as long as the stamps allow it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, chain
from typing import Any

import numpy as np

from drivers.base import Block
from drivers.files.arrays.stored import spans
from drivers.files.base import Floats, RecordingError, Source, Stream
from drivers.files.clock import DAY_S, Clock
from drivers.radar import MAX_RATE_HZ, MIN_RATE_HZ

# A longer hole than both of these is a gap. A shorter one is interpolated, as no beat fits in it.
_GAP_PERIODS, _GAP_S = 2.5, 0.05
# Rows closer together than this share of a period belong to one burst.
_BURST_PERIODS = 0.2
# Uneven sampling has a few such rows by chance, and batches of two have half.
_BURST_SHARE = 0.3
# Stamps that scatter by more than this are too rough to place a sample by.
_ROUGH_PERIODS = 0.25
_STRETCH_ROWS, _SNAP_PERIODS, _MAX_BURST_ROWS = 128, 0.02, 250_000
UNITS_S = {"days": DAY_S, "min": 60, "clock": 1, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
# From 2010 to 2100. No board has counted that far.
UNIX_TIMES_S = (1.26e9, 4.1e9)
_ROWS_FOR_TIMING, _RATE_TOLERANCE = 20_000, 0.02
_TURNS = {"phase": 2 * np.pi, "phase_deg": 360.0}


@dataclass(frozen=True)
class Timing:
    """What the first stamps show. The period is in their unit, and the rest in periods."""

    period: float
    error: float
    """How far a stamp may lie from the truth."""
    span: float
    """The time over which the period was measured, for each gap that broke it."""
    burst: float
    """The usual time from one burst to the next, or 0 if the stamps tell each row's own time."""

    def rate_hz(self, unit_s: float) -> float:
        """The roundest rate that the stamps allow, so that it does not depend on their form."""
        exact_hz = 1 / (self.period * unit_s)
        slack = min(max(self.error / self.span, 1e-6), 0.005)
        rounded = (float(f"{exact_hz:.{digits}g}") for digits in range(1, 9))
        return next(rate_hz for rate_hz in rounded if abs(rate_hz / exact_hz - 1) <= slack)


def measure(stamps: Floats) -> Timing | None:
    """None if the stamps hardly advance. A few that are wrong, or a jump, change nothing."""
    if not ((steps := np.diff(stamps[np.isfinite(stamps)])) > 0).any():
        return None
    usual = (steps >= 0) & (steps <= np.quantile(steps[steps > 0], 0.9, method="higher"))
    rough = float(steps[usual].mean())
    # A jump either way counts as a gap, but not as one that costs the later stamps their digits.
    steps = np.where(steps < -_GAP_PERIODS * rough, 1e6 * rough, np.minimum(steps, 1e6 * rough))
    stamps, close = np.r_[0, np.cumsum(steps)], steps < _BURST_PERIODS * rough
    if close.mean() < _BURST_SHARE and (steps == 0).mean() < 0.02:
        return _measure_single(stamps, steps[~close])
    if len(ends := np.flatnonzero(~close)) < 3:
        return None
    counts, lengths = np.diff(ends), np.diff(stamps[ends])
    burst, each = float(np.median(lengths)), float(np.median(lengths / counts))
    whole = abs(lengths - counts * each) < max(burst, 2 * each)
    period = float(lengths[whole].sum() / counts[whole].sum())
    error = max(float(np.quantile(abs(lengths / period - counts)[whole], 0.99)), 0.5)
    return Timing(period, error, counts[whole].sum() / (1 + (~whole).sum()), burst / period)


def _measure_single(stamps: Floats, steps: Floats) -> Timing:
    jitter = float(np.ptp(np.quantile(np.diff(stamps), (0.02, 0.98))))
    period = (steady := _steady_period(stamps, jitter)) or _usual_period(steps)
    span, short = steps[steps < 3 * period].sum() / period, steps[steps < 10 * period]
    # The power of ten to which the stamps were rounded, or 0 if it is too fine to matter.
    powers = 10.0 ** (math.floor(math.log10(period) + 1e-3) - np.arange(3))
    digit = max((p for p in powers if abs(short / p - (short / p).round()).max() < 0.05), default=0)
    if steady and jitter > max(1.5 * digit, _ROUGH_PERIODS * period):
        return Timing(period, jitter / period, span, 1)  # As bursts of one row.
    return Timing(period, min(np.ptp(steps[steps < 2 * period]), digit) / period, span, 0)


def _steady_period(stamps: Floats, jitter: float) -> float | None:
    """The period, if the errors of the steps cancel, as those of a rough or rounded clock do.

    Those of uneven sampling and of lost rows add up, so that long stretches differ more.
    """
    if (rows := min(_STRETCH_ROWS, len(stamps) // 8)) < _STRETCH_ROWS / 8:
        return None
    stretches = stamps[rows:] - stamps[:-rows]
    low, middle, high = np.quantile(stretches, (0.15, 0.5, 0.85), method="nearest")
    if not high - low <= 1.1 * jitter < _GAP_PERIODS * middle / rows:
        return None
    return float(stretches[abs(stretches - middle) <= 1.1 * jitter].mean() / rows)


def _usual_period(steps: Floats) -> float:
    """If rows are missing from an even stream, the steps are multiples of the period."""
    shortest, middle = np.quantile(steps, (0.1, 0.5), method="higher")
    counts = np.round((short := steps[steps < 8 * shortest]) / shortest)
    if (fits := (abs(short / shortest - counts) < 0.2) & (counts > 0)).mean() > 0.9:
        return float(short[fits].sum() / counts[fits].sum())
    return float(steps[abs(steps - middle) < 0.6 * middle].mean())


class Grid:
    """Places stamped rows on the even grid of a sample rate. Places count samples."""

    def __init__(self, timing: Timing, rate_hz: float) -> None:
        self._burst, self._rate_hz, error = timing.burst, rate_hz, timing.error
        # How far a row may be moved from its stamp to keep it on the grid.
        self._slack = 2 * error + 1 if timing.burst else min(error + _SNAP_PERIODS, 0.5)
        self._gap = max(_GAP_PERIODS, _GAP_S * rate_hz, self._slack)
        self.origin_s = math.nan

    def blocks(self, batches: Iterator[Floats], notes: list[str]) -> Iterator[Block]:
        """Each row holds its time in seconds, which never falls, the signals and its line."""
        last: list[Floats] = []
        due = gaps = interpolated = 0
        for rows in self._spread(batches):
            rows[:, 0] = self._settled(rows[:, 0], last[0][0] if last else -1)
            rows, last = np.vstack([*last, rows]), [rows[-1]]
            for run in np.split(rows, np.flatnonzero(np.diff(rows[:, 0]) > self._gap) + 1):
                places, *signals, _ = run.T
                for start, stop in spans(max(due, math.ceil(places[0])), int(places[-1] + 1), 1):
                    grid = np.arange(start, stop)
                    samples = np.column_stack([np.interp(grid, places, one) for one in signals])
                    yield Block(samples, 0, start - due)
                    interpolated += int((places[places.searchsorted(grid)] != grid).sum())
                    due, gaps = stop, gaps + (start > due)
        if interpolated:
            notes.append(f"its times are uneven: {interpolated:,} of {due:,} samples interpolated")
        if gaps:
            notes.append(f"gaps in its times: {gaps:,}")

    def _spread(self, batches: Iterator[Floats]) -> Iterator[Floats]:
        """The rows of a burst lie evenly before its stamp, but do not stretch over a gap."""
        held: list[Floats] = []  # A burst that may not be over yet.
        last = -math.inf
        for batch in chain(batches, [None]):
            rows = np.vstack(held if batch is None else [*held, batch])
            steps = np.diff(rows[:, 0], append=math.inf if batch is None else rows[-1:, 0])
            ends = np.flatnonzero(steps * self._rate_hz > _BURST_PERIODS * bool(self._burst))
            counts = np.diff(ends, prepend=-1)
            rows, *held = np.split(rows, [counts.sum()])
            if len(held[0]) > _MAX_BURST_ROWS:
                raise RecordingError(f"its time stands still for over {_MAX_BURST_ROWS:,} rows")
            if not len(rows):
                continue
            if math.isnan(self.origin_s):
                self.origin_s = float(rows[ends[0], 0] - ends[0] / self._rate_hz)
            stamps = (rows[ends, 0] - self.origin_s) * self._rate_hz
            if batch is None and self._burst and stamps[0] - last <= self._burst + self._gap:
                stamps = last + counts  # The file ends within this burst, before its stamp.
            lengths, last = np.diff(stamps, prepend=last), stamps[-1]
            follows_gap = lengths - counts > max(self._gap, self._burst / 2)
            steps = np.repeat(np.where(follows_gap, 1, lengths / counts), counts)
            behind = np.repeat(ends, counts) - np.arange(len(rows))
            rows[:, 0] = np.repeat(stamps, counts) - behind * steps
            yield rows

    def _settled(self, places: Floats, before: float) -> Floats:
        """Rows are put on the grid where their stamps are too rough to say otherwise."""
        if not self._burst:
            return np.where(abs(places - places.round()) <= self._slack, places.round(), places)

        def follow(previous: float, stamped: float) -> float:
            if stamped - previous - 1 > self._slack + self._gap:
                return round(stamped)
            return min(max(previous + 1, stamped - self._slack), stamped + self._slack)

        return np.array([*accumulate(places.tolist(), follow, initial=float(before))][1:])


def read_stamped(source: Source, batches: Iterator[Floats], unit: str, **stated: Any) -> Stream:
    """Each row holds its time, the signals and its line. `unit` is empty if it is not known.

    For the unit `clock`, `source.unix_s` must at first give the Unix time of a stamp.
    """
    batches = filter(len, (rows[np.isfinite(rows).all(axis=1)] for rows in batches))
    head: list[Floats] = []
    while sum(map(len, head)) < _ROWS_FOR_TIMING and (rows := next(batches, None)) is not None:
        head.append(rows)
    stamps = np.concatenate([[], *(rows[:, 0] for rows in head)])[:_ROWS_FOR_TIMING]
    if (np.diff(stamps) < 0).sum() > (np.diff(stamps) > 0).sum():
        raise RecordingError("its time runs backwards: sort the rows by rising time")
    if (timing := measure(stamps)) is None:
        raise RecordingError("its times hardly advance: give --time-column none and --rate HZ")
    unit_s = UNITS_S[unit] if unit else _unit_s(source, timing)
    shown_hz = timing.rate_hz(unit_s)
    if abs(shown_hz / (rate_hz := source.hints.rate_hz or shown_hz) - 1) > _RATE_TOLERANCE:
        raise RecordingError(
            f"its times show {shown_hz:g} Hz, but --rate says {rate_hz:g}: "
            "leave that out, or overrule the times with --time-column none"
        )
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise RecordingError(f"its times show {rate_hz:g} Hz: check --time-unit and --time-column")
    radar = source.describe("iq", (head[0].shape[1] - 2,), **stated | {"rate_hz": rate_hz})
    if timing.burst:
        source.notes.append(f"its times are coarse: taking the rows as even, at {rate_hz:g} Hz")
    step_s, longest = timing.period * unit_s, timing.burst + 2 * timing.error + 1.5
    clock = Clock(source, step_s, longest * step_s, wall=unit == "clock" or unit_s == DAY_S)
    grid, dated = Grid(timing, rate_hz), source.unix_s

    def unix_s(t: float) -> float | None:
        t += sum(jump_s for at_s, jump_s in clock.jumps_s if at_s < grid.origin_s + t)
        if unit == "clock":  # Counted from the start, past any daylight saving.
            return (start_s := dated(grid.origin_s)) and start_s + t
        is_unix = UNIX_TIMES_S[0] < grid.origin_s + t < UNIX_TIMES_S[1] and not clock.wall
        return grid.origin_s + t if is_unix else None

    def prepared(last: float = 0) -> Iterator[Floats]:
        for rows in chain(head, batches):
            rows[:, 0] *= unit_s
            if turn := _TURNS.get(source.hints.signal or ""):
                # Halfway between the two sides of a wrap lies the opposite phase.
                rows[:, 1] = np.unwrap(np.r_[last, rows[:, 1]], period=turn)[1:]
                last = rows[-1, 1]
            yield rows

    source.unix_s = unix_s
    return radar, grid.blocks(clock.mended(prepared()), source.notes)


def _unit_s(source: Source, timing: Timing) -> float:
    counting = timing.period == 1 and not timing.burst
    # Spreadsheets and MATLAB count days, which as seconds would be far too fast.
    units = ["days"] * (timing.rate_hz(1) > MAX_RATE_HZ) + ["s", "ms", "us", "ns"]
    if given_hz := source.hints.rate_hz:
        near = min(units, key=lambda one: abs(math.log(timing.rate_hz(UNITS_S[one]) / given_hz)))
        return 1 / given_hz if counting else UNITS_S[near]
    # Units lie a thousand apart, and the next finer one would mean kilohertz at the least.
    unit = next((one for one in units if timing.rate_hz(UNITS_S[one]) >= MIN_RATE_HZ), None)
    if counting or unit is None or (UNITS_S[unit] < 1 and timing.period < 1):
        raise RecordingError(
            f"its time has no unit and rises by {timing.period:.4g} a row, which may count "
            "milliseconds or samples, and is too slow for seconds: give --time-unit, or --rate HZ"
        )
    reading = f"reading it in {unit}, which gives {timing.rate_hz(UNITS_S[unit]):g} Hz"
    source.notes.append(f"its time has no unit: {reading}; else give --time-unit")
    return UNITS_S[unit]
