"""One output of a Keysight E36312A, kept within what the phase shifter can take."""

import logging
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from drivers.base import DeviceLostError
from drivers.devices.phase_shifter.links import LanLink, Link, UsbLink
from drivers.devices.phase_shifter.settings import PhaseShifterSettings
from firmware_interfaces import e36312a

log = logging.getLogger(__name__)
T = TypeVar("T")

_PROTECTION_MARGIN_VOLTS = 0.5
# Short, so that a silent supply does not hold up a shutdown.
_SWITCH_OFF_TIMEOUT_S = 0.5


class _NoReplyError(DeviceLostError):
    pass


class Supply:
    """Every method but `close` raises `DeviceLostError` when the supply fails or refuses.

    Once `stop` is set only `close` is obeyed, and it may be called from any thread.
    """

    def __init__(self, settings: PhaseShifterSettings, stop: threading.Event) -> None:
        self._settings = settings
        self._stop = stop
        self._output = e36312a.Output(settings.output)
        self._link: Link | None = None
        self._lock = threading.RLock()
        self._may_be_on = self._closing = False
        place = "on USB" if settings.usb else f"at {settings.host}:{settings.port}"
        self.name = f"the phase shifter's supply {place}"

    def open(self) -> None:
        """Switch the output off, then set its limits and read them back."""
        settings, output = self._settings, self._output
        if (model := self._ask(e36312a.IDENTIFY, e36312a.parse_model)) != e36312a.MODEL:
            raise self._error(f"expected an {e36312a.MODEL}, found {model!r}; check the address")
        if settings.check_coupling:
            self._refuse_coupling()
        self._may_be_on = True
        self._send(e36312a.CLEAR_ERRORS, output.switch(False))
        self.set_volts(0)
        self._set(output.set_current_limit, output.ask_current_limit(), settings.current_limit_a)
        protection_volts = settings.limit_volts + _PROTECTION_MARGIN_VOLTS
        self._set(output.set_protection, output.ask_protection(), protection_volts)

    def switch_on(self) -> None:
        output = self._output
        self._send(output.switch(True))
        if not self._ask(output.ask_on(), e36312a.parse_number):
            log.warning("%s does not switch on; clearing its over-voltage trip", self.name)
            self._send(e36312a.CLEAR_ERRORS, output.clear_protection(), output.switch(True))
        self.measure_volts()

    def set_volts(self, volts: float) -> None:
        clamped_volts = max(0.0, min(volts, self._settings.limit_volts))
        self._set(self._output.set_volts, self._output.ask_volts(), clamped_volts)

    def measure_volts(self) -> float:
        """The voltage at the terminals, after a check that the supply has no complaint."""
        self._check_errors()
        if not self._ask(self._output.ask_on(), e36312a.parse_number):
            raise self._error(
                f"output {self._output.number} is off; it was switched off at the panel, or its "
                "over-voltage protection tripped"
            )
        return self._ask(self._output.measure_volts(), e36312a.parse_number)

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
        output = self._output
        try:
            self._send(output.set_volts(0), output.switch(False))
            is_on = self._ask(output.ask_on(), e36312a.parse_number)
            self._send(e36312a.FREE_PANEL)
        except DeviceLostError:
            return False
        return not is_on

    def _refuse_coupling(self) -> None:
        ours = self._output.number
        together = self._ask_if_known(
            e36312a.ASK_SWITCHED_TOGETHER, e36312a.parse_switched_together
        )
        if together and ours in together:
            raise self._error(
                f"output {ours} is coupled to switch on and off with others "
                f"(outputs {sorted(together)}); turn that coupling off at the panel"
            )
        for query in (e36312a.ASK_PAIRING, e36312a.ASK_TRACKING) if ours != 1 else ():
            if (reply := self._ask_if_known(query, str.upper)) not in (None, "OFF", "0", "+0"):
                raise self._error(
                    f"outputs 2 and 3 are coupled ({query} gives {reply!r}); "
                    "make them independent at the panel"
                )

    def _ask_if_known(self, query: str, parse: Callable[[str], T]) -> T | None:
        try:
            return self._ask(query, parse)
        except _NoReplyError:
            log.warning("%s ignores %s; set check_coupling: false", self.name, query)
            return None

    def _set(self, command: Callable[[float], str], query: str, value: float) -> None:
        self._send(command(value))
        self._check_errors()
        found = self._ask(query, e36312a.parse_number)
        if abs(found - value) > 2 * e36312a.STEP_VOLTS:
            raise self._error(
                f"after {command(value)} it reads back {found:g}; "
                "check that nothing else is controlling it"
            )

    def _check_errors(self) -> None:
        if error := self._ask(e36312a.NEXT_ERROR, e36312a.parse_error):
            raise self._error(
                f"it reports {error}; check that it is not in E3631A mode "
                "and that nothing else is controlling it"
            )

    def _send(self, *commands: str) -> Link:
        settings = self._settings
        with self._lock:
            self._heed_stop()
            try:
                self._link = self._link or (
                    LanLink(settings.host, settings.port)
                    if settings.host
                    else UsbLink(settings.serial_number)
                )
                for command in commands:
                    self._link.send(e36312a.encode(command))
            except OSError as error:
                raise self._link_error(error) from error
            return self._link

    def _ask(self, query: str, parse: Callable[[str], T]) -> T:
        with self._lock:
            link = self._send(query)
            try:
                return parse(self._await_reply(link, query))
            except OSError as error:
                raise self._link_error(error) from error
            except e36312a.ReplyError as error:
                self._disconnect()
                raise self._error(f"{query}: {error}; check the address and the cable") from error
            except DeviceLostError:
                # A late reply must not pass for the answer to the next query.
                self._disconnect()
                raise

    def _await_reply(self, link: Link, query: str) -> str:
        decoder = e36312a.ReplyDecoder()
        timeout_s = _SWITCH_OFF_TIMEOUT_S if self._closing else self._settings.timeout_s
        deadline_s = time.monotonic() + timeout_s
        while not (replies := decoder.feed(link.receive())):
            self._heed_stop()
            if time.monotonic() > deadline_s:
                raise _NoReplyError(
                    f"{self.name}: no reply to {query} within {timeout_s:g} s; "
                    "check its power and cable"
                )
        return replies[0]

    def _heed_stop(self) -> None:
        if self._stop.is_set() and not self._closing:
            raise self._error("stopped while in use")

    def _link_error(self, error: OSError) -> DeviceLostError:
        self._disconnect()
        cure = "; check its power and cable" if error.errno else ""
        return self._error(f"{error.strerror or error}{cure}")

    def _error(self, problem: str) -> DeviceLostError:
        return DeviceLostError(f"{self.name}: {problem}")

    def _disconnect(self) -> None:
        if self._link:
            self._link.close()
            self._link = None
