"""Work on several recordings at once, with the output that one after another would give."""

import io
import multiprocessing
import pickle
import signal
import sys
import tempfile
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import redirect_stderr, suppress
from multiprocessing.connection import wait
from pathlib import Path
from typing import IO, Any, Generic, TypeAlias, TypeVar

from drivers.files import RecordingError
from drivers.files.unpacking import is_piped
from vitald.commands.common.inputs import Meter
from vitald.dsp.cores import usable_cores

ItemT = TypeVar("ItemT")
Work: TypeAlias = Callable[[str], Iterator[ItemT]]

# Finished work waits on the disk for its turn. This much of it keeps all cores busy.
_WAITING_PER_CORE = 8
# A worker on the largest kind of radar, with room to spare for a daemon beside it.
_BYTES_PER_WORKER = 400 << 20
_METER_PERIOD_S = 1.0


def in_order(
    work: Work[ItemT], names: list[str], warm_up: Callable[[str], object]
) -> Generator[tuple[str, Iterator[ItemT]], None, None]:
    """Each name with what `work` yields, tells and raises for it. Close it to end the workers.

    `warm_up` loads the kernels beforehand, which the workers then share.
    """
    # Only on Linux is it safe to fork with the kernels loaded.
    cores = min(usable_cores(_BYTES_PER_WORKER), len(names)) if sys.platform == "linux" else 1
    if cores < 2 or any(is_piped(Path(name)) for name in names):
        yield from ((name, work(name)) for name in names)
        return
    with suppress(RecordingError):  # It is told in its turn.
        warm_up(names[0])
    unstarted, meter = deque(names), Meter()
    jobs: deque[_Job[ItemT]] = deque()
    try:
        for done, name in enumerate(names):
            while True:
                running = [job.process.sentinel for job in jobs if job.process.is_alive()]
                if unstarted and len(running) < cores and len(jobs) < _WAITING_PER_CORE * cores:
                    jobs.append(_Job(work, unstarted.popleft()))
                elif jobs[0].process.sentinel in running:
                    wait(running, _METER_PERIOD_S)
                    meter.show(f"{done} of {len(names)} recordings")
                else:
                    break
            meter.clear()
            yield name, jobs[0].items()
            jobs.popleft().close()
    finally:
        meter.clear()
        for job in jobs:
            job.close()


class _Job(Generic[ItemT]):
    """A process that writes what happens into a temporary file which has no name."""

    def __init__(self, work: Work[ItemT], name: str) -> None:
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        context = multiprocessing.get_context("fork")
        self.process = context.Process(target=self._run, args=(work, name), daemon=True)
        # Ctrl-C reaches the whole group. The worker keeps it blocked, and is ended from here.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self.process.start()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    def items(self) -> Iterator[ItemT]:
        if self.process.exitcode:
            raise RecordingError(
                f"its worker ended with status {self.process.exitcode}: check the memory and the "
                "room in TMPDIR, or name this file alone"
            )
        self._spool.seek(0)
        while self._spool.peek(1):
            kind, value = pickle.load(self._spool)
            if kind == "raised":
                raise value
            if kind == "told":
                sys.stdout.flush()
                sys.stderr.write(value)
            else:
                yield value

    def close(self) -> None:
        self.process.kill()
        self.process.join()
        self.process.close()
        self._spool.close()

    def _run(self, work: Work[ItemT], name: str) -> None:
        with self._spool as spool, redirect_stderr(_Told(spool)):
            try:
                for item in work(name):
                    pickle.dump(("yielded", item), spool)
            except RecordingError as error:
                pickle.dump(("raised", error), spool)


class _Told(io.StringIO):
    def __init__(self, spool: IO[Any]) -> None:
        super().__init__()
        self._spool = spool

    def write(self, text: str) -> int:
        pickle.dump(("told", text), self._spool)
        return len(text)
