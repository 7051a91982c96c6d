"""Compilation of kernels. They use no `np.dot` or `np.linalg`, which would need SciPy."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from vitald.dsp import kernel_cache

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_FASTMATH = {"afn", "arcp", "contract", "nsz", "reassoc"}
_OPTIONS = {"error_model": "numpy", "fastmath": _FASTMATH}


def kernel(*signatures: str, finite: bool = False) -> Callable[[FunctionT], FunctionT]:
    """Compile at import for these signatures, cached on disk, to run without the GIL."""
    # Only where all is finite is a complex number times a real one two products, and not four.
    options = _OPTIONS | {"fastmath": finite or _FASTMATH}

    def compile_kernel(function: FunctionT) -> FunctionT:
        with kernel_cache.in_use() as cached:
            compiler = numba.njit(list(signatures), cache=cached, nogil=True, **options)
            return cast(FunctionT, compiler(function))

    return compile_kernel


def part(function: FunctionT) -> FunctionT:
    """For what only kernels call. It is compiled into them, and costs a warm start nothing."""
    return cast(FunctionT, register_jitable(**_OPTIONS)(function))
