"""What all ports share: reading a descriptor with few wake-ups."""

import math
import os
import select
import threading
import time
from abc import ABC, abstractmethod

from drivers.base import READ_TIMEOUT_S, DeviceLostError

# A wake-up costs far more than a byte, so bytes are left to gather for this long between reads.
GATHER_S = 0.025
CONNECT_TIMEOUT_S = 8.0
# With this much waiting, half the kernel's buffer, a read does not wait for more.
_BACKLOG_BYTES = 2048
_LARGEST_READ_BYTES = 65_536


class Port(ABC):
    """Open from the start.

    The constructor raises `DeviceUnavailableError`; the methods raise `DeviceLostError`.
    """

    def __init__(self, name: str, stop: threading.Event) -> None:
        self.name = name
        self._stop = stop
        self._read_s = -math.inf
        self._poll = select.poll()
        self._poll.register(self._fileno(), select.POLLIN)

    def read(self, gather_s: float = GATHER_S) -> bytes:
        """What has arrived by `gather_s` after the last read, or nothing after `READ_TIMEOUT_S`."""
        left_s = max(0.0, self._read_s + gather_s - time.monotonic())
        if left_s and self._stop.wait(left_s):
            return b""
        try:
            data = self._take()
            if not data and self._poll.poll(1000 * max(0.0, READ_TIMEOUT_S - left_s)):
                data = self._take()
                if not data:
                    raise OSError("it has hung up")
        except (OSError, ValueError) as error:
            raise self._lost(error) from error
        self._read_s = time.monotonic() if len(data) < _BACKLOG_BYTES else -math.inf
        return data

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """Never raises."""

    @abstractmethod
    def _fileno(self) -> int:
        """A descriptor that does not block."""

    @abstractmethod
    def _lost(self, error: Exception) -> DeviceLostError: ...

    def _take(self) -> bytes:
        """One system call, where pyserial's own `read` makes three."""
        try:
            return os.read(self._fileno(), _LARGEST_READ_BYTES)
        except BlockingIOError:
            return b""
