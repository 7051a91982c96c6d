"""Finding messages in a stream of bytes that may hold anything."""

import re
from abc import ABC, abstractmethod
from typing import Generic, TypeAlias, TypeVar

MessageT = TypeVar("MessageT")
Parsed: TypeAlias = tuple[MessageT | None, int] | None
"""The message, if it is one, and where the search goes on. None if more bytes are needed."""

_LONGEST_START = 8


class Decoder(ABC, Generic[MessageT]):
    """Gives the same messages however the bytes are split, and holds about one at most.

    After a false start the search should go on from the very next byte, because a message that was
    cut short has the start of a good one inside it.
    """

    start: re.Pattern[bytes]
    """What a message begins with. It must match once `_LONGEST_START` bytes have come."""

    def __init__(self) -> None:
        self.pending = b""
        self._passed = 0
        """How many bytes came before those that are pending."""

    def feed(self, data: bytes) -> list[MessageT]:
        buffer, messages, at = self.pending + data, [], 0
        while match := self.start.search(buffer, at):
            if (parsed := self._parse(buffer, at := match.start())) is None:
                break
            message, at = parsed
            if message is not None:
                messages.append(message)
        else:
            at = max(at, len(buffer) - _LONGEST_START)
        self.pending, self._passed = buffer[at:], self._passed + at
        return messages

    @abstractmethod
    def _parse(self, buffer: bytes, at: int) -> Parsed[MessageT]: ...


class Cutter:
    """For records of one size that nothing marks. After any loss, restart the stream and this."""

    def __init__(self, record_bytes: int) -> None:
        self._record_bytes = record_bytes
        self._pending = b""

    def feed(self, data: bytes) -> bytes:
        """The records that are whole by now."""
        data = self._pending + data
        whole = len(data) - len(data) % self._record_bytes
        self._pending = data[whole:]
        return data[:whole]
