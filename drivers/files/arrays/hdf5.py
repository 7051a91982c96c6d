"""HDF5: Acconeer's recordings, EmRad's, MATLAB 7.3, and any other with arrays of samples."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from drivers.base import Samples
from drivers.files.arrays.meaning import Container, read_container
from drivers.files.base import RecordingError, Source, Stream, listed
from drivers.files.vendors.acconeer import read_acconeer

# A chunk is unpacked whole, however little of it is wanted.
_MAX_CHUNK_BYTES = 64 << 20
# Reads are aligned to chunks up to this size, so that each chunk is unpacked once.
_MAX_SLAB_BYTES = 16 << 20
_MOST_DATASETS = 10_000


@dataclass
class Dataset:
    """An HDF5 dataset as a `Stored`. Pairs of `real` and `imag` become complex numbers."""

    stored: Any
    reverse_axes: bool = False
    _slab: tuple[int, Samples] = field(default_factory=lambda: (0, np.empty(0)))

    def __post_init__(self) -> None:
        stored = self.stored
        if stored.is_virtual or stored.external:
            raise RecordingError(f"{listed([stored.name])} lies in other files, which are not read")
        chunk_bytes = math.prod(stored.chunks or ()) * stored.dtype.itemsize
        if chunk_bytes > _MAX_CHUNK_BYTES:
            raise RecordingError(
                f"{listed([stored.name])} has chunks of {chunk_bytes >> 20} MiB; "
                f"the limit is {_MAX_CHUNK_BYTES >> 20}: make them smaller with h5repack"
            )
        # What was never written reads as zeros, so a tiny file can claim any length.
        if stored.chunks:
            sizes = zip(stored.shape, stored.chunks, strict=True)
            complete = stored.id.get_num_chunks() >= math.prod(-(-n // step) for n, step in sizes)
        else:
            complete = not stored.size or stored.id.get_storage_size() > 0
        if not complete:
            raise RecordingError(
                f"{listed([stored.name])} claims the shape {stored.shape}, "
                "but not all of it was written"
            )

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.stored.shape or ())[:: -1 if self.reverse_axes else 1]

    @property
    def dtype(self) -> np.dtype[Any]:
        own: np.dtype[Any] = self.stored.dtype
        return np.result_type(own["real"], np.complex64) if own.names == ("real", "imag") else own

    def transposed(self) -> "Dataset":
        return Dataset(self.stored, not self.reverse_axes)

    def rows(self, start: int, stop: int) -> Samples:
        if not self.shape:
            return np.array([self.stored[()]])
        first, slab = self._slab
        if not first <= start < stop <= first + len(slab):
            step = (self.stored.chunks or (1,))[-1 if self.reverse_axes else 0]
            most = _MAX_SLAB_BYTES // max(1, math.prod(self.shape[1:]) * self.dtype.itemsize)
            end = max(stop, min(stop + -stop % step, start + most))
            slab = self.stored[..., start:end].T if self.reverse_axes else self.stored[start:end]
            first = start
            self._slab = first, slab
        rows = slab[start - first : stop - first]
        if rows.dtype == self.dtype:
            return rows
        values = rows["real"].astype(self.dtype)
        values.imag = rows["imag"]
        return values


def read_hdf5(source: Source, column_major: bool = False) -> Stream:
    try:
        import h5py
    except ImportError as error:
        raise RecordingError(
            'HDF5 needs h5py: run pip install ".[files]" in the vitald checkout'
        ) from error
    file = source.resources.enter_context(h5py.File(source.copy or source.path, "r", locking=False))
    names: list[str] = []

    def collect(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.size and not name.startswith("#refs#"):
            names.append(name)
        if len(names) > _MOST_DATASETS:
            raise RecordingError(f"it holds more than {_MOST_DATASETS:,} datasets")

    file.visititems(collect)  # Does not follow links to other files.
    if any(name.endswith("/result/frame") for name in names):
        return read_acconeer(source, file, names, Dataset)
    emrad = [name for name in names if re.fullmatch(r"Radar/rad\d", name)]
    owners = [file, *(one for name in names[:100] for one in (file[name], file[name].parent))]
    container = Container(
        names,
        lambda name: Dataset(file[name], column_major),
        lambda wanted: _attribute(owners, *wanted),
    )
    return read_container(
        source,
        container,
        usual_columns=("1", "2") if emrad else None,  # The other two are for synchronisation.
    )


def _attribute(owners: list[Any], *names: str) -> float | None:
    """A number that the file and its datasets do not disagree on."""
    values = [np.asarray(one.attrs[name]) for one in owners for name in names if name in one.attrs]
    found = {float(v.item()) for v in values if v.size == 1 and v.dtype.kind in "iuf"}
    return found.pop() if len(found) == 1 else None
