"""Recording folders of Infineon's Radar Fusion GUI and ifxdaq."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from drivers.files.arrays.numpy_files import whole_npy
from drivers.files.arrays.stored import blocks_of
from drivers.files.base import Floats, RecordingError, Source, Stream, listed
from drivers.files.clock import losses
from drivers.files.formats import infineon_folders
from drivers.files.stamps import measure
from drivers.files.tables.cells import numbers
from firmware_interfaces.bgt60.samples import RX_M

_RATE_TOLERANCE = 0.02


def read_infineon(source: Source) -> Stream:
    folder, *others = infineon_folders(source.path)
    if others:
        names = listed([one.name for one in (folder, *others)])
        raise RecordingError(f"it holds several radars, {names}: name one of those folders")
    config = json.loads((folder / "config.json").read_bytes())
    if (chirp := config.get("device_config", {}).get("fmcw_single_shape")) is None:
        raise RecordingError("config.json has no fmcw_single_shape: copy radar.npy, and give flags")
    frames = whole_npy(source, source.enter_context((folder / "radar.npy").open("rb")))
    expected = (chirp["num_chirps_per_frame"], chirp["num_samples_per_chirp"])
    if frames.shape[2:] != expected or frames.dtype.kind not in "iufc":
        raise RecordingError(
            f"config.json says {expected[0]} chirps of {expected[1]} samples, "
            f"but radar.npy holds {frames.dtype} of shape {frames.shape}"
        )
    meta = json.loads(path.read_bytes()) if (path := folder / "meta.json").is_file() else {}
    bits, known = meta.get("adc_resolution", 0), "BGT60TR13C" in meta.get("description", "")
    rx_m = tuple(RX_M[number - 1] for number in sorted(chirp.get("rx_antennas", ())) if known)
    radar = source.describe(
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
    timing = None if source.hints.rate_hz else measure(next(_times_s(stamps), np.empty(0)))
    # The host's jitter, of a frame or two, weighs less the longer the recording is.
    if timing and abs(timing.period * radar.rate_hz - 1) > max(_RATE_TOLERANCE, 2 / timing.span):
        raise RecordingError(
            f"config.json says {radar.rate_hz:.4g} frames a second, but {stamps.name} shows "
            f"{1 / timing.period:.4g}: give the true one with --rate"
        )
    return radar, blocks_of(source, frames, gaps=losses(source, _times_s(stamps), radar.rate_hz))


def _times_s(stamps: Path) -> Iterator[Floats]:
    if stamps.is_file():
        with stamps.open(encoding="utf-8-sig", errors="replace") as file:
            # A last line without its end may have been cut short.
            while lines := [s for s in file.readlines(1 << 16) if s.strip() and s.endswith("\n")]:
                yield numbers(np.array(lines, object), ".")
