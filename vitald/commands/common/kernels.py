"""Building a monitor in front of a user, who should know why it takes long."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

from drivers.radar import Radar
from vitald.analysis import recordings
from vitald.options import Options

if TYPE_CHECKING:
    from vitald.monitor import Monitor


def make_monitor(radar: Radar, options: Options) -> "Monitor":
    with kernel_notices(sys.stderr):
        return recordings.make_monitor(radar, options)


@contextmanager
def kernel_notices(stream: TextIO) -> Iterator[None]:
    """Print what the kernel cache has to say, such as that it is compiling."""
    log = logging.getLogger("vitald.dsp.kernel_cache")
    handler = logging.StreamHandler(stream)
    handler.setFormatter(logging.Formatter("vitald: %(message)s"))
    level, log.propagate = log.level, False
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = True
