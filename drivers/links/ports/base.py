"""What all ports share: reading a descriptor with few wake-ups."""

import math
import os
import select
import termios
import threading
import time
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager

from drivers.base import READ_TIMEOUT_S, DriverError, explained

# A wake-up costs far more than a byte, so bytes are left to gather for this long between reads.
GATHER_S = 0.025
CONNECT_TIMEOUT_S = 8.0
# With this much waiting, half the kernel's buffer, a read does not wait for more.
_BACKLOG_BYTES = 2048
_LARGEST_READ_BYTES = 65_536
FAILURES = (OSError, ValueError, OverflowError, termios.error)


class Port(ABC):
    """Open from the start. Every failure is a `DriverError`."""

    _cure: str

    def __init__(self, name: str, stop: threading.Event) -> None:
        self.name = name
        self._stop = stop
        self._read_s = -math.inf

    def read(self, gather_s: float = GATHER_S) -> bytes:
        """What has arrived by `gather_s` after the last read, or nothing after `READ_TIMEOUT_S`."""
        left_s = max(0.0, self._read_s + gather_s - time.monotonic())
        if left_s and self._stop.wait(left_s):
            return b""
        with self._in_use():
            data = self._receive(max(0.0, READ_TIMEOUT_S - left_s))
        self._read_s = time.monotonic() if len(data) < _BACKLOG_BYTES else -math.inf
        return data

    def write(self, data: bytes) -> None:
        raise DriverError(f"{self.name} is only ever read: use socket:// for this device")

    @abstractmethod
    def close(self) -> None:
        """Never raises."""

    @abstractmethod
    def _receive(self, timeout_s: float) -> bytes: ...

    def _in_use(self, cure: str | None = None) -> AbstractContextManager[None]:
        return explained(f"lost {self.name}", cure or self._cure, FAILURES)


def receive(descriptor: int, timeout_s: float) -> bytes:
    (poll := select.poll()).register(descriptor, select.POLLIN)
    if not poll.poll(1000 * timeout_s):
        return b""
    if not (data := os.read(descriptor, _LARGEST_READ_BYTES)):
        raise OSError("it has hung up")
    return data
