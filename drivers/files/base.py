"""What every reader is given, and what it gives back."""

import math
import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import numpy as np
from numpy.typing import NDArray

from drivers.base import Block
from drivers.files.hints import Hints, flag_of
from drivers.radar import Kind, Radar

Floats: TypeAlias = NDArray[np.float64]
Stream: TypeAlias = tuple[Radar, Iterator[Block]]
"""The blocks are as long as suits the reader, and not yet numbered."""

# Each second of a gap still gets a reading, so one corrupt time stamp must not ask for years.
MAX_GAP_S = 24 * 3600
MOST_COPIED_BYTES, MOST_TOLD = 16 << 30, 3
# A displacement is the same at any carrier. At this one, a breath turns the phase well.
_DISPLACEMENT_CARRIER_HZ = 24e9
_NEEDS = {"profiles": ("carrier_hz", "bin_m", "first_bin_m"), "adc": ("start_hz", "end_hz")}


class RecordingError(Exception):
    """A file cannot be read. The message is one line, without the path, and names the cure."""


class Source(ExitStack):
    """A file being read. Whatever a reader enters here is closed with it."""

    def __init__(self, path: Path, hints: Hints) -> None:
        super().__init__()
        self.path, self.hints = path, hints
        self.notes: list[str] = []
        """Whatever was assumed, mended or left out, for the user to see."""
        self.counts = Counter[str]()
        self.copy: BinaryIO | None = None
        """The content, if it was piped or packed."""
        self.progress = 0.0
        """The share of the file that has been read."""
        self.unix_s: Callable[[float], float | None] = lambda _: None
        """The clock time after so many seconds of signal, if the file tells it."""

    @property
    def size(self) -> int:
        return (os.fstat(self.copy.fileno()) if self.copy else self.path.stat()).st_size

    def open(self) -> BinaryIO:
        file = self.copy or self.enter_context(self.path.open("rb"))
        file.seek(0)
        return file

    def copy_of(self, stream: Any, most_bytes: int = MOST_COPIED_BYTES) -> BinaryIO:
        """In a private temporary file that has no name."""
        copy, folder = self.enter_context(tempfile.TemporaryFile()), tempfile.gettempdir()  # noqa: SIM115
        room_bytes = shutil.disk_usage(folder).free // 2
        try:
            while chunk := stream.read1(1 << 20):
                if copy.tell() + len(chunk) > most_bytes:
                    raise RecordingError(f"it comes to over {most_bytes >> 20:,} MiB: unpack it")
                if copy.tell() + len(chunk) > room_bytes:
                    raise RecordingError(f"it would fill {folder}: set TMPDIR to one with room")
                copy.write(chunk)
        except EOFError:
            self.notes.append(f"its packing is cut short: reading the first {copy.tell():,} bytes")
        copy.flush()
        return copy

    def tell(self, kind: str, line: float, text: str) -> None:
        """For what may recur all through a file. The first few get a note, and all are counted."""
        self.counts[kind] += 1
        if self.counts[kind] <= MOST_TOLD:
            self.notes.append(f"line {line:.0f}: {text}")

    def require(self, *keys: str, **stated: Any) -> None:
        """Name at once every one of `keys` that neither the file nor a flag gives."""
        missing = [k for k in keys if stated.get(k) is None and getattr(self.hints, k) is None]
        about = [f"{Hints.model_fields[key].description}".rstrip(".") for key in missing]
        flags = [f"{flag_of(key)} ({text})" for key, text in zip(missing, about, strict=True)]
        if missing:
            raise RecordingError(f"the file does not say enough: give {', '.join(flags)}")

    def describe(self, kind: Kind, frame_shape: tuple[int, ...], **stated: Any) -> Radar:
        """The radar from what the file states. A flag fills in, or overrides with a note."""
        if (self.hints.signal or "").startswith("displacement") and not self.hints.carrier_hz:
            stated["carrier_hz"] = stated.get("carrier_hz") or _DISPLACEMENT_CARRIER_HZ
        self.require(*(needs := ("rate_hz", *_NEEDS.get(kind, ("carrier_hz",)))), **stated)
        for key in (*needs, *(("carrier_hz", "adc_rate_hz") if kind == "adc" else ())):
            own, given = stated.get(key), getattr(self.hints, key)
            if own is not None and given is not None and not math.isclose(own, given, rel_tol=1e-3):
                self.notes.append(f"{flag_of(key)} {given:g} replaces the file's own {own:g}")
            stated[key] = own if given is None else given
        if stated["carrier_hz"] is None:
            stated["carrier_hz"] = (stated["start_hz"] + stated["end_hz"]) / 2
        try:
            return Radar(kind=kind, frame_shape=frame_shape, **stated)
        except ValueError as error:
            raise RecordingError(str(error)) from error


def listed(names: list[str], most: int = 12) -> str:
    """Names from a file, fit for one line of a message."""
    shown = [repr(name[:40])[1:-1] for name in names[:most]]
    return ", ".join(shown + ["..."] * (len(names) > most)) or "nothing"
