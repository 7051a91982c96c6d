"""WAV and RF64 files. `wave` reads neither floats nor a header that was left unfinished."""

import os
import re
import struct
from typing import BinaryIO

import numpy as np

from drivers.base import Samples
from drivers.files.arrays.meaning import read_arrays
from drivers.files.arrays.stored import RawArray
from drivers.files.base import RecordingError, Source, Stream

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {_PCM: {8: "u1", 16: "<i2", 24: "<i4", 32: "<i4"}, _FLOAT: {32: "<f4", 64: "<f8"}}
# What may follow the samples: a tag, a chunk's name and size, or just the padding of an odd length.
_TAG = re.compile(rb"(?s).?(ID3|TAG|[A-Za-z_][\w ]{3}...\0)|.\Z")
_MOST_CHUNKS = 1000


class _ThreeBytes(RawArray):
    """24-bit samples, for which NumPy has no type."""

    def _values(self, first: int, count: int) -> Samples:
        self.file.seek(self.offset + 3 * first)
        triples = np.frombuffer(self.file.read(3 * count), np.uint8).reshape(count, 3)
        return np.asarray(np.pad(triples, ((0, 0), (1, 0))).view("<i4")[:, 0] >> 8)


def read_wav(source: Source) -> Stream:
    file = source.open()
    form, size = _seek_samples(file)
    code, channels, rate_hz, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", form)
    if code == _EXTENSIBLE:
        (code,) = struct.unpack_from("<H", form, 24)
    if bits not in _TYPES.get(code, ()):
        raise RecordingError(f"WAV encoding {code} of {bits} bits is not read: save it as PCM")
    if not channels or frame_bytes != channels * bits // 8:
        raise RecordingError(f"its header is damaged: {channels} channels in {frame_bytes} bytes")
    left = source.size - (start := file.tell())
    file.seek(start + min(size, left))
    if size > left or (left - size >= frame_bytes and not _TAG.match(file.read(9))):
        length_s = left / frame_bytes / rate_hz
        source.notes.append(f"unfinished or cut short: reading the {length_s:.1f} s that are there")
        size = left
    shape, dtype = (size // frame_bytes, channels), np.dtype(_TYPES[code][bits])
    lowest = 0 if bits == 8 else -(2 ** (bits - 1))
    rails = (lowest, lowest + 2**bits - 1) if code == _PCM else None
    array = (_ThreeBytes if bits == 24 else RawArray)(file, start, shape, dtype)
    return read_arrays(source, {"": array}, rate_hz=float(rate_hz), rails=rails)


def _seek_samples(file: BinaryIO) -> tuple[bytes, int]:
    """Move to the first sample. Return the format chunk and the size of the samples."""
    chunks: dict[bytes, bytes] = {}
    file.seek(12)
    for _ in range(_MOST_CHUNKS):
        name, size = struct.unpack("<4sI", file.read(8))
        if name == b"data":  # RF64 has the size in a chunk of its own.
            return chunks[b"fmt "], int.from_bytes(chunks.get(b"ds64", b"")[8:16], "little") or size
        chunks[name] = file.read(min(size, 40))
        file.seek(size + size % 2 - len(chunks[name]), os.SEEK_CUR)
    raise RecordingError("a RIFF file with no WAV samples in it")
