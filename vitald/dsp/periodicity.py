"""How like its own past a signal is."""

import numpy as np

from vitald.dsp.arrays import Floats, Singles
from vitald.dsp.jit import kernel, part


@part("f8[::1](f8[:, ::1], i8, i8)", fastmath=True)
def self_similarity(signals: Floats, lags: int, span: int) -> Floats:
    """For each lag, the correlation of the newest `span` samples of all rows with those before."""
    rows, count = signals.shape
    energy = np.zeros(count + 1)
    for index in range(count):
        energy[index + 1] = energy[index]
        for row in range(rows):
            energy[index + 1] += signals[row, index] * signals[row, index]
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


@part("f8[::1](f4[:, ::1], i8)", fastmath=True)
def autocorrelation(signals: Singles, count: int) -> Floats:
    """For each lag, the sum of the products within the rows' newest `count` samples."""
    count = min(count, signals.shape[1])
    sums, first = np.zeros(count), signals.shape[1] - count
    for lag in range(count):
        total = np.float32(0)
        for row in range(len(signals)):
            for index in range(count - lag):
                at = first + index
                total += signals[row, np.uint64(at)] * signals[row, np.uint64(at + lag)]
        sums[lag] = total
    return sums


@part("f8[:, ::1](f8[::1])")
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


@kernel("f8[:, ::1](f8[:, ::1], f8)", fastmath=True)
def running_means(signals: Floats, length: float) -> Floats:
    """Centred means over `length` samples, which need not be a whole number."""
    count = signals.shape[1]
    reach = int(length / 2 + 0.5)
    means = np.zeros(signals.shape)
    # How much of the sample at either end lies outside the length.
    outside = reach + 0.5 - length / 2
    for row in range(len(signals)):
        total = 0.0
        for index in range(-2 * reach, count):
            oldest = signals[row, max(index - reach, 0)] if index >= 0 else 0.0
            newest = signals[row, min(max(index + reach, 0), count - 1)]
            total += newest
            if index >= 0:
                means[row, index] = (total - outside * (oldest + newest)) / length
            total -= oldest
    return means
