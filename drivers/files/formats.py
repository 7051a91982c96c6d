"""Which reader a path needs. The content tells, whatever the name, unless it is bare samples."""

import bz2
import gzip
import lzma
import os
import sys
import zipfile
from pathlib import Path

from drivers.files.base import MOST_COPIED_BYTES, RecordingError, Source

_SUFFIXES = {".sigmf-meta", ".sigmf-data", ".npz", ".npy", ".h5", ".hdf5", ".hdf", ".mat", ".wav"}
_SUFFIXES |= {".bin", ".csv", ".tsv", ".txt", ".jsonl", ".ndjson", ".xlsx", ".xlsm"}
_READERS = {
    (b"PK\3\4", b"PK\5\6"): "arrays.numpy_files:read_npz",
    (b"\x93NUMPY",): "arrays.numpy_files:read_npy",
    (b"\x89HDF\r\n\x1a\n",): "arrays.hdf5:read_hdf5",
    (b"MATLAB 5", b"MATLAB 7"): "arrays.hdf5:read_mat",
    (b"RIFF", b"RF64"): "arrays.wav:read_wav",
}
_TI_UART_MARK = b"\2\1\4\3\6\5\x08\7"
_PICKLE_MARKS = tuple(bytes([0x80, protocol]) for protocol in range(2, 6))
_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
_PACKINGS = {".gz": (b"\x1f\x8b\x08", gzip), ".bz2": (b"BZh", bz2), ".xz": (b"\xfd7zXZ\0", lzma)}
# Samples shrink to a tenth or so. Only what is made to fill a disk shrinks this much further.
_MOST_GROWTH = 200
_ALWAYS_ALLOWED_BYTES = 64 << 20


def is_recording(path: Path) -> bool:
    """By its name alone, for picking the recordings from a folder."""
    inner = path.with_suffix("") if path.suffix.lower() in _PACKINGS else path
    return inner.suffix.lower() in _SUFFIXES or bool(infineon_folders(path))


def infineon_folders(path: Path) -> list[Path]:
    """The radars' own folders, given one of them, its radar.npy or the recording's folder."""
    folder = path.parent if path.name == "radar.npy" else path
    if (folder / "radar.npy").is_file() and (folder / "config.json").is_file():
        return [folder]
    return sorted(found for found in path.glob("RadarIfx*") if found.is_dir())


def reader_of(source: Source) -> str:
    """Its module and name. What is piped or packed is first made a plain file."""
    # A SigMF pair may be named without its suffix, as it is to `vitald record`.
    if not os.path.lexists(source.path) and os.path.lexists(meta := f"{source.path}.sigmf-meta"):
        source.path = Path(meta)
    if (path := source.path).suffix in (".sigmf-meta", ".sigmf-data"):
        return "sigmf:read_sigmf"
    if path == Path("-") and (sys.stdin is None or sys.stdin.isatty()):
        raise RecordingError("nothing is piped to standard input")
    if is_piped(path):
        pipe = sys.stdin.buffer if path == Path("-") else source.enter_context(path.open("rb"))
        source.copy = source.copy_of(pipe)
    elif infineon_folders(path):
        return "vendors.infineon:read_infineon"
    elif path.exists() and not path.is_file():
        raise RecordingError("not a regular file, nor a folder of recordings: give a stream as -")
    if path.suffix.lower() != ".bin":  # Bare samples may begin with any bytes.
        _unpack(source)
    if not (head := source.open().read(1 << 16)):
        raise RecordingError("the file is empty")
    members = zipfile.ZipFile(source.open()).namelist() if head.startswith(b"PK\3\4") else []
    if any(name.startswith("xl/") for name in members):
        return "tables.workbook:read_workbook"
    if known := [reader for marks, reader in _READERS.items() if head.startswith(marks)]:
        return known[0]
    if _TI_UART_MARK in head:
        raise RecordingError(
            "UART output of a TI demo, not raw samples: capture those with a DCA1000, "
            "or save the demo's phase as CSV and give --signal"
        )
    if source.path.suffix.lower() == ".bin" or (source.hints.receivers and b"\0" in head):
        return "vendors.dca1000:read_dca1000"
    if head.startswith(_PICKLE_MARKS):
        raise RecordingError("a Python pickle, which is never loaded: save plain arrays as .npz")
    if head.startswith(_OLD_OFFICE_MARK):
        raise RecordingError("an old or encrypted Excel file: save it as a plain .xlsx or as CSV")
    return "tables.table:read_table"


def most_unpacked_bytes(source: Source) -> int:
    return min(max(_MOST_GROWTH * source.size, _ALWAYS_ALLOWED_BYTES), MOST_COPIED_BYTES)


def is_piped(path: Path) -> bool:
    """Standard input, or the shell's `<(command)`. Opening any other pipe might wait for ever."""
    inherited = path == Path("/dev/stdin") or path.parent == Path("/dev/fd")
    return path == Path("-") or (inherited and path.is_fifo())


def _unpack(source: Source) -> None:
    """If it is packed, make `source` the file within, under the name that this would have."""
    head, most_bytes = source.open().read(8), most_unpacked_bytes(source)
    for mark, module in _PACKINGS.values():
        if head.startswith(mark):
            source.copy = source.copy_of(module.open(source.open()), most_bytes)
            source.path = source.path.with_suffix("")
    if source.path.suffix.lower() == ".zip":
        archive = zipfile.ZipFile(source.open())
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if len(names) == 1:
            source.copy = source.copy_of(archive.open(names[0]), most_bytes)
            source.path /= Path(names[0]).name
