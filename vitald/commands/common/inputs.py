"""What `analyze` and `evaluate` share: finding recordings and running a monitor over them."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from multiprocessing import parent_process
from pathlib import Path
from typing import TYPE_CHECKING

from drivers.files import Hints, Recording, RecordingError
from drivers.files.base import listed
from drivers.files.formats import infineon_folders, is_recording
from drivers.files.sigmf import distinct_recordings
from vitald.commands.common.kernels import make_monitor
from vitald.commands.reports.text import printable
from vitald.errors import UnsuitableOptionsError
from vitald.options import Options
from vitald.reading import Reading

if TYPE_CHECKING:
    from vitald.monitor import Monitor

REFERENCES_SUFFIX = ".references.npz"
# Seconds between reports of progress: a terminal redraws one line, a log grows by one.
_TERMINAL_PERIOD_S = 1.0
_LOG_PERIOD_S = 10.0


def find_recordings(given: str) -> list[str]:
    """The path as it was given or, for an ordinary folder, the recordings directly in it."""
    folder = Path(given)
    if not os.path.isdir(given) or infineon_folders(folder):  # noqa: PTH112 (Path's may raise)
        return [given]
    try:
        entries = [
            path
            for path in sorted(folder.iterdir())
            if not path.name.startswith(".") and not path.name.endswith(REFERENCES_SUFFIX)
        ]
        found = [path for path in entries if is_recording(path)]
    except OSError:
        return [given]  # Opening it will say why.
    if found and (others := sorted({path.name for path in entries} - {p.name for p in found})):
        tell(given, f"leaving out what is not named like a recording: {listed(others)}")
    return distinct_recordings([str(path) for path in found]) or [given]


def tell(name: str, message: object) -> None:
    """One line about a file, on standard error, in its place among the readings."""
    sys.stdout.flush()
    print(printable(f"vitald: {name}: {message}"), file=sys.stderr)


def readings_of(
    name: str,
    recording: Recording,
    options: Options,
    *,
    progress: bool = True,
    watch: "Callable[[Monitor, Reading], None] | None" = None,
) -> Iterator[Reading]:
    """A reading for each second. `watch` sees the monitor as it was at a block's last reading."""
    meter, shown = Meter(), printable(Path(name).name)[-40:]
    try:
        monitor = make_monitor(recording.radar, options)
        for block in recording.blocks():
            readings = monitor.feed_block(block)
            if readings and watch is not None:
                watch(monitor, readings[-1])
            yield from readings
            if progress:
                minutes = block.end / recording.radar.rate_hz / 60
                meter.show(f"{shown}: {recording.progress:.0%}, {minutes:.0f} min of signal")
    except UnsuitableOptionsError as error:
        raise RecordingError(str(error)) from error
    finally:
        meter.clear()


def load_kernels(name: str, hints: Hints, options: Iterable[Options]) -> None:
    """Those that this recording needs."""
    with Recording(Path(name), hints) as recording, suppress(UnsuitableOptionsError):
        for one in options:
            make_monitor(recording.radar, one)


class Meter:
    """Progress on standard error. What is done quickly shows none, and nor does a worker."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._period_s = _TERMINAL_PERIOD_S if self._terminal else _LOG_PERIOD_S
        self._due_s = math.inf if parent_process() else time.monotonic() + self._period_s
        self._drawn = False

    def show(self, line: str) -> None:
        if time.monotonic() < self._due_s:
            return
        self._due_s = time.monotonic() + self._period_s
        print(line, end="\x1b[K\r" if self._terminal else "\n", file=sys.stderr, flush=True)
        self._drawn = self._terminal

    def clear(self) -> None:
        if self._drawn:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
        self._drawn = False
