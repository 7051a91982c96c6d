"""A few numbers that describe a signal or its spectrum, whatever its scale."""

import numpy as np

from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.jit import kernel


@kernel("f8[:, ::1](f8[::1], f8[::1], f8)", fastmath=True)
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


@kernel("f8[::1](f8[::1], f8[::1], f8, f8)", fastmath=True)
def line_levels(power: Floats, lines: Floats, least_reach: float, reach_share: float) -> Floats:
    """The logarithm of the mean power about each line, given in bins. A line beyond the end of the
    spectrum is looked for where sampling folds it to.
    """
    levels = np.empty(len(lines))
    top = len(power) - 1
    for place, line in enumerate(lines):
        reach = least_reach + reach_share * abs(line)
        centre = top - abs(abs(line) % (2 * top) - top)
        total, weight = 1e-300, 1e-9
        for index in range(max(0, int(centre - reach) + 1), min(top, int(centre + reach)) + 1):
            share = reach - abs(index - centre)
            total, weight = total + share * power[index], weight + share
        levels[place] = np.log(total / weight)
    return levels


@kernel("f8[::1](f8[::1], f8[::1], f8)", fastmath=True)
def peaks_near(values: Floats, places: Floats, reach_share: float) -> Floats:
    """The highest value about each place, and zero for a place beyond the end."""
    peaks = np.zeros(len(places))
    for which, place in enumerate(places):
        first, last = int(place * (1 - reach_share) + 0.5), int(place * (1 + reach_share) + 0.5)
        if place < len(values) - 1:
            peaks[which] = -1e300
            for index in range(first, min(last + 1, len(values))):
                peaks[which] = max(peaks[which], values[index])
    return peaks


@kernel("f8[::1](f8[::1], i8)", fastmath=True)
def wave_shape(wave: Floats, parts: int) -> Floats:
    """For the wave and then its slope: the size of its skew, the logarithm of its kurtosis, and
    how unevenly its power is shared among `parts` stretches. Last, the product of the skews.
    """
    shape = np.zeros(7)
    count = len(wave) - 1
    skews = 1.0
    for order in range(2):
        mean = (wave[count] - wave[0]) / count if order else wave.mean()
        second, powers = 1e-300, np.full(parts, 1e-300)
        for index in range(count):
            value = wave[index + 1] - order * wave[index] - mean
            second += value * value / count
            powers[index * parts // count] += value * value * parts / count
        third, fourth, scale = 0.0, 1e-9, 1 / np.sqrt(second)
        for index in range(count):
            value = (wave[index + 1] - order * wave[index] - mean) * scale
            third, fourth = third + value**3 / count, fourth + value**4 / count
        shape[3 * order], shape[3 * order + 1] = np.sqrt(abs(third)), np.log(fourth)
        for power in powers:
            shape[3 * order + 2] -= np.log(power / second + 1e-4) / parts
        shape[3 * order + 2] = np.sqrt(abs(shape[3 * order + 2]))
        skews *= third
    shape[6] = np.tanh(2 * skews)
    return shape


@kernel("f8[::1](c16[::1])", fastmath=True)
def cloud_shape(centred: Complexes) -> Floats:
    """Of points about a centre: the spread of their radius; how round their steps are and how
    spiky; the spread of those in radius alone; and the share piled up at an end of I or Q.
    """
    count = len(centred)
    radius = squares = steps = sizes = inward = 1e-300
    along, before = 0j, abs(centred[0])
    low_i = low_q = 1e300
    high_i = high_q = -1e300
    for index in range(1, count):
        point = centred[index]
        here = np.sqrt(point.real**2 + point.imag**2)
        step = point - centred[index - 1]
        power = step.real**2 + step.imag**2
        radius, squares = radius + here / count, squares + here * here / count
        steps, sizes, along = steps + power, sizes + np.sqrt(power), along + step * step
        inward, before = inward + (here - before) ** 2, here
        low_i, high_i = min(low_i, point.real), max(high_i, point.real)
        low_q, high_q = min(low_q, point.imag), max(high_q, point.imag)
    near_i, near_q = 0.004 * (high_i - low_i), 0.004 * (high_q - low_q)
    piled = 0
    for point in centred:
        at_i = min(point.real - low_i, high_i - point.real) < near_i
        piled += at_i or min(point.imag - low_q, high_q - point.imag) < near_q
    shape = np.empty(5)
    shape[0] = np.log(abs(squares / radius**2 * (count - 1) / count - 1) + 1e-4)
    shape[1] = abs(along) / steps
    shape[2] = np.log(steps * count / sizes**2 + 1e-9)
    shape[3] = np.log(inward / steps + 1e-4)
    shape[4] = np.sqrt(piled / count)
    return shape
