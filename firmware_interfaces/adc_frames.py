"""vitald's own binary form for samples, which docs/hardware/serial_adc.md defines."""

import re
import struct
from binascii import crc_hqx
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_interfaces.framing import Decoder, Parsed

_HEADER = struct.Struct("<2xBBI")
_CRC_START = 0xFFFF


class AdcFrame(NamedTuple):
    counter: int
    samples: NDArray[np.uint16]


class AdcFrameDecoder(Decoder[AdcFrame]):
    start = re.compile(rb"\xa5\x5a[\x01\x02][\x01-\x40].{4}", re.DOTALL)

    def _parse(self, buffer: bytes, at: int) -> Parsed[AdcFrame]:
        channels, count, counter = _HEADER.unpack_from(buffer, at)
        first = at + _HEADER.size
        end = first + 2 * channels * count
        if len(crc := buffer[end : end + 2]) < 2:
            return None
        if crc_hqx(buffer[at + 2 : end], _CRC_START) != int.from_bytes(crc, "little"):
            return None, at + 1
        return AdcFrame(counter, np.ndarray((count, channels), "<u2", buffer, first)), end + 2
