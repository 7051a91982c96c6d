"""A BGT60TR13C wired straight to the host's SPI bus, as on the DreamHAT+ Radar.

The FIFO's threshold flag is polled over SPI, so the IRQ line is not needed. The fill level is not
used, since the data sheet says not to rely on it while the chip samples.
"""

import logging
import math
import time
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.base import READ_TIMEOUT_S, Block, Driver, DriverError, explained, turns
from drivers.devices.bgt60.common import BATCH_S, ChirpSettings, rest_s
from drivers.devices.bgt60.spi_bus import (
    MAX_TRANSFER_BYTES,
    SPI_PATH_PATTERN,
    OutputPin,
    SpiBus,
    header_chip,
)
from drivers.links.gaps import Gaps
from drivers.radar import Radar
from firmware_interfaces.bgt60 import registers, spi
from firmware_interfaces.bgt60.chirp import CLOCK_HZ
from firmware_interfaces.bgt60.registers import FIFO_SAMPLES, Register, register_list
from firmware_interfaces.bgt60.samples import (
    MAX_CODE,
    packed_size,
    self_test_errors,
    to_frames,
    unpack,
)
from firmware_interfaces.framing import Cutter

log = logging.getLogger(__name__)

_MOST_BURST_SAMPLES = (MAX_TRANSFER_BYTES - spi.WORD_BYTES) // 3 * 2
_POLL_S = 0.015
_SETTLE_S = 0.01
_RESET_POLLS = 20
# The bus must be idle for half the time, or it could never catch up after a delay.
_MOST_BUS_LOAD = 0.5
# Each transfer waits several times for the interpreter lock, up to 5 ms behind a busy thread.
_SAFE_FIFO_S = 0.25
_SELF_TEST_TIMEOUT_S = 1.0
_DEAD_BUS_WORDS = (0, 0xFFFFFF)
_LINK_CURE = "check the board's seating and wires, or lower speed_hz"


