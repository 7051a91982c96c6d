"""`vitald record`: one sensor's raw samples into a SigMF recording."""

import argparse
import logging
import math
import os
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pydantic import PositiveFloat

from drivers.base import Settings
from drivers.files.sigmf import DATA_SUFFIX, META_SUFFIX, part_path
from drivers.radar import Radar
from vitald.analysis.recordings import make_monitor
from vitald.commands.common.flags import UsageError, add_flags, from_flags
from vitald.commands.common.messages import tell, telling_notes
from vitald.commands.common.signals import signals_as_interrupt
from vitald.commands.reports.summary import duration
from vitald.config import load_config
from vitald.daemon.acquisition import Acquisition
from vitald.daemon.ring import RingBuffer
from vitald.errors import UserError
from vitald.options import Options
from vitald.outputs.recorder import Recorder, RecordSettings
from vitald.outputs.sigmf_writer import restate_rate


class Limits(Settings):
    duration: PositiveFloat | None = None
    """Stop after this many seconds of signal."""
    max_size_mb: PositiveFloat | None = None
    """Stop once the samples take this many megabytes."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "output",
        nargs="?",
        default=".",
        metavar="NAME",
        help="the recording, or a folder in which it is named after the sensor and the time",
    )
    parser.add_argument("-c", "--config", type=Path, metavar="FILE", help="as for `vitald run`")
    parser.add_argument("--sensor", metavar="NAME", help="needed if several are configured")
    add_flags(parser, "when to stop, short of Ctrl-C", Limits)


@signals_as_interrupt()
@telling_notes()
def run(args: argparse.Namespace) -> int:
    limits = from_flags(Limits, args)
    sensors = load_config(args.config).sensors
    name = next(iter(sensors)) if args.sensor is None and len(sensors) == 1 else args.sensor
    if name not in sensors:
        raise UsageError(f"give --sensor with one of: {', '.join(sensors)}")
    folder, path = _destination(args.output)
    acquisition = Acquisition(sensors[name], logging.getLogger(__name__))
    with acquisition.running():
        if (radar := acquisition.radar) is None or acquisition.ring is None:
            raise UserError(f"{name}: {acquisition.fault}")
        recorder = Recorder(RecordSettings(directory=folder, max_size_mb=None), name, radar, path)
        capture = _Capture(radar, recorder, limits)
        with suppress(KeyboardInterrupt):
            capture.run(acquisition, acquisition.ring, sensors[name].options)
        recorder.close()
        fault = None if capture.complete else acquisition.fault
    if recorder.path is not None and recorder.path.exists():
        if acquisition.rate_mismatch and acquisition.measured_rate_hz and not recorder.fault:
            restate_rate(recorder.path, acquisition.measured_rate_hz)
            tell(f"{acquisition.rate_mismatch}; the recording has that")
        if not recorder.fault:
            print(f"Recorded {capture.describe()}", file=sys.stderr)
        print(recorder.path)
    elif not (fault or recorder.fault):
        fault = "no samples came, so nothing was recorded"
    if fault:
        raise UserError(f"{name}: {fault}")
    return int(bool(recorder.fault))  # It has told of that itself.


def _destination(output: str) -> tuple[Path, Path | None]:
    """The folder, and the metadata's path unless the recorder is to choose it."""
    if output.endswith(os.sep) or Path(output).is_dir():
        return Path(output), None
    path = Path(output)
    stem = path.stem if path.suffix in (META_SUFFIX, DATA_SUFFIX, ".sigmf") else path.name
    path = path.with_name(stem + META_SUFFIX)
    for taken in (path, path.with_suffix(DATA_SUFFIX), part_path(path, 2)):
        if os.path.lexists(taken):
            raise UserError(f"{taken} exists, and recordings are never overwritten")
    return path.parent, path


class _Capture:
    def __init__(self, radar: Radar, recorder: Recorder, limits: Limits) -> None:
        self.complete = False
        """A limit was reached."""
        self._radar = radar
        self._recorder = recorder
        self._last_sample = math.ceil(min((limits.duration or math.inf) * radar.rate_hz, 1e18))
        self._most_bytes = int(min((limits.max_size_mb or math.inf) * 1e6, 1e18))
        self._samples = self._lost = self._bytes = 0

    def describe(self) -> str:
        length = duration(int((self._samples + self._lost) / self._radar.rate_hz))
        lost = self._lost + self._recorder.dropped_samples
        return f"{length}, {self._bytes / 1e6:,.2f} MB, {lost:,} samples lost"

    def run(self, acquisition: Acquisition, ring: RingBuffer, options: Options) -> None:
        # It takes a monitor to steer a sweep.
        monitor = make_monitor(self._radar, options) if self._radar.phase_shifter else None
        while not self.complete and not self._recorder.fault:
            if monitor and (phase_deg := monitor.take_phase_request()) is not None:
                acquisition.phase_requests.put(phase_deg)
            if (block := ring.take()) is None:
                return
            room = min(
                self._last_sample - self._samples - self._lost - block.lost_before,
                (self._most_bytes - self._bytes) // block.samples[0].nbytes,
            )
            self.complete = room <= len(block.samples)
            block = replace(block, samples=block.samples[: max(room, 0)])
            self._recorder.write(block, wait=acquisition.can_wait)
            self._samples += len(block.samples)
            self._lost += block.lost_before
            self._bytes += block.samples.nbytes
            if monitor:
                monitor.feed_block(block)
            if sys.stderr.isatty():
                print(f"Recording {self.describe()}", end="\x1b[K\r", file=sys.stderr)
