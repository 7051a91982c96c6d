"""Zero-phase smoothing of a window of samples, and what is built on it.

A width is the standard deviation of a bell-shaped running mean, in samples.
"""

from typing import TypeVar

import numpy as np

from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.jit import kernel, part
from vitald.dsp.sums import put

SignalT = TypeVar("SignalT", Floats, Complexes)


@kernel("f8[::1](f8[::1], f8)", "c16[::1](c16[::1], f8)", finite=True)
def smooth(signal: SignalT, width: float) -> SignalT:
    count = len(signal)
    result = np.empty(count, signal.dtype)
    if count == 0 or width <= 0:
        for index in range(count):
            result[index] = signal[index]
        return result
    # Two one-pole filters each way, the variance of each being pole / (1 - pole)^2.
    variance = width * width / 4
    pole = (2 * variance + 1 - np.sqrt(4 * variance + 1)) / (2 * variance)
    first, lead = signal[0], min(count, int(width) + 1)
    for index in range(1, lead):
        first += signal[index]
    # The filters' gain is left for their output, so that each step waits for one operation only.
    gain, growth = (1 - pole) * (1 - pole), 1 / (1 - pole)
    first = first * (growth / lead)
    second = growth * first
    for index in range(count):
        first = pole * first + signal[index]
        second = pole * second + first
        result[index] = gain * second
    # Turn round as if the signal were mirrored at its end.
    first = 0.5 * (first + (1 - pole) * second)
    second = growth * first
    for back in range(count):
        at = np.uint64(count - 1 - back)
        first = pole * first + result[at]
        second = pole * second + first
        result[at] = gain * second
    return result


@part
def band_passed(signals: Floats, slow_width: float, fast_width: float) -> Floats:
    """Each row less its slow mean, and smoothed."""
    band = np.zeros(signals.shape)
    for row in range(len(signals)):
        quick = smooth(signals[row], slow_width)
        for index in range(len(quick)):
            quick[index] = signals[row, index] - quick[index]
        put(band[row], smooth(quick, fast_width))
    return band


@part
def rough_quantile(values: Floats, share: float) -> float:
    """Exact for under 64 values. Of more, it takes that many at even steps."""
    step = len(values) // 64 + 1
    few = np.zeros((len(values) + step - 1) // step)
    for index in range(len(few)):
        few[index] = values[index * step]
    # Counting vectorises, and sorting does not.
    quantile, ceiling = -1e300, 1e300
    for index in range(len(few)):
        if quantile < few[index] < ceiling:
            below = 0
            for other in range(len(few)):
                below += few[other] < few[index]
            if below <= int(share * len(few)):
                quantile = few[index]
            else:
                ceiling = few[index]
    return quantile


@part
def power_of(signals: Floats) -> Floats:
    """The sum of the rows' squares."""
    power = np.zeros(signals.shape[1])
    for row in range(len(signals)):
        for index in range(len(power)):
            power[index] += signals[row, index] ** 2
    return power


@part
def levelled(signals: Floats, width: float, floor: float) -> Floats:
    """The rows over their common running level, to which `floor` times its median is added."""
    level = smooth(power_of(signals), width)
    least = floor * rough_quantile(level, 0.5) + 1e-300
    result = np.zeros(signals.shape)
    for index in range(len(level)):
        level[index] = 1 / np.sqrt(level[index] + least)
    for row in range(len(signals)):
        for index in range(len(level)):
            result[row, index] = signals[row, index] * level[index]
    return result


@part
def slow_swing(signals: Floats, span: int, width: float) -> float:
    """The mean power of the newest `span` samples, smoothed and less a straight line."""
    power, count = 0.0, min(signals.shape[1], span)
    for row in range(len(signals)):
        slow = smooth(signals[row, signals.shape[1] - count :], width)
        total, squares, tilt, ramps = 0.0, 0.0, 0.0, 1e-300
        for index in range(count):
            ramp, value = index - (count - 1) / 2, slow[index] - slow[0]
            total, squares = total + value, squares + value * value
            tilt, ramps = tilt + value * ramp, ramps + ramp * ramp
        power += squares - total * total / count - tilt * tilt / ramps
    return max(power, 0.0) / count
