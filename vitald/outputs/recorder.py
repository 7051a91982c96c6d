"""Raw blocks to SigMF files, on a thread of their own so that no disk can hold up monitoring."""

import logging
import math
import threading
import time
import uuid
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from drivers.base import Block
from drivers.files.sigmf import DATA_SUFFIX, META_SUFFIX, part_path
from drivers.links.sample_queue import SampleQueue
from drivers.radar import Radar
from vitald.outputs.record_settings import RecordSettings
from vitald.outputs.recording_names import parts_in, unused_name
from vitald.outputs.sigmf_writer import SigmfWriter, stored_type

log = logging.getLogger(__name__)

# The most that a crash can take, short of a stalled disk.
_FLUSH_PERIOD_S = 2.0
_MAX_WAITING_BYTES = 32 << 20
_CLOSE_TIMEOUT_S = 5.0
# Limits are kept by deleting whole parts, so a part is this share of each limit at most.
_PART_SHARE = 0.1
# The metadata is rewritten for each new gap or phase, so it has to stay small.
_MAX_CAPTURES = 2000
_PRUNE_PERIOD_S = 60.0
_RETRY_S = 5.0


class Recorder:
    """Give `write` the very blocks that the monitor gets, and a replay gives the same readings.

    Neither the constructor nor `write` touches the disk, and nothing raises: when the disk fails,
    the recording stops and `fault` says why. One that `resumes` then begins another when it can.
    """

    def __init__(
        self,
        settings: RecordSettings,
        sensor_name: str,
        radar: Radar,
        path: Path | None = None,
        *,
        resumes: bool = False,
    ) -> None:
        self.path = path
        """The first part's metadata. Unless given, it is named after the sensor and the time."""
        self.dropped_samples = 0
        self._settings = settings
        self._folder = settings.directory.expanduser()
        self._name = sensor_name
        self._resumes = resumes
        self._failure: str | None = None
        self._retry_s = 0.0
        self._told_path: Path | None = None
        self._radar = radar
        self._run_id = uuid.uuid4().hex
        self._origin: int | None = 0
        """The sample at which this recording began, or None until the next one does."""
        self._lock = threading.Lock()
        self._waiting = SampleQueue()
        self._frame_bytes = 0
        self._written = datetime.now(UTC)
        self._wake = threading.Event()
        self._closing = False
        self._writer: SigmfWriter | None = None
        self._parts = 0
        self._part_began_s = self._pruned_s = time.monotonic()
        self._thread = threading.Thread(target=self._run, name=f"record {sensor_name}", daemon=True)
        self._thread.start()

    @property
    def fault(self) -> str | None:
        behind = self._resumes and self._backlog() >= 1
        return self._failure or (f"{self._folder} is too slow to record to" if behind else None)

    def write(self, block: Block, *, wait: bool = False) -> None:
        """With `wait`, a slow disk holds the source up and costs it nothing."""
        while wait and self._backlog() > 0.5 and self._thread.is_alive():
            time.sleep(0.02)
        with self._lock:
            self._waiting.taken += block.lost_before
            self._written = datetime.now(UTC)
            if self._backlog() >= 1:
                log.warning("%s is too slow: the recording will have gaps", self._folder)
                self._waiting.taken += len(block.samples)
                self.dropped_samples += len(block.samples)
            elif len(block.samples) and not self._closing:
                self._frame_bytes = block.samples[0].nbytes
                self._waiting.extend(block.samples.copy(), block.labels)
        if self._backlog() > 0.1:
            self._wake.set()

    def close(self) -> None:
        """Write what is left, waiting a few seconds at most."""
        self._closing = True
        self._wake.set()
        self._thread.join(_CLOSE_TIMEOUT_S)
        if self._thread.is_alive():
            self._fail("the disk does not answer")

    def _backlog(self) -> float:
        return len(self._waiting) * self._frame_bytes / _MAX_WAITING_BYTES

    def _run(self) -> None:
        last = False
        while not last:
            self._wake.wait(_FLUSH_PERIOD_S)
            self._wake.clear()
            last = self._closing
            try:
                self._store_waiting()
            except OSError as error:
                self._fail(error.strerror or str(error))
                self._end_recording()
                self._retry_s = time.monotonic() + _RETRY_S
                if not self._resumes:
                    self._closing = last = True
        self._end_part()

    def _fail(self, reason: str) -> None:
        failure = f"recording to {self._folder} stopped: {reason}"
        if failure != self._failure:
            log.error("%s", failure)
        self._failure = failure

    def _end_part(self) -> None:
        if self._writer is not None:
            self._writer.close()
        self._writer = None

    def _end_recording(self) -> None:
        """What comes next is a recording of its own, since these parts may be gone or cut short."""
        self._end_part()
        if self._resumes:
            self.path, self._origin, self._parts, self._run_id = None, None, 0, uuid.uuid4().hex

    def _store_waiting(self) -> None:
        waiting, rate_hz = [], self._radar.rate_hz
        with self._lock:
            while self._waiting:
                block = self._waiting.pop(math.ceil(rate_hz))
                age = timedelta(seconds=(self._waiting.taken - block.start) / rate_hz)
                waiting.append((block, self._written - age))
        if time.monotonic() < self._retry_s:
            return
        if self._writer is not None and self._writer.is_gone():
            if not self._resumes:
                raise FileNotFoundError("its files were deleted or moved")
            log.warning("%s was deleted or moved: beginning a new recording", self._writer.path)
            self._end_recording()
        for block, began in waiting:
            if self._origin is None:
                self._origin, block = block.start, replace(block, lost_before=0)
            block = replace(block, start=block.start - self._origin)
            self._writer_for(block, began).add(block, began)
        if waiting and self._writer is not None:
            self._writer.flush()
            if self.path != self._told_path:
                log.info("recording to %s", self.path)
            self._failure, self._told_path = None, self.path
        if self._closing or time.monotonic() - self._pruned_s > _PRUNE_PERIOD_S:
            self._prune()

    def _writer_for(self, block: Block, began: datetime) -> SigmfWriter:
        if self._writer is not None:
            if self._has_room(self._writer, block):
                return self._writer
            self._writer.flush()
            self._end_part()
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._prune()
        self._parts += 1
        self._part_began_s = time.monotonic()
        first = self.path or unused_name(self._folder, self._name, began)
        about = {"sensor": self._name, "run": self._run_id, "part": self._parts}
        self._writer = SigmfWriter(part_path(first, self._parts), self._radar, block, about)
        self.path = first
        return self._writer

    def _has_room(self, writer: SigmfWriter, block: Block) -> bool:
        size_mb, age_days = self._settings.max_size_mb, self._settings.max_age_days
        part_mb = (writer.data_bytes + block.samples.nbytes) / 1e6
        part_days = (time.monotonic() - self._part_began_s) / 86400
        return (
            writer.dtype == stored_type(block.samples.dtype)
            and len(writer.captures) < _MAX_CAPTURES
            and (size_mb is None or part_mb <= _PART_SHARE * size_mb)
            and (age_days is None or part_days <= _PART_SHARE * age_days)
        )

    def _prune(self) -> None:
        """Delete this sensor's oldest parts, leaving room for the one being written."""
        self._pruned_s = time.monotonic()
        size_mb, age_days = self._settings.max_size_mb, self._settings.max_age_days
        kept_bytes = 0
        for ended_s, stem, size in sorted(parts_in(self._folder, self._name), reverse=True):
            if self._writer and stem == self._writer.path.stem:
                continue
            kept_bytes += size
            too_big = size_mb is not None and kept_bytes > (1 - _PART_SHARE) * size_mb * 1e6
            if too_big or (age_days is not None and time.time() - ended_s > age_days * 86400):
                for suffix in (DATA_SUFFIX, META_SUFFIX):
                    (self._folder / (stem + suffix)).unlink(missing_ok=True)
