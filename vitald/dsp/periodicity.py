"""How like its own past a signal is."""

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.jit import kernel


@kernel("f8[::1](f8[:, ::1], i8, i8)", fastmath=True)
def self_similarity(signals: Floats, lags: int, span: int) -> Floats:
    """For each lag, the correlation of the newest `span` samples of all rows with those before."""
    count = signals.shape[1]
    energy = np.zeros(count + 1)
    for index in range(count):
        energy[index + 1] = energy[index]
        for row in range(len(signals)):
            energy[index + 1] += signals[row, index] ** 2
    similarity = np.zeros(lags)
    for lag in range(lags):
        first = max(lag, count - span)
        total = 0.0
        for row in range(len(signals)):
            now, then = signals[row, first:], signals[row, first - lag :]
            for index in range(count - first):
                total += now[index] * then[index]
        both = (energy[count] - energy[first]) * (energy[count - lag] - energy[first - lag])
        if both > 0:
            similarity[lag] = total / np.sqrt(both)
    return similarity


@kernel("f8[:, ::1](f8[::1])")
def recurrences(similarity: Floats) -> Floats:
    """Rows of lag and height: the top of each positive hump after the one at lag zero."""
    found = np.empty((len(similarity), 2))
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
    return found[:count].copy()


@kernel("f8[:, ::1](f8[:, :], i8)", fastmath=True)
def block_means(signals: Floats, size: int) -> Floats:
    """Means of `size` samples at a time, counted back from the newest."""
    blocks = signals.shape[1] // size
    first = signals.shape[1] - blocks * size
    means = np.empty((len(signals), blocks))
    for row in range(len(signals)):
        for block in range(blocks):
            total = 0.0
            for index in range(first + block * size, first + (block + 1) * size):
                total += signals[row, index]
            means[row, block] = total / size
    return means


@kernel("f8[:, ::1](f8[:, ::1], f8)", fastmath=True)
def running_means(signals: Floats, length: float) -> Floats:
    """Centred means over `length` samples, which need not be a whole number."""
    count = signals.shape[1]
    reach = int(length / 2 + 0.5)
    means = np.zeros(signals.shape)
    padded = np.empty(count + 2 * reach)
    for row in range(len(signals)):
        for index in range(len(padded)):
            padded[index] = signals[row, min(max(index - reach, 0), count - 1)]
        for offset in range(2 * reach + 1):
            weight, shifted = (
                min(1.0, length / 2 + 0.5 - abs(offset - reach)) / length,
                padded[offset:],
            )
            for index in range(count):
                means[row, index] += weight * shifted[index]
    return means
