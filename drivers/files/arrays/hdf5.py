"""Files with a tree of named arrays: HDF5, as from Acconeer or EmRad, and MATLAB's."""

import math
import re
from functools import cached_property
from typing import Any

import numpy as np

from drivers import import_optional
from drivers.base import Samples
from drivers.files.arrays.meaning import RATE_NAMES, Arrays, read_arrays
from drivers.files.base import RecordingError, Source, Stream, listed
from drivers.files.vendors.acconeer import read_acconeer

# A chunk is unpacked whole, however little of it is wanted.
_MAX_CHUNK_BYTES = 64 << 20
_UNITS = ("_hz", "_m", "_permittivity")


class _Dataset:
    """An HDF5 dataset as a `Stored`. Pairs of `real` and `imag` become complex numbers."""

    def __init__(self, stored: Any, reverse_axes: bool) -> None:
        self._stored, self._reversed, own = stored, reverse_axes, stored.dtype
        self.shape = tuple(stored.shape or (1,))[:: -1 if reverse_axes else 1]
        self.dtype = np.result_type(own["real"], "F") if own.names == ("real", "imag") else own

    @property
    def T(self) -> "_Dataset":
        return _Dataset(self._stored, not self._reversed)

    @cached_property
    def _checked(self) -> Any:
        stored, name, chunks = self._stored, listed([self._stored.name]), self._stored.chunks or ()
        if stored.is_virtual or stored.external:
            raise RecordingError(f"{name} lies in other files, which are not read")
        if math.prod(chunks) * stored.dtype.itemsize > _MAX_CHUNK_BYTES:
            raise RecordingError(f"{name} needs chunks under {_MAX_CHUNK_BYTES >> 20} MiB")
        # What was never written reads as zeros, so a tiny file can claim any length.
        needed = math.prod(-(-n // step) for n, step in zip(stored.shape, chunks, strict=False))
        if (stored.id.get_num_chunks() if chunks else stored.id.get_storage_size()) < needed:
            raise RecordingError(f"{name} is {self.shape}, but not all of it was written")
        return stored if stored.shape else np.array([stored[()]])

    def __getitem__(self, rows: slice) -> Samples:
        values = self._checked[..., rows].T if self._reversed else self._checked[rows]
        paired = values.dtype.names == ("real", "imag")
        return np.asarray(values["real"] + 1j * values["imag"] if paired else values, self.dtype)


def read_hdf5(source: Source, column_major: bool = False) -> Stream:
    h5py = import_optional(RecordingError, "h5py", "files", "HDF5")
    file = h5py.File(source.copy or source.path, "r", locking=False, rdcc_nbytes=_MAX_CHUNK_BYTES)
    arrays: Arrays = {}

    def collect(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.size and not name.startswith("#refs#"):
            arrays[name] = _Dataset(item, column_major)
        for key in (key for key in item.attrs if key in RATE_NAMES or key.endswith(_UNITS)):
            if (value := np.ravel(item.attrs[key])).size == 1 and value.dtype.kind in "iuf":
                arrays[f"{name}/{key}"] = value

    collect("", source.enter_context(file))
    file.visititems(collect)  # Does not follow links to other files.
    if any(name.endswith("/result/frame") for name in arrays):
        return read_acconeer(source, arrays)
    if any(re.fullmatch(r"Radar/rad\d", name) for name in arrays) and not source.hints.columns:
        source.hints = source.hints.model_copy(update={"columns": ("1", "2")})  # Not EmRad's sync.
    return read_arrays(source, arrays)


def read_mat(source: Source) -> Stream:
    """Version 7.3 is HDF5. SciPy loads the earlier ones whole."""
    if source.open().read(128)[124:] in (b"\0\2IM", b"\2\0MI"):
        return read_hdf5(source, column_major=True)
    arrays: Arrays = {}

    def collect(name: str, value: Any) -> None:
        if value.dtype.kind in "iufc" and value.size:
            arrays[name] = value
        elif value.dtype.names and value.size > 1:
            source.notes.append(f"leaving out {listed([name])}, an array of structs")
        elif value.size:
            for field in value.dtype.names or ():
                collect(f"{name}.{field}", np.asarray(value.flat[0][field]))

    load = import_optional(RecordingError, "scipy.io", "files", "a MATLAB file").loadmat
    for name, value in load(source.open()).items():
        if not name.startswith("__"):
            collect(name, np.asarray(value))
    return read_arrays(source, arrays)
