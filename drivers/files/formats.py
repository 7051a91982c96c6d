"""Which reader a path needs. A name that contradicts the content is refused."""

import os
import zipfile
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

from drivers.files.base import RecordingError, Source, Stream
from drivers.files.unpacking import PACKINGS, is_piped, take_in_pipe, unpack


class Format(NamedTuple):
    name: str
    reader: str
    suffixes: str = ""
    marks: tuple[bytes, ...] = ()
    """How such a file can begin."""


_TABLE = Format("a table", "tables.reader:read_table", ".csv .tsv .txt .jsonl .ndjson")
_INFINEON = Format("an Infineon recording", "vendors.infineon:read_infineon")
_WORKBOOK = Format("an Excel workbook", "tables.workbook:read_workbook", ".xlsx .xlsm")
_DCA1000 = Format("a DCA1000 capture", "vendors.dca1000:read_dca1000", ".bin")
_FORMATS = (
    Format("a zip or .npz archive", "arrays.numpy_files:read_npz", ".npz", (b"PK\3\4", b"PK\5\6")),
    Format("a NumPy array", "arrays.numpy_files:read_npy", ".npy", (b"\x93NUMPY",)),
    Format("an HDF5 file", "arrays.hdf5:read_hdf5", ".h5 .hdf5 .hdf", (b"\x89HDF\r\n\x1a\n",)),
    Format("a MATLAB file of version 5 or later", "arrays.matlab:read_mat", ".mat", (b"MATLAB ",)),
    Format("a WAV file", "arrays.wav:read_wav", ".wav", (b"RIFF", b"RF64")),
    Format("a SigMF recording", "sigmf:read_sigmf", ".sigmf-meta .sigmf-data"),
    *(_DCA1000, _WORKBOOK, _TABLE),
)
_BY_SUFFIX = {suffix: known for known in _FORMATS for suffix in known.suffixes.split()}
_TI_UART_MARK = b"\2\1\4\3\6\5\x08\7"
_PICKLE_MARKS = tuple(bytes([0x80, protocol]) for protocol in range(2, 6))
# Bare samples may begin with any bytes.
_BARE_SUFFIXES = (".sigmf-data", ".bin")
_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"


def is_recording(path: Path) -> bool:
    """By its name alone, for picking the recordings from a folder."""
    inner = path.with_suffix("") if path.suffix.lower() in PACKINGS else path
    return inner.suffix.lower() in _BY_SUFFIX or bool(infineon_folders(path))


def infineon_folders(path: Path) -> list[Path]:
    """The radars' own folders, given one of them, its radar.npy or the recording's folder."""
    if path.name == "radar.npy" and path.with_name("config.json").is_file():
        return [path.parent]
    is_whole = (path / "radar.npy").is_file() and (path / "config.json").is_file()
    if is_whole or (path.is_dir() and path.name.startswith("RadarIfx")):
        return [path]
    return sorted(found for found in path.glob("RadarIfx*") if found.is_dir())


def completed(path: Path) -> Path:
    """A SigMF pair may be named without its suffix, as it is to `vitald record`."""
    meta = Path(f"{path}.sigmf-meta")
    return meta if not os.path.lexists(path) and os.path.lexists(meta) else path


def read_any(source: Source) -> Stream:
    stream: Stream = resolve_name(f"drivers.files.{_format_of(source).reader}")(source)
    return stream


def _format_of(source: Source) -> Format:
    """What is piped or packed is first made a plain file."""
    path = source.path
    if is_piped(path):
        take_in_pipe(source)
    elif infineon_folders(path):
        return _INFINEON
    elif path.is_dir():
        raise RecordingError("a folder with no recording of a known suffix: name a file in it")
    elif path.exists() and not path.is_file():
        raise RecordingError("not a regular file: save the stream first, or pipe it to vitald as -")
    if path.suffix.lower() not in _BARE_SUFFIXES:
        unpack(source)
    suffix, file = source.path.suffix, source.open()
    if not (head := file.read(1 << 16)):
        raise RecordingError("the file is empty")
    named = _BY_SUFFIX.get(suffix.lower())
    found = next((known for known in _FORMATS if head.startswith(known.marks)), None)
    if head.startswith(b"PK") and zipfile.is_zipfile(file):
        with zipfile.ZipFile(file) as archive:
            found = _WORKBOOK if "xl/workbook.xml" in archive.namelist() else found
    if named is not None and suffix == ".sigmf-data":
        return named
    if not found and _TI_UART_MARK in head:
        raise RecordingError(
            "UART output of a TI demo, not raw samples: capture those with a DCA1000, "
            "or save the demo's phase as CSV and give --signal"
        )
    if head.startswith(_PICKLE_MARKS) and named is not _DCA1000:
        raise RecordingError("a Python pickle, which is never loaded: save plain arrays as .npz")
    if head.startswith(_OLD_OFFICE_MARK):
        raise RecordingError("an old or encrypted Excel file: save it as a plain .xlsx or as CSV")
    if named is _WORKBOOK and head.startswith(b"PK"):
        return named
    if named is not None and found is not named and (found or named.marks or named is _WORKBOOK):
        content = f"is {found.name}: rename it" if found else f"is not {named.name}"
        raise RecordingError(f"named {suffix}, but it {content}")
    return named or found or (_DCA1000 if source.hints.receivers else _TABLE)
