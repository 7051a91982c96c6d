"""The fourth-order cumulant of every voxel of a moving image."""

import numpy as np

from vitald.dsp.arrays import SingleComplexes, Singles
from vitald.dsp.jit import kernel

# Voxels worked on at a time, so that the scratch arrays stay in the fastest cache.
_TILE = 256


@kernel("f4[::1](c8[:, ::1], c8[:, ::1])")
def fourth_cumulant(courses: SingleComplexes, images: SingleComplexes) -> Singles:
    """E|x|⁴ − 2(E|x|²)² − |Ex²|² over time, for each column x of `courses @ images`.

    `courses` is `(times, modes)`, each of mean zero, and `images` is `(modes, voxels)`. For real x
    this is Li's M40 − 3 M20²: zero for Gaussian noise, and negative for breathing.
    """
    times, modes = courses.shape
    cumulant = np.empty(images.shape[1], np.float32)
    planes = np.zeros((modes, 2, _TILE), np.float32)
    real, imag = np.empty(_TILE, np.float32), np.empty(_TILE, np.float32)
    for first in range(0, len(cumulant), _TILE):
        count = min(_TILE, len(cumulant) - first)
        for mode in range(modes):
            for at, value in enumerate(images[mode, first : first + count]):
                planes[mode, 0, at], planes[mode, 1, at] = value.real, value.imag
        fourth, second = np.zeros(count, np.float32), np.zeros(count, np.float32)
        square_real, square_imag = np.zeros(count, np.float32), np.zeros(count, np.float32)
        for time in range(times):
            real[:] = imag[:] = 0
            for mode in range(modes):
                weight, i, q = courses[time, mode], planes[mode, 0], planes[mode, 1]
                for at in range(count):
                    real[at] += weight.real * i[at] - weight.imag * q[at]
                    imag[at] += weight.real * q[at] + weight.imag * i[at]
            for at in range(count):
                power = real[at] * real[at] + imag[at] * imag[at]
                fourth[at] += power * power
                second[at] += power
                square_real[at] += real[at] * real[at] - imag[at] * imag[at]
                square_imag[at] += (real[at] + real[at]) * imag[at]
        for at in range(count):
            gaussian = 2 * second[at] ** 2 + square_real[at] ** 2 + square_imag[at] ** 2
            cumulant[first + at] = (fourth[at] - gaussian / times) / times
    return cumulant
