"""The buffer between a driver's thread and its monitor's."""

import math
import threading
from collections import deque
from dataclasses import dataclass

import numpy as np

from drivers.base import Block, Samples, Sighting
from drivers.radar import Radar

# Radars with large frames get fewer seconds than asked for, but never under two.
# A complex value counts as two.
_MOST_VALUES = 3_000_000
_SHORTEST_S = 2

_Labels = tuple[float | None, bool, Sighting | None]


@dataclass
class _Run:
    """Buffered samples with no gap and no change of label among them."""

    start: int
    count: int
    labels: _Labels


class RingBuffer:
    """One producer and one consumer. The storage is allocated once, in the first block's type.

    It starts again at its beginning whenever it is empty, so only a backlog makes it take memory.
    """

    def __init__(self, radar: Radar, length_s: float) -> None:
        self._radar = radar
        self._one_second = math.ceil(radar.rate_hz)
        values = math.prod(radar.frame_shape) * (2 if radar.kind in ("profiles", "sweeps") else 1)
        fitting = min(round(length_s * radar.rate_hz), _MOST_VALUES // values)
        self.capacity = max(fitting, _SHORTEST_S * self._one_second)
        self.overrun_samples = 0
        self._storage: Samples | None = None
        self._runs: deque[_Run] = deque()
        self._oldest = 0
        self._count = 0
        self._put_end = self._put_seconds = 0
        self._taken_end = 0
        self._consumer_waits = False
        self._closed = False
        self._changed = threading.Condition()

    @property
    def lag_s(self) -> float:
        """Of the samples that the consumer is behind with."""
        return 0.0 if self._consumer_waits else self._count / self._radar.rate_hz

    def put(self, block: Block, wait: bool = False) -> None:
        """When full, wait for room if asked to; otherwise the oldest samples are lost."""
        if block.samples.shape[1:] != self._radar.frame_shape:
            raise ValueError(f"frames of {block.samples.shape[1:]}, not {self._radar.frame_shape}")
        with self._changed:
            self._put_end += block.lost_before
            for offset in range(0, len(block.samples), self._one_second):
                piece = block.samples[offset : offset + self._one_second]
                while wait and not self._closed and self._count + len(piece) > self.capacity:
                    self._changed.wait()
                if self._closed:
                    return
                if (excess := self._count + len(piece) - self.capacity) > 0:
                    self.overrun_samples += excess
                    self._release(excess)
                self._append(piece, (block.phase_deg, block.settling, block.sighting))
                # A wake-up costs more than the work, and only a whole second makes a reading.
                seconds = int((self._put_end + 1e-6) / self._radar.rate_hz)
                if seconds > self._put_seconds:
                    self._put_seconds, self._consumer_waits = seconds, False
                    self._changed.notify_all()

    def take(self) -> Block | None:
        """A second of samples at most. With none, wait for those that complete a second.

        None once closed and empty.
        """
        with self._changed:
            while (self._consumer_waits or not self._runs) and not self._closed:
                self._consumer_waits = True
                self._changed.notify_all()
                self._changed.wait()
            if not self._runs or self._storage is None:
                return None
            run = self._runs[0]
            count = min(run.count, self._one_second, self.capacity - self._oldest)
            samples = self._storage[self._oldest : self._oldest + count].copy()
            lost = run.start - self._taken_end
            block = Block(samples, run.start, lost, *run.labels)
            self._taken_end = block.end
            self._release(count)
            self._changed.notify_all()
            return block

    def wait_until_consumed(self) -> None:
        """Wait until the consumer has dealt with everything and come back for more."""
        with self._changed:
            self._changed.wait_for(lambda: self._consumer_waits or self._closed)

    def close(self, discard: bool = False) -> None:
        with self._changed:
            self._closed = True
            # The start of a second that the consumer has waited for is no backlog.
            if discard and not self._consumer_waits:
                self._release(self._count)
            self._changed.notify_all()

    def _append(self, samples: Samples, labels: _Labels) -> None:
        if self._storage is None:
            self._storage = np.empty((self.capacity, *samples.shape[1:]), samples.dtype)
        elif not np.can_cast(samples.dtype, self._storage.dtype):
            self._storage = self._storage.astype(np.result_type(samples, self._storage))
        at = (self._oldest + self._count) % self.capacity
        before_wrap = min(len(samples), self.capacity - at)
        self._storage[at : at + before_wrap] = samples[:before_wrap]
        self._storage[: len(samples) - before_wrap] = samples[before_wrap:]

        last = self._runs[-1] if self._runs else None
        if last and (last.start + last.count, last.labels) == (self._put_end, labels):
            last.count += len(samples)
        else:
            self._runs.append(_Run(self._put_end, len(samples), labels))
        self._put_end += len(samples)
        self._count += len(samples)

    def _release(self, count: int) -> None:
        self._count -= count
        self._oldest = (self._oldest + count) % self.capacity if self._count else 0
        while count:
            run = self._runs[0]
            part = min(count, run.count)
            run.start += part
            run.count -= part
            count -= part
            if not run.count:
                self._runs.popleft()
