"""Headerless captures of a TI mmWave sensor through the DCA1000, over two LVDS lanes."""

import numpy as np

from drivers.base import Samples
from drivers.files.arrays.stored import RawArray, pieces_of
from drivers.files.base import RecordingError, Source, Stream

_VALUE = np.dtype("<i2")


def read_dca1000(source: Source) -> Stream:
    source.require("rate_hz", "receivers", "chirps", "samples", "start_hz", "end_hz")
    hints = source.hints
    receivers, chirps, samples = hints.receivers or 0, hints.chirps or 0, hints.samples or 0
    if samples % 2:
        raise RecordingError("a DCA1000 stores samples in pairs, so --samples must be even")
    radar = source.radar("adc", (receivers, chirps, samples))
    values = 2 * receivers * chirps * samples
    size, frame_bytes = source.size, values * _VALUE.itemsize
    if size % frame_bytes:
        raise RecordingError(
            f"its {size:,} bytes are not a whole number of frames of {frame_bytes:,}: "
            "it is cut short, or --receivers, --chirps or --samples is wrong"
        )

    def convert(rows: Samples) -> Samples:
        # Each group of four values is I0 I1 Q0 Q1.
        groups = rows.reshape(-1, 2, 2).transpose(0, 2, 1).astype(np.float32, order="C")
        return groups.view(np.complex64).reshape(-1, chirps, receivers, samples).swapaxes(1, 2)

    frames = RawArray(source.open(), 0, (size // frame_bytes, values), _VALUE)
    return radar, pieces_of(frames, convert)
