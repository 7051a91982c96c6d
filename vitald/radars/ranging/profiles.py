"""From a radar's frames to range profiles."""

import math

import numpy as np

from drivers.base import Samples
from drivers.radar import LIGHT_M_PER_S, Radar
from vitald.dsp.arrays import Floats
from vitald.errors import UnsuitableOptionsError

# No radar of this class reads a chest from farther. Leaving the rest out bounds time and memory.
_REACH_M = 12.0
# Kept beyond a zone, so that someone just outside it peaks outside it and not at its edge.
_ZONE_MARGIN_M = 0.5
# Finer steps than this only repeat each other: 7.5 GHz of bandwidth resolves 2 cm.
_FINEST_BIN_M = 0.02
# The power ratio between the two halves of a complex spectrum that shows which holds the echoes.
_CLEAR_SIDE = 4.0


class Profiler:
    """Gives the complex echo of each cell, a cell being one range bin of one receiver."""

    def __init__(self, radar: Radar, zone_m: tuple[float, float] | None, is_complex: bool) -> None:
        self._is_adc = radar.kind == "adc"
        self._is_complex = is_complex
        self._rises = (radar.end_hz or 0) > (radar.start_hz or 0)
        self.receivers = radar.frame_shape[0]
        size = radar.frame_shape[-1]
        if self._is_adc:
            assert radar.start_hz is not None and radar.end_hz is not None
            bin_m, origin_m = LIGHT_M_PER_S / (2 * abs(radar.end_hz - radar.start_hz)), 0.0
            # The bins at either end hold the converter's offset.
            bins = np.arange(1, size - 1 if is_complex else size // 2)
            self._window = np.hanning(size + 1)[:-1].astype(np.float32)
            self._side = 1 if self._rises or not is_complex else -1
            self._side_is_known = not is_complex
        else:
            assert radar.bin_m is not None and radar.first_bin_m is not None
            bin_m, origin_m = radar.bin_m, radar.first_bin_m
            bins = np.arange(size)
        stride = math.ceil(_FINEST_BIN_M / bin_m)
        bins = bins[::stride]
        distances_m = origin_m + bin_m * bins
        self.bin_m = stride * bin_m
        self.radar_bins = len(bins)
        """How many bins there would be without the limit on distance."""
        farthest_m = distances_m[0] + _REACH_M
        if zone_m:
            first_m, last_m = distances_m[0], distances_m[-1]
            if zone_m[1] < first_m or zone_m[0] > last_m:
                raise UnsuitableOptionsError(
                    f"zone_m is {zone_m[0]:g} to {zone_m[1]:g} m, but this radar's range bins lie "
                    f"from {first_m:.2f} to {last_m:.2f} m: widen the zone or leave it out"
                )
            farthest_m = zone_m[1] + max(_ZONE_MARGIN_M, 3 * self.bin_m)
        self._bins = bins[distances_m <= farthest_m]
        self.distances_m: Floats = distances_m[: len(self._bins)]

    @property
    def phase_sign(self) -> int:
        """1 if an echo's phase grows with its path, and -1 if it falls."""
        return (self._side if self._rises else -self._side) if self._is_adc else -1

    def cells(self, frames: Samples) -> Samples:
        """Shape `(bins × receivers, frames)`, with the receivers of one bin side by side."""
        profiles = self._range_fft(frames) if self._is_adc else frames.take(self._bins, axis=-1)
        return profiles.T.reshape(-1, len(frames))

    def _range_fft(self, frames: Samples) -> Samples:
        # A chest does not move within a frame, so its chirps add coherently.
        chirps = frames[:, :, 0] if frames.shape[2] == 1 else frames.mean(axis=2)
        if self._is_complex:
            spectra = np.fft.fft(chirps * self._window)
            if not self._side_is_known:
                self._choose_side(spectra)
        else:
            spectra = np.fft.rfft(chirps.real * self._window)
        side = self._side
        # The Hann window spreads the offset in bin 0 to its neighbour, by minus one half.
        spectra[..., side] += spectra[..., 0] / 2
        return spectra[..., side * self._bins]

    def _choose_side(self, spectra: Samples) -> None:
        """Range runs up or down the spectrum, by the sweep's direction and the order of I and Q.

        Near echoes are the strong ones, so it starts at the end that has them.
        """
        power = (abs(spectra).astype(float) ** 2).sum(axis=(0, 1))
        near = np.arange(2, len(power) // 2)
        up, down = (power[near] / near**2).sum(), (power[-near] / near**2).sum()
        if max(up, down) > _CLEAR_SIDE * min(up, down):
            self._side, self._side_is_known = 1 if up > down else -1, True
