"""What several signals have in common."""

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.jit import part

_ROUNDS = 4


@part
def common_part(rows: Floats, guides: Floats, from_first: bool) -> Floats:
    """The weighted sum of `rows` that keeps most of what `guides` share, whatever their signs.

    The weights come from power iteration, which starts from the first row or from the strongest.
    """
    count = len(rows)
    products, weights = np.zeros((count, count)), np.zeros((_ROUNDS + 1, count))
    start = 0
    for row in range(count):
        for other in range(row + 1):
            total = 0.0
            for index in range(guides.shape[1]):
                total += guides[row, index] * guides[other, index]
            products[row, other] = products[other, row] = total
        if not from_first and products[row, row] > products[start, start]:
            start = row
    weights[0, start], norm = 1.0, 1.0
    for turn in range(_ROUNDS):
        squares = 1e-300
        for row in range(count):
            total = 0.0
            for other in range(count):
                total += products[row, other] * (weights[turn, other] / norm)
            weights[turn + 1, row], squares = total, squares + total * total
        norm = np.sqrt(squares)
    common = np.zeros(rows.shape[1])
    for row in range(count):
        weight = weights[_ROUNDS, row] / norm
        for index in range(len(common)):
            common[index] += weight * rows[row, index]
    return common
