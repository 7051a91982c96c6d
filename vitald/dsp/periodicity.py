"""How like its own past a signal is."""

import numpy as np

from vitald.dsp.arrays import Floats, Singles
from vitald.dsp.jit import part
from vitald.dsp.sums import weighted_sums

# One cycle may be this much shorter or longer than the usual, and pays this much of its likeness
# for the square of the logarithm of that ratio.
_SHORTEST, _LONGEST, _STRAYING = 0.65, 1.5, 4.0
# Each run of this many lags leaves out the samples that its lags pass.
_LAGS_AT_ONCE = 64


@part
def self_similarity(signals: Floats, lags: int, span: int) -> Floats:
    """For each lag, the correlation of the newest `span` samples of all rows with those before."""
    rows, count = signals.shape
    energy = np.zeros(count + 1)
    for index in range(count):
        power = 0.0
        for row in range(rows):
            power += signals[row, index] * signals[row, index]
        energy[index + 1] = energy[index] + power
    # With the rows woven together, each lag is one long sum.
    woven, scale = np.zeros(rows * count, np.float32), 1 / np.sqrt(energy[count] + 1e-300)
    for row in range(rows):
        for index in range(count):
            woven[index * rows + row] = signals[row, index] * scale
    similarity = np.zeros(lags)
    for lag in range(lags):
        first, total = max(lag, count - span), np.float32(0)
        now, then = first * rows, (first - lag) * rows
        for index in range(len(woven) - now):
            total += woven[np.uint64(now + index)] * woven[np.uint64(then + index)]
        both = (energy[count] - energy[first]) * (energy[count - lag] - energy[first - lag])
        if both > 0:
            similarity[lag] = total * energy[count] / np.sqrt(both)
    return similarity


@part
def follow_lag(
    woven: Singles, rows: int, start: float, period: float
) -> tuple[float, float, float]:
    """The mean period from `start` on, by the lag at which each cycle best repeats the one before;
    the mean of that likeness; and how far the lags stray from `period`.

    `woven` has a sample of each of its `rows` in turn. Unlike a count, this needs no single hump
    for each cycle, and a stretch that repeats nothing has no say.
    """
    count, hop = len(woven) // rows, max(2, int(period / 2 + 0.5))
    shortest, longest = max(2, int(_SHORTEST * period)), int(_LONGEST * period) + 1
    # For each lag, the sum over a cycle's later half, which the turn before has worked out.
    later, energies = np.zeros(longest + 2), np.zeros(count + 1)
    for index in range(count):
        power = np.float32(0)
        for row in range(rows):
            power += woven[np.uint64(index * rows + row)] * woven[np.uint64(index * rows + row)]
        energies[index + 1] = energies[index] + power
    # Less than this is lost in the rounding of the running sum.
    silence = 1e-12 * energies[count] + 1e-30
    likeness = np.zeros(longest + 2)
    weight, pace, cycles, stray = 1e-6, 1e-6 / period, 0, 0.0
    for end in range(count + hop, int(max(start, hop) + period), -hop):
        for lag in range(shortest - 1, longest + 2):
            first, total = max(end - 2 * hop, lag), np.float32(0)
            for index in range(first * rows, (end - hop) * rows):
                total += woven[np.uint64(index)] * woven[np.uint64(index - lag * rows)]
            likeness[lag] = -1.0
            if first + hop <= end <= count:
                both = energies[end] - energies[first] + energies[end - lag] - energies[first - lag]
                likeness[lag] = 2 * (later[lag] + total) / max(both, silence)
            later[lag] = total
        if end > count:
            continue
        best, height, at = -1e300, 0.0, period
        for lag in range(shortest, longest + 1):
            before, peak, after = likeness[lag - 1], likeness[lag], likeness[lag + 1]
            if before < peak >= after:
                merit = peak - _STRAYING * np.log(lag / period) ** 2
                if merit > best:
                    best, height = merit, max(peak, 0.0)
                    at = lag + 0.5 * (before - after) / (before - 2 * peak + after)
        weight, pace, cycles = weight + height, pace + height / at, cycles + 1
        stray += height * abs(at / period - 1)
    return weight / pace, weight / max(cycles, 1), np.sqrt(stray / weight)


@part
def autocorrelation(signals: Singles, count: int) -> Floats:
    """For each lag, the sum of the products within the rows' newest `count` samples."""
    count = min(count, signals.shape[1])
    sums, first = np.zeros(count), signals.shape[1] - count
    padded, own = np.zeros(count + _LAGS_AT_ONCE, np.float32), np.zeros(_LAGS_AT_ONCE, np.float32)
    for row in range(len(signals)):
        for index in range(count):
            padded[index] = signals[row, np.uint64(first + index)]
        for least in range(0, count, _LAGS_AT_ONCE):
            weighted_sums(own, padded[: count - least], padded[least:], 1)
            for lag in range(least, min(count, least + _LAGS_AT_ONCE)):
                sums[lag] += own[lag - least]
    return sums


@part
def recurrences(similarity: Floats) -> Floats:
    """Rows of lag and height: the top of each positive hump after the one at lag zero."""
    found = np.zeros((len(similarity), 2))
    count, top = 0, 0
    dipped = False
    for lag in range(1, len(similarity)):
        if similarity[lag] > 0:
            if dipped and (top == 0 or similarity[lag] > similarity[top]):
                top = lag
        else:
            dipped = True
        if top and (similarity[lag] <= 0 or (lag == len(similarity) - 1 and top < lag)):
            before, peak, after = similarity[top - 1], similarity[top], similarity[top + 1]
            shift = 0.5 * (before - after) / (before - 2 * peak + after)
            found[count, 0], found[count, 1] = top + shift, peak - 0.25 * (before - after) * shift
            count, top = count + 1, 0
    return found[:count]
