"""Compilation of kernels. They use no `np.dot` or `np.linalg`, which would need SciPy."""

import ctypes
import hashlib
import mmap
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from vitald.dsp import compilers
from vitald.dsp.kernel_cache import attach_cache, prepare_for_callers

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

CONSTANT = "Array(f8, 1, 'C', True)"
"""In a signature: a row of floats that may be one of a module's constants."""

_signatures: dict[Any, tuple[str, ...]] = {}


def kernel(*signatures: str, fastmath: bool = False) -> Callable[[FunctionT], FunctionT]:
    """Compile at import for these signatures, cached on disk, to run without the GIL."""

    def compile_kernel(function: FunctionT) -> FunctionT:
        if not compilers.is_ours(function):
            return part(*signatures, fastmath=fastmath)(function)
        dispatcher = _declare(function, signatures, fastmath=fastmath)
        if dispatcher is function:
            return function

        def on_miss(ask_others: bool) -> bool:
            if ask_others and compilers.compile_what_is_being_imported():
                return True
            for callee in _callees(function):
                _compile(callee)
            return False

        if not attach_cache(dispatcher, _fingerprint(function), on_miss):
            on_miss(False)
        for signature in signatures:
            dispatcher.compile(signature)
        dispatcher.disable_compile()
        _release_compiler_code()
        return cast(FunctionT, dispatcher)

    return compile_kernel


def part(*signatures: str, fastmath: bool = False) -> Callable[[FunctionT], FunctionT]:
    """For what only kernels call. It is compiled into them, and costs a warm start nothing."""

    def declare(function: FunctionT) -> FunctionT:
        # Where nothing will be run, the way in from Python need not be compiled.
        options = {"fastmath": fastmath, "no_cpython_wrapper": compilers.is_worker()}
        return cast(FunctionT, _declare(function, signatures, **options))

    return declare


def _declare(function: Any, signatures: tuple[str, ...], **options: bool) -> Any:
    njit = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    dispatcher = njit(function)
    if dispatcher is not function:  # With NUMBA_DISABLE_JIT it is.
        _signatures[dispatcher] = signatures
    return dispatcher


def _compile(dispatcher: Any) -> None:
    if not dispatcher.signatures:
        for callee in _callees(dispatcher.py_func):
            _compile(callee)
    # A call from Python may have compiled it for other types than those declared.
    dispatcher.disable_compile(False)
    for signature in _signatures[dispatcher]:
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    prepare_for_callers(dispatcher)


def _globals(function: Any) -> list[Any]:
    return [function.__globals__.get(name) for name in function.__code__.co_names]


def _callees(function: Any) -> Iterator[Any]:
    return (value for value in _globals(function) if callable(value) and value in _signatures)


@cache
def _fingerprint(function: Any) -> bytes:
    """Of all that is compiled into a kernel. numba itself notices edits to its own file only."""
    digest = hashlib.sha256(_source_digest(function.__code__.co_filename))
    for value in _globals(function):
        if isinstance(value, int | float | tuple):
            digest.update(repr(value).encode())
        elif isinstance(value, np.ndarray):
            digest.update(value.tobytes())
    for callee in _callees(function):
        digest.update(_fingerprint(callee.py_func))
    return digest.digest()


@cache
def _source_digest(path: str) -> bytes:
    try:
        return hashlib.sha256(Path(path).read_bytes()).digest()
    except OSError:  # Then numba does not cache it either.
        return b""


def _release_compiler_code() -> None:
    """Unmap the pages of LLVM's own code, 50 to 80 MB that running kernels never touch.

    They are a read-only copy of a file, so Linux maps them again if another kernel needs them.
    """
    for start, end in _compiler_code():
        ctypes.CDLL(None).madvise(
            ctypes.c_void_p(start), ctypes.c_size_t(end - start), mmap.MADV_DONTNEED
        )


@cache
def _compiler_code() -> list[tuple[int, int]]:
    try:
        mappings = Path("/proc/self/maps").read_bytes().splitlines()
    except OSError:  # not Linux
        return []
    spans = (
        line.split()[0].split(b"-")
        for line in mappings
        if line.endswith(b"/libllvmlite.so") and line.split()[1] == b"r-xp"
    )
    return [(int(start, 16), int(end, 16)) for start, end in spans]
