"""A broker on loopback, and `vitald run` as the process that a service manager would start."""

import ctypes
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.rows import MIB, Unavailable, optional
from tests.mosquitto import HOST, PROGRAM, Mosquitto

VITALD = (sys.executable, "-m", "vitald")
STATE_TOPICS = "vitald/+/+/state"
# Compiling takes minutes on the smallest Pi.
PATIENCE_S = 900


def environment(**variables: str) -> dict[str, str]:
    """Without the user's own settings, which might name a real broker or device."""
    foreign = ("VITALD_", "NOTIFY_SOCKET", "WATCHDOG_", "CREDENTIALS_DIRECTORY")
    return {k: v for k, v in os.environ.items() if not k.startswith(foreign)} | variables


@contextmanager
def own_broker() -> Iterator[Any]:
    if PROGRAM is None:
        raise Unavailable("Mosquitto is not installed: run apt install mosquitto")
    with tempfile.TemporaryDirectory() as folder:
        broker = Mosquitto(Path(folder))
        try:
            yield broker.start()
        finally:
            broker.stop()


@dataclass(frozen=True)
class Usage:
    """What a process has taken so far."""

    time_s: float
    cpu_s: float
    own_mib: float
    """Its anonymous pages, which Linux cannot drop and read again."""
    resident_mib: float

    @classmethod
    def of(cls, pid: int) -> "Usage":
        memory = optional("psutil").Process(pid).memory_info()
        # The process's own clock, since /proc counts in hundredths of a second.
        clock = ctypes.c_int()
        ctypes.CDLL(None).clock_getcpuclockid(pid, ctypes.byref(clock))
        return cls(
            time.monotonic(),
            time.clock_gettime(clock.value),
            (memory.rss - memory.shared) / MIB,
            memory.rss / MIB,
        )

    def core_share_since(self, earlier: "Usage") -> float:
        return (self.cpu_s - earlier.cpu_s) / (self.time_s - earlier.time_s)


@dataclass(frozen=True)
class Running:
    pid: int
    ready_after_s: float


@contextmanager
def daemon(broker: Any, sensors: Sequence[dict[str, Any]], **variables: str) -> Iterator[Running]:
    """Entered when the daemon says that it is ready. History is on, and sensors publish each
    second unless told.
    """
    config, log, address = (broker.folder / name for name in ("vitald.yaml", "log", "notify"))
    keys = {f"s{n}": {"publish_interval_s": 1, **sensor} for n, sensor in enumerate(sensors)}
    mqtt = {"host": HOST, "port": broker.port}
    history = {"path": str(broker.folder / "history.sqlite")}
    whole = {"node": "bench", "mqtt": mqtt, "history": history, "sensors": keys}
    config.write_text(json.dumps(whole))
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager, log.open("w") as errors:
        address.unlink(missing_ok=True)
        manager.bind(str(address))
        manager.settimeout(1)
        started_s = time.monotonic()
        process = subprocess.Popen(
            [*VITALD, "run", "--config", config],
            env=environment(NOTIFY_SOCKET=str(address), **variables),
            stderr=errors,
        )
        try:
            while not _hears_ready(manager):
                if process.poll() is not None or time.monotonic() > started_s + PATIENCE_S:
                    raise RuntimeError(f"the daemon did not get ready:\n{log.read_text()}")
            yield Running(process.pid, time.monotonic() - started_s)
        finally:
            process.terminate()
            process.wait()


def _hears_ready(manager: socket.socket) -> bool:
    try:
        return manager.recv(4096) == b"READY=1"
    except TimeoutError:
        return False


def percentiles_ms(delays_s: Sequence[float]) -> tuple[float, float]:
    """The median, and the delay that 99 % stay within."""
    median_s, most_s = np.percentile(delays_s, (50, 99), method="higher")
    return 1e3 * median_s, 1e3 * most_s
