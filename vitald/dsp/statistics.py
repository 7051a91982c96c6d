"""A few numbers that describe a signal or its spectrum, whatever its scale."""

import numpy as np

from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.jit import CONSTANT, kernel, part

# Along each side of the square that holds a track. Half a minute passes through most places often.
_PLACES = 10


@part(f"f8[:, ::1](f8[::1], {CONSTANT}, f8)", fastmath=True)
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


@part(f"f8[:, ::1](f8[:, ::1], {CONSTANT}, f8, f8, f8)", fastmath=True)
def line_levels(
    powers: Floats, multiples: Floats, unit: float, least_reach: float, reach_share: float
) -> Floats:
    """For each spectrum, the logarithm of its mean power about `multiples` of `unit` bins. A line
    beyond the end is looked for where sampling folds it to.
    """
    levels = np.zeros((len(powers), len(multiples)))
    top = powers.shape[1] - 1
    for place in range(len(multiples)):
        line = abs(multiples[place] * unit)
        reach = least_reach + reach_share * line
        centre = top - abs(line - 2 * top * int(line / (2 * top)) - top)
        for row in range(len(powers)):
            total, weight = 1e-300, 1e-9
            for index in range(max(0, int(centre - reach) + 1), min(top, int(centre + reach)) + 1):
                share = reach - abs(index - centre)
                total, weight = total + share * powers[row, index], weight + share
            levels[row, place] = np.log(total / weight)
    return levels


@part(f"f8[:, ::1](f8[:, ::1], {CONSTANT}, f8, f8)", fastmath=True)
def peaks_near(rows: Floats, multiples: Floats, unit: float, reach_share: float) -> Floats:
    """Each row's highest value about `multiples` of `unit`, and zero beyond its end."""
    peaks, count = np.zeros((len(rows), len(multiples))), rows.shape[1]
    for which in range(len(multiples)):
        place = multiples[which] * unit
        first, last = int(place * (1 - reach_share) + 0.5), int(place * (1 + reach_share) + 0.5)
        for row in range(len(rows) if place < count - 1 else 0):
            peak = -1e300
            for index in range(first, min(last + 1, count)):
                peak = max(peak, rows[row, index])
            peaks[row, which] = peak
    return peaks


@kernel("UniTuple(f8, 2)(f8[::1])", fastmath=True)
def extent(values: Floats) -> tuple[float, float]:
    """From the lowest to the highest, and the standard deviation."""
    low = high = values[0]
    total = squares = 0.0
    for index in range(len(values)):
        value = values[index] - values[0]
        low, high = min(low, values[index]), max(high, values[index])
        total, squares = total + value, squares + value * value
    return high - low, np.sqrt(abs(squares - total * total / len(values)) / len(values))


@part("f8(f8[::1])", fastmath=True)
def creep(path: Floats) -> float:
    """The distance from its start to its end, as a share of the whole way."""
    way = 1e-300
    for index in range(1, len(path)):
        way += abs(path[index] - path[index - 1])
    return float(abs(path[len(path) - 1] - path[0]) / way)


@part("f8[::1](f8[::1], i8)", fastmath=True)
def wave_shape(wave: Floats, parts: int) -> Floats:
    """For the wave and then its slope: the size of its skew, the logarithm of its kurtosis, and
    how unevenly its power is shared among `parts` stretches. Last, the product of the skews.
    """
    shape, powers = np.zeros(7), np.zeros(parts)
    count = len(wave) - 1
    skews, mean = 1.0, 0.0
    for index in range(len(wave)):
        mean += wave[index] / len(wave)
    for order in range(2):
        second = 1e-300
        for place in range(parts):
            power = 1e-300
            for index in range(-(-place * count // parts), -(-(place + 1) * count // parts)):
                value = wave[np.uint64(index + 1)] - order * wave[np.uint64(index)] - mean
                power += value * value
            powers[place], second = power * parts / count, second + power / count
        third, fourth, scale = 0.0, 1e-9, 1 / np.sqrt(second)
        for index in range(count):
            value = (wave[np.uint64(index + 1)] - order * wave[index] - mean) * scale
            cube = value * value * value / count
            third, fourth = third + cube, fourth + cube * value
        uneven = 0.0
        for place in range(parts):
            uneven += np.log(powers[place] / second + 1e-4) / parts
        shape[3 * order], shape[3 * order + 1] = np.sqrt(abs(third)), np.log(fourth)
        shape[3 * order + 2] = np.sqrt(abs(uneven))
        skews, mean = skews * third, (wave[count] - wave[0]) / count
    shape[6] = np.tanh(2 * skews)
    return shape


@part("f8[::1](c16[::1])", fastmath=True)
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
    shape = np.zeros(5)
    shape[0] = np.log(abs(squares / radius**2 * (count - 1) / count - 1) + 1e-4)
    shape[1] = abs(along) / steps
    shape[2] = np.log(steps * count / sizes**2 + 1e-9)
    shape[3] = np.log(inward / steps + 1e-4)
    shape[4] = np.sqrt(piled / count)
    return shape


@part("f8[::1](f8[::1], f8[::1])", fastmath=True)
def track_shape(across: Floats, up: Floats) -> Floats:
    """Of a track through a plane: how well its passes through each place line up, from 0 to 1; and
    the share of the places that it visits. One moving thing keeps to a line, and two do not.
    """
    low_x = low_y = 1e300
    size = 1e-300
    for index in range(len(up)):
        low_x, low_y = min(low_x, across[index]), min(low_y, up[index])
    for index in range(len(up)):
        size = max(size, max(across[index] - low_x, up[index] - low_y))
    sums, whole, scale = np.zeros((_PLACES * _PLACES, 2)), 1e-300, (_PLACES - 0.01) / size
    for index in range(1, len(up) - 1):
        x, y = across[index + 1] - across[index - 1], up[index + 1] - up[index - 1]
        column, row = scale * (across[index] - low_x), scale * (up[index] - low_y)
        # Not even a NaN may point outside the table.
        place = min(max(int(column) * _PLACES + int(row), 0), len(sums) - 1)
        length = np.sqrt(x * x + y * y) + 1e-300
        sums[place, 0] += (x * x - y * y) / length
        sums[place, 1] += 2 * x * y / length
        whole += length
    shape = np.zeros(2)
    for place in range(len(sums)):
        aligned = np.sqrt(sums[place, 0] * sums[place, 0] + sums[place, 1] * sums[place, 1])
        shape[0] += aligned / whole
        shape[1] += (aligned > 0) / len(sums)
    return shape
