"""Zero-phase smoothing of a window of samples, and what is built on it.

A width is the standard deviation of a bell-shaped running mean, in samples.
"""

from typing import TypeVar

import numpy as np

from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.jit import kernel

SignalT = TypeVar("SignalT", Floats, Complexes)


@kernel("f8[::1](f8[::1], f8)", "c16[::1](c16[::1], f8)", fastmath=True)
def smooth(signal: SignalT, width: float) -> SignalT:
    result = signal.copy()
    count = len(signal)
    if count == 0 or width <= 0:
        return result
    # Two one-pole filters each way, the variance of each being pole / (1 - pole)^2.
    variance = width * width / 4
    pole = (2 * variance + 1 - np.sqrt(4 * variance + 1)) / (2 * variance)
    gain = 1 - pole
    first = second = signal[: int(width) + 1].mean()
    for index in range(count):
        first = pole * first + gain * signal[index]
        second = pole * second + gain * first
        result[index] = second
    # Turn round as if the signal were mirrored at its end.
    first = second = 0.5 * (first + second)
    for index in range(count - 1, -1, -1):
        first = pole * first + gain * result[index]
        second = pole * second + gain * first
        result[index] = second
    return result


@kernel("f8[:, ::1](f8[:, ::1], f8, f8, i8)", fastmath=True)
def band_passed(signals: Floats, slow_width: float, fast_width: float, edge: int) -> Floats:
    """Each row less its slow mean, smoothed, and without `edge` samples at either end."""
    band = np.empty((len(signals), signals.shape[1] - 2 * edge))
    for row in range(len(signals)):
        quick = smooth(signals[row], slow_width)
        for index in range(len(quick)):
            quick[index] = signals[row, index] - quick[index]
        passed = smooth(quick, fast_width)
        for index in range(band.shape[1]):
            band[row, index] = passed[edge + index]
    return band


@kernel("f8(f8[::1], f8)", fastmath=True)
def rough_quantile(values: Floats, share: float) -> float:
    """A quantile of a smooth signal, from 64 of its samples at most."""
    step = len(values) // 64 + 1
    ranked = np.empty((len(values) + step - 1) // step)
    for count in range(len(ranked)):
        value, place = values[count * step], count
        while place and ranked[place - 1] > value:
            ranked[place] = ranked[place - 1]
            place -= 1
        ranked[place] = value
    return float(ranked[int(share * len(ranked))])


@kernel("f8[::1](f8[:, ::1])", fastmath=True)
def power_of(signals: Floats) -> Floats:
    """The sum of the rows' squares."""
    power = np.zeros(signals.shape[1])
    for row in range(len(signals)):
        for index in range(len(power)):
            power[index] += signals[row, index] ** 2
    return power


@kernel("f8[:, ::1](f8[:, ::1], f8, f8)", fastmath=True)
def levelled(signals: Floats, width: float, floor: float) -> Floats:
    """The rows over their common running level, to which `floor` times its median is added."""
    level = smooth(power_of(signals), width)
    least = floor * rough_quantile(level, 0.5) + 1e-300
    result = np.empty(signals.shape)
    for row in range(len(signals)):
        for index in range(len(level)):
            result[row, index] = signals[row, index] / np.sqrt(level[index] + least)
    return result


@kernel("void(f8[::1], f8[::1], f8)", fastmath=True)
def add_relative(total: Floats, power: Floats, width: float) -> None:
    """Add to `total` a power divided by its own running mean."""
    level = smooth(power, width)
    for index in range(len(total)):
        total[index] += power[index] / (level[index] + 1e-300)


@kernel("f8(c16[::1], f8)", fastmath=True)
def slow_share(signal: Complexes, width: float) -> float:
    """The share of the variance that smoothing leaves."""
    slow, mean = smooth(signal, width), signal.mean()
    kept, whole = 0.0, 1e-300
    for index in range(len(signal)):
        kept += (slow[index] - mean).real ** 2 + (slow[index] - mean).imag ** 2
        whole += (signal[index] - mean).real ** 2 + (signal[index] - mean).imag ** 2
    return kept / whole


@kernel("f8(f8[:, ::1], i8, f8)", fastmath=True)
def slow_swing(signals: Floats, count: int, width: float) -> float:
    """Root mean square of the rows' newest `count` samples, smoothed and less a straight line."""
    power = 0.0
    for row in range(len(signals)):
        slow = smooth(signals[row, signals.shape[1] - count :], width)
        mean, squares, tilt, ramps = slow.mean(), 0.0, 0.0, 1e-300
        for index in range(count):
            ramp = index - (count - 1) / 2
            squares += (slow[index] - mean) ** 2
            tilt += (slow[index] - mean) * ramp
            ramps += ramp * ramp
        power += squares - tilt * tilt / ramps
    return float(np.sqrt(max(power, 0.0) / count))
