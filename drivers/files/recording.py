"""A file of any format as a stream of blocks."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
from pydantic import ValidationError

from drivers.base import Block
from drivers.files.base import MAX_GAP_S, MOST_TOLD, RecordingError, Source
from drivers.files.formats import reader_of
from drivers.files.hints import Hints
from drivers.files.signals import as_echo

_USUAL = {"e": "f", "g": "d", "G": "D"}


@contextmanager
def refusing_damage() -> Iterator[None]:
    """Turn whatever a bad file provokes into a `RecordingError` of one line."""
    try:
        yield
    except RecordingError:
        raise
    except ValidationError as error:
        place, problem = " ".join(map(str, error.errors()[0]["loc"])), error.errors()[0]["msg"]
        raise RecordingError(f"its metadata cannot be used: {place}: {problem}") from error
    except Exception as error:  # Each library has errors of its own for bytes that make no sense.
        detail = " ".join((f"no {error}" if isinstance(error, KeyError) else str(error)).split())
        if isinstance(error, OSError) and error.errno and (name := error.filename):
            raise RecordingError(f"cannot read {Path(name).name}: {error.strerror}") from error
        raise RecordingError(f"cut short or damaged: {detail[:200]}") from error


class Recording(Source):
    """Opens at once, and reads in bounded memory. Every failure is a `RecordingError`."""

    def __init__(self, path: Path, hints: Hints | None = None) -> None:
        super().__init__(path, hints or Hints())
        with refusing_damage(), ExitStack() as on_failure:
            on_failure.callback(self.close)
            read = resolve_name(f"drivers.files.{reader_of(self)}")
            self.radar, blocks = as_echo(self, read(self))
            if (first := next(blocks, None)) is None:
                raise RecordingError("no samples in it")
            self._blocks = chain([first], blocks)
            on_failure.pop_all()

    def take_notes(self) -> list[str]:
        """What was assumed, mended or left out since the last call."""
        notes, self.notes[:] = self.notes.copy(), []
        return notes

    def blocks(self) -> Iterator[Block]:
        """The samples, once, and a second's worth at most in each block."""
        rate_hz, position = self.radar.rate_hz, 0
        with refusing_damage():
            for block in self._blocks:
                if not 0 <= (lost := block.lost_before) <= MAX_GAP_S * rate_hz:
                    raise RecordingError(f"it claims a gap of {lost / rate_hz:.4g} s, beyond a day")
                # Kernels want native, writable, contiguous arrays of single or double precision.
                dtype = _USUAL.get(block.samples.dtype.char, block.samples.dtype.char)
                for at in range(0, len(block.samples), int(rate_hz)):
                    samples = np.array(block.samples[at : at + int(rate_hz)], dtype, order="C")
                    yield Block(samples, position + lost, lost, *block.labels)
                    position, lost = position + lost + len(samples), 0
        self.notes += [f"{kind}: {n:,} in all" for kind, n in self.counts.items() if n > MOST_TOLD]
