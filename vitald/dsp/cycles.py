"""Counting the cycles of a slow, uneven wave such as breathing."""

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.jit import part
from vitald.dsp.statistics import mean


@part
def crossings(wave: Floats, hysteresis: float) -> Floats:
    """Rows of the time at which the wave changes sign for good, and the peak that it leaves."""
    found = np.empty((len(wave), 2))
    count, side, peak, zero = 0, 0.0, 0.0, 0.0
    for index in range(1, len(wave)):
        before, value = wave[index - 1], wave[index]
        if (before > 0) != (value > 0):
            zero = index - value / (value - before)
        if abs(value) > hysteresis and value * side <= 0:
            if side:
                found[count, 0], found[count, 1] = zero, peak
                count += 1
            side, peak = (1.0 if value > 0 else -1.0), 0.0
        if value * side > peak * side:
            peak = value
    return found[:count]


@part
def cycle_summary(marks: Floats, start: float, period: float) -> tuple[float, ...]:
    """Of the cycles between `crossings` from `start` on: their mean length, or else `period`; their
    number; the mean deviation of their lengths; and how far the longest and the smallest stand out.
    """
    first = 0
    while first < len(marks) - 3 and marks[first, 0] < start:
        first += 1
    count = max(0, len(marks) - first - 2)
    lengths, sizes = np.zeros(count), np.zeros(count)
    for index in range(count):
        at = first + index + 2
        lengths[index] = marks[at, 0] - marks[at - 2, 0]
        sizes[index] = abs(marks[at, 1] - marks[at - 1, 1])
    length, size = mean(lengths) if count else period, mean(sizes)
    uneven = longest = smallest = 0.0
    for index in range(count):
        longer, larger = lengths[index] / length - 1, sizes[index] / size - 1
        uneven += abs(longer) / count
        longest, smallest = max(longest, longer), max(smallest, -larger)
    return length, float(count), uneven, longest, smallest


@part
def envelope_symmetry(wave: Floats, marks: Floats) -> tuple[float, float]:
    """How the changes of a wave's crests correlate with those of its troughs, and how unequal the
    two are. A pendulum swings wider to both sides at once, and a chest returns to one rest.
    """
    extremes = np.zeros(max(0, len(marks) - 1))
    together, lopsided, squares, before = 0.0, 0.0, 1e-300, 0.0
    for index in range(len(extremes)):
        side, top = np.copysign(1.0, marks[index + 1, 1]), -1e300
        for value in wave[int(marks[index, 0]) : int(marks[index + 1, 0]) + 1]:
            top = max(top, side * value)
        extremes[index] = side * top
        change = extremes[index] - extremes[index - 2] if index >= 2 else 0.0
        together, lopsided = together + change * before, lopsided + side * change * change
        squares, before = squares + change * change, change
    return together / squares, abs(lopsided) / squares


@part
def follow_phase(wave: Floats, start: float, period: float) -> tuple[float, float]:
    """The mean period from `start` on, by how fast the wave's phase turns; and the share of the
    wave's power that turns with it at its weakest.
    """
    reach = min(int(period), (len(wave) - 1) // 3)
    hop = max(1, reach // 2)
    bell, weight = np.zeros((2, 2 * reach + 1)), 0.0
    cosine, sine = np.cos(2 * np.pi / period), -np.sin(2 * np.pi / period)
    x, y = 1.0, 0.0
    for index in range(2 * reach + 1):
        height = 1 - (index - reach) * (index - reach) / ((reach + 1) * (reach + 1))
        bell[0, index], bell[1, index], weight = height * x, height * y, weight + height
        x, y = x * cosine - y * sine, x * sine + y * cosine
    due = 2 * np.pi * hop / period
    later, slip, least, hops = 0.0, 0.0, 1e300, 0
    for centre in range(len(wave) - 1 - reach, max(reach, int(start)) - 1, -hop):
        x = y = 0.0
        for index in range(2 * reach + 1):
            value = wave[np.uint64(centre - reach + index)]
            x, y = x + bell[0, index] * value, y + bell[1, index] * value
        angle, here = np.arctan2(y, x), 2 * (x * x + y * y) / (weight * weight)
        if hops:
            slip += (later - angle - due + np.pi) % (2 * np.pi) - np.pi
        later, least, hops = angle, min(least, here), hops + 1
    if hops < 2:
        return period, 0.0
    whole = 1e-300
    for value in wave:
        whole += value * value / len(wave)
    pace = max(0.5, 1 + slip / (hops - 1) / due)
    return period / pace, min(2.0, least / whole)


@part
def without_jumps(signals: Floats, most: float) -> Floats:
    """Each row with its steps limited to `most` times their usual size."""
    result = np.zeros(signals.shape)
    count = signals.shape[1]
    for row in range(len(signals)):
        limit = 1e300
        for _ in range(2):  # the second mean leaves the jumps out
            total = 0.0
            for index in range(1, count):
                total += min(abs(signals[row, index] - signals[row, index - 1]), limit)
            limit = most * total / count
        for index in range(1, count):
            step = signals[row, index] - signals[row, index - 1]
            result[row, index] = result[row, index - 1] + max(-limit, min(step, limit))
    return result
