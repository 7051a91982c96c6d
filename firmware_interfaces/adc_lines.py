"""Lines of numbers, as sketches print them: `512`, `512,498`, `1040\\t512\\t498`, `I:512 Q:498`.

A line may also be a tuple, a list or a flat JSON object, as MicroPython prints them.
"""

import math
import re
from typing import TypeAlias

Line: TypeAlias = tuple[tuple[bytes, ...], tuple[float, ...]]
"""The labels, if any, and the values. A line of prose has neither."""

MAX_LINE_BYTES = 256
PROSE: Line = ((), ())
_TO_SPACES_AND_LF = bytes.maketrans(b",;|\t\r", b"    \n")
_NUMERIC = b"0123456789+-.eE \n"
_BRACKETED = re.compile(rb" *[(\[{](.*)[)\]}] *")
_LABEL = rb"[A-Za-z][\w ()\[\]]{0,40}?"
# A label with its cell, or a cell alone. A number may touch the label after it.
_FIELD = re.compile(
    rb">?(%s) *[:=] *(?:(?=[A-Za-z]\w* *[:=])|([-+.\d]+(?=[A-Za-z]\w*[:=])|[^ ]*))|([^ ]+)" % _LABEL
)
# What Arduino and C print for a float that is not a number is a spoilt sample, not prose.
_PROSE_LINE = re.compile(
    rb" *(?!(?i:nan|inf|ovf)\b)(?:[A-Za-z]{2}|[#*=/]|\[(?! *-?\d[^A-Za-z]*$)|--)[ -~]*"
)
# Far beyond any converter or clock, and still safe to square.
_LARGEST = 1e19


class LineDecoder:
    """Gives the same lines however the bytes are split. A line ends in CR, LF or both."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> list[Line | None]:
        """One entry for each line that is not blank: None if it is damaged."""
        *lines, partial = (self._partial + data.translate(_TO_SPACES_AND_LF)).split(b"\n")
        self._partial = partial[: MAX_LINE_BYTES + 1]
        return [_parse(line) for line in lines if line.strip() or len(line) > MAX_LINE_BYTES]


def is_prose(line: bytes) -> bool:
    """Whether a line that is not all numbers is a sketch's own words, and no damaged sample."""
    return bool(_PROSE_LINE.fullmatch(line.translate(_TO_SPACES_AND_LF)))


def _parse(line: bytes) -> Line | None:
    if len(line) > MAX_LINE_BYTES:
        return None
    labels: tuple[bytes, ...] = ()
    cells = line.split()
    if line.translate(None, _NUMERIC):
        bracketed = _BRACKETED.fullmatch(line)
        fields = _FIELD.findall(bracketed[1].translate(None, b"\"'") if bracketed else line)
        labels = tuple(label for label, _, _ in fields if label)
        cells = [cell or alone for _, cell, alone in fields]
    try:
        if b"".join(cells).translate(None, _NUMERIC):
            raise ValueError  # `float` takes more than a sketch prints, such as 1_0.
        values = tuple(map(float, cells))
    except ValueError:
        return PROSE if is_prose(line) else None
    return (labels, values) if values and math.hypot(*values) < _LARGEST else None
