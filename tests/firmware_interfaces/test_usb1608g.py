import math
import struct

import numpy as np
import pytest

from firmware_interfaces import usb1608g as protocol
from firmware_interfaces.usb1608g import Calibration
from tests.drivers.rigs.usb1608g import trust_stand_in_images
from tests.emulators.usb1608g import IMAGES


def test_scan_lists():
    assert protocol.scan_list([0, 1], 5, differential=False) == b"\x28\xa9" + bytes(14)
    assert protocol.scan_list([0, 1], 10, differential=True) == b"\x00\x81" + bytes(14)
    assert protocol.scan_list([11], 1, differential=False) == bytes([0b1_10_11_011]) + bytes(15)


def test_start_packet():
    expected = bytes.fromhex("00 00 00 00 00 00 00 00 FF F9 00 00 FF 01 00")
    assert protocol.start_packet(1000, 256) == expected


def test_the_true_rate_is_that_of_the_period_sent():
    (period,) = struct.unpack_from("<I", protocol.start_packet(44_100, 256), 8)
    assert protocol.true_rate_hz(44_100) == 64e6 / (period + 1) != 44_100


def test_volts():
    codes = np.array([0, 32768, 65535], np.uint16)
    assert Calibration(10).volts(codes) == pytest.approx([-10, 0, 9.999695], abs=1e-6)
    assert Calibration(2, 1.1, -3276.8).volts(codes)[1] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("pair", [(0, 0), (math.nan, 0), (1, math.nan), (1, 20_000)])
def test_an_impossible_calibration_is_refused(pair):
    with pytest.raises(ValueError, match="expected a slope"):
        Calibration.parse(struct.pack("<2f", *pair), 10)


def test_an_image_is_taken_as_binary_or_as_source_and_only_by_its_hash(monkeypatch):
    with pytest.raises(ValueError, match="SHA-256 is 64381d54"):
        protocol.fpga_image(IMAGES[2], 2)
    trust_stand_in_images(monkeypatch)
    source = "unsigned char image[] = {" + ",\n".join(f"0x{b:02X}" for b in IMAGES[2]) + "};"
    assert protocol.fpga_image(IMAGES[2], 2) == IMAGES[2]
    assert protocol.fpga_image(source.encode(), 2) == IMAGES[2]
    with pytest.raises(ValueError, match="not image v1"):
        protocol.fpga_image(source.encode(), 1)
    with pytest.raises(ValueError, match="SHA-256"):
        protocol.fpga_image(IMAGES[2][:-1], 2)
