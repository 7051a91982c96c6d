"""Names for array types."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

# Single precision, which images use for half the memory and time.
Singles: TypeAlias = NDArray[np.float32]
SingleComplexes: TypeAlias = NDArray[np.complex64]
