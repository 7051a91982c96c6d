"""Which reader a path needs. A name that contradicts the content is refused."""

import os
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from drivers.files.base import Reader, RecordingError


@dataclass(frozen=True)
class Format:
    name: str
    reader: str
    suffixes: tuple[str, ...]
    marks: tuple[bytes, ...] = ()
    """How such a file can begin."""

    def load(self) -> Reader:
        module, function = self.reader.split(":")
        reader: Reader = getattr(import_module(f"drivers.files.{module}"), function)
        return reader


_TABLE = Format("a table", "tables.reader:read_table", (".csv", ".tsv", ".txt"))
_INFINEON = Format("an Infineon recording", "vendors.infineon:read_infineon", ())
_FORMATS = (
    Format(
        "a zip or .npz archive", "arrays.numpy_files:read_npz", (".npz",), (b"PK\3\4", b"PK\5\6")
    ),
    Format("a NumPy array", "arrays.numpy_files:read_npy", (".npy",), (b"\x93NUMPY",)),
    Format(
        "an HDF5 file", "arrays.hdf5:read_hdf5", (".h5", ".hdf5", ".hdf"), (b"\x89HDF\r\n\x1a\n",)
    ),
    Format(
        "a MATLAB file of version 5 or later", "arrays.matlab:read_mat", (".mat",), (b"MATLAB ",)
    ),
    Format("a WAV file", "arrays.wav:read_wav", (".wav",), (b"RIFF", b"RF64")),
    Format("a SigMF recording", "sigmf:read_sigmf", (".sigmf-meta", ".sigmf-data")),
    Format("a DCA1000 capture", "vendors.dca1000:read_dca1000", (".bin",)),
    _TABLE,
)
SUFFIXES = frozenset(suffix for known in _FORMATS for suffix in known.suffixes)
_PICKLE_MARKS = tuple(bytes([0x80, protocol]) for protocol in range(2, 6))


def infineon_folders(path: Path) -> list[Path]:
    """The radars' own folders, given one of them, its radar.npy or the recording's folder."""
    if path.name == "radar.npy" and path.with_name("config.json").is_file():
        return [path.parent]
    if (path / "radar.npy").is_file() and (path / "config.json").is_file():
        return [path]
    return sorted(found.parent for found in path.glob("RadarIfx*/radar.npy"))


def completed(path: Path) -> Path:
    """A SigMF pair may be named without its suffix, as it is to `vitald record`."""
    meta = Path(f"{path}.sigmf-meta")
    return meta if not os.path.lexists(path) and os.path.lexists(meta) else path


def format_of(path: Path) -> Format:
    if infineon_folders(path):
        return _INFINEON
    if path.is_dir():
        raise RecordingError("a folder with no recording of a known suffix: name a file in it")
    if path.exists() and not path.is_file():
        raise RecordingError("not a regular file: save the stream to a file first")
    with path.open("rb") as file:
        head = file.read(8)
    if not head:
        raise RecordingError("the file is empty")
    named = next((known for known in _FORMATS if path.suffix.lower() in known.suffixes), None)
    found = next((known for known in _FORMATS if head.startswith(known.marks)), None)
    if named is not None and path.suffix == ".sigmf-data":
        return named  # Bare samples may begin with any bytes.
    if head.startswith(_PICKLE_MARKS) and path.suffix.lower() != ".bin":
        raise RecordingError("a Python pickle, which is never loaded: save plain arrays as .npz")
    if named is not None and found is not named and (found or named.marks):
        content = f"is {found.name}: rename it" if found else f"is not {named.name}"
        raise RecordingError(f"named {path.suffix}, but it {content}")
    return named or found or _TABLE
