"""Verdicts on a trial of a sensor: rate, losses, level, clipping, noise, and the monitor's own."""

import logging
import math
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Literal, NamedTuple

import numpy as np

from drivers.base import Block, Samples
from drivers.links.rate_check import TOLERANCE, RateCheck, arrival_rate_hz, describe_mismatch
from drivers.radar import Radar
from vitald.analysis.recordings import make_monitor
from vitald.config import Config, SensorConfig
from vitald.daemon.acquisition import Acquisition
from vitald.dsp.arrays import Floats
from vitald.errors import UserError
from vitald.intake.clipping import Clipping
from vitald.options import Options
from vitald.outputs.mqtt.connection import check_broker
from vitald.reading import Status

# How late even the promptest samples may be. In a short trial this widens the tolerance.
_JITTER_S = 0.02
# Enough to keep a building's worth of sensors from taking minutes.
_SENSORS_AT_ONCE = 8
_MOST_BYTES = 100_000_000
_FEWEST_ARRIVALS = 4
_FEWEST_SAMPLES = 8
_MOST_LOST_SHARE = 0.05
# A signal this small uses about four codes of a 12-bit converter.
_FAINT_SHARE = 0.001
_FAINT_DB = 6
_MOST_COLUMNS = 512
_LONGEST_GOOD_WAIT_S = 2.0


class Check(NamedTuple):
    verdict: Literal["ok", "warn", "FAIL"]
    name: str
    text: str


def check_all(config: Config, duration_s: float) -> set[str]:
    """Print each check. Returns the verdicts."""
    problem, address = check_broker(config.mqtt), "{} port {}".format(*config.mqtt.address)
    verdicts = _show("broker", [Check("FAIL" if problem else "ok", "login", problem or address)])
    sensors, log = list(config.sensors.items()), logging.getLogger(__name__)
    with ThreadPoolExecutor(_SENSORS_AT_ONCE) as pool, ExitStack() as stops:
        for first in range(0, len(sensors), _SENSORS_AT_ONCE):
            group = sensors[first : first + _SENSORS_AT_ONCE]
            sources = [Acquisition(sensor, log) for _, sensor in group]
            for source in sources:
                stops.callback(source.stop)
            trials = list(pool.map(lambda source: _try_sensor(source, duration_s), sources))
            for (name, sensor), source, blocks in zip(group, sources, trials, strict=True):
                title = f"sensor {name} ({sensor.driver.type})"
                verdicts |= _show(title, list(_judge(source, blocks, sensor)))
    return verdicts


def _show(title: str, checks: list[Check]) -> set[str]:
    lines = (f"  {verdict:<5}{name:<10}{text}" for verdict, name, text in checks)
    print(title, *lines, sep="\n", flush=True)
    return {check.verdict for check in checks}


def _try_sensor(source: Acquisition, duration_s: float) -> list[Block]:
    """Only reads, so that no computing disturbs the times."""
    blocks, size = [], 0
    with source.running():
        end_s = time.monotonic() + duration_s
        while source.ring and source.radar and size < _MOST_BYTES and (block := source.ring.take()):
            blocks.append(block)
            size += block.samples.nbytes
            long_enough = not source.rate_check and block.end >= duration_s * source.radar.rate_hz
            if long_enough or time.monotonic() >= end_s:
                break
    return blocks


def _judge(source: Acquisition, blocks: list[Block], sensor: SensorConfig) -> Iterator[Check]:
    radar, count = source.radar, sum(len(block.samples) for block in blocks)
    if radar is None or count < _FEWEST_SAMPLES:
        yield Check("FAIL", "device", source.fault or f"it gave only {count} samples, too few")
        return
    shape = " × ".join(map(str, radar.frame_shape))
    found = f"{radar.kind} ({shape}) at {radar.carrier_hz / 1e9:.5g} GHz"
    yield Check("FAIL" if source.fault else "ok", "device", source.fault or found)
    yield _rate(radar, source.rate_check)
    yield _losses(blocks)
    if sensor.driver.over_network:
        yield _network(source.longest_wait_s)
    values = _columns(blocks)
    if radar.phase_only:
        yield _target(blocks)  # Level, clipping and noise say nothing of a bare phase.
    elif np.isfinite(values).all():
        yield _level(radar, values)
        yield _clipping(radar, blocks)
        yield _noise(radar, values)
    else:
        yield Check("FAIL", "level", "some samples are NaN or infinite")
    yield _monitor(radar, blocks, sensor.options)


def _frames(blocks: Sequence[Block]) -> Samples:
    return np.concatenate([block.samples.reshape(len(block.samples), -1) for block in blocks])


