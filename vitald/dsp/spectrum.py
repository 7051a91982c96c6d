"""Power spectra of how fast a signal changes."""

import math

import numpy as np

from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.jit import kernel, part


def fast_size(least: float) -> int:
    """A length with small factors only."""
    unit = 1 << max(1, int(math.log2(least)) - 2)
    units = math.ceil(least / unit)
    return unit * (8 if units == 7 else max(4, units))


@part
def powers(spectra: Complexes, scale: float) -> Floats:
    result = np.zeros(spectra.shape)
    for row in range(len(spectra)):
        for index in range(spectra.shape[1]):
            value = spectra[row, index]
            result[row, index] = scale * (value.real * value.real + value.imag * value.imag)
    return result


@kernel("f8[:, ::1](f8[:, :], i8, b1)")
def tapered_steps(rows: Floats, size: int, less_mean: bool) -> Floats:
    """Each row's steps under half a sine, padded to `size`."""
    steps, count = np.zeros((len(rows), size)), rows.shape[1] - 1
    cosine, sine = np.cos(np.pi / (count - 1)), np.sin(np.pi / (count - 1))
    for row in range(len(rows)):
        mean = (rows[row, count] - rows[row, 0]) / count if less_mean else 0.0
        x, y = 1.0, 0.0
        for index in range(min(count, size)):
            steps[row, index] = y * (rows[row, np.uint64(index + 1)] - rows[row, index] - mean)
            x, y = x * cosine - y * sine, x * sine + y * cosine
    return steps
