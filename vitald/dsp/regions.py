"""Detection in a 3-D image: connected regions that pass a constant-false-alarm-rate test."""

import numpy as np

from vitald.dsp.arrays import Integers, Singles
from vitald.dsp.jit import kernel, part


def region_peaks(image: Singles, floor: float, factor: float, guard: int, reach: int) -> Integers:
    """The flat index of the highest cell of each region, highest first.

    A cell counts if it exceeds `floor`, and `factor` times the cells more than `guard` and at most
    `reach` away. Cells that touch, even at a corner, are one region. Cells of 0 are not known.
    """
    cells = np.flatnonzero(image > floor)
    return _peaks(image, cells[np.argsort(-image.flat[cells])], factor, guard, reach)


@part
def _background(image: Singles, i: int, j: int, k: int, guard: int, reach: int) -> float:
    """The geometric mean of the reference cells, which a neighbour among them hardly raises."""
    total, count = 0.0, 0
    # Every other cell will do: the image is sampled twice in a resolution cell.
    for a in range(max(i - reach, i % 2), min(i + reach + 1, image.shape[0]), 2):
        for b in range(max(j - reach, j % 2), min(j + reach + 1, image.shape[1]), 2):
            for c in range(max(k - reach, k % 2), min(k + reach + 1, image.shape[2]), 2):
                if max(abs(a - i), abs(b - j), abs(c - k)) > guard and image[a, b, c] > 0:
                    total += np.log(image[a, b, c])
                    count += 1
    return float(np.exp(total / count)) if count else 0.0


@kernel("(f4[:, :, ::1], i8[::1], f8, i8, i8)")
def _peaks(image: Singles, cells: Integers, factor: float, guard: int, reach: int) -> Integers:
    layers, rows, columns = image.shape
    unclaimed, edge = np.zeros(image.size, np.int64), np.zeros(len(cells), np.int64)
    for cell in cells:
        i, j, k = cell // (rows * columns), cell // columns % rows, cell % columns
        unclaimed[cell] = image[i, j, k] > factor * _background(image, i, j, k, guard, reach)
    peaks = 0
    for cell in cells:
        if not unclaimed[cell]:
            continue
        cells[peaks] = edge[0] = cell
        unclaimed[cell], peaks, waiting = 0, peaks + 1, 1
        while waiting:
            waiting -= 1
            at = edge[waiting]
            i, j, k = at // (rows * columns), at // columns % rows, at % columns
            for a in range(max(i - 1, 0), min(i + 2, layers)):
                for b in range(max(j - 1, 0), min(j + 2, rows)):
                    for c in range(max(k - 1, 0), min(k + 2, columns)):
                        near = (a * rows + b) * columns + c
                        if unclaimed[near]:
                            unclaimed[near], edge[waiting], waiting = 0, near, waiting + 1
    return cells[:peaks]
