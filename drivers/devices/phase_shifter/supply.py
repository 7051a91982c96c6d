"""One output of a Keysight E36312A, kept within what the phase shifter can take."""

import logging
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from drivers.base import DriverError, import_library
from drivers.devices.phase_shifter.settings import PhaseShifterSettings
from firmware_interfaces import e36312a
from firmware_interfaces.e36312a import SWITCH, VOLTS, command

log = logging.getLogger(__name__)
T = TypeVar("T")

_PROTECTION_MARGIN_VOLTS = 0.5
# Short, so that a silent supply does not hold up a shutdown.
_SWITCH_OFF_TIMEOUT_S = 0.5
_CONNECT_TIMEOUT_MS = 1000
# Far above the longest reply to any query here.
_MOST_REPLY_BYTES = 512
_USB_CURE = (
    f"check that it is on, that lsusb lists {e36312a.USB_VENDOR_ID:04x}:"
    f"{e36312a.USB_PRODUCT_ID:04x} with the cable in its rear port, that libusb and vitald's udev "
    "rule are installed, and serial_number if there are several"
)
_LAN_CURE = "check that it is on, and that host matches the address in its LAN settings"


class _NoReplyError(DriverError):
    pass


class Supply:
    """Every method but `close` raises `DriverError` when the supply fails or refuses.

    Once `stop` is set only `close` is obeyed, and it may be called from any thread.
    """

    def __init__(self, settings: PhaseShifterSettings, stop: threading.Event) -> None:
        self._settings = settings
        self._stop = stop
        self._output = settings.output
        self._link: Any = None
        """A resource of PyVISA."""
        self._lock = threading.RLock()
        self._may_be_on = self._closing = False
        place = "on USB" if settings.usb else f"at {settings.host}:{settings.port}"
        self.name = f"the phase shifter's supply {place}"

    def open(self) -> None:
        """Switch the output off, then set its limits and read them back."""
        settings = self._settings
        import_library("pyvisa_py", "visa")
        self._visa = import_library("pyvisa", "visa")
        if (model := self._ask(e36312a.IDENTIFY, e36312a.parse_model)) != e36312a.MODEL:
            raise self._error(f"expected an {e36312a.MODEL}, found {model!r}; check the address")
        if settings.check_coupling:
            self._refuse_coupling()
        self._may_be_on = True
        self._send(e36312a.CLEAR_ERRORS, command(SWITCH, False, self._output))
        self.set_volts(0)
        self._set(e36312a.CURRENT_LIMIT, settings.current_limit_a)
        self._set(e36312a.PROTECTION, settings.limit_volts + _PROTECTION_MARGIN_VOLTS)

    def switch_on(self) -> None:
        self._send(on := command(SWITCH, True, self._output))
        if not self._get(SWITCH):
            log.warning("%s does not switch on; clearing its over-voltage trip", self.name)
            self._send(e36312a.CLEAR_ERRORS, e36312a.clear_protection(self._output), on)
        self.measure_volts()

    def set_volts(self, volts: float) -> None:
        self._set(VOLTS, max(0.0, min(volts, self._settings.limit_volts)))

    def measure_volts(self) -> float:
        """The voltage at the terminals, after a check that the supply has no complaint."""
        self._check_errors()
        if not self._get(SWITCH):
            raise self._error(
                f"output {self._output} is off; it was switched off at the panel, or its "
                "over-voltage protection tripped"
            )
        return self._get(e36312a.MEASURED_VOLTS)

    def close(self) -> None:
        """Switch the output off, over a new connection if the old one is gone."""
        with self._lock:
            self._closing = True
            attempts = 2 if self._link else 1
            if self._may_be_on and not any(self._switch_off() for _ in range(attempts)):
                log.warning("%s did not confirm that its output is off; check its panel", self.name)
            self._may_be_on = self._closing = False
            self._disconnect()

    def _switch_off(self) -> bool:
        try:
            self._send(command(VOLTS, 0, self._output), command(SWITCH, False, self._output))
            is_on = self._get(SWITCH)
            self._send(e36312a.FREE_PANEL)
        except DriverError:
            return False
        return not is_on

    def _refuse_coupling(self) -> None:
        for query, independent in e36312a.coupling_queries(self._output).items():
            try:
                if not re.fullmatch(independent, reply := self._ask(query, str.upper)):
                    raise self._error(
                        f"output {self._output} is coupled to another ({query} gives {reply!r}); "
                        "make it independent at the panel"
                    )
            except _NoReplyError:
                log.warning("%s ignores %s; set check_coupling: false", self.name, query)

    def _get(self, name: str) -> float:
        return self._ask(e36312a.query(name, self._output), e36312a.parse_number)

    def _set(self, name: str, value: float) -> None:
        self._send(sent := command(name, value, self._output))
        self._check_errors()
        if abs((found := self._get(name)) - value) > 2 * e36312a.STEP_VOLTS:
            raise self._error(
                f"after {sent} it reads back {found:g}; check that nothing else is controlling it"
            )

    def _check_errors(self) -> None:
        if error := self._ask(e36312a.NEXT_ERROR, e36312a.parse_error):
            raise self._error(
                f"it reports {error}; check that it is not in E3631A mode "
                "and that nothing else is controlling it"
            )

    def _send(self, *lines: str) -> None:
        with self._lock:
            if self._stop.is_set() and not self._closing:
                raise self._error("stopped while in use")
            try:
                self._link = self._link or self._connect()
                for line in lines:
                    self._link.write(line)
            except Exception as error:  # PyVISA-py raises even the bare class.
                raise self._link_error(error) from error

    def _ask(self, query: str, parse: Callable[[str], T]) -> T:
        with self._lock:
            self._send(query)
            timeout_s = _SWITCH_OFF_TIMEOUT_S if self._closing else self._settings.timeout_s
            try:
                self._link.timeout = 1000 * timeout_s
                reply = self._link.read_bytes(_MOST_REPLY_BYTES, break_on_termchar=True)
                return parse(reply.decode("ascii", "replace").strip())
            except Exception as error:
                if getattr(error, "error_code", None) != self._visa.constants.VI_ERROR_TMO:
                    raise self._link_error(error, f"{query}: ") from error
                self._disconnect()  # A late reply must not pass for the answer to the next query.
                raise _NoReplyError(
                    f"{self.name}: no reply to {query} within {timeout_s:g} s; "
                    "check its power and cable"
                ) from error

    def _connect(self) -> Any:
        settings = self._settings
        ids = f"{e36312a.USB_VENDOR_ID}::{e36312a.USB_PRODUCT_ID}::{settings.serial_number or '*'}"
        return self._visa.ResourceManager("@py").open_resource(
            f"USB::{ids}::INSTR"
            if settings.usb
            else f"TCPIP::{settings.host}::{settings.port}::SOCKET",
            open_timeout=_CONNECT_TIMEOUT_MS,
            read_termination="\n",
            write_termination="\n",
        )

    def _link_error(self, error: Exception, context: str = "") -> DriverError:
        self._disconnect()
        problem = str(error).partition("\n")[0].rstrip(".:")
        return self._error(f"{context}{problem}; {_USB_CURE if self._settings.usb else _LAN_CURE}")

    def _error(self, problem: str) -> DriverError:
        return DriverError(f"{self.name}: {problem}")

    def _disconnect(self) -> None:
        link, self._link = self._link, None
        if link:
            with suppress(Exception):
                link.close()
