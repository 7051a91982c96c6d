"""MATLAB files. Versions 5 to 7 are parsed here, because SciPy loads each variable whole."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import IO, Any, BinaryIO

import numpy as np

from drivers.files.arrays.hdf5 import read_hdf5
from drivers.files.arrays.meaning import Container, read_container
from drivers.files.arrays.stored import ComplexParts, RawArray, Stored
from drivers.files.base import RecordingError, Source, Stream

_HEADER_BYTES = 128
_HDF5_VERSION = 0x0200
_MATRIX, _COMPRESSED = 14, 15
_NUMERIC_CLASSES = range(6, 16)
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
    """The description of one variable. Its values are not touched before `load`."""

    def __init__(self, source: Source, file: BinaryIO, order: str) -> None:
        self._source, self._file, self._order = source, file, order
        self._start = file.tell()
        self.kind, self._size = struct.unpack(f"{order}II", file.read(8))
        self.end = self._start + 8 + self._size

    def name(self) -> str | None:
        """None unless it is an array of numbers."""
        return self._describe()[1]

    def load(self) -> Stored:
        stream, _, shape, is_complex, limit = self._describe()
        real, after = self._values(stream, shape, limit)
        if not is_complex:
            return real
        stream = self._describe()[0]
        stream.seek(after)
        return ComplexParts(real, self._values(stream, shape, limit)[0])

    def _describe(self) -> tuple[IO[bytes], str | None, tuple[int, ...], bool, int]:
        stream: Any = self._file
        limit = self.end
        stream.seek(self._start + 8)
        if self.kind == _COMPRESSED:
            stream = _Inflater(self._file, self._start + 8, self._size)
            limit = 8 + struct.unpack(f"{self._order}II", stream.read(8))[1]
        (flags,) = struct.unpack_from(f"{self._order}I", self._small_element(stream))
        if flags & 0xFF not in _NUMERIC_CLASSES:
            return stream, None, (), False, limit
        shape = tuple(np.frombuffer(self._small_element(stream), f"{self._order}i4").tolist())
        name = self._small_element(stream).decode("latin-1")
        return stream, name, shape, bool(flags & _COMPLEX_FLAG), limit

    def _tag(self, stream: IO[bytes]) -> tuple[int, int, int]:
        """The type and size of the next element, and where the one after it begins."""
        (word,) = struct.unpack(f"{self._order}I", stream.read(4))
        if word >> 16:  # Up to four bytes are packed in with their tag.
            return word & 0xFFFF, word >> 16, stream.tell() + 4
        (size,) = struct.unpack(f"{self._order}I", stream.read(4))
        return word, size, stream.tell() + size + -size % 8

    def _small_element(self, stream: IO[bytes]) -> bytes:
        _, size, after = self._tag(stream)
        if size > _MAX_NAME_BYTES:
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
    variables = {name: one for one in _variables(source, file, order) if (name := one.name())}
    return read_container(source, Container(variables, lambda name: variables[name].load()))


def _variables(source: Source, file: BinaryIO, order: str) -> Iterator[_Variable]:
    size, position = source.path.stat().st_size, _HEADER_BYTES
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
