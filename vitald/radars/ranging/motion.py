"""Where things move: clutter removal (MTI) and a CFAR detector along range."""

from typing import NamedTuple

import numpy as np

from drivers.base import Samples
from vitald.dsp.arrays import Floats, Integers
from vitald.dsp.jit import kernel

# Peaks nearer to each other than this are one body.
_BODY_M = 0.25
# Four seconds of averaging keep the peaks of noise under the threshold below.
_SMOOTHING = 0.25
# The average may exceed the latest second by this much only, or a walker would leave a trail.
_TRAIL = 4.0
_THRESHOLD = 2.5
# A body and its echoes fill a metre or more, so the noise is the lower quartile of a wide span.
_NOISE_SPAN_M = 1.5
_LEAST_NOISE_BINS = 8
# Gain and phase noise make a strong static echo flicker, some 40 dB below its own power.
_CLUTTER_FLICKER = 1e-4
# Sidelobes, and the flicker that a moving body gives to all other echoes, reach up to here.
_DYNAMIC_RANGE = 1e-4
_LATEST, _RAPID, _POWER, _NOISE, _STATIC = range(5)


class Peak(NamedTuple):
    distance_m: float
    power: float
    across_m: float = 0.0
    up_m: float = 0.0


class MotionProfile:
    """The power of what moves in each bin, renewed once a second."""

    def __init__(self, distances_m: Floats, bin_m: float) -> None:
        self.distances_m = distances_m
        self.bin_m = bin_m
        self.body_m = max(_BODY_M, 1.5 * bin_m)
        self._powers = np.zeros((5, len(distances_m)))
        # Of the last second; of its changes from frame to frame; and of the last few seconds.
        self.latest, self.rapid, self.power, self.noise, _ = self._powers
        self._order, self._found = np.arange(len(distances_m)), np.zeros(len(distances_m), np.int64)
        self._first_m = float(distances_m[0])
        self._noise_span = max(_LEAST_NOISE_BINS, round(_NOISE_SPAN_M / bin_m))
        self._reach = max(1, int(self.body_m / bin_m))
        self._seconds = 0

    def step(self, cells: Samples, count: int) -> list[Peak]:
        """What stands out, strongest first. `cells` holds two seconds, with `count` new samples."""
        self._seconds += 1
        _remove_clutter(cells, count, max(_SMOOTHING, 1 / self._seconds), self._powers)
        peaks = _detect(self._powers, self._noise_span, self._reach, self._order, self._found)
        return [self.peak_at(self._found.item(place)) for place in range(peaks)]

    def peak_at(self, index: int) -> Peak:
        """The centre of the power in a bin and its two neighbours."""
        before, power, after = [0.0, *self.power.tolist(), 0.0][index : index + 3]
        shift = (after - before) / (before + power + after) if power else 0.0
        return Peak(self._first_m + (index + shift) * self.bin_m, power)

    def bin_at(self, distance_m: float) -> int:
        return min(max(round((distance_m - self._first_m) / self.bin_m), 0), len(self.power) - 1)


@kernel("void(c8[:, :], i8, f8, f8[:, ::1])")
def _remove_clutter(cells: Samples, count: int, gain: float, powers: Floats) -> None:
    """Renew the powers of each bin, summed over its receivers."""
    receivers, length = len(cells) // powers.shape[1], cells.shape[1]
    for index in range(powers.shape[1]):
        moving = rapid = static = 0.0
        for row in range(index * receivers, (index + 1) * receivers):
            clutter = 0j
            for at in range(length):
                clutter += cells[row, at]
            clutter *= 1 / length
            before = cells[row, length - count] - clutter
            for at in range(length - count, length):
                now = cells[row, at] - clutter
                moving += (now * now.conjugate()).real / count
                rapid += ((now - before) * (now - before).conjugate()).real / (2 * count)
                before = now
            static += (clutter * clutter.conjugate()).real
        followed = powers[_POWER, index] + gain * (moving - powers[_POWER, index])
        powers[_LATEST, index], powers[_RAPID, index] = moving, rapid
        powers[_POWER, index], powers[_STATIC, index] = min(followed, _TRAIL * moving), static


@kernel("i8(f8[:, ::1], i8, i8, i8[::1], i8[::1])")
def _detect(powers: Floats, span: int, reach: int, order: Integers, found: Integers) -> int:
    """Renew the noise, put the peaks' bins into `found`, and return how many they are."""
    power, bins, count = powers[_POWER], len(order), 0
    for place in range(bins):  # The bins by falling power, which a second changes little.
        while place and power[order[place - 1]] < power[order[place]]:
            order[place - 1], order[place], place = order[place], order[place - 1], place - 1
    width = min(bins, 2 * span + 1)
    for index in order:
        first, place, below = min(max(index - span, 0), bins - width), bins, 0
        while below <= width // 4:
            place -= 1
            below += first <= order[place] < first + width
        powers[_NOISE, index] = noise = power[order[place]]
        floor = noise + _CLUTTER_FLICKER * powers[_STATIC, index]
        is_peak = power[index] > max(_THRESHOLD * floor, _DYNAMIC_RANGE * power[order[0]])
        is_peak &= powers[_LATEST, index] > 0.5 * _THRESHOLD * noise
        for other in range(max(0, index - reach), min(index + reach + 1, bins)):
            is_peak &= power[other] < power[index] or (
                other >= index and power[other] == power[index]
            )
        found[count] = index
        count += is_peak
    return count
