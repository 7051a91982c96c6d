"""The lines of a text file, a batch at a time."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from drivers.files.base import RecordingError, Source
from drivers.files.text import encoding_of

_BATCH_CHARS = 1 << 17
_MAX_LINE_CHARS = 1 << 16
# A count of lines, not of bytes, so that the result does not depend on how the file was saved.
_HEAD_LINES = 2000
_MAX_HEAD_CHARS = 1 << 20


@dataclass(frozen=True)
class Lines:
    texts: list[str]
    """Without their ends."""
    progress: float
    unended: bool = False
    """This is the last line alone, and it may have been cut short."""


def text_lines(source: Source) -> Iterator[Lines]:
    file = source.open()
    encoding = encoding_of(file.read(4096))
    file.seek(0)
    stream = source.resources.enter_context(io.TextIOWrapper(file, encoding, errors="replace"))
    size, unended, first = source.size, "", True
    while text := stream.read(_BATCH_CHARS):
        # A power cut can leave zeros where the last lines should be.
        text = text.replace("\0", "").replace("\x1a", "")
        # A board prints noise while it starts, so the beginning alone proves nothing.
        if first and _is_binary(text[:4096]) and _is_binary(text[-4096:]):
            raise RecordingError("not text, nor any of the binary formats that vitald reads")
        *texts, unended = (unended + text).split("\n")
        check_lengths([*texts, unended])
        first = False
        yield Lines(texts, file.tell() / max(size, file.tell()))
    if unended.strip():
        yield Lines([unended], 1.0, unended=True)


def _is_binary(text: str) -> bool:
    odd = sum(not char.isprintable() and not char.isspace() and char != "\x1b" for char in text)
    return odd > 100


def check_lengths(texts: list[str]) -> None:
    if max(map(len, texts)) > _MAX_LINE_CHARS:
        raise RecordingError(
            f"a line is over {_MAX_LINE_CHARS:,} characters long: "
            "a table needs one row for each sample"
        )


def peek(batches: Iterator[Lines]) -> tuple[list[str], Iterator[Lines]]:
    """The first whole lines, and the batches as if none had been taken."""
    taken: list[Lines] = []
    head: list[str] = []
    for batch in batches:
        taken.append(batch)
        head += [] if batch.unended else batch.texts
        if len(head) >= _HEAD_LINES or sum(map(len, head)) >= _MAX_HEAD_CHARS:
            break
    return head[:_HEAD_LINES], chain(taken, batches)
