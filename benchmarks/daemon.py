"""The daemon as a whole: its start, memory, delay and cost for each sensor."""

import subprocess
import time
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from statistics import median
from typing import Any

import numpy as np

from benchmarks.processes import (
    PATIENCE_S,
    STATE_TOPICS,
    VITALD,
    Usage,
    daemon,
    environment,
    own_broker,
    percentiles_ms,
)
from benchmarks.rows import Row, Verdict
from benchmarks.wires import CW_RATE_HZ
from tests.emulators.serial_adc import AdcBoard

_FLAT_MIB = 2
_STARTS = 5
# For each scene: the seconds of signal, and the most MiB.
_MEMORY = {"sitting": (7200, 90), "fmcw": (3600, 130), "through_wall": (3600, 130)}
_LOOKS = 40
_SENSOR_COUNTS = 1, 10, 50
# By then the windows are full, and a reading costs what it always will.
FILLED_S = 45


def starts() -> Iterator[Row]:
    sensors = [_simulated("sitting")]
    with own_broker() as broker:
        cache = str(broker.folder / "kernels")
        runs = []
        for _ in range(1 + _STARTS):
            with daemon(broker, sensors, NUMBA_CACHE_DIR=cache) as running:
                runs.append((running.ready_after_s, Usage.of(running.pid).own_mib))
        (bad := broker.folder / "bad.yaml").write_text("sensors: {bed: {drover: {}}}")
        light = not _imports_numba("--help") and not _imports_numba("run", "--config", str(bad))
    (cold_s, cold_mib), *warm = runs
    warm_s, warm_mib = map(median, zip(*warm, strict=True))
    yield Row(
        Verdict.of(warm_s <= 1.5 and warm_mib <= 90),
        f"Warm cache: ready in {warm_s:.2f} s (target 1.5), with {warm_mib:.0f} MiB (target 90)",
    )
    yield Row(Verdict.of(cold_s <= 25), f"Empty cache: ready in {cold_s:.0f} s (target 25)")
    yield Row(
        Verdict.of(cold_mib <= warm_mib + _FLAT_MIB),
        f"After that start: {cold_mib:.0f} MiB (target: as after a warm one)",
    )
    yield Row(Verdict.of(light), "--help and a configuration error without importing numba")


