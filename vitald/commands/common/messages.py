"""What commands say on standard error: notes, and progress."""

import logging
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import parent_process

from vitald.errors import printable

# Seconds between reports of progress: a terminal redraws one line, a log grows by one.
_TERMINAL_PERIOD_S = 1.0
_LOG_PERIOD_S = 10.0
_KERNELS = "vitald.dsp.kernel_cache"


def tell(*parts: object) -> None:
    """One line, in its place among the readings."""
    sys.stdout.flush()
    print(printable(": ".join(map(str, ("vitald", *parts)))), file=sys.stderr)


@contextmanager
def telling_notes(show: Callable[[str], None] = tell) -> Iterator[None]:
    """Show, in place of logging it, what is said of files and of kernels that must compile."""

    def told(record: logging.LogRecord) -> bool:
        with suppress(OSError):  # A closed pipe is for the command's own next line to find.
            show(record.getMessage())
        return False

    logging.getLogger(_KERNELS).setLevel(logging.INFO)
    with ExitStack() as undo:
        for name in (_KERNELS, "vitald.analysis.recordings", "vitald.outputs.recorder"):
            logging.getLogger(name).addFilter(told)
            undo.callback(logging.getLogger(name).removeFilter, told)
        yield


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
