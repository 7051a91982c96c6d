"""From a table's time stamps to evenly spaced samples and gaps.

Stamps come in three sorts. Even ones, perhaps rounded, leave the samples as they are. Uneven
ones say when each sample was taken, and the samples are interpolated. Stamps that come in
bursts, or scatter about a steady pace, tell of a coarse clock or of rows reaching a computer:
the rows are then taken as evenly spaced for as long as the stamps allow it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from drivers.base import Block
from drivers.files.arrays.stored import spans
from drivers.files.base import Floats, RecordingError

# A longer hole than both of these is a gap. A shorter one is interpolated, as no beat fits in it.
_GAP_PERIODS = 2.5
_GAP_S = 0.05
# Rows closer together than this share of a period belong to one burst.
_BURST_PERIODS = 0.2
# Uneven sampling has a few such rows by chance, and batches of two have half.
_BURST_SHARE = 0.3
_STRAIGHT_PERIODS = 0.85
# Stamps that scatter by more than this are too rough to place a sample by.
_ROUGH_PERIODS = 0.25
_STRETCH_ROWS = 128
_SNAP_PERIODS = 0.02
_MAX_BURST_ROWS = 250_000


@dataclass(frozen=True)
class Timing:
    """What the first stamps show. Times are in the stamps' own unit, whatever that is."""

    period: float
    error: float
    """How far a stamp may lie from the truth."""
    span: float
    """The time over which the period was measured, for each gap that broke it."""
    burst: float
    """The usual time from one burst to the next, or 0 if the rows come singly."""

    @property
    def longest_step(self) -> float:
        """From one stamp to the next, with no row missing."""
        return self.burst + 2 * self.error + 1.5 * self.period

    def rate_hz(self, unit_s: float) -> float:
        """The roundest rate that the stamps allow, so that it does not depend on their form."""
        exact_hz = 1 / (self.period * unit_s)
        slack = min(max(self.error / self.span, 1e-6), 0.005)
        rounded = (float(f"{exact_hz:.{digits}g}") for digits in range(1, 9))
        return next(rate_hz for rate_hz in rounded if abs(rate_hz / exact_hz - 1) <= slack)


def measure(stamps: Floats) -> Timing | None:
    """None if the stamps hardly advance. A few that are wrong, or a jump, change nothing."""
    steps = np.diff(stamps)
    if not (steps > 0).any():
        return None
    usual = (steps >= 0) & (steps <= np.quantile(steps[steps > 0], 0.9, method="higher"))
    rough = float(steps[usual].mean())
    # A jump either way counts as a gap, but not as one that costs the later stamps their digits.
    longest = 1e6 * rough
    steps = np.where(steps < -_GAP_PERIODS * rough, longest, np.minimum(steps, longest))
    stamps, close = np.r_[0, np.cumsum(steps)], steps < _BURST_PERIODS * rough
    if close.mean() < _BURST_SHARE and (steps == 0).mean() < 0.02:
        return _measure_single(stamps, steps[~close])
    ends = np.flatnonzero(~close)
    if len(ends) < 3:
        return None
    counts, lengths = np.diff(ends), np.diff(stamps[ends])
    burst, each = float(np.median(lengths)), float(np.median(lengths / counts))
    whole = abs(lengths - counts * each) < max(burst, 2 * each)
    period = float(lengths[whole].sum() / counts[whole].sum())
    jitter = float(np.quantile(abs(lengths - counts * period)[whole], 0.99))
    span = float(lengths[whole].sum() / (1 + (~whole).sum()))
    return Timing(period, max(jitter, period / 2), span, burst)


def _measure_single(stamps: Floats, steps: Floats) -> Timing:
    usual = float(np.quantile(steps, 0.5, method="higher"))
    jitter = float(np.ptp(np.quantile(np.diff(stamps), (0.02, 0.98))))
    steady = _straight_period(stamps) or _steady_period(stamps, jitter)
    single = steps[abs(steps - usual) < 0.6 * usual]
    period = steady or _lattice_period(steps) or float(single.mean())
    resolution = _resolution(steps[steps < 10 * period], period)
    span = float(steps[steps < 3 * period].sum())
    if steady and jitter > max(1.5 * resolution, _ROUGH_PERIODS * period):
        return Timing(period, jitter, span, period)  # As bursts of one row.
    return Timing(period, min(float(np.ptp(steps[steps < 2 * period])), resolution), span, 0)


def _straight_period(stamps: Floats) -> float | None:
    """The period, if the stamps keep so close to a straight line that no row can be missing."""
    rows = np.arange(len(stamps)) - (len(stamps) - 1) / 2
    period = float(rows @ stamps / (rows @ rows))
    stray = np.ptp(stamps - period * rows)
    return period if stray < _STRAIGHT_PERIODS * period else None


