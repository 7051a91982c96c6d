"""A serial port whose errors name the cure."""

import errno
import math
import os
import select
import termios
import threading
import time
from contextlib import suppress
from pathlib import Path

from drivers.base import READ_TIMEOUT_S, DeviceLostError, DeviceUnavailableError

# A wake-up costs far more than a byte, so bytes are left to gather for this long between reads.
GATHER_S = 0.025
# With this much waiting, half the kernel's buffer, a read does not wait for more.
_BACKLOG_BYTES = 2048
_LARGEST_READ_BYTES = 65_536
_WRITE_TIMEOUT_S = 1.0
_FAILURES = (OSError, ValueError, termios.error)


class SerialPort:
    """An 8N1 port, opened at once and locked against a second vitald.

    The constructor raises `DeviceUnavailableError`; the methods raise `DeviceLostError`.
    """

    def __init__(self, path: str, baud: int, stop: threading.Event) -> None:
        import serial

        self.path = path
        self._stop = stop
        self._read_s = -math.inf
        try:
            self._port = serial.Serial(path, baud, write_timeout=_WRITE_TIMEOUT_S, exclusive=True)
        except (*_FAILURES, OverflowError) as error:
            raise DeviceUnavailableError(_why_not_open(path, baud, error)) from error
        self._poll = select.poll()
        self._poll.register(self._port.fileno(), select.POLLIN)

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
        except _FAILURES as error:
            raise self._lost(error) from error
        self._read_s = time.monotonic() if len(data) < _BACKLOG_BYTES else -math.inf
        return data

    def _take(self) -> bytes:
        """One system call, where pyserial's own `read` makes three."""
        try:
            return os.read(self._port.fileno(), _LARGEST_READ_BYTES)
        except BlockingIOError:
            return b""

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except _FAILURES as error:
            raise self._lost(error) from error

    def close(self) -> None:
        # Unsent bytes would make the kernel hold up `close` for 30 s.
        with suppress(*_FAILURES):
            if self._port.is_open and self._port.out_waiting:
                self._stop.wait(GATHER_S)
                self._port.reset_output_buffer()
        with suppress(*_FAILURES):
            self._port.close()

    def _lost(self, error: Exception) -> DeviceLostError:
        return DeviceLostError(
            f"{self.path} stopped working ({error}): check its cable and power, "
            "and that no other program reads the port"
        )


def _why_not_open(path: str, baud: int, error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return (
            f"expected a serial port at {path}, but there is none: plug the device in, "
            "or run `vitald doctor` to find its port"
        )
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"no permission to open {path}: add the user to the group {_group_of(path)} "
            "and log in again, or install vitald's udev rules"
        )
    if code in (errno.EBUSY, errno.EAGAIN):
        return (
            f"{path} is in use: stop the other program, such as a running vitald, "
            "a serial monitor or ModemManager"
        )
    if isinstance(error, ValueError | OverflowError):
        return f"{path} refuses {baud} baud ({error}): set another rate, or use another adapter"
    return (
        f"expected a serial port at {path}, but it does not work as one ({error}): "
        "run `vitald doctor` to find the port"
    )


def _group_of(path: str) -> str:
    with suppress(OSError, KeyError):
        if (group := Path(path).group()) != "root":
            return group
    return "dialout"
