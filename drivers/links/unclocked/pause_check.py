"""Whether a pause in a stream of unnumbered samples cost any, by the host clock.

After a pause, samples that were only held up arrive in a rush and make up the count. If the count
stays short, the rest are lost, and the gap may lie anywhere in that rush.
"""

from collections import deque
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from drivers.links.rate_check import Arrival

_USUAL_OF_WAITS = 9


class Loss(NamedTuple):
    missing: int
    placed_from: int
    """The first sample that surely came after the gap, as counted without the missing ones."""


class PauseCheck:
    """A count that falls short by less than `jitter_s` of samples is no loss.

    A backlog has `catch_up_s` to come in.
    """

    def __init__(
        self, rate_hz: float, jitter_s: float, start: Arrival, catch_up_s: float = 0.75
    ) -> None:
        self._catch_up_s = catch_up_s
        self._rate_hz = rate_hz
        self._jitter_s = jitter_s
        self._last = start
        self._waits_s = deque([1 / rate_hz], maxlen=_USUAL_OF_WAITS)
        self._before_pause: Arrival | None = None
        self._since_pause: list[Arrival] = []
        self._pause_s = 0.0
        self._resumed_s = self._doubted_s = start.time_s

    @property
    def in_doubt(self) -> bool:
        """Whether the samples since a pause must be held back for now."""
        return self._before_pause is not None

    def add(self, arrival: Arrival) -> Loss | None:
        """Return the loss among the samples held back, once there is known to be one."""
        self._look_for_pause(arrival)
        if (before := self._before_pause) is None:
            return None
        self._since_pause.append(arrival)
        # The least, because an arrival that is itself late overstates it.
        short_s = min(self._lateness_s(before, since) for since in self._since_pause)
        if short_s < self._jitter_s:
            self._before_pause, self._pause_s = None, 0.0  # It excuses no later one as a habit.
            return None
        placed_from = self._end_of_rush(before, short_s)
        if arrival.time_s - self._doubted_s < self._catch_up_s * (1 if placed_from else 2):
            return None
        missing = round(short_s * self._rate_hz)
        self._before_pause = None
        self._last = Arrival(arrival.samples + missing, arrival.time_s)
        return Loss(missing, placed_from or arrival.samples)

    def _look_for_pause(self, arrival: Arrival) -> None:
        # A device that is slower than it should be, or sends in bursts, pauses by habit. If its
        # rate is wrong, that is for the rate check to report, not to be made up for with gaps.
        last, self._last = self._last, arrival
        wait_s = arrival.time_s - last.time_s
        usual_s = max(1 / self._rate_hz, median(self._waits_s))
        self._waits_s.append(wait_s)
        if wait_s < usual_s + self._jitter_s:
            return
        habit = self._pause_s > wait_s / 2 and last.time_s - self._resumed_s < wait_s
        self._pause_s, self._resumed_s, self._since_pause = wait_s, arrival.time_s, []
        if not habit and self._before_pause is None:
            self._before_pause, self._doubted_s = last, arrival.time_s

    def _end_of_rush(self, before: Arrival, short_s: float) -> int | None:
        """The count at the first arrival that had to be waited for, and left no backlog."""
        for earlier, later in pairwise(self._since_pause):
            signal_s = (later.samples - earlier.samples) / self._rate_hz
            waited = later.time_s - earlier.time_s > signal_s / 2
            if waited and self._lateness_s(before, later) < short_s + self._jitter_s:
                return later.samples
        return None

    def _lateness_s(self, earlier: Arrival, later: Arrival) -> float:
        return later.time_s - earlier.time_s - (later.samples - earlier.samples) / self._rate_hz
