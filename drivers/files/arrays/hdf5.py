"""HDF5: Acconeer's recordings, EmRad's, MATLAB 7.3, and any other with arrays of samples."""

import math
import re
from typing import Any

import numpy as np

from drivers.base import Samples
from drivers.files.arrays.meaning import Container, read_container
from drivers.files.base import RecordingError, Source, Stream, library, listed
from drivers.files.vendors.acconeer import read_acconeer

# A chunk is unpacked whole, however little of it is wanted.
_MAX_CHUNK_BYTES = 64 << 20


class Dataset:
    """An HDF5 dataset as a `Stored`. Pairs of `real` and `imag` become complex numbers."""

    def __init__(self, stored: Any, reverse_axes: bool = False) -> None:
        self._stored, self._reversed, own = stored, reverse_axes, stored.dtype
        self.shape = tuple(stored.shape or (1,))[:: -1 if reverse_axes else 1]
        self.dtype = np.result_type(own["real"], "F") if own.names == ("real", "imag") else own
        name, chunks = listed([stored.name]), stored.chunks or ()
        if stored.is_virtual or stored.external:
            raise RecordingError(f"{name} lies in other files, which are not read")
        if math.prod(chunks) * own.itemsize > _MAX_CHUNK_BYTES:
            limit = f"{_MAX_CHUNK_BYTES >> 20} MiB"
            raise RecordingError(f"{name} has chunks of over {limit}: shrink them with h5repack")
        # What was never written reads as zeros, so a tiny file can claim any length.
        needed = math.prod(-(-n // step) for n, step in zip(stored.shape, chunks, strict=False))
        if (stored.id.get_num_chunks() if chunks else stored.id.get_storage_size()) < needed:
            raise RecordingError(
                f"{name} has the shape {self.shape}, but not all of it was written"
            )

    @property
    def T(self) -> "Dataset":
        return Dataset(self._stored, not self._reversed)

    def __getitem__(self, rows: slice) -> Samples:
        if not self._stored.shape:
            return np.array([self._stored[()]])
        values = self._stored[..., rows].T if self._reversed else self._stored[rows]
        paired = values.dtype != self.dtype
        return np.asarray(values["real"] + 1j * values["imag"] if paired else values, self.dtype)


def read_hdf5(source: Source, column_major: bool = False) -> Stream:
    h5py, names = library("h5py", "HDF5"), []
    file = h5py.File(source.copy or source.path, "r", locking=False, rdcc_nbytes=_MAX_CHUNK_BYTES)
    source.resources.enter_context(file)

    def collect(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.size and not name.startswith("#refs#"):
            names.append(name)

    def attribute(wanted: tuple[str, ...]) -> float | None:
        """A number that the file and its datasets do not disagree on."""
        owners = [file, *(one for name in names[:100] for one in (file[name], file[name].parent))]
        values = [
            np.asarray(one.attrs[key]) for one in owners for key in wanted if key in one.attrs
        ]
        found = {float(v.item()) for v in values if v.size == 1 and v.dtype.kind in "iuf"}
        return found.pop() if len(found) == 1 else None

    file.visititems(collect)  # Does not follow links to other files.
    if any(name.endswith("/result/frame") for name in names):
        return read_acconeer(source, file, names, Dataset)
    container = Container(names, lambda name: Dataset(file[name], column_major), attribute)
    is_emrad = any(re.fullmatch(r"Radar/rad\d", name) for name in names)
    return read_container(source, container, ("1", "2") if is_emrad else None)  # Not its sync.
