"""The BGT60TR13C on Infineon's PSoC 6 AI kit, which streams over USB serial."""

import logging
import math
import time
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from drivers.base import DriverError
from drivers.devices.bgt60.common import chirp_radar
from drivers.links.ports.base import GATHER_S
from drivers.links.rate_check import TOLERANCE
from drivers.links.unclocked.driver import UnclockedDriver, excerpt
from drivers.links.unclocked.settings import Baud, UnclockedSettings
from drivers.radar import Radar
from firmware_interfaces.bgt60 import stream, tensor_stream
from firmware_interfaces.bgt60.chirp import Ramp
from firmware_interfaces.bgt60.samples import FrameShape, to_frames

log = logging.getLogger(__name__)

# Each question, with its share of the time. They are repeated because the board may be booting.
# Version 2 comes first, since it would take text for the start of a long message.
_QUESTIONS = 2 * [(tensor_stream.ASK_CAPABILITIES, 0.1)] + 2 * [(stream.ASK_CONFIG, 0.4)]
_HEARTBEATS_PER_TIMEOUT = 5
_FLAT_SAMPLES = 128
# A short measurement is no better than this, so within it the announced rate is kept.
_MEASURING_ERROR = 0.005
# Just short of one packet, so that a single missing one shows.
_JITTER_PACKETS = 0.75


class Bgt60StreamSettings(UnclockedSettings):
    """The kit does not announce its chirp. The defaults are an assumption, taken from the example
    in the README of Infineon's sensor library.
    """

    needs_commands = True

    type: Literal["bgt60_stream"] = "bgt60_stream"
    baud: Baud = 1_000_000
    start_hz: float = 61.0201e9
    end_hz: float = 61.4799e9
    adc_rate_hz: float = 2.353e6
    samples: Annotated[int, Field(ge=8)] | None = None
    """In a chirp. As the board announces it, or else 128."""
    receivers: Annotated[int, Field(ge=1, le=3)] | None = None
    """How many. As the board announces it, or else 1."""
    rails: tuple[float, float] | None = None
    """The lowest and highest value, where the firmware's scaling is known."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        self.expected_radar()
        return self

    def expected_radar(self, rate_hz: float = 16, shape: FrameShape | None = None) -> Radar:
        shape = shape or (self.receivers or 1, 1, self.samples or _FLAT_SAMPLES)
        ramp = Ramp.nearest(self.start_hz, self.end_hz, self.adc_rate_hz, shape[2])
        return chirp_radar(ramp, rate_hz, shape, self.rails, (1, 2, 3) if shape[0] == 3 else ())


class Bgt60StreamDriver(UnclockedDriver[Bgt60StreamSettings]):
    """The kit announces a rate, but its documents do not say how well it keeps to it."""

    settings_type = Bgt60StreamSettings
    _dtype = np.float32

    def _open(self) -> Radar:
        self._connect(self.settings.baud)
        # Well under the time between packets, or one that is missing would not show.
        self._longest_gather_s = GATHER_S
        self._heartbeat_s: float | None = None
        self._offer = offer = self._ask_for_offer()
        self._shape = self._frame_shape([offer.shape[axis] for axis in offer.axes])
        wanted_hz = self.settings.rate_hz or max(offer.starts)
        self._announced_hz = min(offer.starts, key=lambda hz: abs(hz - wanted_hz))
        self._on_close.append(lambda: self._port.write(offer.stop))
        self._subscribe()
        self._await_samples()
        rate_hz = self._known_rate_hz or self._choose_rate(self._measured_rate_hz(self._watch()))
        if offer.version == 1:
            self._begin(rate_hz, _JITTER_PACKETS / rate_hz)
        else:
            self._begin(rate_hz)
        return self.settings.expected_radar(rate_hz, self._shape)

    def _ask_for_offer(self) -> stream.Offer:
        first, second = stream.ConfigDecoder(), tensor_stream.MessageDecoder()
        for question, share in _QUESTIONS:
            self._port.write(question)
            for data in self._listen(share * self.settings.start_timeout_s):
                if config := first.feed(data):
                    return stream.Offer.from_config(config)
                if fields := dict(second.feed(data)).get(tensor_stream.CAPABILITIES):
                    return self._configure(tensor_stream.Board(fields), second)
        raise ValueError(
            f"expected either version of the streaming protocol, found {excerpt(self._unusable)}: "
            "use the kit's own USB connector and not the debugger's, and check baud"
        )

    def _configure(
        self, board: tensor_stream.Board, decoder: tensor_stream.MessageDecoder
    ) -> stream.Offer:
        self._port.write(tensor_stream.ask_configuration(board.radar_id))
        for data in self._listen(self.settings.start_timeout_s):
            if fields := dict(decoder.feed(data)).get(tensor_stream.CONFIGURATION):
                return board.offer(fields)
        raise ValueError(f"expected its radar's configuration, found {excerpt(self._unusable)}")

    def _frame_shape(self, sizes: list[int]) -> FrameShape:
        samples, receivers = _FLAT_SAMPLES, 1
        if len(sizes) > 1:
            samples, receivers = sizes[-2:] if sizes[-1] <= 3 else (sizes[-1], 1)
        samples, receivers = self.settings.samples or samples, self.settings.receivers or receivers
        chirps, rest = divmod(math.prod(sizes), receivers * samples)
        if rest:
            raise ValueError(
                f"a frame of {math.prod(sizes)} values is no whole number of chirps of "
                f"{receivers} × {samples}: set receivers and samples as the firmware was built"
            )
        return receivers, chirps, samples

    def _subscribe(self) -> None:
        self._unusable = b""
        self._port.write(self._offer.starts[self._announced_hz])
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

    def _read_port(self, gather_s: float = GATHER_S) -> bytes:
        if self._heartbeat_s is not None:
            offer, since_s = self._offer, time.monotonic() - self._heartbeat_s
            if since_s >= offer.heartbeat_timeout_s:
                # We were held up for so long that the board has ended the stream.
                self._port.write(offer.stop)
                self._subscribe()
            elif since_s >= offer.heartbeat_timeout_s / _HEARTBEATS_PER_TIMEOUT:
                self._port.write(offer.heartbeat)
                self._heartbeat_s += since_s
        return super()._read_port(gather_s)

    def _decode(self, data: bytes) -> None:
        offer = self._offer
        for event in offer.decode(data):
            if isinstance(event, stream.Refusal):
                raise DriverError(
                    f"expected packets from {self.settings.port}, but the board says "
                    f"{event.text!r}: reset it, and check that its firmware has the radar on"
                )
            values = np.frombuffer(event.payload, offer.dtype).reshape(-1, *offer.shape)
            ordered = values.transpose(0, *(axis + 1 for axis in offer.axes))
            self._take_numbered(event.number, to_frames(ordered, self._shape))

    def _diagnose(self, data: bytes) -> tuple[str, str]:
        return "radar packets", "reset it, and check the cable and that nothing else reads it"
