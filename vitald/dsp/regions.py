"""Detection in a 3-D image: connected regions that pass a constant-false-alarm-rate test."""

import numpy as np

from vitald.dsp.arrays import Integers, Singles
from vitald.dsp.jit import kernel


@kernel("f8(f4[:, :, ::1], i8, i8, i8, i8, i8)")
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


@kernel("i8[::1](f4[:, :, ::1], f8, f8, i8, i8)")
def region_peaks(image: Singles, floor: float, factor: float, guard: int, reach: int) -> Integers:
    """The flat index of the highest cell of each region, highest first.

    A cell counts if it exceeds `floor`, and `factor` times the cells more than `guard` and at most
    `reach` away. Cells that touch, even at a corner, are one region. Cells of 0 are not known.
    """
    flat = image.ravel()
    _, rows, columns = image.shape
    cells = np.flatnonzero(flat > floor)
    unclaimed = np.zeros(image.shape, np.bool_)
    for cell in cells:
        i, j, k = cell // (rows * columns), cell // columns % rows, cell % columns
        unclaimed[i, j, k] = flat[cell] > factor * _background(image, i, j, k, guard, reach)
    peaks = []
    for cell in cells[np.argsort(-flat[cells])]:
        i, j, k = cell // (rows * columns), cell // columns % rows, cell % columns
        if not unclaimed[i, j, k]:
            continue
        peaks.append(cell)
        edge = [(i, j, k)]
        while edge:
            i, j, k = edge.pop()
            for a in range(max(i - 1, 0), min(i + 2, len(image))):
                for b in range(max(j - 1, 0), min(j + 2, rows)):
                    for c in range(max(k - 1, 0), min(k + 2, columns)):
                        if unclaimed[a, b, c]:
                            unclaimed[a, b, c] = False
                            edge.append((a, b, c))
    return np.array(peaks, dtype=np.int64)
