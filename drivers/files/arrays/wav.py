"""WAV and RF64 files. `wave` reads neither floats nor a header that was left unfinished."""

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
    if size > left or (left - size >= frame_bytes and not _is_tag(file, start + size, left - size)):
        second_bytes = frame_bytes * max(rate_hz, 1)
        source.notes.append(
            f"its header states {size / second_bytes:.1f} s, so the recorder was stopped or the "
            f"file cut short: reading the {left / second_bytes:.1f} s that are there"
        )
        size = left
    shape, dtype = (size // frame_bytes, channels), np.dtype(_TYPES[code][bits])
    lowest = 0 if bits == 8 else -(2 ** (bits - 1))
    rails = (lowest, lowest + 2**bits - 1) if code == _PCM else None
    array = (_ThreeBytes if bits == 24 else RawArray)(file, start, shape, dtype)
    return read_arrays(source, [array], "iq", rate_hz=float(rate_hz), rails=rails)


def _is_tag(file: BinaryIO, start: int, size: int) -> bool:
    """Whether what follows the stated samples is a chunk or a tag, and not more of them."""
    file.seek(start)
    tail = file.read(9)
    for chunk in (tail, tail[1:]) if start % 2 else (tail,):  # Chunks should start at even places.
        named = re.match(rb"[A-Za-z_][\w ]{3}", chunk)
        if named and int.from_bytes(chunk[4:8], "little") <= size - 8:
            return True
    return tail.startswith((b"ID3", b"TAG")) or (size == 1 and bool(start % 2))


def _seek_samples(file: BinaryIO) -> tuple[bytes, int]:
    """Move to the first sample. Return the format chunk and the size of the samples."""
    if file.read(12)[8:] != b"WAVE":
        raise RecordingError("a RIFF file, but not WAV audio")
    form, long_size = b"", None
    for _ in range(_MOST_CHUNKS):
        if len(header := file.read(8)) < 8:
            break
        name, size = struct.unpack("<4sI", header)
        if name == b"data" and len(form) >= 16:
            return form, size if long_size is None else long_size
        end = file.tell() + size + size % 2
        if name == b"fmt ":
            form = file.read(min(size, 40))
        elif name == b"ds64":
            long_size = struct.unpack("<QQ", file.read(16))[1]
        file.seek(end)
    raise RecordingError("cut short or damaged: no format chunk followed by samples")
