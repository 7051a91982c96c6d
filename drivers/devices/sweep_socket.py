"""A stepped-frequency MIMO radar whose sweeps another program serves over TCP."""

import socket
import threading
import time
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from drivers.base import (
    READ_TIMEOUT_S,
    Block,
    DeviceLostError,
    DeviceUnavailableError,
    Driver,
    DriverSettings,
)
from drivers.links import tcp
from drivers.radar import Radar
from firmware_interfaces.sweep_stream import (
    NUMBER_MODULUS,
    Description,
    FramingError,
    Sweep,
    SweepDecoder,
)

_RECEIVE_BYTES = 1 << 18
# A longer jump in the sweeps' numbers is a sender that started over, not a loss to account for.
_LONGEST_GAP_S = 60
_FRAMING_CURE = "check that it speaks the framing of docs/hardware/sweep_socket.md"


class SweepSocketSettings(DriverSettings):
    type: Literal["sweep_socket"] = "sweep_socket"
    host: Annotated[str, Field(min_length=1)] = "127.0.0.1"
    port: Annotated[int, Field(ge=1, le=65535)]
    timeout_s: Annotated[float, Field(gt=0, le=600)] = 5
    """To connect and receive the description."""
    wall_thickness_m: Annotated[float, Field(ge=0, le=5)] | None = None
    """In place of the sender's. 0 for no wall."""
    wall_permittivity: Annotated[float, Field(ge=1, le=100)] | None = None
    """In place of the sender's."""


class SweepSocketDriver(Driver[SweepSocketSettings]):
    settings_type = SweepSocketSettings

    def __init__(self, settings: SweepSocketSettings, stop: threading.Event | None = None) -> None:
        super().__init__(settings, stop)
        self._name = f"the sweep sender at {settings.host}:{settings.port}"
        self._socket: socket.socket | None = None

    def _open(self) -> Radar:
        self._decoder = SweepDecoder()
        self._expected: int | None = None
        deadline_s = time.monotonic() + self.settings.timeout_s
        self._connect()
        message = None
        while message is None and self._may_wait(deadline_s):
            message = self._receive()
        if not isinstance(message, Description):
            raise DeviceUnavailableError(
                f"{self._name} sent no description within {self.settings.timeout_s:g} s: "
                f"{_FRAMING_CURE}"
            )
        self._description = message
        return self._radar(message)

    def read(self) -> Block | None:
        message = self._receive()
        if isinstance(message, Sweep):
            return self._block(message.values[None], self._lost_before(message.number))
        if message is not None and message != self._description:
            raise DeviceLostError(
                f"{self._name} changed its description, so the stream starts anew"
            )
        return None

    def close(self) -> None:
        if self._socket:
            self._socket.close()
            self._socket = None

    def silence_hint(self) -> str:
        return f"check that {self._name} still gets sweeps from its radar"

    def _may_wait(self, deadline_s: float) -> bool:
        return not self.stop.is_set() and time.monotonic() < deadline_s

    def _connect(self) -> None:
        settings = self.settings
        try:
            self._socket = tcp.connect(settings.host, settings.port, settings.timeout_s, self.stop)
        except socket.gaierror as error:
            raise DeviceUnavailableError(
                f"cannot find {self._name} ({error.strerror}): check host"
            ) from error
        except OSError as error:
            raise DeviceUnavailableError(
                f"cannot connect to {self._name} ({error.strerror}): "
                "start it, or check host and port"
            ) from error

    def _receive(self) -> Description | Sweep | None:
        """The next message, if it is complete within one read timeout."""
        assert self._socket
        deadline_s = time.monotonic() + READ_TIMEOUT_S
        try:
            while (message := self._decoder.next_message()) is None:
                if (left_s := deadline_s - time.monotonic()) <= 0:
                    break
                self._socket.settimeout(left_s)
                if not (data := self._socket.recv(_RECEIVE_BYTES)):
                    raise DeviceLostError(f"{self._name} closed the connection: see its own log")
                self._decoder.feed(data)
        except TimeoutError:
            return None
        except OSError as error:
            raise DeviceLostError(
                f"lost {self._name} ({error.strerror}): check that it runs, and the network"
            ) from error
        except FramingError as error:
            raise DeviceLostError(f"cannot read {self._name}: {error}; {_FRAMING_CURE}") from error
        return message

    def _lost_before(self, number: int) -> int:
        expected = number if self._expected is None else self._expected
        lost = (number - expected) % NUMBER_MODULUS
        if lost > _LONGEST_GAP_S * self._description.fs:
            raise DeviceLostError(
                f"{self._name} sent sweep {number} when {expected} was due: it restarted, "
                "or does not number its sweeps in order"
            )
        self._expected = (number + 1) % NUMBER_MODULUS
        return lost

    def _radar(self, description: Description) -> Radar:
        thickness_m = self.settings.wall_thickness_m
        try:
            return Radar(
                kind="sweeps",
                rate_hz=description.fs,
                carrier_hz=description.carrier_hz or float(np.mean(description.freqs_hz)),
                frame_shape=description.shape,
                freqs_hz=description.freqs_hz,
                tx_m=description.tx_m,
                rx_m=description.rx_m,
                wall_thickness_m=(
                    description.wall_thickness_m if thickness_m is None else thickness_m
                ),
                wall_permittivity=self.settings.wall_permittivity or description.wall_permittivity,
            )
        except ValueError as error:
            raise DeviceUnavailableError(
                f"{self._name} describes an impossible radar: {error}"
            ) from error
