"""Standard input and compressed files, unpacked into a private temporary file that has no name."""

import bz2
import gzip
import lzma
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from drivers.files.base import RecordingError, Source

STANDARD_INPUT = Path("-")
PACKINGS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    ".gz": (b"\x1f\x8b\x08", gzip.open),
    ".bz2": (b"BZh", bz2.open),
    ".xz": (b"\xfd7zXZ\0", lzma.open),
}
# Samples shrink to a tenth or so. Only what is made to fill a disk shrinks this much further.
_MOST_GROWTH = 200
_ALWAYS_ALLOWED_BYTES = 64 << 20
_MOST_BYTES = 16 << 30
_CHUNK_BYTES = 1 << 20


def most_unpacked_bytes(packed_bytes: int) -> int:
    return min(max(_MOST_GROWTH * packed_bytes, _ALWAYS_ALLOWED_BYTES), _MOST_BYTES)


def is_piped(path: Path) -> bool:
    """Standard input, or the shell's `<(command)`. Opening any other pipe might wait for ever."""
    inherited = path == Path("/dev/stdin") or path.parent == Path("/dev/fd")
    return path == STANDARD_INPUT or (inherited and path.is_fifo())


def take_in_pipe(source: Source) -> None:
    if source.path != STANDARD_INPUT:
        _copy(source, source.open(), _MOST_BYTES)
    elif sys.stdin is None or sys.stdin.isatty():
        raise RecordingError("nothing is piped to standard input")
    else:
        _copy(source, sys.stdin.buffer, _MOST_BYTES)


def unpack(source: Source) -> None:
    """If it is packed, make `source` the file within, under the name that this would have."""
    file, suffix = source.open(), source.path.suffix.lower()
    head = file.read(8)
    file.seek(0)
    for own_suffix, (mark, opener) in PACKINGS.items():
        if head.startswith(mark):
            _copy(source, opener(file), most_unpacked_bytes(source.size))
        if suffix == own_suffix:  # A browser may have unpacked it and kept the name.
            source.path = source.path.with_suffix("")
    if suffix == ".zip" and zipfile.is_zipfile(file):
        with zipfile.ZipFile(file) as archive:
            names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
            if len(names) == 1:
                _copy(source, archive.open(names[0]), most_unpacked_bytes(source.size))
                source.path = source.path / Path(names[0]).name


def _copy(source: Source, stream: Any, most_bytes: int) -> None:
    copy = source.resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    folder = tempfile.gettempdir()
    room_bytes = shutil.disk_usage(folder).free // 2
    try:
        while chunk := stream.read1(_CHUNK_BYTES):
            if copy.tell() + len(chunk) > most_bytes:
                raise RecordingError(
                    f"it comes to over {most_bytes >> 20:,} MiB: save it as a plain file first"
                )
            if copy.tell() + len(chunk) > room_bytes:
                raise RecordingError(f"it would fill {folder}: set TMPDIR to a folder with room")
            copy.write(chunk)
    except EOFError:
        source.notes.append(f"its packing is cut short: reading the first {copy.tell():,} bytes")
    copy.flush()
    source.copy = copy
