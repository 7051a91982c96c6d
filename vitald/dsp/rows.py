"""Joining rows of numbers inside a kernel, where NumPy's ways of doing so are slow to compile."""

from vitald.dsp.arrays import Floats
from vitald.dsp.jit import part


@part
def put(row: Floats, at: int, values: Floats, less: float) -> int:
    """Write `values`, each `less` this much, from `at` on. Returns the place after them."""
    for index in range(len(values)):
        row[at + index] = values[index] - less
    return at + len(values)
