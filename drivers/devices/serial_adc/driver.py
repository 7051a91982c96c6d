"""The driver, which learns the form, the columns and the rate of the stream from its start."""

import time
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.base import READ_TIMEOUT_S, DriverError
from drivers.devices.serial_adc.text import PROOF_LINES, Shape, TextStream, find_stamps
from drivers.links.fields import CwSettings
from drivers.links.rate_check import Arrival
from drivers.links.unclocked.driver import UnclockedDriver, is_text
from drivers.links.unclocked.settings import Baud, UnclockedSettings
from drivers.links.unclocked.stamps import rises
from drivers.radar import Radar
from firmware_interfaces.adc_frames import AdcFrame, AdcFrameDecoder
from firmware_interfaces.adc_lines import PROSE, Line, LineDecoder

_PROOF_FRAMES = 2
# Bounds the memory that `open` takes, however fast the lines come.
_MOST_LINES = 50_000
# Enough to learn the pace and the jitter of a column that is known to hold timestamps.
_STAMPS_TO_LEARN = 8 * PROOF_LINES


class SerialAdcSettings(UnclockedSettings, CwSettings):
    type: Literal["serial_adc"] = "serial_adc"
    baud: Baud = 115_200
    format: Literal["auto", "text", "binary"] = "auto"
    timestamp: bool | None = None
    """Whether a line starts with a time or a sample number. Found out, unless given."""
    adc_bits: Annotated[int, Field(ge=6, le=32)] | None = None
    """For unsigned counts: lets clipping be seen, and lines with impossible values be dropped."""
    adc_range: tuple[float, float] | None = None
    """In place of `adc_bits`, the lowest and highest value in whatever unit the sketch prints."""

    @model_validator(mode="after")
    def _has_one_range(self) -> Self:
        if self.adc_range and self.adc_bits:
            raise ValueError("give adc_bits or adc_range, not both")
        if self.adc_range and self.adc_range[0] >= self.adc_range[1]:
            raise ValueError("expected adc_range as [lowest, highest]")
        return self

    @property
    def rails(self) -> tuple[float, float] | None:
        return (0.0, 2.0**self.adc_bits - 1) if self.adc_bits else self.adc_range


class SerialAdcDriver(UnclockedDriver[SerialAdcSettings]):
    settings_type = SerialAdcSettings

    def _open(self) -> Radar:
        self._connect(self.settings.baud)
        self._lines, self._frames = LineDecoder(), AdcFrameDecoder()
        self._text: TextStream | None = None
        self._begin(rate_hz := self._recognise())
        return self.settings.expected_radar(rate_hz, self._channels, self.settings.rails)

    def _recognise(self) -> float:
        """Tell the stream's form, and return its rate."""
        lines: list[Line | None] = []
        frames: list[AdcFrame] = []
        for data in self._listen(self.settings.start_timeout_s):
            if self.settings.format != "text":
                frames += self._frames.feed(data)
                if len(frames) >= _PROOF_FRAMES:
                    return self._open_binary(frames)
            if self.settings.format != "binary":
                lines = lines[-PROOF_LINES:]
                lines += [line for line in self._lines.feed(data) if line != PROSE]
                if shape := Shape.settled(lines):
                    # The port was opened in the middle of the first line, more likely than not.
                    return self._open_text(shape, lines[1:])
        raise ValueError(self.silence_hint())

    def _open_binary(self, frames: Sequence[AdcFrame]) -> float:
        self._channels = frames[0].samples.shape[1]
        self._longest_gather_s = READ_TIMEOUT_S  # The frames' numbers show any loss.
        self._take_frames(frames)
        return self._known_rate_hz or self._measured_rate_hz(self._watch())

    def _take_frames(self, frames: Sequence[AdcFrame]) -> None:
        for counter, samples in frames:
            if samples.shape[1] != self._channels:
                raise DriverError(f"the board on {self.settings.port} has changed its channels")
            self._take_numbered(counter, samples)

    def _open_text(self, shape: Shape, lines: list[Line | None]) -> float:
        settings = self.settings
        batches = [(lines, time.monotonic())]
        rows = shape.rows(lines)
        if self._must_watch(rows):
            for data in self._watch():
                batches.append((self._lines.feed(data), time.monotonic()))
                rows += shape.rows(batches[-1][0])
                if len(rows) > _MOST_LINES or not self._must_watch(rows):
                    break
        stamps = find_stamps(rows, settings.timestamp)
        self._text = stream = TextStream(shape, stamps, settings.rails, rows, self._queue)
        self._channels = stream.channels
        for batch, time_s in batches:
            before = self._queue.taken
            stream.feed(batch)
            if self._queue.taken > before:
                self._arrivals.append(Arrival(self._queue.taken, time_s))
        if settings.rails and sum(map(stream.in_range, rows)) < len(rows) / 2:
            values = [value for row in rows for value in row[-stream.channels :]]
            raise ValueError(
                f"expected values from {settings.rails[0]:g} to {settings.rails[1]:g}, found "
                f"{min(values):g} to {max(values):g}: correct adc_bits or adc_range"
            )
        if (rate_hz := self._known_rate_hz) is None:
            rate_hz = self._measured_rate_hz()
            rate_hz = stamps.rate_hz(rate_hz) if stamps else rate_hz
        return rate_hz

    def _must_watch(self, rows: Sequence[Sequence[float]]) -> bool:
        """Whether the rate, or the nature of the first column, is still to be learnt."""
        if self._known_rate_hz is None:
            return True
        if self.settings.timestamp is False or len(rows[0]) == 1:
            return False
        if self.settings.timestamp or len(rows[0]) > 2:
            return len(rows) < _STAMPS_TO_LEARN
        return len(rows) < 2 * PROOF_LINES or rises([row[0] for row in rows[-4 * PROOF_LINES :]])

    def _decode(self, data: bytes) -> None:
        if self._text is None:
            self._take_frames(self._frames.feed(data))
        else:
            self._text.feed(self._lines.feed(data))

    def _diagnose(self, data: bytes) -> tuple[str, str]:
        forms = {"text": "lines of numbers", "binary": "binary frames"}
        form = forms.get(self.settings.format, "lines of numbers or binary frames")
        if not data:
            cure = "check the port, and that the sketch is running"
        elif is_text(data):
            cure = "have the sketch print each sample as one line of one or two numbers"
        else:
            cure = "set baud to the rate in the sketch; `vitald doctor --capture` saves the bytes"
        return f"{form} at {self.settings.baud} baud", cure
