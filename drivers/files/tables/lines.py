"""The lines of a text file, a batch at a time."""

import io
import json
import re
from collections.abc import Iterator
from typing import NamedTuple

from drivers.files.base import RecordingError, Source

_BATCH_CHARS = 1 << 18
_MAX_LINE_CHARS = 1 << 16


class Lines(NamedTuple):
    texts: list[str]
    unended: bool = False
    """This is the last line alone, and it may have been cut short."""


def text_lines(source: Source) -> Iterator[Lines]:
    file = source.open()
    # Without its zeros, a board's noise cannot pass for UTF-16, and real UTF-16 still reads.
    encoding = json.detect_encoding(file.read(4).replace(b"\0", b""))
    file.seek(0)
    stream = source.resources.enter_context(io.TextIOWrapper(file, encoding, errors="replace"))
    size, unended = source.size, ""
    while text := stream.read(_BATCH_CHARS):
        # A power cut can leave zeros where the last lines should be.
        text = unended + text.replace("\0", "").replace("\x1a", "")
        text = re.sub(r"\x1b\[[\d;]*m", "", text)  # A terminal's colours.
        # A board prints noise while it starts, so the beginning alone proves nothing.
        if not source.progress and _is_binary(text[:4096]) and _is_binary(text[-4096:]):
            raise RecordingError("not text, nor any of the binary formats that vitald reads")
        *texts, unended = checked(text.split("\n"))
        source.progress = file.tell() / max(size, file.tell())
        yield Lines(texts)
    if unended.strip():
        yield Lines([unended], unended=True)


def _is_binary(text: str) -> bool:
    """By control codes alone, since text in any script or code page has none."""
    return len(re.findall(r"[\x01-\x08\x0e-\x19]", text)) > len(text) / 40


def checked(texts: list[str]) -> list[str]:
    if max(map(len, texts)) > _MAX_LINE_CHARS:
        raise RecordingError(
            f"a line is over {_MAX_LINE_CHARS:,} characters long: "
            "a table needs one row for each sample"
        )
    return texts
