"""Numbers that describe a signal or its spectrum, whatever its scale."""

import numpy as np

from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.jit import kernel, part


@part
def band_levels(power: Floats, edges_hz: Floats, bin_hz: float) -> Floats:
    """Two rows of logarithms: each band's mean power, and its peak over that mean.

    A band beyond the spectrum's end repeats the level of the one below.
    """
    levels = np.zeros((2, len(edges_hz) - 1))
    for band in range(len(edges_hz) - 1):
        first = int(edges_hz[band] / bin_hz + 0.5)
        last = min(len(power), max(first + 1, int(edges_hz[band + 1] / bin_hz + 0.5)))
        if first >= last:
            levels[0, band] = levels[0, band - 1]
            continue
        total = peak = 1e-300
        for index in range(first, last):
            total, peak = total + power[index], max(peak, power[index])
        levels[0, band] = np.log(total / (last - first))
        levels[1, band] = np.log(peak) - levels[0, band]
    return levels


@part
def line_level(power: Floats, line: float, reach: float) -> float:
    """The logarithm of the mean power about the bin `line`, or where sampling folds that to."""
    top = len(power) - 1
    centre = top - abs(abs(line) % (2 * top) - top)
    total, weight = 1e-300, 1e-9
    for index in range(max(0, int(centre - reach) + 1), min(top, int(centre + reach)) + 1):
        share = reach - abs(index - centre)
        total, weight = total + share * power[index], weight + share
    return float(np.log(total / weight))


@part
def peak_near(values: Floats, place: float) -> float:
    """The highest value within 6 % of this index, and zero beyond the end."""
    peak = -1.0
    for index in range(int(0.94 * place + 0.5), min(int(1.06 * place + 1.5), len(values))):
        peak = max(peak, values[index])
    return peak if place < len(values) - 1 else 0.0


@part
def mean(values: Floats) -> float:
    total = 0.0
    for index in range(len(values)):
        total += values[index]
    return total / max(1, len(values))


@part
def differences(values: Floats) -> Floats:
    steps = np.zeros(max(0, len(values) - 1))
    for index in range(len(steps)):
        steps[index] = values[np.uint64(index + 1)] - values[index]
    return steps


@part
def root_covariance(values: Floats, lag: int) -> float:
    """The signed root of the autocovariance at this lag. At lag 0, the standard deviation."""
    centre, total = mean(values), 0.0
    for index in range(lag, len(values)):
        total += (values[index] - centre) * (values[index - lag] - centre) / (len(values) - lag)
    return float(np.copysign(np.sqrt(abs(total)), total))


@kernel("f8(f8[::1])")
def extent(values: Floats) -> float:
    """From the lowest to the highest."""
    low = high = values[0]
    for value in values:
        low, high = min(low, value), max(high, value)
    return float(high - low)


@part
def wave_shape(wave: Floats, parts: int) -> tuple[float, float, float]:
    """Skewness; the logarithm of kurtosis; and how unevenly `parts` stretches share the power."""
    count, centre, scale = len(wave), mean(wave), 1 / (root_covariance(wave, 0) + 1e-300)
    third, fourth, uneven = 0.0, 1e-9, 0.0
    for place in range(parts):
        power = 1e-4
        for index in range(place * count // parts, (place + 1) * count // parts):
            value = (wave[np.uint64(index)] - centre) * scale
            square = value * value / count
            power, third = power + square * parts, third + square * value
            fourth += square * value * value
        uneven += np.log(power) / parts
    return third, np.log(fourth), np.sqrt(abs(uneven))


@part
def radial_share(centred: Complexes) -> float:
    """Of the power of a track's steps, the share that leads to or from the centre."""
    whole, radial, before = 1e-300, 0.0, abs(centred[0])
    for index in range(1, len(centred)):
        point, step = centred[index], centred[index] - centred[index - 1]
        radius = np.sqrt(point.real**2 + point.imag**2)
        whole, radial = whole + step.real**2 + step.imag**2, radial + (radius - before) ** 2
        before = radius
    return radial / whole
