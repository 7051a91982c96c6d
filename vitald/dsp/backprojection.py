"""Back-projection of stepped-frequency MIMO sweeps, without a matrix of voxels by samples.

The sum over frequencies depends on a voxel only through the length of the path, so it is taken once
a channel, as a range profile. What is left of the phase, the carrier's, is one factor for the way
out times one for the way back, so a voxel needs a number per antenna and none per channel.
"""

import numpy as np

from drivers.radar import LIGHT_M_PER_S
from vitald.dsp.arrays import Complexes, Floats, SingleComplexes, Singles
from vitald.dsp.jit import kernel, part

# Profile samples in a resolution cell. Straight lines between them err by under 1 %.
_OVERSAMPLING = 8
# Voxels worked on at a time, so that the scratch arrays stay in the fastest cache.
_TILE = 512


class BackProjector:
    """For echoes of the form exp(−j2πf·path/c). The frequencies need not be evenly spaced."""

    def __init__(self, freqs_hz: Floats, longest_leg_m: float) -> None:
        centre_hz = (freqs_hz.max() + freqs_hz.min()) / 2
        self._step_m = LIGHT_M_PER_S / np.ptp(freqs_hz) / _OVERSAMPLING
        self._turns_per_step = self._step_m * centre_hz / LIGHT_M_PER_S
        self._longest_leg_m = longest_leg_m
        paths_m = self._step_m * np.arange(int(2 * longest_leg_m / self._step_m) + 3)
        self._to_profile = phasors(np.outer(freqs_hz - centre_hz, paths_m) / LIGHT_M_PER_S)

    def legs(self, lengths_m: Floats) -> Singles:
        """Prepare the electrical lengths, `(antennas, voxels)`, of the way out or the way back."""
        lengths_m = np.clip(lengths_m, 0, self._longest_leg_m)  # the kernel checks no bounds
        return np.ascontiguousarray(lengths_m / self._step_m, np.float32)

    def image(self, sweep: SingleComplexes, out: Singles, back: Singles) -> SingleComplexes:
        """One value a voxel, from a sweep of shape `(tx, rx, frequencies)` and both legs."""
        values = sweep.reshape(-1, sweep.shape[2]) @ self._to_profile
        # A value and the slope after it travel as one 16-byte word, which halves the look-ups.
        pairs = np.stack((values[:, :-1], np.diff(values)), axis=-1, dtype=np.complex64)
        profiles = pairs.view(np.complex128).reshape(len(out), len(back), -1)
        return _gather(profiles, out, back, self._turns_per_step)


def phasors(turns: Floats) -> SingleComplexes:
    """exp(j2π·turns), several times faster than in double precision."""
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    values = np.empty(angles.shape, np.complex64)
    values.real, values.imag = np.cos(angles), np.sin(angles)
    return values


@part
def carrier(leg: Singles, turns_per_step: float, cos: Singles, sin: Singles) -> None:
    """Fills `cos` and `sin`. Kept for every voxel, they would take twice the legs' memory."""
    for at in range(len(leg)):
        turns = leg[at] * turns_per_step
        # The library's sine does not vectorise. At half the angle these series are good to 1e-5.
        half = np.float32(np.pi * (turns - np.floor(turns + 0.5)))
        sine = cosine = one = np.float32(1)
        for order in range(10, 0, -2):
            sine = one - sine * half * half * np.float32(1 / (order * (order + 1)))
            cosine = one - cosine * half * half * np.float32(1 / (order * (order - 1)))
        sine *= half
        cos[at], sin[at] = cosine * cosine - sine * sine, (sine + sine) * cosine


@kernel("c8[::1](c16[:, :, ::1], f4[:, ::1], f4[:, ::1], f8)")
def _gather(
    profiles: Complexes, out: Singles, back: Singles, turns_per_step: float
) -> SingleComplexes:
    """Only the look-up is left in a loop of its own, so that the others compile to vector code."""
    image = np.zeros(out.shape[1], np.complex64)
    words = np.empty(_TILE, np.complex128)
    pairs = words.view(np.float32)
    indices, parts = np.empty(_TILE, np.uint32), np.empty(_TILE, np.float32)
    real, imag = np.empty(_TILE, np.float32), np.empty(_TILE, np.float32)
    # A row for each receiver, and the last for the transmitter whose turn it is.
    carriers = np.empty((len(back) + 1, 2, _TILE), np.float32)
    for first in range(0, len(image), _TILE):
        span = slice(first, first + _TILE)
        tile = image[span]
        for rx in range(len(back)):
            carrier(back[rx, span], turns_per_step, carriers[rx, 0], carriers[rx, 1])
        for tx in range(len(out)):
            real[:] = imag[:] = 0
            out_samples = out[tx, span]
            for rx in range(len(back)):
                back_samples, profile = back[rx, span], profiles[tx, rx]
                cos, sin = carriers[rx, 0], carriers[rx, 1]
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
            cos, sin = carriers[-1, 0], carriers[-1, 1]
            carrier(out_samples, turns_per_step, cos, sin)
            for at in range(len(tile)):
                i, q = real[at], imag[at]
                tile[at] += complex(i * cos[at] - q * sin[at], i * sin[at] + q * cos[at])
    return image
