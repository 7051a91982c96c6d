"""Running statistics along the rows of an array, centred, and cut short at the ends."""

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.jit import kernel


def running_mean(values: Floats, reach: int, growth: float = 0.0) -> Floats:
    """Over `reach + growth × index` values to either side."""
    rows = np.ascontiguousarray(values).reshape(-1, values.shape[-1])
    return _running_mean(rows, reach, growth).reshape(values.shape)


def running_max(values: Floats, reach: int) -> Floats:
    widest, done = values.copy(), 0
    while done < reach:
        step = min(done + 1, reach - done)
        widest[..., step:] = np.maximum(widest[..., step:], widest[..., :-step])
        widest[..., :-step] = np.maximum(widest[..., :-step], widest[..., step:])
        done += step
    return widest


@kernel("f8[:, ::1](f8[:, ::1], i8, f8)")
def _running_mean(rows: Floats, reach: int, growth: float) -> Floats:
    count = rows.shape[1]
    means = np.empty_like(rows)
    sums = np.zeros(count + 1)
    for row in range(len(rows)):
        for index in range(count):
            sums[index + 1] = sums[index] + rows[row, index]
        for index in range(count):
            side = reach + int(growth * index)
            first, end = max(index - side, 0), min(index + side + 1, count)
            means[row, index] = (sums[end] - sums[first]) / (end - first)
    return means
