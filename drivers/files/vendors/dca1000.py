"""Headerless captures of a TI mmWave sensor through the DCA1000, in the layouts of SWRA581."""

from typing import NamedTuple

import numpy as np

from drivers.base import Samples
from drivers.files.arrays.stored import RawArray, blocks_of
from drivers.files.base import RecordingError, Source, Stream

_VALUE = np.dtype("<i2")
_PACKET_BYTES, _HEADER_BYTES = 1456, 14
_CHIRPS_TO_JUDGE = 200
# In the mean logarithm of the range spectrum's power. Noise alone differs by a tenth of this.
_CLEARLY_SHARPER = 0.3


class _Layout(NamedTuple):
    lanes: int
    sampling: str
    receivers: int
    samples: int

    @property
    def width(self) -> int:
        """Values in a chirp. Four lanes are all stored, with zeros for a receiver that is off."""
        channels = 4 if self.lanes == 4 else self.receivers
        return channels * self.samples * (2 if self.sampling == "complex" else 1)

    def chirps(self, values: Samples) -> Samples:
        """Of the shape (chirps, channels, samples)."""
        values = values.ravel()[: values.size - values.size % self.width].astype(np.float32)
        if self.sampling == "complex":  # The I of each lane, and then their Q.
            parts = values.reshape(-1, 2, self.lanes)
            values = parts[:, 0] + 1j * parts[:, 1]
        if self.lanes == 4:  # A lane for each receiver. With two, the receivers take turns.
            return values.reshape(-1, self.samples, 4).swapaxes(1, 2)
        return values.reshape(-1, self.receivers, self.samples)

    def blur(self, values: Samples) -> float:
        """A wrong layout smears each echo over many ranges."""
        chirps = self.chirps(values)
        power = (abs(np.fft.fft(chirps * np.hanning(self.samples))) ** 2).mean(axis=0)
        if len(power := power[power.any(axis=1)]) != self.receivers:
            return 0.0  # As blurred as noise.
        return float(np.log(power / power.mean() + 1e-12).mean())


def read_dca1000(source: Source) -> Stream:
    file, hints = source.open(), source.hints
    head = file.read(2 * _PACKET_BYTES)
    length = _PACKET_BYTES.to_bytes(4, "little")
    if head.startswith(length, 4) and head.startswith(length, _HEADER_BYTES + _PACKET_BYTES + 4):
        raise RecordingError(
            "it still has the DCA1000's packet headers: give the adc_data.bin that mmWave "
            "Studio's PostProc, or its Packet_Reorder_Zerofill, makes of it"
        )
    source.require("rate_hz", "receivers", "chirps", "samples", "start_hz", "end_hz")
    receivers, chirps, samples = hints.receivers or 0, hints.chirps or 0, hints.samples or 0
    layout = _Layout(hints.lanes or 2, hints.sampling or "complex", receivers, samples)
    radar = source.describe("adc", (receivers, chirps, samples))
    count, left = divmod(source.size, frame_bytes := chirps * layout.width * _VALUE.itemsize)
    frames = RawArray(file, 0, (count, chirps * layout.width), _VALUE)
    values = RawArray(file, 0, (source.size // 2,), _VALUE)[: _CHIRPS_TO_JUDGE * layout.width]
    if len(values) >= 16 * layout.width:
        _check_layout(source, layout, values)
    if left:
        problem = f"its {source.size:,} bytes are not a whole number of frames of {frame_bytes:,}"
        first = frames[:9].astype(float)
        # A room stays much the same from frame to frame, if the frames are cut in the right places.
        if count < 2 or np.vdot(first[1:], first[:-1]) < 0.2 * np.vdot(first, first):
            raise RecordingError(f"{problem}: --receivers, --chirps or --samples is wrong")
        source.notes.append(f"{problem}: reading {count:,}; if it is whole, check --chirps")
    used = np.flatnonzero(layout.chirps(values).any(axis=(0, 2)) | (layout.lanes == 2))
    if len(used) != receivers:
        raise RecordingError(f"{len(used)} of its four lanes hold samples: check --receivers")

    def convert(rows: Samples) -> Samples:
        return layout.chirps(rows)[:, used].reshape(-1, chirps, receivers, samples).swapaxes(1, 2)

    return radar, blocks_of(source, frames, convert)


def _check_layout(source: Source, given: _Layout, values: Samples) -> None:
    every = [given._replace(lanes=n, sampling=one) for n in (2, 4) for one in ("complex", "real")]
    best = min(every, key=lambda layout: layout.blur(values))
    if best.blur(values) < given.blur(values) - _CLEARLY_SHARPER:
        flags = f"--lanes {best.lanes} --sampling {best.sampling}"
        problem = f"its echoes are blurred as {given.sampling} samples on {given.lanes} lanes"
        if not (source.hints.lanes and source.hints.sampling):
            raise RecordingError(f"{problem}: give {flags}, and check --samples and --receivers")
        source.notes.append(f"{problem}, and sharper with {flags}")
