"""A stepped-frequency MIMO radar whose sweeps another program serves over TCP."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from drivers.base import Block, Driver, DriverError, DriverSettings, explained, turns
from drivers.links.gaps import LONGEST_GAP_S, Numbers
from drivers.links.ports.raw_socket import SocketPort
from drivers.radar import Permittivity, Radar, WallM
from firmware_interfaces.sweep_stream import Description, Sweep, SweepDecoder

_WALL_KEYS = {"wall_thickness_m", "wall_permittivity"}
_FRAMING_CURE = "check that it speaks the framing of docs/hardware/sweep_socket.md"


class SweepSocketSettings(DriverSettings):
    type: Literal["sweep_socket"] = "sweep_socket"
    host: Annotated[str, Field(min_length=1)] = "127.0.0.1"
    port: Annotated[int, Field(ge=1, le=65535)]
    timeout_s: Annotated[float, Field(gt=0, le=600)] = 5
    """To connect and receive the description."""
    wall_thickness_m: WallM | None = None
    """In place of the sender's. 0 for no wall."""
    wall_permittivity: Permittivity | None = None
    """In place of the sender's."""


class SweepSocketDriver(Driver[SweepSocketSettings]):
    settings_type = SweepSocketSettings

    def _open(self) -> Radar:
        settings = self.settings
        self._name = f"the sweep sender at {settings.host}:{settings.port}"
        self._decoder = SweepDecoder()
        address = settings.host, settings.port
        self._port = SocketPort(self._name, address, self.stop, settings.timeout_s)
        self._on_close.append(self._port.close)
        for _ in turns(settings.timeout_s, self.stop):
            if isinstance(message := self._receive(), Description):
                self._description = message
                self._numbers = Numbers(self._name, LONGEST_GAP_S * message.fs)
                return self._radar(message)
        raise DriverError(
            f"{self._name} sent no description within {settings.timeout_s:g} s: {_FRAMING_CURE}"
        )

    def read(self) -> Block | None:
        message = self._receive()
        if isinstance(message, Sweep):
            return self._block(message.values[None], self._numbers.lost_before(message.number, 1))
        if message is not None and message != self._description:
            raise DriverError(f"{self._name} changed its description, so the stream starts anew")
        return None

    def silence_hint(self) -> str:
        return f"check that {self._name} still gets sweeps from its radar"

    def _receive(self) -> Description | Sweep | None:
        """The next message, if one more read completes it."""
        next_message = self._decoder.next_message
        with explained(f"cannot read {self._name}", _FRAMING_CURE, ValueError):
            return next_message() or next_message(self._port.read(gather_s=0))

    def _radar(self, description: Description) -> Radar:
        keys = description.model_dump(exclude={"fs"})
        keys["frame_shape"] = description.shape
        keys["carrier_hz"] = description.carrier_hz or float(np.mean(description.freqs_hz))
        keys |= self.settings.model_dump(include=_WALL_KEYS, exclude_none=True)
        try:
            return Radar(kind="sweeps", rate_hz=description.fs, **keys)
        except ValueError as error:
            raise DriverError(f"{self._name} describes an impossible radar: {error}") from error
