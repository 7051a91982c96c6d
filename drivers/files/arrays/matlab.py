"""MATLAB files. SciPy loads versions 5 to 7 whole; 7.3 is HDF5."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from drivers.files.arrays.hdf5 import read_hdf5
from drivers.files.arrays.meaning import Container, read_container
from drivers.files.base import RecordingError, Source, Stream, library, listed


def read_mat(source: Source) -> Stream:
    if source.open().read(128)[124:] in (b"\0\2IM", b"\2\0MI"):
        return read_hdf5(source, column_major=True)
    matlab = library("scipy.io.matlab", "a MATLAB file")
    try:
        variables = matlab.loadmat(source.open())
    except (matlab.MatReadError, UnboundLocalError) as error:  # The latter for an unknown class.
        raise RecordingError(f"cut short or damaged: {error}") from error
    arrays = dict(found for pair in variables.items() for found in _arrays(source, *pair))
    return read_container(source, Container(arrays, arrays.__getitem__))


def _arrays(source: Source, name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Each array of numbers, under a name such as `rec.iq` if it lies in a struct."""
    if not isinstance(value, np.ndarray) or name.startswith("__"):
        return
    if value.dtype.kind in "iufc" and value.size:
        yield name, value
    elif value.dtype.names and value.size > 1:
        source.notes.append(f"leaving out {listed([name])}, an array of structs")
    elif value.size:
        for field in value.dtype.names or ():
            yield from _arrays(source, f"{name}.{field}", value.flat[0][field])
