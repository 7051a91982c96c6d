"""A user who waits for kernels to compile should know why."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO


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
