"""Recordings of Acconeer's A121, as its Exploration Tool saves them in HDF5."""

import json
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from drivers.files.arrays.stored import Stored, blocks_of, spans
from drivers.files.base import RecordingError, Source, Stream, listed
from drivers.files.vendors.frame_times import losses, mended
from firmware_interfaces.a121 import CARRIER_HZ

# Far more than the sensor's buffer holds.
_MAX_FRAME_VALUES = 1 << 18
_TICKS_FOR_RATE = 2000
# The sensor's timer is this good. Beyond it, the frames came slower than they were asked for.
_RATE_TOLERANCE = 0.005


def read_acconeer(
    source: Source, file: Any, names: list[str], load: Callable[[Any], Stored]
) -> Stream:
    entry = _choose_entry(source, names)
    frames = load(file[f"{entry}/result/frame"])
    session, group, _ = entry.rsplit("/", 2)
    config = json.loads(file[f"{session}/session_config"][()])
    sensor_id = str(int(file[f"{entry}/sensor_id"][()])) if f"{entry}/sensor_id" in names else None
    sensors = config["groups"][int(group.removeprefix("group_"))]
    sensor = sensors[sensor_id] if sensor_id else next(iter(sensors.values()))
    step_m = json.loads(file[f"{entry}/metadata"][()])["base_step_length_m"]
    subsweeps = sensor["subsweeps"]
    points = sum(one["num_points"] for one in subsweeps)
    if frames.shape[2:] != (points,) or not 0 < frames.shape[1] * points <= _MAX_FRAME_VALUES:
        raise RecordingError(
            f"frames of shape {frames.shape} are no A121's sweeps of {points} points"
        )
    first, bins = _longest_run(subsweeps)
    if (count := bins.stop - bins.start) < points:
        source.notes.append(f"its subsweeps are unevenly spaced: using {count} of {points} points")

    def times_s() -> Iterator[float]:
        if f"{entry}/result/tick" in names and "server_info" in names:
            ticks = load(file[f"{entry}/result/tick"])
            per_second = json.loads(file["server_info"][()])["ticks_per_second"]
            for start, stop in spans(0, ticks.shape[0], 1):
                yield from (ticks[start:stop] / per_second).tolist()

    rate_hz = _rate_hz(sensor.get("frame_rate") or config.get("update_rate"), times_s())
    bins_m = {"bin_m": first["step_length"] * step_m, "first_bin_m": first["start_point"] * step_m}
    radar = source.radar("profiles", (1, count), rate_hz=rate_hz, carrier_hz=CARRIER_HZ, **bins_m)
    gaps = losses(mended(source.notes, times_s(), radar.rate_hz), radar.rate_hz)
    # The sweeps of a frame take milliseconds, so their mean is one quieter profile.
    return radar, blocks_of(source, frames, lambda f: f[:, :, bins].mean(1, keepdims=True), gaps)


def _choose_entry(source: Source, names: list[str]) -> str:
    ending = "/result/frame"
    entries = [name.removesuffix(ending) for name in names if name.endswith(ending)]
    wanted = (source.hints.dataset or "").strip("/").removesuffix(ending)
    chosen = [entry for entry in entries if wanted in entry]
    if len(chosen) != 1:
        raise RecordingError(f"choose with --dataset among its entries: {listed(entries)}")
    return chosen[0]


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


def _rate_hz(asked_hz: float | None, times_s: Iterator[float]) -> float | None:
    steps_s = np.diff(list(islice(times_s, _TICKS_FOR_RATE)))
    if not len(steps_s) or (usual_s := np.median(steps_s)) <= 0:
        return asked_hz
    found_hz = 1 / float(steps_s[abs(steps_s - usual_s) <= usual_s / 2].mean())
    return asked_hz if asked_hz and abs(found_hz / asked_hz - 1) < _RATE_TOLERANCE else found_hz
