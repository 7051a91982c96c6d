"""MATLAB files. Versions 5 to 7 are parsed here, because SciPy loads each variable whole."""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import IO, Any, BinaryIO, cast

import numpy as np

from drivers.files.arrays.hdf5 import read_hdf5
from drivers.files.arrays.meaning import Container, read_container
from drivers.files.arrays.stored import ComplexParts, RawArray, Stored
from drivers.files.base import RecordingError, Source, Stream, listed

_HEADER_BYTES = 128
_HDF5_VERSION = 0x0200
_MATRIX, _COMPRESSED = 14, 15
_NUMERIC_CLASSES = range(6, 16)
_STRUCT_CLASS = 2
_COMPLEX_FLAG = 0x0800
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MOST_VARIABLES = 10_000
_MAX_NAME_BYTES = 256
_MAX_FIELD_NAMES_BYTES = 1 << 16
_DEEPEST_STRUCT = 16
_CHUNK_BYTES = 1 << 16


class _Inflater(io.RawIOBase):
    """A compressed variable as a file. Seeking back starts again from its beginning."""

    def __init__(self, file: BinaryIO, start: int, size: int) -> None:
        self._file, self._start, self._end = file, start, start + size
        self._rewind()

    def _rewind(self) -> None:
        self._zlib, self._next, self._position = zlib.decompressobj(), self._start, 0

    def tell(self) -> int:
        return self._position

    def seek(self, position: int, whence: int = io.SEEK_SET) -> int:
        if position < self._position:
            self._rewind()
        while self.read(min(position - self._position, _CHUNK_BYTES)):
            pass
        return self._position

    def read(self, size: int = -1) -> bytes:
        data = bytearray()
        while len(data) < size and not self._zlib.eof:
            if not (packed := self._zlib.unconsumed_tail):
                self._file.seek(self._next)
                packed = self._file.read(min(_CHUNK_BYTES, self._end - self._next))
                self._next += len(packed)
            unpacked = self._zlib.decompress(packed, size - len(data))
            if not packed and not unpacked:
                break
            data += unpacked
        self._position += len(data)
        return bytes(data)


class _Variable:
    """An array of numbers, or a struct of them. No values are read until they are wanted."""

    def __init__(self, source: Source, file: BinaryIO, order: str) -> None:
        self._source, self._file, self._order = source, file, order
        self._start = file.tell()
        self.kind, self._size = struct.unpack(f"{order}II", file.read(8))
        self.end = self._start + 8 + self._size

    def arrays(self) -> Iterator[tuple[str, Callable[[], Stored]]]:
        """The name of each array, such as `rec.iq` in a struct, and what loads it."""
        stream = self._stream(0 if self.kind == _COMPRESSED else self._start)
        return self._walk(stream, (), self._tag(stream)[2])

    def _stream(self, position: int) -> IO[bytes]:
        packed = self.kind == _COMPRESSED
        stream: Any = _Inflater(self._file, self._start + 8, self._size) if packed else self._file
        stream.seek(position)
        return cast("IO[bytes]", stream)

    def _walk(
        self, stream: IO[bytes], path: tuple[str, ...], end: int
    ) -> Iterator[tuple[str, Callable[[], Stored]]]:
        (flags,) = struct.unpack_from(f"{self._order}I", self._small_element(stream))
        if flags & 0xFF not in (*_NUMERIC_CLASSES, _STRUCT_CLASS):
            return
        shape = tuple(np.frombuffer(self._small_element(stream), f"{self._order}i4").tolist())
        own_name = self._small_element(stream).decode("latin-1")
        path = path or (own_name,)
        if flags & 0xFF in _NUMERIC_CLASSES:
            is_complex = bool(flags & _COMPLEX_FLAG)
            yield ".".join(path), partial(self._load, stream.tell(), shape, is_complex, end)
        elif math.prod(shape) != 1 or len(path) > _DEEPEST_STRUCT:
            self._source.notes.append(f"leaving out {listed([path[-1]])}, an array of structs")
        else:
            (length,) = struct.unpack(f"{self._order}i", self._small_element(stream))
            names = self._small_element(stream, _MAX_FIELD_NAMES_BYTES)
            for at in range(0, len(names), max(length, 1)):
                field = names[at : at + length].partition(b"\0")[0].decode("latin-1")
                _, size, after = self._tag(stream)
                if size:
                    yield from self._walk(stream, (*path, field), min(after, end))
                if at + length < len(names):
                    stream.seek(after)

    def _load(self, position: int, shape: tuple[int, ...], is_complex: bool, end: int) -> Stored:
        real, after = self._values(self._stream(position), shape, end)
        if not is_complex:
            return real
        return ComplexParts(real, self._values(self._stream(after), shape, end)[0])

    def _tag(self, stream: IO[bytes]) -> tuple[int, int, int]:
        """The type and size of the next element, and where the one after it begins."""
        (word,) = struct.unpack(f"{self._order}I", stream.read(4))
        if word >> 16:  # Up to four bytes are packed in with their tag.
            return word & 0xFFFF, word >> 16, stream.tell() + 4
        (size,) = struct.unpack(f"{self._order}I", stream.read(4))
        return word, size, stream.tell() + size + -size % 8

    def _small_element(self, stream: IO[bytes], most_bytes: int = _MAX_NAME_BYTES) -> bytes:
        _, size, after = self._tag(stream)
        if size > most_bytes:
            raise RecordingError(f"damaged: a variable's description claims {size:,} bytes")
        data = stream.read(size)
        stream.seek(after)
        return data

    def _values(
        self, stream: IO[bytes], shape: tuple[int, ...], limit: int
    ) -> tuple[RawArray, int]:
        kind, size, after = self._tag(stream)
        array = RawArray(stream, stream.tell(), shape, np.dtype(self._order + _TYPES[kind]), True)
        array.check_fits(min(limit, array.offset + size))
        if self.kind == _COMPRESSED:
            array.unpack_into = self._source.resources
        return array, after


def read_mat(source: Source) -> Stream:
    file = source.open()
    header = file.read(_HEADER_BYTES)
    if (order := {b"IM": "<", b"MI": ">"}.get(header[126:])) is None:
        raise RecordingError("cut short or damaged: the MATLAB header is incomplete")
    if struct.unpack_from(f"{order}H", header, 124)[0] == _HDF5_VERSION:
        return read_hdf5(source, column_major=True)
    found = (array for one in _variables(source, file, order) for array in one.arrays() if array[0])
    if len(arrays := dict(islice(found, _MOST_VARIABLES + 1))) > _MOST_VARIABLES:
        raise RecordingError(f"it holds more than {_MOST_VARIABLES:,} arrays")
    return read_container(source, Container(arrays, lambda name: arrays[name]()))


def _variables(source: Source, file: BinaryIO, order: str) -> Iterator[_Variable]:
    size, position = source.size, _HEADER_BYTES
    for _ in range(_MOST_VARIABLES):
        if position >= size:
            return
        file.seek(position)
        variable = _Variable(source, file, order)
        if (position := variable.end) > size or variable.kind not in (_MATRIX, _COMPRESSED):
            raise RecordingError(
                "cut short or damaged: a variable reaches past the end of the file"
            )
        yield variable
    raise RecordingError(f"it holds more than {_MOST_VARIABLES:,} variables")
