"""NumPy's .npy and .npz, streamed. Nothing is ever unpickled."""

import math
import os
import zipfile
from dataclasses import replace
from typing import IO

from numpy.lib import format as npy_format

from drivers.files.arrays.meaning import Arrays, read_arrays
from drivers.files.arrays.stored import RawArray
from drivers.files.base import RecordingError, Source, Stream


def read_npy(source: Source) -> Stream:
    return read_arrays(source, {"": whole_npy(source, source.open())})


def read_npz(source: Source) -> Stream:
    return read_arrays(source, npz_arrays(source))


def npz_arrays(source: Source) -> Arrays:
    archive, arrays = source.enter_context(zipfile.ZipFile(source.open())), {}
    for member in (one for one in archive.infolist() if one.filename.endswith(".npy")):
        array = _open_npy(source.enter_context(archive.open(member)), member.file_size)
        arrays[member.filename.removesuffix(".npy")] = replace(array, unpack_into=source)
    if not arrays:
        raise RecordingError("a zip archive without NumPy arrays: unpack it, or export as CSV")
    return arrays


def whole_npy(source: Source, file: IO[bytes]) -> RawArray:
    """With the rows that a recorder wrote after it last brought the header up to date."""
    array = _open_npy(file, size := os.fstat(file.fileno()).st_size)
    stated, row_bytes = array.shape[0], math.prod(array.shape[1:]) * array.dtype.itemsize
    file.seek(end := array.offset + stated * row_bytes)
    if not 0 < row_bytes <= size - end:
        return array
    if array.column_major or file.read(6) == npy_format.MAGIC_PREFIX:
        source.notes.append(f"leaving out the {size - end:,} bytes after its first array")
        return array
    rows = (size - array.offset) // row_bytes
    source.notes.append(f"its header is unfinished: reading all {rows:,} rows, not the {stated:,}")
    return replace(array, shape=(rows, *array.shape[1:]))


def _open_npy(file: IO[bytes], size: int) -> RawArray:
    old = npy_format.read_magic(file) == (1, 0)
    read_header = npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0
    shape, column_major, dtype = read_header(file)
    promised, held = math.prod(shape) * dtype.itemsize, size - file.tell()
    if min(shape, default=0) < 0 or (promised > held and not dtype.hasobject):
        raise RecordingError(f"its header promises {promised:,} bytes, but {held:,} follow")
    return RawArray(file, file.tell(), shape or (1,), dtype, column_major)
