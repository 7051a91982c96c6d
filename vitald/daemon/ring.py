"""The buffer between a driver's thread and its monitor's."""

import math
import threading

from drivers.base import Block
from drivers.links.sample_queue import SampleQueue
from drivers.radar import Radar

# Radars with large frames get fewer seconds than asked for, but never under two.
# A complex value counts as two.
_MOST_VALUES = 3_000_000
_SHORTEST_S = 2


class RingBuffer:
    """One producer and one consumer. Only a backlog takes memory, and never over `capacity`."""

    def __init__(self, radar: Radar, length_s: float) -> None:
        self._radar = radar
        self._one_second = math.ceil(radar.rate_hz)
        values = math.prod(radar.frame_shape) * (2 if radar.kind in ("profiles", "sweeps") else 1)
        fitting = min(round(length_s * radar.rate_hz), _MOST_VALUES // values)
        self.capacity = max(fitting, _SHORTEST_S * self._one_second)
        self.overrun_samples = 0
        self._queue = SampleQueue()
        self._put_seconds = 0
        self._consumer_waits = False
        self._closed = False
        self._changed = threading.Condition()

    @property
    def lag_s(self) -> float:
        """Of the samples that the consumer is behind with."""
        return 0.0 if self._consumer_waits else len(self._queue) / self._radar.rate_hz

    def put(self, block: Block, wait: bool = False) -> None:
        """When full, wait for room if asked to; otherwise the oldest samples are lost."""
        if block.samples.shape[1:] != self._radar.frame_shape:
            raise ValueError(f"frames of {block.samples.shape[1:]}, not {self._radar.frame_shape}")
        queue = self._queue
        with self._changed:
            queue.taken += block.lost_before
            for offset in range(0, len(block.samples), self._one_second):
                piece = block.samples[offset : offset + self._one_second]
                while wait and not self._closed and len(queue) + len(piece) > self.capacity:
                    self._changed.wait()
                if self._closed:
                    return
                queue.extend(piece.copy(), block.labels)
                if (excess := len(queue) - self.capacity) > 0:
                    self.overrun_samples += excess
                    queue.drop(excess)
                # A wake-up costs more than the work, and only a whole second makes a reading.
                seconds = int((queue.taken + 1e-6) / self._radar.rate_hz)
                if seconds > self._put_seconds:
                    self._put_seconds, self._consumer_waits = seconds, False
                    self._changed.notify_all()

    def take(self) -> Block | None:
        """A second of samples at most. With none, wait for those that complete a second.

        None once closed and empty.
        """
        with self._changed:
            while (self._consumer_waits or not self._queue) and not self._closed:
                self._consumer_waits = True
                self._changed.notify_all()
                self._changed.wait()
            self._changed.notify_all()
            return self._queue.pop(self._one_second) if self._queue else None

    def wait_until_consumed(self) -> None:
        """Wait until the consumer has dealt with everything and come back for more."""
        with self._changed:
            self._changed.wait_for(lambda: self._consumer_waits or self._closed)

    def close(self, discard: bool = False) -> None:
        with self._changed:
            self._closed = True
            # The start of a second that the consumer has waited for is no backlog.
            if discard and not self._consumer_waits:
                self._queue.drop(len(self._queue))
            self._changed.notify_all()
