"""The daemon as a process: signals, the log and a prompt exit."""

import asyncio
import ctypes
import gc
import logging
import os
import signal
import threading
from collections.abc import Callable, Coroutine
from typing import Any

from vitald.daemon.logs import BackgroundLog

LIBC = ctypes.CDLL(None)
_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
_LAST_JOIN_S = 0.05
# glibc's M_TRIM_THRESHOLD and M_MMAP_THRESHOLD, in bytes.
_MALLOC_OPTIONS = {-1: 4 << 20, -3: 1 << 20}


def run_until_signal(
    main: Callable[[asyncio.Event], Coroutine[Any, Any, None]], log_level: int = logging.INFO
) -> int:
    """Run `main` with an event that a signal sets, and return the exit status."""
    # Under nohup, a hang-up is meant to be ignored.
    signals = [
        n for n in _STOP_SIGNALS if n != signal.SIGHUP or signal.getsignal(n) != signal.SIG_IGN
    ]

    received: set[int] = set()

    async def run() -> None:
        def on_signal(number: int) -> None:
            received.add(number)
            stop.set()

        stop = asyncio.Event()
        for number in signals:
            asyncio.get_running_loop().add_signal_handler(number, on_signal, number)
        await main(stop)

    # Left to itself, glibc lets each thread keep the largest arrays that it ever freed.
    if hasattr(LIBC, "mallopt"):
        for option, value in _MALLOC_OPTIONS.items():
            LIBC.mallopt(option, value)
    earlier = set(threading.enumerate())
    with BackgroundLog(log_level):
        asyncio.run(run())
    if received == {signal.SIGHUP} and "NOTIFY_SOCKET" in os.environ:
        # Sent to a service it means "read the configuration again", and the unit restarts on it.
        signal.raise_signal(signal.SIGHUP)
    # Spares the interpreter a last collection over all of numba.
    gc.freeze()
    for thread in set(threading.enumerate()) - earlier:
        thread.join(_LAST_JOIN_S)
        if thread.is_alive():
            # It is blocked in a driver or busy compiling, and might hang or crash a normal exit.
            os._exit(0)
    return 0
