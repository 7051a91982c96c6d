"""The daemon on a thread or as a process, and a driver that misbehaves to order."""

import asyncio
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from drivers.base import Driver
from drivers.simulator.driver import SimulatorDriver, SimulatorSettings
from tests.mosquitto import wait_until
from vitald.config import Config, SensorConfig
from vitald.daemon.core import Daemon

_PATIENT = "from tests.patience import OF_A_STALL, lengthen; lengthen()"
_NO_STALLS = "lengthen(*OF_A_STALL)"


class OwnDriverSensor(SensorConfig):
    build: Callable[[SimulatorSettings, threading.Event], Driver[Any]]

    def make_driver(self, stop=None):
        return self.build(self.driver, stop)


def simulated(build=SimulatorDriver, simulator=None, **keys):
    """A sensor that publishes every reading, at 20 times real time unless told otherwise."""
    settings = SimulatorSettings(**{"speed": 20} | (simulator or {}))
    return OwnDriverSensor(driver=settings, build=build, **{"publish_interval_s": 1} | keys)


@contextmanager
def event_loop_thread():
    """Yields `call`, which runs a function or a coroutine function on the loop for its result."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()

    async def run(function, arguments):
        result = function(*arguments)
        return await result if asyncio.iscoroutine(result) else result

    try:
        yield lambda function, *arguments: asyncio.run_coroutine_threadsafe(
            run(function, arguments), loop
        ).result(300)
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@dataclass
class Running:
    daemon: Daemon
    task: asyncio.Task

    def health(self, sensor="bed"):
        return self.daemon.health().sensors[sensor]

    def wait_for_end(self):
        wait_until(self.task.done, 300, "the daemon to end")


@contextmanager
def running(port, sensors, **keys):
    """The daemon of the node `pi`, in this process."""
    config = Config(node="pi", mqtt={"port": port}, sensors=sensors, **keys)
    stop = asyncio.Event()
    with event_loop_thread() as call:
        daemon = call(Daemon, config)
        started = Running(daemon, call(lambda: asyncio.ensure_future(daemon.run(stop))))
        try:
            yield started
        finally:
            call(stop.set)
            started.wait_for_end()
            started.task.result()


class Process:
    """`vitald run` as a context manager. `prelude` is Python that runs before it.

    Only one that `stalls` takes a busy machine for a stalled host.
    """

    def __init__(
        self,
        folder,
        port,
        sensors,
        mqtt=None,
        environment=None,
        node="pi",
        prelude="",
        stalls=False,
    ):
        prelude += "" if stalls else f"\n{_NO_STALLS}"
        config = {"node": node, "mqtt": {"port": port, **(mqtt or {})}, "sensors": sensors}
        path = folder / f"{node}.yaml"
        path.write_text(yaml.safe_dump(config))
        self._log_path = folder / f"{node}.log"
        with self._log_path.open("w") as log:
            self.popen = subprocess.Popen(
                [
                    sys.executable,
                    "-c",
                    f"{_PATIENT}\n{prelude}\nimport vitald.__main__",
                    "run",
                    "--config",
                    path,
                ],
                stdout=log,
                stderr=log,
                env=os.environ | (environment or {}),
                cwd=Path(__file__).parents[2],
            )

    @property
    def log(self):
        return self._log_path.read_text()

    def end(self, number=signal.SIGTERM):
        self.popen.send_signal(number)
        return self.popen.wait(60)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.end(signal.SIGKILL)
