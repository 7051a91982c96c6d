"""One SigMF pair on disk, written so that a crash at any moment leaves it readable."""

import json
import math
import os
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from functools import partial
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from drivers.base import Block
from drivers.files.sigmf import DATA_SUFFIX, FORMAT_VERSION, part_path
from drivers.radar import Radar
from vitald import __version__

_SIGMF_VERSION = "1.2.0"
_EXTENSION = {"name": "vitald", "version": f"{FORMAT_VERSION}.0.0", "optional": True}
_STORED_TYPES = ("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "c8", "c16")
_private = partial(os.open, mode=0o600)


def stored_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Samples keep their own type where SigMF has it, so that a replay is exact."""
    name = f"{dtype.kind}{dtype.itemsize}"
    return np.dtype("<" + (name if name in _STORED_TYPES else "c16" if "c" in name else "f8"))


class SigmfWriter:
    """Raises `OSError`, and `FileExistsError` rather than touch another recording.

    The samples are only ever appended. The metadata is replaced whole, and always before the
    samples that it labels, so no sample on the disk lacks its gap or its phase.
    """

    def __init__(self, path: Path, radar: Radar, first: Block, about: dict[str, Any]) -> None:
        self.path = path
        self.dtype = dtype = stored_type(first.samples.dtype)
        self.captures: list[dict[str, Any]] = []
        self.data_bytes = 0
        self._radar = radar
        self._about = _describe(radar, dtype) | {f"vitald:{key}": about[key] for key in about}
        self._frame_bytes = math.prod(radar.frame_shape) * dtype.itemsize
        self._label: tuple[object, ...] | None = None
        self._waiting: list[bytes] = []
        self._saved_captures = 0
        self._data_path = path.with_suffix(DATA_SUFFIX)
        self._data = open(self._data_path, "xb", buffering=0, opener=_private)  # noqa: SIM115
        try:
            open(path, "xb", opener=_private).close()
        except OSError:
            self._data.close()
            self._data_path.unlink()
            raise

    def is_gone(self) -> bool:
        """Whether its files were deleted or moved. Writing on would then succeed, in vain."""
        with suppress(FileNotFoundError):
            same = os.path.samestat(os.fstat(self._data.fileno()), self._data_path.stat())
            return not (same and self.path.exists())
        return True

    def add(self, block: Block, began: datetime) -> None:
        """Keep a block for the next `flush`. `block.start` counts from the start of the run."""
        if block.lost_before or self._label != block.labels:
            self._label = block.labels
            capture: dict[str, Any] = {
                "core:sample_start": self.data_bytes // self._frame_bytes,
                "core:global_index": int(block.start),
                "core:frequency": self._radar.carrier_hz,
            }
            if block.lost_before or not self.captures:
                capture["core:datetime"] = f"{began:%Y-%m-%dT%H:%M:%S.%f}Z"
            if block.phase_deg is not None:
                capture["vitald:phase_deg"] = float(block.phase_deg)
            if block.settling:
                capture["vitald:settling"] = True
            if block.sighting:
                capture["vitald:sighting"] = asdict(block.sighting)
            self.captures.append(capture)
        self._waiting.append(block.samples.astype(self.dtype, copy=False).tobytes())
        self.data_bytes += len(self._waiting[-1])

    def flush(self) -> None:
        """Put all that was added on the disk itself."""
        if len(self.captures) > self._saved_captures:
            _save(self.path, {"global": self._about, "captures": self.captures, "annotations": []})
            self._saved_captures = len(self.captures)
        left = memoryview(b"".join(self._waiting))
        self._waiting.clear()
        while left:
            left = left[self._data.write(left) :]
        os.fsync(self._data.fileno())

    def close(self) -> None:
        """Leave whole frames only, and no files at all if there are none. Does not flush."""
        with suppress(OSError), self._data:
            frames = self._data.tell() // self._frame_bytes
            self._data.truncate(frames * self._frame_bytes)
            if not frames:
                self.path.unlink()
                self._data_path.unlink()


def restate_rate(first: Path, rate_hz: float) -> None:
    """Correct the sample rate in every part of a closed recording."""
    for path in takewhile(Path.exists, (part_path(first, part) for part in count(1))):
        fields = json.loads(path.read_bytes())
        fields["global"]["core:sample_rate"] = rate_hz
        _save(path, fields)


def _save(path: Path, fields: dict[str, Any]) -> None:
    draft = path.with_name(f".{path.name}.new")
    try:
        with open(draft, "w", encoding="ascii", opener=_private) as file:
            file.write(json.dumps(fields, default=float) + "\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    with suppress(OSError):  # Some network file systems cannot sync a folder.
        os.fsync(folder)
    os.close(folder)


def _describe(radar: Radar, dtype: np.dtype[Any]) -> dict[str, Any]:
    channels = math.prod(radar.frame_shape)
    if dtype.kind == "c":
        datatype = f"cf{4 * dtype.itemsize}"
    elif radar.kind == "iq" and channels == 2:
        # The same bytes, under the name by which other tools know I and Q.
        datatype, channels = f"c{dtype.kind}{8 * dtype.itemsize}", 1
    else:
        datatype = f"r{dtype.kind}{8 * dtype.itemsize}"
    geometry = {key: value for key, value in asdict(radar).items() if value is not None}
    return {
        "core:version": _SIGMF_VERSION,
        "core:datatype": datatype + ("_le" if dtype.itemsize > 1 else ""),
        "core:sample_rate": geometry.pop("rate_hz"),
        "core:num_channels": channels,
        "core:recorder": f"vitald {__version__}",
        "core:extensions": [_EXTENSION],
        "vitald:version": FORMAT_VERSION,
        "vitald:radar": geometry,
    }
