"""Counting the cycles of a slow, uneven wave such as breathing."""

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.jit import part


@part("f8[:, ::1](f8[::1], f8)", fastmath=True)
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


@part("f8[::1](f8[:, ::1], f8, f8, f8)", fastmath=True)
def cycle_summary(marks: Floats, start: float, end: float, period: float) -> Floats:
    """The mean length of the cycles between `start` and `end`, and ten measures of how even they
    are. `marks` are `crossings`. With no whole cycle, the length is `period` and the rest zero.
    """
    summary = np.zeros(11)
    summary[0] = period
    first = 0
    while first < len(marks) - 3 and marks[first, 0] < start:
        first += 1
    count = len(marks) - first - 2
    if count < 1:
        return summary
    lengths, sizes = np.zeros(count), np.zeros(count)
    length = size = 0.0
    for index in range(count):
        at = first + index + 2
        lengths[index] = marks[at, 0] - marks[at - 2, 0]
        sizes[index] = abs(marks[at, 1] - marks[at - 1, 1])
        length, size = length + lengths[index] / count, size + sizes[index] / count
    summary[0], summary[1] = length, np.log(1 + count)
    summary[2] = min(3.0, (end - marks[-1, 0]) / length)
    for index in range(count):
        longer, larger = lengths[index] / length - 1, sizes[index] / size - 1
        summary[3] += abs(longer) / count
        summary[4] += abs(larger) / count
        summary[5] = max(summary[5], longer)
        summary[6] = max(summary[6], -longer)
        summary[7] = max(summary[7], -larger)
        # Where one breath makes two humps, every second cycle is alike.
        if index >= 4:
            for column, values, mean in ((8, lengths, length), (9, sizes, size)):
                near = abs(values[index] - values[index - 2])
                far = abs(values[index] - values[index - 4])
                summary[column] += (near - far) / mean / (count - 4)
    summary[10] = np.sqrt(summary[3])
    return summary


@part("UniTuple(f8, 3)(f8[::1], f8, f8)", fastmath=True)
def follow_phase(wave: Floats, start: float, period: float) -> tuple[float, float, float]:
    """The mean period from `start` on, by how fast the wave's phase turns; the share of the
    wave's power that turns with it; and the share that is left at its weakest.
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
    later, slip, power, least, looks = 0.0, 0.0, 0.0, 1e300, 0
    for centre in range(len(wave) - 1 - reach, max(reach, int(start)) - 1, -hop):
        x = y = 0.0
        for index in range(2 * reach + 1):
            value = wave[np.uint64(centre - reach + index)]
            x, y = x + bell[0, index] * value, y + bell[1, index] * value
        angle, here = np.arctan2(y, x), 2 * (x * x + y * y) / (weight * weight)
        if looks:
            slip += (later - angle - due + np.pi) % (2 * np.pi) - np.pi
        later, power, least, looks = angle, power + here, min(least, here), looks + 1
    if looks < 2:
        return period, 0.0, 0.0
    whole = 1e-300
    for value in wave:
        whole += value * value / len(wave)
    pace = max(0.5, 1 + slip / (looks - 1) / due)
    return period / pace, min(2.0, power / looks / whole), min(2.0, least / whole)


@part("f8[:, ::1](f8[:, ::1], f8)", fastmath=True)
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