class Bgt60SpiSettings(ChirpSettings):
    type: Literal["bgt60_spi"] = "bgt60_spi"
    device: Annotated[str, Field(pattern=SPI_PATH_PATTERN)] = "/dev/spidev0.0"
    speed_hz: Annotated[int, Field(ge=100_000, le=spi.MAX_CLOCK_HZ)] = 10_000_000
    gpio_chip: Annotated[str, Field(min_length=1)] = "/dev/gpiochip0"
    """Unless given, the chip that is labelled as a Pi's header is taken in its place."""
    reset_gpio: Annotated[int, Field(ge=0, le=1023)] | None = 12
    """None if the reset line is tied high."""
    self_test: bool = True
    """Check the link with the chip's test sequence at each opening. Samples have no checksum."""

    @model_validator(mode="after")
    def _bus_is_fast_enough(self) -> Self:
        needed_hz = MAX_CODE.bit_length() * self.fill_rate_hz / _MOST_BUS_LOAD
        if needed_hz > self.speed_hz:
            raise ValueError(
                f"these frames need a speed_hz of {math.ceil(needed_hz)}, not {self.speed_hz}; "
                "raise it, or take fewer chirps, samples or frames"
            )
        return self

    @property
    def claims(self) -> str:
        return self.device

    @property
    def fill_rate_hz(self) -> float:
        """Samples a second. A frame that would crowd the FIFO must be read as it is taken."""
        frame_samples = math.prod(self.frame_shape)
        if frame_samples <= FIFO_SAMPLES // 2:
            return frame_samples * self.rate_hz
        return frame_samples / self.chirps * CLOCK_HZ / self.make_sequence().chirp_cycles

    @property
    def burst_samples(self) -> int:
        """Whole frames where they fit, so that none waits for the next to push it out."""
        frame_samples = math.prod(self.frame_shape)
        frames = min(int(BATCH_S * self.rate_hz), _MOST_BURST_SAMPLES // frame_samples)
        return min(max(frames, 1) * frame_samples, _MOST_BURST_SAMPLES)


class _ChipFault(Exception):
    """The chip has raised an error flag, so the place in the frame is lost."""


class Bgt60SpiDriver(Driver[Bgt60SpiSettings]):
    settings_type = Bgt60SpiSettings
    _reset_pin: OutputPin | None = None
    _next_poll_s = 0.0

    def _open(self) -> Radar:
        settings = self.settings
        self._name = f"the BGT60TR13C on {settings.device}"
        self._burst_samples = settings.burst_samples
        self._fifo_s = FIFO_SAMPLES / settings.fill_rate_hz
        self._poll_s = min(_POLL_S, self._fifo_s / 8)
        fast = settings.speed_hz > spi.HIGH_SPEED_ABOVE_HZ
        self._speed_flag = registers.SFCTL_HIGH_SPEED if fast else 0
        self._bus = SpiBus(settings.device)
        self._on_close.append(self._bus.close)
        self._bus.open(settings.speed_hz)
        if settings.reset_gpio is not None:
            found = None if "gpio_chip" in settings.model_fields_set else header_chip()
            self._reset_pin = OutputPin(found or settings.gpio_chip, settings.reset_gpio)
            self._on_close.append(self._reset_pin.close)
        self._on_close.append(self._stop_chip)
        if self._fifo_s < _SAFE_FIFO_S:
            log.warning(
                "the FIFO of %s holds only %.0f ms of these frames, so a busy host will lose "
                "some: take fewer chirps, samples or frames",
                self._name,
                1000 * self._fifo_s,
            )
        if settings.self_test:
            self._test_link()
        self._start_frames()
        radar = settings.expected_radar(rails=(0, MAX_CODE))
        self._rate_hz = radar.rate_hz
        cure = f"{_LINK_CURE}; if the FIFO overflows, lower rate_hz or chirps"
        self._gaps = Gaps(self._name, radar.rate_hz, cure)
        return radar

    def read(self) -> Block | None:
        deadline_s = time.monotonic() + READ_TIMEOUT_S
        while not self.stop.wait(max(0, self._next_poll_s - time.monotonic())):
            polled_s = time.monotonic()
            self._next_poll_s = polled_s + self._poll_s
            try:
                packed = self._drain()
            except _ChipFault as fault:
                self._gaps.fault(str(fault))
                self._start_frames()
                packed = b""
            if whole := self._frames.feed(packed):
                frames = to_frames(unpack(whole), self.settings.frame_shape)
                block = self._block(frames, self._gaps.lost_before(len(frames), polled_s))
                if len(packed) >= packed_size(FIFO_SAMPLES // 2):
                    self._next_poll_s = 0.0
                else:
                    rested_s = polled_s + rest_s(block.end, self._rate_hz, self._fifo_s)
                    self._next_poll_s = max(self._next_poll_s, rested_s)
                return block
            if self._next_poll_s > deadline_s:
                break
        return None

    def _stop_chip(self) -> None:
        self._identify()  # Another chip is left alone.
        self._set_main_bit(registers.MAIN_STOP)

    def silence_hint(self) -> str:
        return "the chip answers but takes no frames: check its power supply and its reset line"

    def _test_link(self) -> None:
        # Only the first converter carries the sequence.
        analog = self.settings.model_copy(update={"receivers": (1,)})
        frame_samples = self.settings.chirps * self.settings.samples
        samples = min(frame_samples // 2 * 2, _MOST_BURST_SAMPLES)
        values = register_list(self.settings.make_sequence(), analog, samples)
        values[Register.SFCTL] |= registers.SFCTL_SELF_TEST
        self._run(values)
        cure = f"{_LINK_CURE}; self_test: false skips this check"
        with explained(f"{self._name} fails to send its test sequence", cure, _ChipFault):
            for _ in turns(_SELF_TEST_TIMEOUT_S, self.stop):
                if self._threshold_reached():
                    break
                self.stop.wait(self._poll_s)
            else:
                raise _ChipFault("no samples")
            if wrong := self_test_errors(unpack(self._burst(samples))):
                raise _ChipFault(f"{wrong} wrong words in {samples}")

    def _start_frames(self) -> None:
        settings = self.settings
        self._run(register_list(settings.make_sequence(), settings, self._burst_samples))
        # The chip's optional sync words are left off, so nothing marks the start of a frame.
        self._frames = Cutter(packed_size(math.prod(settings.frame_shape)))
        self._next_poll_s = 0.0

    def _run(self, values: dict[int, int]) -> None:
        """Bring the chip from any state to taking frames with these registers."""
        if self._reset_pin is not None:
            for high in (True, False, True):
                self._reset_pin.set(high)
                time.sleep(_SETTLE_S)
        self._write(Register.SFCTL, self._speed_flag)
        self._identify()
        self._reset_registers()
        for address, value in values.items():
            self._write(address, value | (self._speed_flag if address == Register.SFCTL else 0))
        self._write(Register.MAIN, values[Register.MAIN] | registers.MAIN_START)

    def _identify(self) -> None:
        if (found := self._read(Register.CHIP_ID)) != registers.CHIP_ID:
            cure = (
                "nothing answers; check that the board is seated and powered, and reset_gpio"
                if found in _DEAD_BUS_WORDS
                else f"it is another chip, or the link is poor; {_LINK_CURE}"
            )
            raise DriverError(
                f"expected the chip id {registers.CHIP_ID:#08x} of a BGT60TR13C on "
                f"{self.settings.device}, but read {found:#08x}: {cure}"
            )

    def _reset_registers(self) -> None:
        self._set_main_bit(registers.MAIN_SOFTWARE_RESET)
        for _ in range(_RESET_POLLS):
            time.sleep(_SETTLE_S)
            # The reset turns high-speed reading on, whatever suits our clock.
            self._write(Register.SFCTL, self._speed_flag)
            if not self._read(Register.MAIN) & registers.MAIN_SOFTWARE_RESET:
                time.sleep(_SETTLE_S)
                return
        raise DriverError(f"{self._name} does not finish its reset: check its power supply")

    def _drain(self) -> bytes:
        """The FIFO's full bursts. The flags are checked after each, before it is trusted."""
        bursts: list[bytes] = []
        while self._threshold_reached() and len(bursts) * self._burst_samples < FIFO_SAMPLES:
            bursts.append(self._burst(self._burst_samples))
        return b"".join(bursts)

    def _threshold_reached(self) -> bool:
        fstat = self._read(Register.FSTAT)
        if fstat in _DEAD_BUS_WORDS:
            self._identify()
        if fault := spi.fifo_fault(fstat):
            raise _ChipFault(fault)
        return bool(fstat & spi.FSTAT_THRESHOLD_REACHED)

    def _burst(self, samples: int) -> bytes:
        reply = self._bus.transfer(spi.burst_command(samples))
        if fault := spi.burst_fault(reply):
            raise _ChipFault(fault)
        return reply[spi.WORD_BYTES :]

    def _set_main_bit(self, bit: int) -> None:
        self._write(Register.MAIN, self._read(Register.MAIN) & ~registers.MAIN_START | bit)

    def _read(self, address: int) -> int:
        return spi.register_value(self._bus.transfer(spi.read_command(address)))

    def _write(self, address: int, value: int) -> None:
        self._bus.transfer(spi.write_command(address, value))
