"""A file of any format as a stream of blocks."""

import lzma
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Self

import numpy as np

from drivers.base import Block
from drivers.files.base import MAX_GAP_S, RecordingError, Source
from drivers.files.formats import completed, read_any
from drivers.files.hints import Hints
from drivers.files.signals import as_echo

# What the libraries underneath raise when the bytes are not what their headers say.
_DAMAGE = (
    *(ArithmeticError, AttributeError, EOFError, LookupError, MemoryError, RuntimeError, TypeError),
    *(SyntaxError, ValueError, lzma.LZMAError, struct.error, zipfile.BadZipFile, zlib.error),
)
_USUAL = {"e": "f", "g": "d", "G": "D"}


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
        try:
            with refusing_damage():
                self.radar, blocks = as_echo(source, read_any(source))
                first = next(blocks, None)
            if first is None:
                raise RecordingError("no samples in it")
        except BaseException:
            self.close()
            raise
        self._blocks = chain([first], blocks)

    @property
    def progress(self) -> float:
        """The share of the file that has been read."""
        return self._source.progress

    def unix_s(self, t: float) -> float | None:
        """The clock time after `t` seconds of signal, if the file tells it."""
        return self._source.unix_s(t)

    def take_notes(self) -> list[str]:
        """What was assumed, mended or left out since the last call."""
        notes, self._source.notes[:] = self._source.notes.copy(), []
        return notes

    def blocks(self) -> Iterator[Block]:
        """The samples, once, and a second's worth at most in each block."""
        rate_hz, position = self.radar.rate_hz, 0
        with refusing_damage():
            for block in self._blocks:
                if not 0 <= (lost := block.lost_before) <= MAX_GAP_S * rate_hz:
                    raise RecordingError(
                        f"it claims a gap of {lost / rate_hz:.4g} s after "
                        f"{position / rate_hz:.1f} s; the limit is {MAX_GAP_S} s"
                    )
                # Kernels want native, writable, contiguous arrays of single or double precision.
                dtype = _USUAL.get(block.samples.dtype.char, block.samples.dtype.char)
                for at in range(0, len(block.samples), int(rate_hz)):
                    samples = np.array(block.samples[at : at + int(rate_hz)], dtype, order="C")
                    yield replace(block, samples=samples, start=position + lost, lost_before=lost)
                    position, lost = position + lost + len(samples), 0

    def close(self) -> None:
        self._source.resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
