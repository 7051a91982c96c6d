"""What every reader is given, and what it gives back."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import numpy as np
from numpy.typing import NDArray

from drivers import import_optional
from drivers.base import Block
from drivers.files.hints import Hints, flag_of
from drivers.radar import Kind, Radar

Floats: TypeAlias = NDArray[np.float64]

# Each second of a gap still gets a reading, so one corrupt time stamp must not ask for years.
MAX_GAP_S = 24 * 3600

# A displacement is the same at any carrier. At this one, a breath turns the phase well.
_DISPLACEMENT_CARRIER_HZ = 24e9

_NEEDS: dict[Kind, tuple[str, ...]] = {
    "iq": ("rate_hz", "carrier_hz"),
    "profiles": ("rate_hz", "carrier_hz", "bin_m", "first_bin_m"),
    "adc": ("rate_hz", "start_hz", "end_hz"),
    "sweeps": ("rate_hz", "carrier_hz"),
}
_WANTED = {
    "rate_hz": "HZ (samples or frames a second)",
    "carrier_hz": "HZ (the radar's frequency, such as 24.125e9)",
    "start_hz": "HZ (at a chirp's first sample)",
    "end_hz": "HZ (at its last)",
    "bin_m": "M (between range bins)",
    "first_bin_m": "M (to the first bin)",
    "receivers": "N",
    "chirps": "N (in a frame)",
    "samples": "N (in a chirp)",
}


class RecordingError(Exception):
    """A file cannot be read. The message is one line, without the path, and names the cure."""


Stream: TypeAlias = tuple[Radar, Iterator[Block]]
"""The blocks are as long as suits the reader, and not yet numbered."""


@dataclass
class Source:
    """A file being read. What is put on `resources` is closed with the recording."""

    path: Path
    hints: Hints
    resources: ExitStack = field(default_factory=ExitStack)
    notes: list[str] = field(default_factory=list)
    """Whatever was assumed, mended or left out, for the user to see."""
    copy: BinaryIO | None = None
    """The content, if it was piped or packed. `path` then only tells its format."""
    progress: float = 0.0
    """The share of the file that has been read."""
    unix_s: Callable[[float], float | None] = lambda _: None
    """The clock time after so many seconds of signal, if the file tells it."""

    @property
    def size(self) -> int:
        return (os.fstat(self.copy.fileno()) if self.copy else self.path.stat()).st_size

    def open(self, path: Path | None = None) -> BinaryIO:
        if self.copy and path is None:
            self.copy.seek(0)
            return self.copy
        return self.resources.enter_context((path or self.path).open("rb"))

    def require(self, *keys: str, **stated: Any) -> None:
        """Name at once every one of `keys` that neither the file nor a flag gives."""
        if missing := [k for k in keys if stated.get(k) is None and getattr(self.hints, k) is None]:
            flags = ", ".join(f"{flag_of(key)} {_WANTED[key]}" for key in missing)
            raise RecordingError(f"the file does not say enough: give {flags}")

    def radar(self, kind: Kind, frame_shape: tuple[int, ...], **stated: Any) -> Radar:
        """The radar from what the file states. A flag fills in, or overrides with a note."""
        if (self.hints.signal or "").startswith("displacement") and not self.hints.carrier_hz:
            stated["carrier_hz"] = stated.get("carrier_hz") or _DISPLACEMENT_CARRIER_HZ
        self.require(*_NEEDS[kind], **stated)
        for key in (*_NEEDS[kind], *(("carrier_hz", "adc_rate_hz") if kind == "adc" else ())):
            own, given = stated.get(key), getattr(self.hints, key)
            if own is not None and given is not None and not math.isclose(own, given, rel_tol=1e-3):
                self.notes.append(f"{flag_of(key)} {given:g} replaces the file's own {own:g}")
            stated[key] = own if given is None else given
        if stated.get("carrier_hz") is None:
            stated["carrier_hz"] = (stated["start_hz"] + stated["end_hz"]) / 2
        try:
            return Radar(kind=kind, frame_shape=frame_shape, **stated)
        except ValueError as error:
            raise RecordingError(str(error)) from error


def library(module: str, purpose: str) -> Any:
    return import_optional(RecordingError, module, "files", purpose)


def listed(names: list[str], most: int = 12) -> str:
    """Names from a file, fit for one line of a message."""
    shown = [repr(name[:40])[1:-1] for name in names[:most]]
    return ", ".join(shown + ["..."] * (len(names) > most)) or "nothing"
