"""Finding checksummed frames in a stream of bytes that may hold anything."""

from abc import ABC, abstractmethod
from typing import ClassVar, Generic, TypeVar

FrameT = TypeVar("FrameT")


class FrameDecoder(ABC, Generic[FrameT]):
    """Gives the same frames however the bytes are split, and holds less than one frame.

    After a bad header or checksum the search goes on from the very next byte, because a frame that
    was cut short has the start of a good one inside it.
    """

    sync: ClassVar[bytes]
    header_size: ClassVar[int]

    def __init__(self) -> None:
        self.damaged = 0
        """Frames with a plausible header and a wrong checksum."""
        self._buffer = b""

    def feed(self, data: bytes) -> list[FrameT]:
        buffer = self._buffer + data
        frames = []
        at = 0
        while (found := buffer.find(self.sync, at)) >= 0:
            at = found
            if at + self.header_size > len(buffer):
                break
            size = self._frame_size(buffer[at : at + self.header_size])
            if size is None:
                at += 1
                continue
            if at + size > len(buffer):
                break
            frame, intact = self._parse(buffer[at : at + size])
            if frame is not None:
                frames.append(frame)
            self.damaged += not intact
            at += size if intact else 1
        else:
            at = max(at, len(buffer) - len(self.sync) + 1)
        self._buffer = buffer[at:]
        return frames

    @abstractmethod
    def _frame_size(self, header: bytes) -> int | None:
        """The length of the whole frame, or None if this is no header."""

    @abstractmethod
    def _parse(self, data: bytes) -> tuple[FrameT | None, bool]:
        """Whatever can be trusted of the frame, and whether its checksum is right."""
