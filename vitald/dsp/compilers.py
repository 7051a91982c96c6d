"""Compiles missing kernels in other processes, which then end.

So all cores work on it, and the 100 MB that compiling takes do not stay with the daemon. Each
process imports what this one is importing, and compiles the kernels that it is first to reach.
"""

import gc
import logging
import os
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen
from types import FrameType
from typing import Any

from vitald.dsp.cores import usable_cores

# Twice what one takes, which leaves half the memory to others.
_BYTES_EACH = 600_000_000
# Each one first spends seconds on numba's own routines, so more would gain little.
_MOST = 4
_PROGRAM = f"import sys; sys.path[:] = sys.argv[3:]; from {__name__} import work; work()"

_claims: Path | None = None
_tried: set[str] = set()


def is_worker() -> bool:
    return _claims is not None


def is_ours(function: Callable[..., Any]) -> bool:
    """Whether this process is to compile or load a kernel."""
    try:
        if _claims:
            (_claims / f"{function.__module__}.{function.__name__}").touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def compile_what_is_being_imported() -> bool:
    """Whether that was tried, which it is once. What is still missing is left to the caller."""
    module = _outermost_import()
    if _claims or not module or module in _tried or not sys.executable:
        return False
    _tried.add(module)
    try:
        with tempfile.TemporaryDirectory(prefix="vitald-") as claims, ExitStack() as stack:
            command = [sys.executable, "-c", _PROGRAM, module, claims, *sys.path]
            # Closing its input, as leaving here or dying does, ends a worker.
            start = partial(Popen, command, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL)
            count = min(usable_cores(_BYTES_EACH), _MOST)
            for worker in [stack.enter_context(start()) for _ in range(count)]:
                worker.wait()
    except (OSError, AttributeError):  # Windows has no sysconf.
        return False
    return True


def work() -> None:
    global _claims
    module, _claims = sys.argv[1], Path(sys.argv[2])
    threading.Thread(target=_end_with_parent, daemon=True).start()
    logging.disable()
    gc.set_threshold(100_000)  # numba makes millions of objects, and frees few.
    import_module(module)
    os._exit(0)


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def _outermost_import() -> str | None:
    found = None
    frame: FrameType | None = sys._getframe()
    while frame:
        name = frame.f_globals.get("__name__", "")
        if frame.f_code.co_name == "<module>" and name.startswith("vitald."):
            found = name
        frame = frame.f_back
    return found
