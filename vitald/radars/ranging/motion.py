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
        self.latest = np.zeros(len(distances_m))
        """In the last second."""
        self.rapid = np.zeros(len(distances_m))
        """The part of that which changes from one frame to the next."""
        self.power = np.zeros(len(distances_m))
        """Over the last few seconds."""
        self.noise = np.zeros(len(distances_m))
        self._static = np.zeros(len(distances_m))
        self._noise_span = max(_LEAST_NOISE_BINS, round(_NOISE_SPAN_M / bin_m))
        self._seconds = 0

    def update(self, cells: Samples, count: int) -> None:
        """`cells` holds the last two seconds, of which `count` samples are new."""
        self._seconds += 1
        gain = max(_SMOOTHING, 1 / self._seconds)
        _remove_clutter(cells, count, self.latest, self.rapid, self._static)
        _follow_power(self.latest, gain, self._noise_span, self.power, self.noise)

    def peaks(self) -> list[Peak]:
        """What stands out from the noise, strongest first."""
        reach = max(1, int(self.body_m / self.bin_m))
        found = [
            self.peak_at(index)
            for index in _detect(self.power, self.latest, self.noise, self._static, reach).tolist()
        ]
        return sorted(found, key=lambda peak: -peak.power)

    def peak_at(self, index: int) -> Peak:
        """The centre of the power in a bin and its two neighbours."""
        power = float(self.power[index])
        before = float(self.power[index - 1]) if index else 0.0
        after = float(self.power[index + 1]) if index + 1 < len(self.power) else 0.0
        shift = (after - before) / (before + power + after) if power else 0.0
        return Peak(float(self.distances_m[index]) + shift * self.bin_m, power)

    def bin_at(self, distance_m: float) -> int:
        index = round((distance_m - float(self.distances_m[0])) / self.bin_m)
        return min(max(index, 0), len(self.power) - 1)


@kernel("void(c8[:, :], i8, f8[::1], f8[::1], f8[::1])")
def _remove_clutter(
    cells: Samples, count: int, moving: Floats, rapid: Floats, static: Floats
) -> None:
    """Fill in the three powers of each bin, summed over its receivers."""
    receivers = len(cells) // len(moving)
    for index in range(len(moving)):
        moving[index] = rapid[index] = static[index] = 0.0
    for row, cell in enumerate(cells):
        clutter = 0j
        for value in cell:
            clutter += value
        clutter /= len(cell)
        apart = steps = 0.0
        before = cell[-count] - clutter
        for value in cell[-count:]:
            now = value - clutter
            apart += now.real**2 + now.imag**2
            steps += (now - before).real ** 2 + (now - before).imag ** 2
            before = now
        moving[row // receivers] += apart / count
        rapid[row // receivers] += steps / (2 * count)
        static[row // receivers] += clutter.real**2 + clutter.imag**2


@kernel("void(f8[::1], f8, i8, f8[::1], f8[::1])")
def _follow_power(latest: Floats, gain: float, span: int, power: Floats, noise: Floats) -> None:
    """Update `power`, and fill `noise` with its lower quartile within `span` of each bin."""
    count = len(power)
    order = np.zeros(count, np.int64)
    for index in range(count):
        followed = power[index] + gain * (latest[index] - power[index])
        power[index], place = min(followed, _TRAIL * latest[index]), index
        while place and power[order[place - 1]] > power[index]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
    width = min(count, 2 * span + 1)
    for index in range(count):
        first = min(max(index - span, 0), count - width)
        below = 0
        for other in order:
            if first <= other < first + width:
                below += 1
                if below > width // 4:
                    noise[index] = power[other]
                    break


@kernel("i8[::1](f8[::1], f8[::1], f8[::1], f8[::1], i8)")
def _detect(power: Floats, latest: Floats, noise: Floats, static: Floats, reach: int) -> Integers:
    found, count, weakest = np.zeros(len(power), np.int64), 0, 0.0
    for value in power:
        weakest = max(weakest, _DYNAMIC_RANGE * value)
    for index in range(len(power)):
        floor = noise[index] + _CLUTTER_FLICKER * static[index]
        is_peak = power[index] > max(_THRESHOLD * floor, weakest)
        is_peak &= latest[index] > 0.5 * _THRESHOLD * noise[index]
        for other in range(max(0, index - reach), min(index + reach + 1, len(power))):
            is_peak &= (
                power[other] < power[index] if other < index else power[other] <= power[index]
            )
        found[count] = index
        count += is_peak
    return found[:count]
