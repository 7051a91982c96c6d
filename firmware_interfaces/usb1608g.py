"""Requests and data of the Measurement Computing USB-1608G, USB-1608GX and USB-1608GX-2AO."""

import hashlib
import re
import struct
from collections.abc import Sequence
from enum import IntEnum, IntFlag
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

VENDOR_ID = 0x09DB
INTERFACE = 0
SCAN_ENDPOINT = 0x86
CONTROL_OUT = 0x40
CONTROL_IN = 0xC0
FPGA_UNLOCK = b"\xad"
FPGA_CHUNK_BYTES = 64
SERIAL_NUMBER_BYTES = 8
CALIBRATION_BYTES = 8
RANGES_V = (10, 5, 2, 1)
"""Full scale, by range code."""
SATURATED_CODES = (0x005F, 0xFFFE)
"""At and beyond these the input is taken as clipped: it need not reach the last code."""
FIFO_SAMPLES = 4096

_CLOCK_HZ = 64_000_000
_CALIBRATION_ADDRESS = 0x7000
_ZERO_CODE = 32768
_SCAN_LIST_BYTES = 16
_LAST_ENTRY = 0x80
_BURST = 0x01


class Request(IntEnum):
    CONVERT = 0x10
    START_SCAN = 0x12
    STOP_SCAN = 0x13
    SCAN_LIST = 0x14
    CLEAR_FIFO = 0x15
    EEPROM = 0x30  # in only: sent out, it overwrites the calibration
    EEPROM_ADDRESS = 0x31
    STATUS = 0x40
    SERIAL_NUMBER = 0x48  # in only: sent out, it overwrites the number
    FPGA_LOAD = 0x50
    FPGA_DATA = 0x51
    FPGA_VERSION = 0x52


class Status(IntFlag):
    SCANNING = 0x0002
    OVERRUN = 0x0004
    FPGA_LOADED = 0x0100


class FpgaImage(NamedTuple):
    source_name: str
    """Of the file in the vendor's uldaq library that holds it."""
    sha256: str


FPGA_IMAGES = {
    1: FpgaImage(
        "Usb1608gFpga.c", "d4d7868457ed8ec2523894b993a70bb66e8108747c799c384bb1e8ccd1e0c48f"
    ),
    2: FpgaImage(
        "Usb1608g2Fpga.c", "64381d544bebc892ee2292af5b35d421dde71ac4c3e09166d9dc11dc41c43b49"
    ),
}


class Model(NamedTuple):
    name: str
    image_version: int


MODELS = {
    0x0110: Model("USB-1608G", 1),
    0x0111: Model("USB-1608GX", 1),
    0x0112: Model("USB-1608GX-2AO", 1),
    0x0134: Model("USB-1608G", 2),
    0x0135: Model("USB-1608GX", 2),
    0x0136: Model("USB-1608GX-2AO", 2),
}
"""By USB product id."""


def fpga_image(content: bytes, version: int) -> bytes:
    """The image in a file that is binary or a list of `0xNN`. Any other raises `ValueError`."""
    literals = re.findall(rb"\b0[xX]([0-9a-fA-F]{1,2})\b", content)
    wanted = FPGA_IMAGES[version].sha256
    for image in (content, bytes(int(literal, 16) for literal in literals)):
        if hashlib.sha256(image).hexdigest() == wanted:
            return image
    raise ValueError(f"it is not image v{version}, whose SHA-256 is {wanted}")


def scan_list(channels: Sequence[int], range_v: int, differential: bool) -> bytes:
    entries = bytearray(_SCAN_LIST_BYTES)
    for position, channel in enumerate(channels):
        mode = 0 if differential else 1 + channel // 8
        entries[position] = channel % 8 | RANGES_V.index(range_v) << 3 | mode << 5
    entries[len(channels) - 1] |= _LAST_ENTRY
    return bytes(entries)


def true_rate_hz(rate_hz: float) -> float:
    """The nearest rate that the pacer can make."""
    return _CLOCK_HZ / round(_CLOCK_HZ / rate_hz)


def start_packet(rate_hz: float, samples_per_packet: int) -> bytes:
    """An endless scan, in burst mode: only there is it certain that the pacer counts scans."""
    period = round(_CLOCK_HZ / rate_hz) - 1
    return struct.pack("<3I2Bx", 0, 0, period, samples_per_packet - 1, _BURST)


def calibration_address(range_v: int) -> bytes:
    return struct.pack("<H", _CALIBRATION_ADDRESS + CALIBRATION_BYTES * RANGES_V.index(range_v))


class Calibration(NamedTuple):
    range_v: int
    slope: float = 1.0
    offset: float = 0.0

    @classmethod
    def parse(cls, data: bytes, range_v: int) -> "Calibration":
        """Raises `ValueError` for figures that no working converter has."""
        slope, offset = struct.unpack("<2f", data)
        if not (0.9 <= slope <= 1.2 and abs(offset) <= 10_000):
            raise ValueError(
                f"expected a slope of 0.9 to 1.2 and an offset within 10000 counts, "
                f"found {slope:g} and {offset:g}"
            )
        return cls(range_v, slope, offset)

    def volts(self, codes: NDArray[np.uint16]) -> NDArray[np.float64]:
        return (self.slope * codes + (self.offset - _ZERO_CODE)) * (self.range_v / _ZERO_CODE)
