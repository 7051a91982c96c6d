"""A recording replayed as a sensor."""

import logging
import math
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Literal

from pydantic import NonNegativeFloat

from drivers.base import (
    Block,
    DeviceLostError,
    DeviceUnavailableError,
    Driver,
    DriverSettings,
    EndOfStream,
)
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

    def __init__(self, settings: FileSettings, stop: threading.Event | None = None) -> None:
        super().__init__(settings, stop)
        self._recording: Recording | None = None
        self._due: Block | None = None

    @property
    def real_time(self) -> bool:
        return False

    @property
    def can_wait(self) -> bool:
        return True

    def _open(self) -> Radar:
        try:
            recording = self._reopen()
        except RecordingError as error:
            raise DeviceUnavailableError(f"{self.settings.path}: {in_keys(error)}") from error
        self._log_notes(recording)
        self._blocks = self._replay(recording)
        self._pacer = Pacer(recording.radar.rate_hz, self.settings.speed, self.stop)
        return recording.radar

    def read(self) -> Block | None:
        try:
            block = self._due = self._due or next(self._blocks, None)
        except RecordingError as error:
            raise DeviceLostError(f"{self.settings.path}: {in_keys(error)}") from error
        if block is None:
            raise EndOfStream
        if not self._pacer.wait_for(block.end):
            return None
        self._due = None
        return block

    def idle_s(self) -> float:
        return self._pacer.idle_s()

    def request_phase(self, phase_deg: float) -> None:
        """The recording already holds the settings that the live run asked for."""

    def close(self) -> None:
        if self._recording is not None:
            self._recording.close()
        self._recording = self._due = None

    def _reopen(self) -> Recording:
        self.close()
        self._recording = Recording(self.settings.path.expanduser().absolute(), self.settings)
        return self._recording

    def _replay(self, recording: Recording) -> Iterator[Block]:
        radar, gap = recording.radar, 0
        while True:
            for block in recording.blocks():
                numbered, gap = self._block(block.samples, block.lost_before + gap), 0
                yield replace(block, start=numbered.start, lost_before=numbered.lost_before)
            if recording.radar is radar:  # The first time through.
                self._log_notes(recording)
            if not self.settings.loop:
                return
            recording, gap = self._reopen(), math.ceil(BREAK_S * radar.rate_hz)
            if recording.radar != radar:
                raise RecordingError("replaced by a recording of another radar")

    def _log_notes(self, recording: Recording) -> None:
        for note in recording.take_notes():
            log.info("%s: %s", self.settings.path, in_keys(note))
