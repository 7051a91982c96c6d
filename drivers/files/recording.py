"""A file of any format as a stream of blocks."""

import lzma
import math
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Self

import numpy as np

from drivers.base import Block
from drivers.files.base import MAX_GAP_S, RecordingError, Source
from drivers.files.formats import completed, reader_for
from drivers.files.hints import Hints
from drivers.files.signals import as_echo

# What the libraries underneath raise when the bytes are not what their headers say.
_DAMAGE = (
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    RuntimeError,
    SyntaxError,  # From XML.
    TypeError,
    ValueError,
    lzma.LZMAError,
    struct.error,
    zipfile.BadZipFile,
    zlib.error,
)


@contextmanager
def refusing_damage() -> Iterator[None]:
    """Turn whatever a bad file provokes into a `RecordingError` of one line."""
    try:
        yield
    except (OSError, *_DAMAGE) as error:
        if isinstance(error, OSError) and error.errno and error.filename:
            raise RecordingError(f"cannot read it: {error.strerror}") from error
        detail = f"no {error}" if isinstance(error, KeyError) else str(error)
        raise RecordingError(f"cut short or damaged: {' '.join(detail.split())[:200]}") from error


class Recording:
    """Opens at once, and reads in bounded memory. Every failure is a `RecordingError`."""

    def __init__(self, path: Path, hints: Hints | None = None) -> None:
        self._source = source = Source(completed(path), hints or Hints())
        self.progress = 0.0
        """The share of the file that has been read."""
        try:
            with refusing_damage():
                self.radar, pieces = as_echo(source, reader_for(source)(source))
                first = next(pieces, None)
            if first is None:
                raise RecordingError("no samples in it")
        except BaseException:
            self.close()
            raise
        self._pieces = chain([first], pieces)

    def take_notes(self) -> list[str]:
        """What was assumed, mended or left out since the last call."""
        notes = self._source.notes.copy()
        self._source.notes.clear()
        return notes

    def blocks(self) -> Iterator[Block]:
        """The samples, once. No block reaches past the end of a second of signal."""
        rate_hz, position = self.radar.rate_hz, 0
        with refusing_damage():
            for piece in self._pieces:
                self.progress, lost = piece.progress, piece.lost_before
                if not 0 <= lost <= MAX_GAP_S * rate_hz:
                    raise RecordingError(
                        f"it claims a gap of {lost / rate_hz:.4g} s after "
                        f"{position / rate_hz:.1f} s; the limit is {MAX_GAP_S} s"
                    )
                position += lost
                # Kernels want native, writable, contiguous arrays.
                samples = np.array(piece.samples, _native(piece.samples.dtype), order="C")
                while len(samples):
                    second_end = math.ceil((math.floor(position / rate_hz) + 1) * rate_hz)
                    count = max(1, second_end - position)
                    labels = piece.phase_deg, piece.settling, piece.sighting
                    block = Block(samples[:count], position, lost, *labels)
                    samples, position, lost = samples[count:], block.end, 0
                    yield block

    def close(self) -> None:
        self._source.resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _native(dtype: np.dtype[np.generic]) -> np.dtype[np.generic]:
    usual = {"e": "f", "g": "d", "G": "D"}  # Half and extended precision have no kernels.
    return np.dtype(usual.get(dtype.char, dtype.char))
