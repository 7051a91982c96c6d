"""The TinyFrame reports of the Seeed MR60BHA2 and the Hi-Link LD6002.

There is no encoder on purpose: one frame type from the host erases the module's firmware. Nor are
the module's own rates decoded: they are mostly wrong, and freeze at old values.
"""

import math
import re
import struct
from functools import reduce
from operator import xor
from typing import NamedTuple

from firmware_interfaces.framing import Decoder, Parsed

BAUD_RATES = (115_200, 1_382_400)
"""Of the MR60BHA2 and of the LD6002."""
PHASE_TYPE = 0x0A13
# TinyFrame may keep the top bit of an id for the sender's role, so only the rest is a counter.
ID_MODULUS = 1 << 15
# Room for a point cloud of 31 targets. A false header holds up no more than this.
MAX_PAYLOAD_BYTES = 512

_HEADER = struct.Struct(">xHHHx")
_PHASES = struct.Struct("<3f")
_DISTANCE = struct.Struct("<If")
_DISTANCE_TYPE = 0x0A16
_PRESENCE_TYPE = 0x0F09
_FARTHEST_CM = 2000


class Report(NamedTuple):
    id: int
    """One counter for all types."""
    type: int
    payload: bytes | None
    """None if it was damaged. The header has a checksum of its own."""

    @property
    def total_phase(self) -> float | None:
        """A displacement or a step of one, by firmware, if this is a sound phase report."""
        if self.type != PHASE_TYPE or self.payload is None or len(self.payload) != _PHASES.size:
            return None
        total: float = _PHASES.unpack(self.payload)[0]
        return total if math.isfinite(total) else None

    @property
    def presence(self) -> bool | None:
        """The module's flag, if this reports it. It can freeze after the person has left."""
        return self.payload[0] != 0 if self.type == _PRESENCE_TYPE and self.payload else None

    @property
    def distance_m(self) -> float | None:
        """If this reports it: the distance of the target, or 0 if there is none."""
        if self.type != _DISTANCE_TYPE or not self.payload:
            return None
        if not any(self.payload[:4]):
            return 0.0  # Some firmware then leaves out the distance itself.
        if len(self.payload) != _DISTANCE.size:
            return None
        distance_cm: float = _DISTANCE.unpack(self.payload)[1]
        return distance_cm / 100 if 0 <= distance_cm <= _FARTHEST_CM else None


class ReportDecoder(Decoder[Report]):
    start = re.compile(rb"\x01.{7}", re.DOTALL)

    def _parse(self, buffer: bytes, at: int) -> Parsed[Report]:
        frame_id, length, frame_type = _HEADER.unpack_from(buffer, at)
        first = at + _HEADER.size
        if length > MAX_PAYLOAD_BYTES or not _checks_out(buffer[at:first]):
            return None, at + 1
        # An empty payload may come without a checksum. If one comes, it is skipped as a stray byte.
        if (end := first + length + (length > 0)) > len(buffer):
            return None
        if length and not _checks_out(buffer[first:end]):
            return Report(frame_id, frame_type, None), at + 1
        return Report(frame_id, frame_type, buffer[first : first + length]), end


def _checks_out(data: bytes) -> bool:
    """Whether the last byte is the inverted XOR of the others."""
    return reduce(xor, data) == 0xFF


def is_mr60bha1(data: bytes) -> bool:
    """Whether these bytes hold a frame of the MR60BHA1 and C1001, whose names are so alike."""
    for rest in data.split(b"\x53\x59")[1:]:
        end = 4 + int.from_bytes(rest[2:4], "big")
        if rest[end : end + 3] == bytes([(0x53 + 0x59 + sum(rest[:end])) & 0xFF, 0x54, 0x43]):
            return True
    return False
