"""Compilation of kernels. They use no `np.dot` or `np.linalg`, which would need SciPy."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from vitald.dsp import kernel_cache

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"afn", "arcp", "contract", "nsz", "reassoc"}}


def kernel(*signatures: str) -> Callable[[FunctionT], FunctionT]:
    """Compile at import for these signatures, cached on disk, to run without the GIL."""

    def compile_kernel(function: FunctionT) -> FunctionT:
        with kernel_cache.in_use() as cached:
            compiler = numba.njit(list(signatures), cache=cached, nogil=True, **_OPTIONS)
            return cast(FunctionT, compiler(function))

    return compile_kernel


def part(function: FunctionT) -> FunctionT:
    """For what only kernels call. It is compiled into them, and costs a warm start nothing."""
    return cast(FunctionT, register_jitable(**_OPTIONS)(function))
