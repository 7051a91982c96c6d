"""vitald's own binary form for samples, which docs/hardware/serial_adc.md defines."""

import struct
from binascii import crc_hqx
from typing import NamedTuple

from firmware_interfaces.framing import FrameDecoder

MAX_SAMPLES = 64
COUNTER_MODULUS = 1 << 32
VALUE_TYPE = "<u2"
VALUE_BYTES = 2
_HEADER = struct.Struct("<2sBBI")
_CRC_SIZE = 2
_CRC_START = 0xFFFF


class AdcFrame(NamedTuple):
    counter: int
    channels: int
    payload: bytes
    """Values of `VALUE_TYPE`, with the channels of each sample together."""


class AdcFrameDecoder(FrameDecoder[AdcFrame]):
    sync = b"\xa5\x5a"
    header_size = _HEADER.size

    def _frame_size(self, header: bytes) -> int | None:
        channels, count = header[2:4]
        if channels not in (1, 2) or not 1 <= count <= MAX_SAMPLES:
            return None
        return _HEADER.size + VALUE_BYTES * channels * count + _CRC_SIZE

    def _parse(self, data: bytes) -> tuple[AdcFrame | None, bool]:
        crc = int.from_bytes(data[-_CRC_SIZE:], "little")
        if crc_hqx(data[len(self.sync) : -_CRC_SIZE], _CRC_START) != crc:
            return None, False
        _, channels, _, counter = _HEADER.unpack_from(data)
        return AdcFrame(counter, channels, data[_HEADER.size : -_CRC_SIZE]), True
