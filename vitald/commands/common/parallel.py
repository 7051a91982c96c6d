"""Work on several recordings at once, with the output that one after another would give."""

import multiprocessing
import os
import shutil
import signal
import sys
from collections.abc import Callable, Generator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout, suppress
from functools import partial
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from drivers.files import Hints, Recording, RecordingError
from drivers.files.formats import is_piped
from vitald.analysis.recordings import make_monitor
from vitald.commands.common.messages import Meter, tell
from vitald.errors import UnsuitableOptionsError, UserError
from vitald.options import Options

ResultT = TypeVar("ResultT")

# A worker on the largest kind of radar, with room to spare for a daemon beside it.
_BYTES_PER_WORKER = 400 << 20
_open_spool = partial(open, encoding="utf-8", errors="surrogatepass")


def usable_cores() -> int:
    if sys.platform != "linux":  # Only there is it safe to fork with the kernels loaded.
        return 1
    memory_bytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min(len(os.sched_getaffinity(0)), memory_bytes // _BYTES_PER_WORKER)


def in_order(
    work: Callable[[str], ResultT], names: list[str], hints: Hints, options: list[Options]
) -> Generator[ResultT | None, None, None]:
    """The result for each name, or None after telling why not. Close it to end the workers."""
    cores = min(usable_cores(), len(names))
    if cores < 2 or any(is_piped(Path(name)) for name in names):
        yield from (_telling(work, name) for name in names)
        return
    with suppress(RecordingError, UserError), Recording(Path(names[0]), hints) as first:
        for one in options:
            make_monitor(first.radar, one)  # The workers then share its kernels.
    fork, meter = multiprocessing.get_context("fork"), Meter()
    with (
        TemporaryDirectory() as folder,
        ProcessPoolExecutor(cores, fork, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool,
    ):
        # Output waits on the disk for its turn, so memory does not grow with it.
        spools = [Path(folder, str(number)) for number in range(len(names))]
        try:
            results = pool.map(partial(_spooling, work), names, spools)
            for done, (result, told) in enumerate(results):
                meter.clear()
                with _open_spool(spools[done]) as spool:
                    shutil.copyfileobj(spool, sys.stdout)
                spools[done].unlink()
                sys.stdout.flush()
                sys.stderr.write(told)
                meter.show(f"{done + 1} of {len(names)} recordings")
                yield result
        except BrokenExecutor as error:
            raise UserError(
                "a worker was ended, perhaps for lack of memory: name one file at a time"
            ) from error
        finally:
            meter.clear()
            for worker in multiprocessing.active_children():
                worker.kill()


def _telling(work: Callable[[str], ResultT], name: str) -> ResultT | None:
    try:
        return work(name)
    except (RecordingError, UnsuitableOptionsError) as error:
        tell(name, error)
        return None


def _spooling(work: Callable[[str], ResultT], name: str, path: Path) -> tuple[ResultT | None, str]:
    with _open_spool(path, "w") as out, redirect_stdout(out), redirect_stderr(StringIO()) as told:
        return _telling(work, name), told.getvalue()
