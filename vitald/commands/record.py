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
from vitald.analysis.recordings import make_monitor
from vitald.commands.common.flags import UsageError, add_flags, from_flags
from vitald.commands.common.messages import tell, telling_notes
from vitald.commands.reports.summary import duration
from vitald.config import load_config
from vitald.daemon.acquisition import Acquisition
from vitald.errors import UserError
from vitald.options import Options
from vitald.outputs.record_settings import RecordSettings
from vitald.outputs.recorder import Recorder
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
        if (radar := acquisition.radar) is None:
            raise UserError(f"{name}: {acquisition.fault}")
        recorder = Recorder(RecordSettings(directory=folder, max_size_mb=None), name, radar, path)
        recorded, fault = _capture(acquisition, recorder, sensors[name].options, limits)
        recorder.close()
    if recorder.path is not None and recorder.path.exists():
        if acquisition.rate_mismatch and acquisition.measured_rate_hz and not recorder.fault:
            restate_rate(recorder.path, acquisition.measured_rate_hz)
            tell(f"{acquisition.rate_mismatch}; the recording has that")
        if not recorder.fault:
            print(f"Recorded {recorded}", file=sys.stderr)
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


def _capture(
    source: Acquisition, recorder: Recorder, options: Options, limits: Limits
) -> tuple[str, str | None]:
    """Until a limit, a fault or Ctrl-C. Returns what came, in words, and the source's fault."""
    radar, ring, recorded, size, lost = source.radar, source.ring, "", 0, 0
    if radar is None or ring is None:
        return recorded, source.fault
    last_sample = math.ceil(min((limits.duration or math.inf) * radar.rate_hz, 1e18))
    most_bytes = int(min((limits.max_size_mb or math.inf) * 1e6, 1e18))
    with suppress(KeyboardInterrupt):
        # It takes a monitor to steer a sweep.
        monitor = make_monitor(radar, options) if radar.phase_shifter else None
        while not recorder.fault:
            if monitor and (phase_deg := monitor.take_phase_request()) is not None:
                source.phase_requests.put(phase_deg)
            if (block := ring.take()) is None:
                return recorded, source.fault
            room = min(last_sample - block.start, (most_bytes - size) // block.samples[0].nbytes)
            block = replace(block, samples=block.samples[: max(room, 0)])
            recorder.write(block, wait=source.can_wait)
            size, lost = size + block.samples.nbytes, lost + block.lost_before
            recorded = (
                f"{duration(int(block.end / radar.rate_hz))}, {size / 1e6:,.2f} MB, "
                f"{lost + recorder.dropped_samples:,} samples lost"
            )
            if room <= len(block.samples):
                break
            if monitor:
                monitor.feed_block(block)
            if sys.stderr.isatty():
                print(f"Recording {recorded}", end="\x1b[K\r", file=sys.stderr)
    return recorded, None
