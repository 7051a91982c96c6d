"""Arrays on disk, read a few rows at a time. A map of the file would grow the resident memory."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import IO, Any, TypeAlias

import numpy as np

from drivers.base import Block, Samples
from drivers.files.base import RecordingError, Source

Stored: TypeAlias = Any
"""An array, or whatever else has its `shape`, `dtype`, `T` and slices of the first axis."""

# Small beside the interpreter, yet enough to make the cost of each read negligible.
_VALUES_PER_BLOCK = 1 << 16
# For what is read whole: a rate, antenna positions, a week of reference beats.
_MAX_SMALL_VALUES = 2_000_000


@dataclass
class RawArray:
    """Values that lie one after another in a file, or in a stream that is being unpacked."""

    file: IO[bytes]
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    column_major: bool = False
    unpack_into: Source | None = None
    """For a stream in which seeking back is slow: the owner of a temporary copy."""

    @property
    def T(self) -> "RawArray":
        return replace(self, shape=self.shape[::-1], column_major=not self.column_major)

    def __getitem__(self, rows: slice) -> Samples:
        start, stop, _ = rows.indices(self.shape[0])
        count, width = stop - start, math.prod(self.shape[1:])
        if not self.column_major or width == 1:
            return self._values(start * width, count * width).reshape(count, *self.shape[1:])
        if self.unpack_into is not None:
            self.file.seek(0)
            self.file, self.unpack_into = self.unpack_into.copy_of(self.file), None
        columns = [self._values(column * self.shape[0] + start, count) for column in range(width)]
        return np.array(columns).reshape(*self.shape[:0:-1], count).T

    def _values(self, first: int, count: int) -> Samples:
        self.file.seek(self.offset + first * self.dtype.itemsize)
        return np.frombuffer(self.file.read(count * self.dtype.itemsize), self.dtype, count)


def read_small(name: str, array: Stored) -> Samples:
    """All of an array that describes the samples."""
    if math.prod(array.shape) > _MAX_SMALL_VALUES or array.dtype.kind not in "biuf":
        raise RecordingError(f"{name} is {array.dtype} of shape {array.shape}, not a few numbers")
    return np.asarray(array[:])


def spans(start: int, stop: int, width: int) -> Iterator[tuple[int, int]]:
    """Cut a range of rows, each of `width` values, into pieces of a bounded size."""
    step = max(1, _VALUES_PER_BLOCK // width)
    return ((first, min(first + step, stop)) for first in range(start, stop, step))


def blocks_of(
    source: Source,
    array: Stored,
    convert: Callable[[Samples], Samples] = np.asarray,
    gaps: Iterable[tuple[int, int]] = (),
) -> Iterator[Block]:
    """`gaps` has the index of each row that follows one, and how many were lost in it."""
    total, begin, lost = array.shape[0], 0, 0
    for end, lost_next in chain(gaps, [(total, 0)]):
        for start, stop in spans(begin, min(end, total), math.prod(array.shape[1:])):
            source.progress = stop / total
            yield Block(convert(array[start:stop]), 0, lost)
            lost = 0
        begin, lost = end, lost_next
