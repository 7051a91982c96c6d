"""The inner loops of most kernels. NumPy's ways of writing them are slow to compile."""

import numpy as np

from vitald.dsp.arrays import Floats, Singles
from vitald.dsp.jit import part


@part
def weighted_sums(
    sums: Floats | Singles, weights: Floats | Singles, signal: Floats | Singles, stride: int
) -> None:
    """Sets `sums[i]` to that of `weights[j] * signal[i + j * stride]`, while the signal lasts."""
    count = np.uint64(max(0, min(len(sums), len(signal) - max(0, len(weights) - 1) * stride)))
    step, whole = np.uint64(stride), len(weights) // 4 * 4
    for index in range(count):
        sums[index] = 0
    # Four weights to a pass, which spares most of the loads and stores of the sums.
    for tap in range(0, whole, 4):
        a, b, c, d = weights[tap], weights[tap + 1], weights[tap + 2], weights[tap + 3]
        first = np.uint64(tap * stride)
        for index in range(count):
            at = first + index
            later = at + step + step
            near = a * signal[at] + b * signal[at + step]
            sums[index] += near + c * signal[later] + d * signal[later + step]
    for tap in range(whole, len(weights)):
        a, first = weights[tap], np.uint64(tap * stride)
        for index in range(count):
            sums[index] += a * signal[first + index]


@part
def put(row: Floats, values: Floats) -> None:
    for index in range(len(values)):
        row[index] = values[index]
