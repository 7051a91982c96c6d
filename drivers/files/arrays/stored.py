"""Arrays on disk, read a few rows at a time."""

import math
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import IO, Any, Protocol

import numpy as np

from drivers.base import Samples
from drivers.files.base import Piece, RecordingError

# Small beside the interpreter, yet enough to make the cost of each read negligible.
_VALUES_PER_PIECE = 1 << 16
# For what is read whole: a rate, antenna positions, a week of reference beats.
_MAX_SMALL_VALUES = 2_000_000


class Stored(Protocol):
    """An array that is read in order along its first axis."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def rows(self, start: int, stop: int) -> Samples: ...

    def transposed(self) -> "Stored": ...


@dataclass
class RawArray:
    """Values that lie one after another in a file, or in a stream that is being unpacked."""

    file: IO[bytes]
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    column_major: bool = False
    unpack_into: ExitStack | None = None
    """For a stream in which seeking back is slow: the owner of a temporary copy."""

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def check_fits(self, file_size: int) -> None:
        if min(self.shape, default=0) < 0 or self.offset + self.nbytes > file_size:
            raise RecordingError(
                f"cut short or damaged: its header promises {self.nbytes:,} bytes of values, "
                f"but {max(0, file_size - self.offset):,} follow"
            )

    def transposed(self) -> "RawArray":
        return replace(self, shape=self.shape[::-1], column_major=not self.column_major)

    def rows(self, start: int, stop: int) -> Samples:
        count, width = stop - start, math.prod(self.shape[1:])
        if not self.column_major or width == 1:
            return self._values(start * width, count * width).reshape(count, *self.shape[1:])
        if self.unpack_into is not None:
            self._unpack(self.unpack_into)
        columns = [self._values(column * self.shape[0] + start, count) for column in range(width)]
        return np.stack(columns).reshape(*self.shape[:0:-1], count).T

    def _values(self, first: int, count: int) -> Samples:
        self.file.seek(self.offset + first * self.dtype.itemsize)
        data = self.file.read(count * self.dtype.itemsize)
        if len(data) < count * self.dtype.itemsize:
            raise RecordingError("cut short: it ends before the last of its samples")
        return np.frombuffer(data, self.dtype)

    def _unpack(self, resources: ExitStack) -> None:
        copy = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self.file.seek(self.offset)
        shutil.copyfileobj(self.file, copy)
        self.file, self.offset, self.unpack_into = copy, 0, None


@dataclass(frozen=True)
class ComplexParts:
    """A complex array whose real and imaginary parts are stored apart."""

    real: Stored
    imaginary: Stored

    @property
    def shape(self) -> tuple[int, ...]:
        return self.real.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.result_type(self.real.dtype, self.imaginary.dtype, np.complex64)

    def rows(self, start: int, stop: int) -> Samples:
        values = self.real.rows(start, stop).astype(self.dtype)
        values.imag = self.imaginary.rows(start, stop)
        return values

    def transposed(self) -> "ComplexParts":
        return ComplexParts(self.real.transposed(), self.imaginary.transposed())


def read_small(name: str, array: Stored) -> Samples:
    """All of an array that describes the samples."""
    if math.prod(array.shape) > _MAX_SMALL_VALUES or array.dtype.kind not in "biuf":
        raise RecordingError(
            f"{name} holds {array.dtype} of shape {array.shape}; expected a few real numbers"
        )
    return array.rows(0, array.shape[0] if array.shape else 1).reshape(array.shape)


def read_number(name: str, array: Stored) -> float:
    if math.prod(array.shape) != 1:
        raise RecordingError(f"{name} has the shape {array.shape}; expected one number")
    return float(read_small(name, array).item())


def spans(start: int, stop: int, width: int) -> Iterator[tuple[int, int]]:
    """Cut a range of rows, each of `width` values, into pieces of a bounded size."""
    step = max(1, _VALUES_PER_PIECE // width)
    return ((first, min(first + step, stop)) for first in range(start, stop, step))


def pieces_of(
    array: Stored, convert: Callable[[Samples], Samples] = lambda rows: rows
) -> Iterator[Piece]:
    total = array.shape[0]
    for start, stop in spans(0, total, math.prod(array.shape[1:])):
        yield Piece(convert(array.rows(start, stop)), stop / total)