def _columns(blocks: Sequence[Block]) -> Floats:
    """Real values against time: of a large frame, a spread of them."""
    frames = _frames(blocks)
    frames = frames[:, :: frames.shape[1] // _MOST_COLUMNS | 1]
    parts = [frames.real, frames.imag] if np.iscomplexobj(frames) else [frames]
    return np.hstack(parts, dtype=np.float64)


def _rate(radar: Radar, check: RateCheck | None) -> Check:
    stated = f"{radar.rate_hz:.5g} Hz"
    if check is None:
        return Check("ok", "rate", f"{stated}; not in real time, so the clock cannot check it")
    arrivals, jitter_s = list(check.arrivals), check.jitter_s or _JITTER_S
    measured_hz = arrival_rate_hz(arrivals) if len(arrivals) >= _FEWEST_ARRIVALS else None
    if measured_hz is None:
        return Check("warn", "rate", f"{stated}; too few reads to check it: raise --seconds")
    error = abs(measured_hz / radar.rate_hz - 1)
    both = f"{stated}; the host clock measures {measured_hz:.5g} Hz"
    if error <= TOLERANCE:
        return Check("ok", "rate", both)
    if error <= TOLERANCE + jitter_s / (arrivals[-1].time_s - arrivals[0].time_s):
        return Check("warn", "rate", f"{both}: raise --seconds to be sure")
    return Check("FAIL", "rate", f"{describe_mismatch(radar.rate_hz, measured_hz)}: set rate_hz")


def _losses(blocks: Sequence[Block]) -> Check:
    lost, total = sum(block.lost_before for block in blocks), blocks[-1].end
    if not lost:
        return Check("ok", "losses", f"none of {total} samples")
    text = f"{lost} of {total} samples: check the cable, and that the link is fast enough"
    return Check("FAIL" if lost > _MOST_LOST_SHARE * total else "warn", "losses", text)


def _network(stall_s: float) -> Check:
    text = f"the longest wait for samples was {stall_s:.1f} s"
    if stall_s > _LONGEST_GOOD_WAIT_S:
        return Check("warn", "network", f"{text}: move it nearer to its access point")
    return Check("ok", "network", text)


def _target(blocks: Sequence[Block]) -> Check:
    seen = [block.sighting for block in blocks if block.sighting and block.sighting.target]
    if not seen:
        return Check("warn", "target", "the module sees nobody: if someone is there, aim at them")
    distance_m = seen[-1].distance_m
    return Check("ok", "target", f"at {distance_m:g} m" if distance_m else "at no stated distance")


def _level(radar: Radar, values: Floats) -> Check:
    if radar.kind == "iq":
        names = ("I ", "Q ") if values.shape[1] == 2 else ("",)
        channels = list(zip(names, values.T, strict=True))
    else:
        channels = [("", values.ravel())]
    text = ", ".join(f"{name}{part.min():.5g} to {part.max():.5g}" for name, part in channels)
    swing = min(float(np.ptp(part)) for _, part in channels)
    if not swing:
        return Check("FAIL", "level", f"{text}: flat; check the radar's power and wiring")
    if radar.rails is None:
        return Check("ok", "level", text)
    share = swing / (radar.rails[1] - radar.rails[0])
    text += f"; {100 * share:.3g} % of the converter's range"
    if share < _FAINT_SHARE:
        return Check("warn", "level", f"{text}: if someone is there, raise the gain")
    return Check("ok", "level", text)


def _clipping(radar: Radar, blocks: Sequence[Block]) -> Check:
    frames, clipping = _frames(blocks), Clipping(radar)
    seconds = np.array_split(frames, max(1, round(len(frames) / radar.rate_hz)))
    if any(map(clipping.step, seconds)):
        return Check("FAIL", "clipping", "lower the gain or move the radar back")
    return Check("ok", "clipping", "no sign of it")


def _noise(radar: Radar, values: Floats) -> Check:
    """Slow movement has almost no second difference; white noise has √6 times its own size."""
    noise = math.sqrt(np.median(np.mean(np.diff(values, 2, axis=0) ** 2, axis=0)) / 6)
    spread = float(values.std(axis=0).max())
    if not noise or not spread:
        return Check("warn", "noise", "none at all, which a working converter never shows")
    above_db = 20 * math.log10(spread / noise)
    text = f"{noise:.3g} rms; the signal stands {max(0, above_db):.0f} dB above it"
    # A radar with range gains tens of decibels later on, so its raw figure proves nothing.
    if radar.kind == "iq" and above_db < _FAINT_DB:
        return Check("warn", "noise", f"{text}: if someone is there, aim at their chest")
    return Check("ok", "noise", text)


def _monitor(radar: Radar, blocks: Sequence[Block], options: Options) -> Check:
    try:
        monitor = make_monitor(radar, options)
    except UserError as error:
        return Check("FAIL", "monitor", str(error))
    readings = [reading for block in blocks for reading in monitor.feed_block(block)]
    if not readings:
        return Check("warn", "monitor", "less than a second of signal")
    faults = [reading for reading in readings if reading.status is Status.SENSOR_FAULT]
    reading = (faults or readings)[-1]
    text = f"{reading.status} at {reading.t} s" + (f": {reading.reason}" if reading.reason else "")
    if faults:
        return Check("FAIL", "monitor", text)
    return Check("warn" if reading.status is Status.POOR_SIGNAL else "ok", "monitor", text)
