"""The sample rate as the host clock sees it.

A sample can arrive late, but never early. In a plot of arrival time against sample count, bursts,
backlogs and a busy host therefore all lift points above a straight line, and the rate is read from
the lower edge of the plot: the edge of its convex hull that spans the middle of the time observed.
"""

from collections import deque
from collections.abc import Sequence
from itertools import combinations, pairwise
from statistics import median
from typing import NamedTuple

TOLERANCE = 0.02
_WINDOW_S = 60.0
# Only the promptest arrival in each such span is kept, which bounds the work.
_SLOT_S = 0.25
_REFRESH_S = 2.0
# Scheduling jitter of some tens of milliseconds must be small against the time observed.
_SHORTEST_SPAN_S = 6.0
_FEWEST_ARRIVALS = 12
# How late even the promptest samples may be, by wire and over Wi-Fi.
_WIRE_JITTER_S, _NETWORK_JITTER_S = 0.002, 0.25


class Arrival(NamedTuple):
    samples: int
    """How many samples the device had taken, lost ones included."""
    time_s: float


def arrival_rate_hz(arrivals: Sequence[Arrival]) -> float | None:
    """The rate of the promptest arrivals, or None if there are too few to tell."""
    hull: list[Arrival] = []
    for arrival in arrivals:
        while len(hull) > 1 and not _lies_below(hull[-1], hull[-2], arrival):
            hull.pop()
        hull.append(arrival)
    for first, last in pairwise(hull):
        if 2 * last.time_s > hull[0].time_s + hull[-1].time_s and last.samples > first.samples:
            return (last.samples - first.samples) / (last.time_s - first.time_s)
    return None


def steadiest_rate_hz(arrivals: Sequence[Arrival], over_network: bool) -> float | None:
    """That of the stretch that fits its line best for its length.

    Samples that went missing uncounted lift all the later points, and would tilt a line across
    them. Losses that leave no quarter of the time alone are a habit, and belong in the rate.
    """
    fits, whole_s = [], arrivals[-1].time_s - arrivals[0].time_s
    for first, end in combinations([len(arrivals) * n // 12 for n in range(13)], 2):
        part, span_s = arrivals[first:end], arrivals[end - 1].time_s - arrivals[first].time_s
        if len(part) >= 8 and span_s > whole_s / 4 and (rate_hz := arrival_rate_hz(part)):
            late_s = [time_s - samples / rate_hz for samples, time_s in part]
            # The error of a slope falls with this power of the time observed.
            fits.append(((median(late_s) - min(late_s) + _WIRE_JITTER_S) / span_s**1.5, rate_hz))
    # A loss only lowers the rate of the whole, which is otherwise the more exact.
    whole_hz, best_hz = arrival_rate_hz(arrivals), min(fits, default=(0, 0))[1]
    jitter_s = _NETWORK_JITTER_S if over_network else _WIRE_JITTER_S
    return best_hz if whole_hz and (best_hz / whole_hz - 1) * whole_s > jitter_s else whole_hz


def _lies_below(point: Arrival, first: Arrival, last: Arrival) -> bool:
    return (point.time_s - first.time_s) * (last.samples - first.samples) < (
        last.time_s - first.time_s
    ) * (point.samples - first.samples)


def describe_mismatch(rate_hz: float, measured_hz: float) -> str:
    return (
        f"the sample rate should be {rate_hz:.5g} Hz, but the host clock measures "
        f"{measured_hz:.5g} Hz ({100 * (measured_hz / rate_hz - 1):+.1f} %)"
    )


class RateCheck:
    """Compares `rate_hz` with the last minute of arrivals. Make a new one for each `open`."""

    def __init__(self, rate_hz: float, over_network: bool = False) -> None:
        self.rate_hz = rate_hz
        self.jitter_s = _NETWORK_JITTER_S if over_network else 0.0
        self.measured_hz: float | None = None
        """None for the first seconds."""
        self.mismatch: str | None = None
        """Both figures in words, if they differ by more than `TOLERANCE`."""
        self.arrivals: deque[Arrival] = deque()
        self._next_refresh_s = float("-inf")

    def add(self, block_end: int, now_s: float) -> None:
        """Note that the samples before `block_end` had arrived by `now_s` on a monotonic clock."""
        arrivals = self.arrivals
        if arrivals and block_end <= arrivals[-1].samples:
            return
        if not arrivals or now_s // _SLOT_S != arrivals[-1].time_s // _SLOT_S:
            if now_s >= self._next_refresh_s:
                self._refresh(now_s)
            arrivals.append(Arrival(block_end, now_s))
            return
        signal_s = (block_end - arrivals[-1].samples) / (self.measured_hz or self.rate_hz)
        if now_s - arrivals[-1].time_s <= signal_s:
            arrivals[-1] = Arrival(block_end, now_s)

    def _refresh(self, now_s: float) -> None:
        while self.arrivals and self.arrivals[0].time_s < now_s - _WINDOW_S:
            self.arrivals.popleft()
        arrivals = list(self.arrivals)
        count = len(arrivals)
        if count < _FEWEST_ARRIVALS or arrivals[-1].time_s - arrivals[0].time_s < _SHORTEST_SPAN_S:
            return
        self._next_refresh_s = now_s + _REFRESH_S
        # A pause in the stream bends the whole window, but only one of its thirds.
        parts = [arrivals[part * count // 3 : (part + 1) * count // 3] for part in range(3)]
        rates_hz = [rate_hz for part in parts if (rate_hz := arrival_rate_hz(part))]
        whole_hz = arrival_rate_hz(arrivals)
        if not rates_hz or whole_hz is None:
            return
        self.measured_hz = median(rates_hz)
        errors = [found_hz / self.rate_hz - 1 for found_hz in (self.measured_hz, whole_hz)]
        limit = TOLERANCE + self.jitter_s / (arrivals[-1].time_s - arrivals[0].time_s)
        wrong = min(errors) > limit or max(errors) < -limit
        self.mismatch = describe_mismatch(self.rate_hz, self.measured_hz) if wrong else None
