"""A day of simulated signal through the daemon at full speed, with faults injected.

    python -m benchmarks.soak [--hours 24 | --short]

The sensors are unplugged, fall silent, drop samples, send garbage and raise. Mosquitto is killed
and frozen. It passes if memory, threads and descriptors are flat, the log stays small and true
readings still arrive at the end. Needs Linux and Mosquitto.
"""

import argparse
import logging
import random
import statistics
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from itertools import cycle
from pathlib import Path

import numpy as np

from drivers.base import DriverError
from drivers.simulator.driver import SimulatorDriver
from tests.daemon.harness import running, simulated
from tests.mosquitto import Mosquitto, wait_until
from vitald.daemon.logs import Throttle

SCENES = ("sitting", "visit")
SHORT_HOURS = 1
CHECKPOINTS = 24
# Allocators settle during the first quarter. After it, this much is noise.
ALLOWED_GROWTH = {"memory_mib": 3, "threads": 1, "descriptors": 1}
MOST_LOG_LINES = 150
FAULTS = ("gap", "unplug", "garbage", "bug", "long gap", "silence", "flat")


class Saboteur:
    """Builds the drivers of one sensor, and says when each next fails."""

    def __init__(self, seed, mean_spacing_s):
        self.active = True
        self.injected = Counter()
        self.signal_s = 0
        self.missing_opens = 0
        self._random = random.Random(seed)
        self._mean_spacing_s = mean_spacing_s
        self._kinds = cycle(FAULTS)
        self._due_s = mean_spacing_s

    def __call__(self, settings, stop):
        return FaultyDriver(settings, stop, self)

    def next_second(self):
        self.signal_s += 1
        if not self.active or self.signal_s < self._due_s:
            return None
        self._due_s += self._random.uniform(0.5, 1.5) * self._mean_spacing_s
        self.injected[kind := next(self._kinds)] += 1
        return kind


class FaultyDriver(SimulatorDriver):
    def __init__(self, settings, stop, saboteur):
        super().__init__(settings, stop)
        self._saboteur = saboteur
        self._silent = False

    @property
    def real_time(self):
        """Only devices are expected to keep talking."""
        return self._silent

    @property
    def can_wait(self):
        return True

    def _open(self):
        if self._saboteur.missing_opens:
            self._saboteur.missing_opens -= 1
            raise DriverError("no such device")
        return super()._open()

    def read(self):
        if self._silent:
            self.stop.wait(0.1)
            return None
        block = super().read()
        match self._saboteur.next_second():
            case "unplug":
                self._saboteur.missing_opens = 1
                raise DriverError("unplugged")
            case "bug":
                raise RuntimeError("injected")
            case "silence":
                self._silent = True
            case "gap":
                return replace(block, samples=block.samples[7:], lost_before=7)
            case "long gap":
                return replace(block, lost_before=20 * len(block.samples))
            case "garbage":
                return replace(block, samples=np.full_like(block.samples, np.nan))
            case "flat":
                return replace(block, samples=np.zeros_like(block.samples))
        return block


class LineCounter(logging.Handler):
    """Counts what the daemon's own throttle would let through."""

    def __init__(self):
        super().__init__()
        self.lines = 0
        self.addFilter(Throttle())

    def emit(self, record):
        self.lines += 1


def usage():
    """Threads and descriptors come and go with each fault, so the least of a few looks counts."""
    looks = []
    for _ in range(5):
        status = Path("/proc/self/status").read_text().splitlines()
        fields = dict(line.split(":", 1) for line in status)
        descriptors = len(list(Path("/proc/self/fd").iterdir()))
        looks.append((int(fields["VmRSS"].split()[0]) / 1024, int(fields["Threads"]), descriptors))
        time.sleep(0.01)
    return dict(zip(ALLOWED_GROWTH, map(min, zip(*looks, strict=True)), strict=True))


def upset_broker(broker, checkpoint):
    """Each outage lasts until the next checkpoint."""
    action = {1: broker.stop, 2: broker.start, 4: broker.freeze, 5: broker.thaw}.get(checkpoint % 6)
    if action:
        action()


def soak(broker, hours):
    """Return the usage at each checkpoint and a true reading from the end."""
    total_s = 3600 * hours
    saboteurs = {scene: Saboteur(scene, min(600, total_s / 20)) for scene in SCENES}
    sensors = {
        scene: simulated(saboteur, {"scene": scene, "speed": 0}, silence_s=0.5)
        for scene, saboteur in saboteurs.items()
    }
    history = []
    with running(broker.port, sensors, page={"port": 0}) as daemon:
        for checkpoint in range(1, CHECKPOINTS + 1):
            due_s = total_s * checkpoint / CHECKPOINTS
            wait_until(
                lambda due_s=due_s: min(s.signal_s for s in saboteurs.values()) >= due_s,
                total_s,
                "the sensors to go on",
            )
            history.append(usage())
            print(f"{due_s / 3600:5.2f} h:", describe(history[-1]), flush=True)
            upset_broker(broker, checkpoint)
        for saboteur in saboteurs.values():
            saboteur.active = False
        seen = broker.subscribe("vitald/pi/sitting/state")
        last = seen.wait_for("#", lambda message: message.json["respiration_rate"]).json
        health = daemon.daemon.health()
    print("injected:", dict(sum((s.injected for s in saboteurs.values()), Counter())))
    reopened = sum(sensor.reconnects for sensor in health.sensors.values())
    print(f"reconnects: {reopened} of sensors, {health.broker_reconnects} of the broker")
    return history, last


def describe(figures):
    return ", ".join(f"{name} {value:.4g}" for name, value in figures.items())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, default=24, help="of signal for each sensor")
    parser.add_argument(
        "--short", dest="hours", action="store_const", const=SHORT_HOURS, help="one hour"
    )
    hours = parser.parse_args().hours
    log = LineCounter()
    logging.basicConfig(level=logging.INFO, handlers=[log])
    with tempfile.TemporaryDirectory() as folder:
        broker = Mosquitto(Path(folder))
        try:
            history, last = soak(broker.start(), hours)
        finally:
            broker.stop()

    quarter = CHECKPOINTS // 4
    growth = {
        name: statistics.median(figures[name] for figures in history[-quarter:])
        - max(figures[name] for figures in history[quarter : 2 * quarter])
        for name in ALLOWED_GROWTH
    }
    print(f"growth from the second quarter to the last: {describe(growth)}; log lines {log.lines}")
    failures = [name for name, allowed in ALLOWED_GROWTH.items() if growth[name] > allowed]
    if log.lines > MOST_LOG_LINES:
        failures.append("log lines")
    if abs(last["respiration_rate"] - 14) > 2:
        failures.append(f"a respiration rate of {last['respiration_rate']} for 14")
    sys.exit(f"soak failed: {', '.join(failures)}" if failures else 0)


if __name__ == "__main__":
    main()
