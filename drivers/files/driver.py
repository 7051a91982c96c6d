"""A recording replayed as a sensor."""

import logging
import math
from collections.abc import Iterator
from itertools import chain, count
from pathlib import Path
from typing import Literal

from pydantic import NonNegativeFloat

from drivers.base import Block, Driver, DriverError, DriverSettings, EndOfStream
from drivers.files import Hints, Recording, RecordingError
from drivers.files.clock import BREAK_S
from drivers.files.hints import in_keys
from drivers.links.pacing import Pacer
from drivers.radar import Radar

log = logging.getLogger(__name__)


class FileSettings(Hints, DriverSettings):
    type: Literal["file"] = "file"
    path: Path
    speed: NonNegativeFloat = 1
    """Times real time; 0 is as fast as the samples are taken."""
    loop: bool = False


class FileDriver(Driver[FileSettings]):
    settings_type = FileSettings
    real_time = False

    def _open(self) -> Radar:
        self._blocks = self._replay()
        self._due: Block | None = next(self._blocks)
        self._pacer = Pacer(self._radar.rate_hz, self.settings.speed, self.stop)
        return self._radar

    def read(self) -> Block | None:
        if (block := self._due or next(self._blocks, None)) is None:
            raise EndOfStream
        self._due = None if self._pacer.wait_for(block.end) else block
        return None if self._due else block

    def idle_s(self) -> float:
        return self._pacer.idle_s()

    def request_phase(self, phase_deg: float) -> None:
        """The recording already holds the settings that the live run asked for."""

    def _replay(self) -> Iterator[Block]:
        path = self.settings.path
        try:
            for turn in count() if self.settings.loop else [0]:
                recording = Recording(path.expanduser().absolute(), self.settings)
                self._on_close.append(recording.close)
                if turn and recording.radar != self._radar:
                    raise RecordingError("replaced by a recording of another radar")
                self._radar: Radar = recording.radar
                gap = math.ceil(BREAK_S * self._radar.rate_hz) if turn else 0
                for block in chain(recording.blocks(), [None]):
                    for note in () if turn else recording.take_notes():
                        log.info("%s: %s", path, in_keys(note))
                    if block is not None:
                        own, gap = self._block(block.samples, block.lost_before + gap), 0
                        yield Block(own.samples, own.start, own.lost_before, *block.labels)
                self.close()
        except RecordingError as error:
            raise DriverError(f"{path}: {in_keys(error)}") from error
