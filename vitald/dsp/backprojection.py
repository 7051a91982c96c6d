"""Back-projection of stepped-frequency MIMO sweeps, without a matrix of voxels by samples.

The sum over frequencies depends on a voxel only through the length of the path, so it is taken once
a channel, as a range profile. What is left of the phase, the carrier's, is one factor for the way
out times one for the way back, so a voxel needs a number per antenna and none per channel.
"""

import numpy as np

from drivers.radar import LIGHT_M_PER_S
from vitald.dsp.arrays import Complexes, Floats, SingleComplexes, Singles
from vitald.dsp.jit import kernel

# Profile samples in a resolution cell. Straight lines between them err by under 1 %.
_OVERSAMPLING = 8
# Voxels worked on at a time, so that the scratch arrays stay in the fastest cache.
_TILE = 512


class BackProjector:
    """For echoes of the form exp(−j2πf·path/c). The frequencies need not be evenly spaced."""

    def __init__(self, freqs_hz: Floats, longest_leg_m: float) -> None:
        self._centre_hz = (freqs_hz.max() + freqs_hz.min()) / 2
        self._step_m = LIGHT_M_PER_S / np.ptp(freqs_hz) / _OVERSAMPLING
        self._longest_leg_m = longest_leg_m
        paths_m = self._step_m * np.arange(int(2 * longest_leg_m / self._step_m) + 3)
        self._to_profile = phasors(np.outer(freqs_hz - self._centre_hz, paths_m) / LIGHT_M_PER_S)

    def legs(self, lengths_m: Floats) -> Singles:
        """Prepare the electrical lengths, `(antennas, voxels)`, of the way out or the way back."""
        lengths_m = np.clip(lengths_m, 0, self._longest_leg_m)  # the kernel checks no bounds
        carrier = phasors(lengths_m * (self._centre_hz / LIGHT_M_PER_S))
        parts = (lengths_m / self._step_m, carrier.real, carrier.imag)
        return np.ascontiguousarray(np.stack(parts, axis=1, dtype=np.float32))

    def image(self, sweep: SingleComplexes, out: Singles, back: Singles) -> SingleComplexes:
        """One value a voxel, from a sweep of shape `(tx, rx, frequencies)` and both legs."""
        values = sweep.reshape(-1, sweep.shape[2]) @ self._to_profile
        # A value and the slope after it travel as one 16-byte word, which halves the look-ups.
        pairs = np.stack((values[:, :-1], np.diff(values)), axis=-1, dtype=np.complex64)
        return _gather(pairs.view(np.complex128).reshape(len(out), len(back), -1), out, back)


def phasors(turns: Floats) -> SingleComplexes:
    """exp(j2π·turns), several times faster than in double precision."""
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    values = np.empty(angles.shape, np.complex64)
    values.real, values.imag = np.cos(angles), np.sin(angles)
    return values


@kernel("c8[::1](c16[:, :, ::1], f4[:, :, ::1], f4[:, :, ::1])", fastmath=True)
def _gather(profiles: Complexes, out: Singles, back: Singles) -> SingleComplexes:
    """Only the look-up is left in a loop of its own, so that the others compile to vector code."""
    image = np.zeros(out.shape[2], np.complex64)
    words = np.empty(_TILE, np.complex128)
    pairs = words.view(np.float32)
    indices, parts = np.empty(_TILE, np.uint32), np.empty(_TILE, np.float32)
    real, imag = np.empty(_TILE, np.float32), np.empty(_TILE, np.float32)
    for first in range(0, len(image), _TILE):
        span = slice(first, first + _TILE)
        tile = image[span]
        for tx in range(len(out)):
            real[:] = imag[:] = 0
            out_samples = out[tx, 0, span]
            for rx in range(len(back)):
                back_samples, profile = back[rx, 0, span], profiles[tx, rx]
                cos, sin = back[rx, 1, span], back[rx, 2, span]
                for at in range(len(tile)):
                    place = out_samples[at] + back_samples[at]
                    indices[at], parts[at] = np.int32(place), place - np.floor(place)
                for at in range(len(tile)):
                    words[at] = profile[indices[at]]
                for at in range(len(tile)):
                    i = pairs[4 * at] + parts[at] * pairs[4 * at + 2]
                    q = pairs[4 * at + 1] + parts[at] * pairs[4 * at + 3]
                    real[at] += i * cos[at] - q * sin[at]
                    imag[at] += i * sin[at] + q * cos[at]
            cos, sin = out[tx, 1, span], out[tx, 2, span]
            for at in range(len(tile)):
                i, q = real[at], imag[at]
                tile[at] += complex(i * cos[at] - q * sin[at], i * sin[at] + q * cos[at])
    return image
