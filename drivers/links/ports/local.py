"""A serial port of this host, whose errors name the cure."""

import errno
import logging
import termios
import threading
from contextlib import suppress
from pathlib import Path

from drivers.base import DeviceLostError, DeviceUnavailableError
from drivers.links.ports.base import GATHER_S, Port, receive

log = logging.getLogger(__name__)

_WRITE_TIMEOUT_S = 1.0
_FAILURES = (OSError, ValueError, termios.error)
_CONSOLES = Path("/sys/class/tty/console/active")
_CONSOLE_CURE = (
    "on a Raspberry Pi, run `sudo raspi-config`, choose Interface Options and Serial Port, "
    "answer No to the login shell and Yes to the hardware, and reboot"
)


class LocalPort(Port):
    """8N1, and locked against a second vitald."""

    def __init__(self, path: str, baud: int, stop: threading.Event) -> None:
        import serial

        try:
            self._port = serial.Serial(path, baud, write_timeout=_WRITE_TIMEOUT_S, exclusive=True)
        except (*_FAILURES, OverflowError) as error:
            raise DeviceUnavailableError(_why_not_open(path, baud, error)) from error
        super().__init__(path, stop)
        if _is_console(path):
            log.warning("%s", _as_console(path))

    def _receive(self, timeout_s: float) -> bytes:
        return receive(self._port.fileno(), timeout_s)

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except _FAILURES as error:
            raise self._lost(error) from error

    def send_break(self, flow_control: bool) -> None:
        try:
            self._port.rtscts = flow_control
            self._port.send_break()
        except _FAILURES as error:
            raise self._lost(error) from error

    def set_baud(self, baud: int) -> None:
        try:
            self._port.baudrate = baud
        except (*_FAILURES, OverflowError) as error:
            raise DeviceLostError(_why_not_open(self.name, baud, error)) from error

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
            f"{self.name} stopped working ({error}): check its cable and power, "
            "and that no other program reads the port"
        )


def _why_not_open(path: str, baud: int, error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return (
            f"expected a serial port at {path}, but there is none: plug the device in, "
            "or run `vitald doctor` to find its port"
        )
    if code in (errno.EACCES, errno.EPERM) and _group_of(path) == "tty":
        return _as_console(path)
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


def _is_console(path: str) -> bool:
    with suppress(OSError, ValueError):
        return Path(path).resolve().name in _CONSOLES.read_text().split()
    return False


def _as_console(path: str) -> str:
    return f"{path} is a Linux console, whose login prompt talks to the radar: {_CONSOLE_CURE}"


def _group_of(path: str) -> str:
    with suppress(OSError, KeyError):
        if (group := Path(path).group()) != "root":
            return group
    return "dialout"
