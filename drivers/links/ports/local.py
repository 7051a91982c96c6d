"""A serial port of this host, whose errors name the cure."""

import errno
import logging
import threading
from contextlib import suppress
from pathlib import Path

import serial

from drivers.base import DriverError, cure_for
from drivers.links.ports.base import FAILURES, GATHER_S, Port, receive

log = logging.getLogger(__name__)

_WRITE_TIMEOUT_S = 1.0
_CONSOLES = Path("/sys/class/tty/console/active")
_CONSOLE_CURE = (
    "it is a Linux console, whose login prompt talks to the radar: on a Raspberry Pi, run `sudo "
    "raspi-config`, choose Interface Options and Serial Port, answer No to the login shell and "
    "Yes to the hardware, and reboot"
)
_BAUD_CURE = "set another baud rate, or use another adapter"


class LocalPort(Port):
    """8N1, and locked against a second vitald."""

    _cure = "check its cable and power, and that no other program reads the port"

    def __init__(self, path: str, baud: int, stop: threading.Event) -> None:
        try:
            self._port = serial.Serial(path, baud, write_timeout=_WRITE_TIMEOUT_S, exclusive=True)
        except FAILURES as error:
            cure = _cure_for(path, error)
            raise DriverError(f"cannot open {path} ({error}): {cure}") from error
        super().__init__(path, stop)
        with suppress(OSError):
            if Path(path).resolve().name in _CONSOLES.read_text().split():
                log.warning("%s: %s", path, _CONSOLE_CURE)

    def _receive(self, timeout_s: float) -> bytes:
        return receive(self._port.fileno(), timeout_s)

    def write(self, data: bytes) -> None:
        with self._in_use():
            self._port.write(data)

    def send_break(self, flow_control: bool) -> None:
        with self._in_use():
            self._port.rtscts = flow_control
            self._port.send_break()

    def set_baud(self, baud: int) -> None:
        with self._in_use(_BAUD_CURE):
            self._port.baudrate = baud

    def close(self) -> None:
        # Unsent bytes would make the kernel hold up `close` for 30 s.
        with suppress(*FAILURES):
            if self._port.is_open and self._port.out_waiting:
                self._stop.wait(GATHER_S)
                self._port.reset_output_buffer()
        with suppress(*FAILURES):
            self._port.close()


def _cure_for(path: str, error: Exception) -> str:
    if isinstance(error, ValueError | OverflowError):
        return _BAUD_CURE
    group = "dialout"
    with suppress(OSError, KeyError):
        group = Path(path).group().replace("root", group)
    if group == "tty" and getattr(error, "errno", None) == errno.EACCES:
        return _CONSOLE_CURE
    return cure_for(error, group, "plug the device in, or run `vitald doctor` to find its port")