def memory() -> Iterator[Row]:
    for scene, (signal_s, most_mib) in _MEMORY.items():
        sensor = _simulated(scene, speed=0) | {"publish_interval_s": 10}
        with own_broker() as broker:
            with daemon(broker, [sensor]):
                pass  # Fills the cache.
            seen, looks_mib = broker.subscribe(STATE_TOPICS), []
            with daemon(broker, [sensor]) as running:
                for look in range(1, _LOOKS + 1):
                    wait_for_signal(seen, look * signal_s // _LOOKS)
                    looks_mib.append((usage := Usage.of(running.pid)).own_mib)
        # Scratch arrays come and go. A leak would raise the least that is held.
        _, second, _, last = np.split(np.array(looks_mib), 4)
        growth_mib = last.min() - second.min()
        yield Row(
            Verdict.of(max(looks_mib) <= most_mib and growth_mib <= _FLAT_MIB),
            f"Scene {scene}: {max(looks_mib):.0f} MiB of its own at most "
            f"(target {most_mib}, and flat), {usage.resident_mib:.0f} resident",
            f"{growth_mib:+.1f} MiB from the second quarter of {signal_s} s of signal to the last",
        )


def delay(duration_s: int) -> Iterator[Row]:
    """From a second's last sample entering a pseudo-terminal to its reading at a subscriber."""
    sent_s: dict[int, float] = {}

    def note_time(first_sample: int, frame: bytes) -> bytes:
        sent_s[first_sample // CW_RATE_HZ + 1] = time.time()
        return frame

    with own_broker() as broker:
        board = AdcBoard(broker.folder / "port", line=None, rate_hz=CW_RATE_HZ)
        board.spoil = note_time
        driver = {"type": "serial_adc", "port": board.port, "rate_hz": CW_RATE_HZ}
        seen = broker.subscribe(STATE_TOPICS)
        with board, daemon(broker, [{"driver": driver}]) as running:
            before, after = _watch(running.pid, seen, duration_s)
    readings = [(m.json["t"], m.unix_time_s) for m in seen.messages if m.json["t"] > FILLED_S]
    delays_s = [heard_s - sent_s[t] for t, heard_s in readings]
    median_ms, most_ms = percentiles_ms(delays_s)
    yield Row(
        Verdict.of(most_ms <= 50, right=min(delays_s) > 0),
        f"99 % of readings within {most_ms:.0f} ms of their last sample (target 50)",
        f"median {median_ms:.0f} ms of {len(readings)}; CW at 1 kHz over a serial port, for which "
        f"the whole daemon took {after.core_share_since(before):.2%} of a core",
    )


def many_sensors(duration_s: int) -> Iterator[Row]:
    """Simulated sensors, paced by the clock, which lose samples if they are kept waiting."""
    shares = {}
    for count in _SENSOR_COUNTS:
        sensors = [_simulated("sitting", seed=seed) for seed in range(count)]
        with own_broker() as broker:
            seen = broker.subscribe(STATE_TOPICS)
            with daemon(broker, sensors) as running:
                before, after = _watch(running.pid, seen, duration_s)
        shares[count] = after.core_share_since(before) / count
        lost = sum(message.json["lost_samples"] for message in seen.messages)
        delays_s = _delays_by_sensor(seen.messages)
        # A sensor that lags has lost nothing yet, but soon would.
        kept_up = len(delays_s) == count and max(map(max, delays_s)) < 1
        median_ms, most_ms = percentiles_ms([delay_s for one in delays_s for delay_s in one])
        yield Row(
            Verdict.of(kept_up and not lost and most_ms <= 50),
            f"{count} at once: 99 % within {most_ms:.0f} ms (target 50), {lost} samples lost",
            f"median {median_ms:.0f} ms; {count * shares[count]:.2%} of a core, "
            f"{after.own_mib:.0f} MiB of its own",
        )
    few, most = _SENSOR_COUNTS[1], _SENSOR_COUNTS[-1]
    yield Row(
        Verdict.of(shares[most] <= 1.25 * shares[few]),
        f"Each of {most} costs {shares[most] / shares[few]:.2f} times as much as each of {few} "
        "(target 1.25 at most)",
    )


def _simulated(scene: str, **keys: int) -> dict[str, Any]:
    return {"driver": {"type": "simulator", "scene": scene, **keys}}


def _imports_numba(*arguments: str) -> bool:
    traced = environment(PYTHONPROFILEIMPORTTIME="1")
    done = subprocess.run([*VITALD, *arguments], env=traced, capture_output=True, text=True)
    return any(line.endswith(" numba") for line in done.stderr.splitlines())


def wait_for_signal(seen: Any, signal_s: int) -> None:
    deadline_s = time.monotonic() + signal_s + PATIENCE_S
    while not seen.messages or seen.messages[-1].json["t"] < signal_s:
        if time.monotonic() > deadline_s:
            raise TimeoutError(f"the daemon published no reading of second {signal_s}")
        time.sleep(0.1)


def _watch(pid: int, seen: Any, duration_s: int) -> tuple[Usage, Usage]:
    wait_for_signal(seen, FILLED_S)
    before = Usage.of(pid)
    wait_for_signal(seen, FILLED_S + duration_s)
    return before, Usage.of(pid)


def _delays_by_sensor(messages: list[Any]) -> list[list[float]]:
    """A second is taken to be due as early as the sensor's promptest `time` allows."""
    timings = defaultdict(list)
    for message in messages:
        t, taken = message.json["t"], datetime.fromisoformat(message.json["time"])
        timings[message.topic].append((t, taken.timestamp() - t, message.unix_time_s - t))
    return [
        [heard_s - min(taken_s for _, taken_s, _ in one) for t, _, heard_s in one if t > FILLED_S]
        or [float("inf")]
        for one in timings.values()
    ]
