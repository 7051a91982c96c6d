"""Recording folders of Infineon's Radar Fusion GUI and ifxdaq."""

import json
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from drivers.files.arrays.numpy_files import whole_npy
from drivers.files.arrays.stored import blocks_of
from drivers.files.base import RecordingError, Source, Stream, listed
from drivers.files.formats import infineon_folders
from drivers.files.tables.cells import numbers
from drivers.files.vendors.frame_times import losses, mended
from firmware_interfaces.bgt60.samples import RX_M

_MAX_JSON_BYTES = 1 << 20
_RATE_TOLERANCE = 0.02
# Enough stamps to average the host's jitter well below the tolerance, and no more than needed.
_STAMPS_FOR_RATE = range(100, 2000)


def read_infineon(source: Source) -> Stream:
    folder, *others = infineon_folders(source.path)
    if others:
        names = listed([one.name for one in (folder, *others)])
        raise RecordingError(f"it holds several radars, {names}: name one of those folders")
    if not (data := folder / "radar.npy").is_file():
        raise RecordingError(f"{folder.name} lacks radar.npy: copy the whole recording")
    chirp = _json(folder / "config.json").get("device_config", {}).get("fmcw_single_shape")
    if chirp is None:
        raise RecordingError(
            "config.json has no device_config.fmcw_single_shape: "
            "copy radar.npy elsewhere and describe it with flags"
        )
    frames = whole_npy(source, source.open(data), data.stat().st_size)
    expected = (chirp["num_chirps_per_frame"], chirp["num_samples_per_chirp"])
    if frames.shape[2:] != expected or frames.dtype.kind not in "iufc":
        raise RecordingError(
            f"config.json says {expected[0]} chirps of {expected[1]} samples, "
            f"but radar.npy holds {frames.dtype} of shape {frames.shape}"
        )
    meta = _json(folder / "meta.json") if (folder / "meta.json").is_file() else {}
    bits, known = meta.get("adc_resolution", 0), "BGT60TR13C" in meta.get("description", "")
    rx_m = tuple(RX_M[number - 1] for number in sorted(chirp.get("rx_antennas", ())) if known)
    radar = source.radar(
        "adc",
        frames.shape[1:],
        rate_hz=1 / chirp["frame_repetition_time_s"],
        start_hz=float(chirp["start_frequency_Hz"]),
        end_hz=float(chirp["end_frequency_Hz"]),
        adc_rate_hz=chirp.get("sample_rate_Hz"),
        rails=(0, 2**bits - 1) if bits in range(8, 33) and frames.dtype.kind == "u" else None,
        rx_m=rx_m if len(rx_m) == frames.shape[1] else None,
    )
    stamps = folder / "radar_timestamp.csv"
    _check_rate(source, stamps, radar.rate_hz)
    times_s = mended(source.notes, _times_s(stamps), radar.rate_hz)
    return radar, blocks_of(source, frames, gaps=losses(times_s, radar.rate_hz))


def _json(path: Path) -> Any:
    if not path.is_file() or path.stat().st_size > _MAX_JSON_BYTES:
        raise RecordingError(f"{path.name} is missing, or too large to be Infineon's")
    try:
        return json.loads(path.read_bytes())
    except json.JSONDecodeError as error:
        raise RecordingError(f"{path.name} is not JSON: {error}") from error


def _times_s(stamps: Path) -> Iterator[float]:
    if stamps.is_file():
        with stamps.open(encoding="utf-8-sig", errors="replace") as file:
            # A last line without its end may have been cut short.
            while lines := [s for s in file.readlines(1 << 16) if s.strip() and s.endswith("\n")]:
                yield from numbers(np.array(lines, object), ".").tolist()


def _check_rate(source: Source, stamps: Path, rate_hz: float) -> None:
    times_s = np.array([*islice(mended([], _times_s(stamps), rate_hz), _STAMPS_FOR_RATE.stop)])
    if len(times_s) < _STAMPS_FOR_RATE.start or source.hints.rate_hz is not None:
        return
    span = _STAMPS_FOR_RATE.start // 4
    period_s = float(np.median(times_s[span:] - times_s[:-span])) / span
    missing = sum(lost for _, lost in losses(times_s.tolist(), rate_hz))
    whole_s = float(times_s[-1] - times_s[0]) / (len(times_s) - 1 + missing)
    if min(abs(period_s * rate_hz - 1), abs(whole_s * rate_hz - 1)) > _RATE_TOLERANCE:
        raise RecordingError(
            f"config.json says {rate_hz:.4g} frames a second, but {stamps.name} shows "
            f"{1 / period_s:.4g}: give the true one with --rate"
        )