def _steady_period(stamps: Floats, jitter: float) -> float | None:
    """The period, if the errors of the steps cancel, as those of a rough clock do.

    Those of uneven sampling and of lost rows add up, so that long stretches differ more.
    """
    if (rows := min(_STRETCH_ROWS, len(stamps) // 8)) < _STRETCH_ROWS / 4:
        return None
    stretches = stamps[rows:] - stamps[:-rows]
    low, middle, high = np.quantile(stretches, (0.15, 0.5, 0.85), method="nearest")
    if not high - low <= 1.1 * jitter < _GAP_PERIODS * middle / rows:
        return None
    return float(stretches[abs(stretches - middle) <= 1.1 * jitter].mean() / rows)


def _lattice_period(steps: Floats) -> float | None:
    """The period, if rows are missing from an even stream: steps are then its multiples."""
    steps = steps[steps < 8 * (shortest := np.quantile(steps, 0.1, method="higher"))]
    counts = np.round(steps / shortest)
    fits = (abs(steps / shortest - counts) < 0.2) & (counts > 0)
    return float(steps[fits].sum() / counts[fits].sum()) if fits.mean() > 0.9 else None


def _resolution(steps: Floats, period: float) -> float:
    """The power of ten to which the stamps were rounded, or 0 if it is too fine to matter."""
    coarsest = math.floor(math.log10(period) + 1e-3)
    for power in range(coarsest, coarsest - 3, -1):
        units = steps / 10.0**power
        if abs(units - units.round()).max() < 0.05:
            return 10.0**power
    return 0


class Grid:
    """Places stamped rows on the even grid of a sample rate. Places count samples."""

    def __init__(self, timing: Timing, unit_s: float, rate_hz: float) -> None:
        self.samples = self.interpolated = self.gaps = 0
        self._scale = unit_s * rate_hz
        self._burst = timing.burst * self._scale
        error = timing.error * self._scale
        # How far a row may be moved from its stamp to keep it on the grid.
        self._slack = 2 * error + 1 if self._burst else min(error + _SNAP_PERIODS, 0.5)
        self._gap = max(_GAP_PERIODS, _GAP_S * rate_hz, self._slack)
        self.origin: float | None = None
        """The stamp of the first sample."""
        self._held: list[Floats] = []  # A burst that may not be over yet.
        self._last_stamp = -math.inf
        self._last_row: Floats | None = None
        self._next = 0

    def add(self, rows: Floats, final: bool = False) -> Iterator[Block]:
        """Each of `rows` holds a stamp, which never falls, and then the signals."""
        rows = np.vstack([*self._held, rows])
        steps = np.diff(rows[:, 0]) * self._scale
        ends = np.flatnonzero(steps > _BURST_PERIODS * bool(self._burst))
        if final and len(rows):
            ends = np.append(ends, len(rows) - 1)
        done = ends[-1] + 1 if len(ends) else 0
        self._held = [rows[done:]]
        if len(rows) - done > _MAX_BURST_ROWS:
            raise RecordingError(f"its time stands still for over {_MAX_BURST_ROWS:,} rows")
        if not done:
            return
        if self.origin is None:
            self.origin = float(rows[ends[0], 0] - ends[0] / self._scale)
        stamps = (rows[ends, 0] - self.origin) * self._scale
        places = self._settle(self._spread(stamps, np.diff(ends, prepend=-1), final))
        yield from self._resample(np.column_stack([places, rows[:done, 1:]]))

    def _spread(self, stamps: Floats, counts: NDArray[np.int64], final: bool) -> Floats:
        """The rows of a burst lie evenly before its stamp, but do not stretch over a gap."""
        lengths = np.diff(stamps, prepend=self._last_stamp)
        if final and self._burst and lengths[-1] <= self._burst + self._gap:
            # The file ends within this burst, so its stamp says nothing of its length.
            stamps[-1] += counts[-1] - lengths[-1]
            lengths[-1] = counts[-1]
        steps = np.where(lengths - counts > max(self._gap, self._burst / 2), 1, lengths / counts)
        self._last_stamp = float(stamps[-1])
        behind = np.repeat(np.cumsum(counts), counts) - np.arange(1, counts.sum() + 1)
        places: Floats = np.repeat(stamps, counts) - behind * np.repeat(steps, counts)
        return places

    def _settle(self, places: Floats) -> Floats:
        """Put rows on the grid where their stamps are too rough to say otherwise."""
        if not self._burst:
            return np.where(abs(places - places.round()) <= self._slack, places.round(), places)

        def follow(previous: float, stamped: float) -> float:
            if stamped - previous - 1 > self._slack + self._gap:
                return round(stamped)
            return min(max(previous + 1, stamped - self._slack), stamped + self._slack)

        first = -1.0 if self._last_row is None else float(self._last_row[0])
        return np.array(list(accumulate(places.tolist(), follow, initial=first))[1:])

    def _resample(self, rows: Floats) -> Iterator[Block]:
        if self._last_row is not None:
            rows = np.vstack([self._last_row, rows])
        self._last_row = rows[-1]
        for run in np.split(rows, np.flatnonzero(np.diff(rows[:, 0]) > self._gap) + 1):
            places = run[:, 0]
            first, end = max(self._next, math.ceil(places[0])), math.floor(places[-1]) + 1
            for start, stop in spans(first, end, 1):
                grid = np.arange(start, stop)
                samples = np.column_stack([np.interp(grid, places, one) for one in run.T[1:]])
                lost, self._next = start - self._next, stop
                self.samples += len(grid)
                self.interpolated += int((places[places.searchsorted(grid)] != grid).sum())
                self.gaps += lost > 0
                yield Block(samples, 0, lost)
