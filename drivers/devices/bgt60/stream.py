"""The BGT60TR13C on Infineon's PSoC 6 AI kit, which streams over USB serial."""

import logging
import threading
import time
from contextlib import suppress
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from drivers.base import DeviceLostError, DeviceUnavailableError
from drivers.devices.bgt60.common import chirp_radar
from drivers.links.ports import GATHER_S
from drivers.links.rate_check import TOLERANCE
from drivers.links.unclocked.driver import UnclockedDriver, excerpt
from drivers.links.unclocked.settings import Baud, UnclockedSettings
from drivers.radar import Radar
from firmware_interfaces.bgt60 import stream
from firmware_interfaces.bgt60.chirp import Ramp
from firmware_interfaces.bgt60.samples import to_frames

log = logging.getLogger(__name__)

_CONFIG_ATTEMPTS = 3
_HEARTBEATS_PER_TIMEOUT = 5
# A short measurement is no better than this, so within it the announced rate is kept.
_MEASURING_ERROR = 0.005
# Just short of one packet, so that a single missing one shows.
_JITTER_PACKETS = 0.75


class Bgt60StreamSettings(UnclockedSettings):
    """The kit does not announce its chirp. The defaults are an assumption, taken from the example
    in the README of Infineon's sensor library.
    """

    type: Literal["bgt60_stream"] = "bgt60_stream"
    baud: Baud = 1_000_000
    start_hz: float = 61.0201e9
    end_hz: float = 61.4799e9
    adc_rate_hz: float = 2.353e6
    samples: Annotated[int, Field(ge=8)] = 128
    """In a chirp. The number of chirps follows from the size of a packet."""
    receivers: Annotated[int, Field(ge=1, le=3)] = 1
    """How many."""
    rails: tuple[float, float] | None = None
    """The lowest and highest value, where the firmware's scaling is known."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        self.make_ramp()
        if self.port.lower().startswith("esphome:"):
            raise ValueError("this kit needs commands, and esphome:// is only read: use socket://")
        if self.rails and self.rails[0] >= self.rails[1]:
            raise ValueError(f"rails is {list(self.rails)}; expected [low, high]")
        return self

    def make_ramp(self) -> Ramp:
        return Ramp.nearest(self.start_hz, self.end_hz, self.adc_rate_hz, self.samples)

    def make_radar(self, rate_hz: float, chirps: int) -> Radar:
        shape, numbers = (self.receivers, chirps, self.samples), (1, 2, 3) * (self.receivers == 3)
        return chirp_radar(self.make_ramp(), rate_hz, shape, self.rails, numbers)

    def expected_radar(self) -> Radar:
        return self.make_radar(rate_hz=16, chirps=1)


class Bgt60StreamDriver(UnclockedDriver[Bgt60StreamSettings]):
    """The kit announces a rate, but its documents do not say how well it keeps to it."""

    settings_type = Bgt60StreamSettings
    _dtype = np.float32

    def __init__(self, settings: Bgt60StreamSettings, stop: threading.Event | None = None) -> None:
        super().__init__(settings, stop)
        self._subscribed = False
        self._damaged = 0

    @property
    def damaged(self) -> int:
        return self._damaged

    def _open(self) -> Radar:
        settings = self.settings
        self._connect(settings.baud)
        self._damaged = 0
        try:
            self._accept(self._ask_for_offer())
            self._subscribe()
            self._await_samples()
            rate_hz = self._known_rate_hz or self._choose_rate(self._measure())
            self._begin(rate_hz, _JITTER_PACKETS / rate_hz)
            return settings.make_radar(rate_hz, chirps=self._shape[1])
        except ValueError as error:
            message = f"cannot use the board on {settings.port}: {error}"
            raise DeviceUnavailableError(message) from error

    def close(self) -> None:
        if self._subscribed:
            self._subscribed = False
            with suppress(DeviceLostError):
                self._write(stream.UNSUBSCRIBE)
        super().close()

    def _ask_for_offer(self) -> stream.Offer:
        decoder = stream.ConfigDecoder()
        # The question is repeated because the board may be booting, or hold half a command.
        for _ in range(_CONFIG_ATTEMPTS):
            self._write(stream.ASK_CONFIG)
            for data in self._listen(self.settings.start_timeout_s / _CONFIG_ATTEMPTS):
                if config := decoder.feed(data):
                    try:
                        return stream.Offer.from_config(config)
                    except ValueError as error:
                        raise ValueError(f"{error}: {stream.FIRMWARE_CURE}") from None
        found = excerpt(decoder.pending) if decoder.pending else "silence"
        raise ValueError(
            f"expected JSON in reply to config?, found {found}: use the kit's own USB connector "
            f"and not the debugger's, and check baud; {stream.FIRMWARE_CURE}"
        )

    def _accept(self, offer: stream.Offer) -> None:
        settings = self.settings
        chirps, rest = divmod(offer.values, settings.receivers * settings.samples)
        if rest:
            raise ValueError(
                f"a packet of {offer.values} values is no whole number of chirps of "
                f"{settings.receivers} × {settings.samples}: "
                "set receivers and samples as the firmware was built"
            )
        self._offer = offer
        self._shape = (settings.receivers, chirps, settings.samples)
        wanted_hz = settings.rate_hz or max(offer.rates_hz)
        self._announced_hz = min(offer.rates_hz, key=lambda hz: abs(hz - wanted_hz))
        self._decoder = stream.PacketDecoder(offer.channel, offer.payload_bytes)
        self._unusable = b""

    def _subscribe(self) -> None:
        self._subscribed = True
        self._write(self._offer.subscribe_command(self._announced_hz))
        self._heartbeat_s = time.monotonic()

    def _choose_rate(self, measured_hz: float) -> float:
        error = abs(measured_hz / self._announced_hz - 1)
        if error > TOLERANCE:
            log.warning(
                "%s announces %g packets a second, but the host clock measures %.4g; using that",
                self.settings.port,
                self._announced_hz,
                measured_hz,
            )
        return measured_hz if error > _MEASURING_ERROR else float(self._announced_hz)

    def _gather_s(self) -> float:
        """Well under the time between packets, or one that is missing would not show."""
        return GATHER_S

    def _read_port(self, gather_s: float = GATHER_S) -> bytes:
        if self._subscribed:
            self._keep_alive()
        return super()._read_port(gather_s)

    def _keep_alive(self) -> None:
        since_s = time.monotonic() - self._heartbeat_s
        if since_s >= self._offer.heartbeat_timeout_s:
            # We were held up for so long that the board has ended the stream.
            self._write(stream.UNSUBSCRIBE)
            self._subscribe()
        elif since_s >= self._offer.heartbeat_timeout_s / _HEARTBEATS_PER_TIMEOUT:
            self._write(stream.HEARTBEAT)
            self._heartbeat_s += since_s

    def _write(self, command: bytes) -> None:
        self._open_port().write(command)

    def _decode(self, data: bytes) -> None:
        for event in self._decoder.feed(data):
            if isinstance(event, stream.Refusal):
                raise DeviceLostError(
                    f"expected packets from {self.settings.port}, but the board says "
                    f"{event.text!r}: reset it, and check that its firmware has the radar on"
                )
            if event.skipped_bytes:
                self._damaged += 1
                self._queue.lose(max(1, round(event.skipped_bytes / self._decoder.packet_bytes)))
            values = np.frombuffer(event.payload, self._offer.dtype)
            self._queue.add(to_frames(values, self._shape)[0])

    def _diagnose(self, data: bytes) -> str:
        if data:
            return (
                f"expected radar packets, found {excerpt(data)}: "
                "check baud, and that no other program reads the port"
            )
        return "expected radar packets, found silence: reset the board, and check its cable"
