"""NumPy's .npy and .npz, streamed. Nothing is ever unpickled."""

import math
import zipfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError
from typing import IO

from numpy.lib import format as npy_format

from drivers.files.arrays.meaning import Container, read_arrays, read_container
from drivers.files.arrays.stored import RawArray
from drivers.files.base import RecordingError, Source, Stream

# NumPy's own limit, which it applies only after it has read as much as the file claims.
_MAX_HEADER_BYTES = 10_000


def read_npy(source: Source) -> Stream:
    return read_arrays(source, [whole_npy(source, source.open(), source.size)])


def read_npz(source: Source) -> Stream:
    archive = Npz(source.open(), source.resources)
    return read_container(source, Container(archive.names, archive.load))


def whole_npy(source: Source, file: IO[bytes], size: int) -> RawArray:
    """With the rows that a recorder wrote after it last brought the header up to date."""
    array = open_npy(file, size)
    row_bytes = math.prod(array.shape[1:]) * array.dtype.itemsize
    file.seek(end := array.offset + array.shape[0] * row_bytes)
    if end == size or not row_bytes:
        return array
    if array.column_major or file.read(6) == npy_format.MAGIC_PREFIX or size - end < row_bytes:
        source.notes.append(
            f"leaving out the {size - end:,} bytes after its first array: save one array a file"
        )
        return array
    rows = (size - array.offset) // row_bytes
    source.notes.append(
        f"its header was never finished: reading all {rows:,} rows, not the {array.shape[0]:,} "
        "that it states"
    )
    return replace(array, shape=(rows, *array.shape[1:]))


def open_npy(file: IO[bytes], size: int) -> RawArray:
    try:
        old = npy_format.read_magic(file) == (1, 0)
        length_at = file.tell()
        if int.from_bytes(file.read(2 if old else 4), "little") > _MAX_HEADER_BYTES:
            raise ValueError("header too long")
        file.seek(length_at)
        read_header = npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0
        shape, column_major, dtype = read_header(file)
    except (ValueError, SyntaxError, TokenError) as error:
        raise RecordingError("the header of a NumPy array is damaged or cut short") from error
    if dtype.hasobject:
        raise RecordingError("it holds pickled objects, which are never loaded: save plain arrays")
    promised, held = math.prod(shape) * dtype.itemsize, size - file.tell()
    if min(shape, default=0) < 0 or promised > held:
        raise RecordingError(f"its header promises {promised:,} bytes, but {held:,} follow")
    return RawArray(file, file.tell(), shape or (1,), dtype, column_major)


class Npz:
    """The members of an archive. `resources` closes them."""

    def __init__(self, file: Path | IO[bytes], resources: ExitStack) -> None:
        self._resources = resources
        self._archive = resources.enter_context(zipfile.ZipFile(file))
        members = self._archive.namelist()
        self.names = [name.removesuffix(".npy") for name in members if name.endswith(".npy")]
        if not self.names:
            raise RecordingError("a zip archive without NumPy arrays: unpack it, or export as CSV")

    def load(self, name: str) -> RawArray:
        member = self._archive.getinfo(f"{name}.npy")
        file = self._resources.enter_context(self._archive.open(member))
        return replace(open_npy(file, member.file_size), unpack_into=self._resources)
