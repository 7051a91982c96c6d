"""From a table's time stamps to evenly spaced samples and gaps.

Stamps come in three sorts. Even ones, perhaps rounded, leave the samples as they are. Uneven
ones say when each sample was taken, and the samples are interpolated. Stamps that come in
bursts tell of a coarse clock or of batches reaching a computer: the rows are then taken as
evenly spaced for as long as the stamps allow it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from drivers.files.arrays.stored import spans
from drivers.files.base import Piece, RecordingError
from drivers.files.tables.rows import Floats

# A longer hole than both of these is a gap. A shorter one is interpolated, as no beat fits in it.
_GAP_PERIODS = 2.5
_GAP_S = 0.05
# Rows closer together than this share of a period belong to one burst.
_BURST_PERIODS = 0.2
# Uneven sampling has a few such rows by chance, and batches of two have half.
_BURST_SHARE = 0.3
_STRAIGHT_PERIODS = 0.85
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

    def rate_hz(self, unit_s: float) -> float:
        """The roundest rate that the stamps allow, so that it does not depend on their form."""
        exact_hz = 1 / (self.period * unit_s)
        slack = min(max(self.error / self.span, 1e-6), 0.005)
        rounded = (float(f"{exact_hz:.{digits}g}") for digits in range(1, 9))
        return next(rate_hz for rate_hz in rounded if abs(rate_hz / exact_hz - 1) <= slack)


def measure(stamps: Floats) -> Timing | None:
    """None if the stamps hardly advance."""
    steps = np.diff(stamps)
    if not (steps > 0).any():
        return None
    rough = float(steps[steps <= np.quantile(steps[steps > 0], 0.9, method="higher")].mean())
    close = steps < _BURST_PERIODS * rough
    if close.mean() < _BURST_SHARE and (steps == 0).mean() < 0.02:
        usual = np.quantile(steps[~close], 0.5, method="higher")
        single = steps[abs(steps - usual) < 0.6 * usual]
        period = _straight_period(stamps) or float(single.mean())
        error = min(float(np.ptp(steps[steps < 2 * period])), _resolution(stamps, period))
        return Timing(period, error, float(single.sum()), 0)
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


def _straight_period(stamps: Floats) -> float | None:
    """The period, if the stamps keep so close to a straight line that no row can be missing."""
    rows, since = np.arange(len(stamps)) - (len(stamps) - 1) / 2, stamps - stamps[0]
    period = float(rows @ since / (rows @ rows))
    stray = np.ptp(since - period * rows)
    return period if stray < _STRAIGHT_PERIODS * period else None


def _resolution(stamps: Floats, period: float) -> float:
    """The power of ten to which the stamps were rounded, or 0 if it is too fine to matter."""
    coarsest = math.floor(math.log10(period) + 1e-3)
    for power in range(coarsest, coarsest - 3, -1):
        units = (stamps - stamps[0]) / 10.0**power
        if abs(units - units.round()).max() < 0.05:
            return 10.0**power
    return 0


class Grid:
    """Places stamped rows on the even grid of a sample rate. Places count samples."""

    def __init__(self, timing: Timing, unit_s: float, rate_hz: float) -> None:
        self.samples = 0
        self.interpolated = 0
        self.gaps = 0
        self._scale = unit_s * rate_hz
        self._burst = timing.burst * self._scale
        error = timing.error * self._scale
        # How far a row may be moved from its stamp to keep it on the grid.
        self._slack = 2 * error + 1 if self._burst else min(error + _SNAP_PERIODS, 0.5)
        self._gap = max(_GAP_PERIODS, _GAP_S * rate_hz, self._slack)
        self._origin: float | None = None
        self._held: list[Floats] = []  # A burst that may not be over yet.
        self._last_stamp = -math.inf
        self._last_row: Floats | None = None
        self._next = 0

    def add(self, rows: Floats, progress: float, final: bool = False) -> Iterator[Piece]:
        """Each of `rows` holds a stamp, which never falls, and then the signals."""
        rows = np.vstack([*self._held, rows])
        ends = np.flatnonzero(
            np.diff(rows[:, 0]) * self._scale > _BURST_PERIODS * bool(self._burst)
        )
        if final and len(rows):
            ends = np.append(ends, len(rows) - 1)
        done = ends[-1] + 1 if len(ends) else 0
        self._held = [rows[done:]]
        if len(rows) - done > _MAX_BURST_ROWS:
            raise RecordingError(f"its time stands still for over {_MAX_BURST_ROWS:,} rows")
        if not done:
            return
        if self._origin is None:
            self._origin = float(rows[ends[0], 0] - ends[0] / self._scale)
        stamps = (rows[ends, 0] - self._origin) * self._scale
        places = self._settle(self._spread(stamps, np.diff(ends, prepend=-1), final))
        yield from self._resample(np.column_stack([places, rows[:done, 1:]]), progress)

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

    def _resample(self, rows: Floats, progress: float) -> Iterator[Piece]:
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
                self.interpolated += len(grid) - int(np.isin(grid, places).sum())
                self.gaps += lost > 0
                yield Piece(samples, progress, lost)
