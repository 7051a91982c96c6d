"""Delivery of stored or made samples at the pace of a real device."""

import math
import threading
import time

from drivers.base import READ_TIMEOUT_S

# After a longer hold-up the samples go on at their pace, and do not rush to make up for it.
_LONGEST_MADE_UP_S = 3.0


class Pacer:
    """`speed` is a multiple of real time; 0 means no waiting."""

    def __init__(
        self, rate_hz: float, speed: float, stop: threading.Event, head_start_s: float = 0
    ) -> None:
        self._rate_hz = rate_hz
        self._speed = speed
        self._stop = stop
        self._head_start_s = head_start_s
        self._started_s = self._asked_s = time.monotonic()
        self._delivered = 0

    def block_size(self, position: int) -> int:
        """Samples up to the end of this second of signal, which is when a reading falls due."""
        second = math.floor(position / self._rate_hz) + 1
        return max(1, math.ceil(second * self._rate_hz) - position)

    def wait_for(self, sample: int) -> bool:
        """Wait until `sample` is due, for one read timeout at most. Return whether it is."""
        if not self._speed:
            return True
        before_s, self._asked_s = self._asked_s, time.monotonic()
        if self._asked_s - before_s > _LONGEST_MADE_UP_S:
            self._started_s += self._asked_s - before_s
        left_s = self._left_s(sample)
        if left_s > 0 and self._stop.wait(min(left_s, READ_TIMEOUT_S)):
            return False
        if left_s <= READ_TIMEOUT_S:
            self._delivered = sample
        return left_s <= READ_TIMEOUT_S

    def idle_s(self) -> float:
        """Until the next second of signal is complete, or a second at most."""
        if not self._speed:
            return 0.0
        return min(self._left_s(self._delivered + self.block_size(self._delivered)), 1.0)

    def _left_s(self, sample: int) -> float:
        signal_s = sample / self._rate_hz - self._head_start_s
        return self._started_s + signal_s / self._speed - time.monotonic()
