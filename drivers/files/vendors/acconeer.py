"""Recordings of Acconeer's A121, as its Exploration Tool saves them in HDF5."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from drivers.files.arrays.meaning import Arrays
from drivers.files.arrays.stored import blocks_of, spans
from drivers.files.base import Floats, RecordingError, Source, Stream, listed
from drivers.files.clock import losses
from drivers.files.stamps import measure
from firmware_interfaces.a121 import CARRIER_HZ

_FRAMES = "/result/frame"
# Far more than the sensor's buffer holds.
_MAX_FRAME_VALUES = 1 << 18
# The sensor's timer is this good. Beyond it, the frames came slower than they were asked for.
_RATE_TOLERANCE = 0.005


def read_acconeer(source: Source, arrays: Arrays) -> Stream:
    def parsed(name: str) -> Any:
        return json.loads(arrays[name][:][0])

    def times_s() -> Iterator[Floats]:
        if (ticks := arrays.get(f"{entry}/result/tick")) and "server_info" in arrays:
            for start, stop in spans(0, ticks.shape[0], 1):
                yield ticks[start:stop] / parsed("server_info")["ticks_per_second"]

    entries = [name.removesuffix(_FRAMES) for name in arrays if name.endswith(_FRAMES)]
    chosen = [one for one in entries if (source.hints.dataset or "").strip("/") in one + _FRAMES]
    if len(chosen) != 1:
        raise RecordingError(f"choose with --dataset among its entries: {listed(entries)}")
    entry, frames = chosen[0], arrays[chosen[0] + _FRAMES]
    session, group, _ = entry.rsplit("/", 2)
    config = parsed(f"{session}/session_config")
    sensors = config["groups"][int(group.removeprefix("group_"))]
    sensor_id = arrays.get(f"{entry}/sensor_id")
    sensor = sensors[str(sensor_id[:][0])] if sensor_id else next(iter(sensors.values()))
    points = sum(one["num_points"] for one in sensor["subsweeps"])
    if frames.shape[2:] != (points,) or not 0 < frames.shape[1] * points <= _MAX_FRAME_VALUES:
        raise RecordingError(f"frames of shape {frames.shape} are no sweeps of {points} points")
    first, bins = _longest_run(sensor["subsweeps"])
    if (count := bins.stop - bins.start) < points:
        source.notes.append(f"its subsweeps are unevenly spaced: using {count} of {points} points")
    rate_hz = sensor.get("frame_rate") or config.get("update_rate")
    timing = measure(next(times_s(), np.empty(0)))
    if timing and abs((rate_hz or 0) * timing.period - 1) > _RATE_TOLERANCE:
        rate_hz = 1 / timing.period
    step_m = parsed(f"{entry}/metadata")["base_step_length_m"]
    stated = {"bin_m": first["step_length"] * step_m, "first_bin_m": first["start_point"] * step_m}
    stated |= {"rate_hz": rate_hz, "carrier_hz": CARRIER_HZ}
    radar = source.describe("profiles", (1, count), **stated)
    gaps = losses(source, times_s(), radar.rate_hz)
    # The sweeps of a frame take milliseconds, so their mean is one quieter profile.
    return radar, blocks_of(source, frames, lambda f: f[:, :, bins].mean(1, keepdims=True), gaps)


def _longest_run(subsweeps: list[dict[str, int]]) -> tuple[dict[str, int], slice]:
    """The first subsweep and the points of the longest stretch that is evenly spaced."""
    runs: list[tuple[dict[str, int], slice]] = []
    offset, following = 0, None
    for one in subsweeps:
        start, step, count = one["start_point"], one["step_length"], one["num_points"]
        first, points = runs.pop() if (start, step) == following else (one, slice(offset, offset))
        offset, following = offset + count, (start + step * count, step)
        runs.append((first, slice(points.start, offset)))
    return max(runs, key=lambda run: run[1].stop - run[1].start)
