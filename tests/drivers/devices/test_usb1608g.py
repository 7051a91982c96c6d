from contextlib import closing

import numpy as np
import pytest
import usb.core

from drivers.base import DriverError
from drivers.devices.usb1608g import Usb1608gDriver, Usb1608gSettings
from tests.drivers.rigs.usb1608g import trust_stand_in_images
from tests.emulators.person import (
    assert_right_rates,
    blocks_of,
    read_until,
    readings_of,
    samples_of,
)
from tests.emulators.usb1608g import IMAGES, Daq, UsbBus


@pytest.fixture
def daq(monkeypatch):
    daq = Daq(speed=200)
    daq.fpga_loaded = True
    daq.bus = UsbBus(monkeypatch, daq)
    yield daq
    assert not daq.forbidden


def driver_for(**settings):
    return closing(Usb1608gDriver(Usb1608gSettings(**settings)))


def refusal(**settings):
    with driver_for(**settings) as driver, pytest.raises(DriverError) as caught:
        driver.open()
    return str(caught.value)


@pytest.mark.slow
@pytest.mark.parametrize(("product_id", "version"), [(0x0110, 1), (0x0136, 2)])
def test_from_a_cold_device_to_rates(daq, product_id, version, tmp_path, monkeypatch):
    trust_stand_in_images(monkeypatch)
    daq.product_id, daq.fpga_loaded = product_id, False
    source = tmp_path / "image.c"
    source.write_text(", ".join(f"{byte:#04x}" for byte in IMAGES[version]))
    with driver_for(fpga_image=source, range_v=2) as driver:
        assert_right_rates(readings_of(driver, 60), daq.simulation)


@pytest.mark.parametrize(
    ("settings", "packet_bytes"),
    [
        ({"range_v": 10, "differential": True}, 512),
        ({"range_v": 5, "channels": [1]}, 512),
        ({"range_v": "2", "rate_hz": 10_000}, 512),
        ({"range_v": 1, "scans_per_packet": 1}, 512),
        ({"channels": [8, 0]}, 64),
    ],
)
def test_calibrated_volts(daq, settings, packet_bytes):
    daq.packet_bytes = packet_bytes
    with driver_for(**settings) as driver:
        radar = driver.open()
        samples = samples_of(read_until(driver, 500))
    range_v = driver.settings.range_v
    assert radar.rate_hz == daq.rate_hz
    assert radar.rails == pytest.approx((-range_v, range_v), rel=0.1)
    np.testing.assert_allclose(samples, daq.volts[: len(samples)], atol=range_v / 32768)


@pytest.mark.parametrize("stalls", [True, False])
def test_an_overrun_leaves_a_gap_and_i_and_q_in_their_places(daq, stalls):
    daq.stalls_on_overrun = stalls
    with driver_for() as driver:
        driver.open()
        read_until(driver, 200)
        restarted_at = len(daq.volts)
        daq.overflow()
        block = next(blocks_of(driver))
    assert block.lost_before >= (1 if stalls else 100)
    expected = daq.volts[restarted_at:][: len(block.samples)]
    np.testing.assert_allclose(block.samples, expected, atol=10 / 32768)


def test_overruns_that_keep_coming_are_a_fault(daq):
    with driver_for() as driver, pytest.raises(DriverError, match=r"overrun: lower rate_hz"):
        driver.open()
        daq.stalls_on_overrun = True
        for _ in range(20):
            daq.overflow()
            driver.read()


def test_a_scan_left_running_by_a_killed_daemon_does_no_harm(daq):
    daq.scanning = True
    daq.endpoint += b"\x00\x80"
    with driver_for() as driver:
        driver.open()
        samples = samples_of(read_until(driver, 100))
    np.testing.assert_allclose(samples, daq.volts[: len(samples)], atol=10 / 32768)


def test_a_wrong_image_never_reaches_the_device(daq, tmp_path):
    daq.fpga_loaded = False
    (tmp_path / "image.rbf").write_bytes(b"something else")
    assert "Usb1608g2Fpga.c" in refusal()
    assert "No such file" in refusal(fpga_image=tmp_path / "absent.rbf")
    assert "SHA-256" in refusal(fpga_image=tmp_path / "image.rbf")
    assert not {0x50, 0x51} & set(daq.requests)


def test_an_erased_calibration_is_refused_unless_it_is_not_wanted(daq):
    daq.eeprom[0x7000] = b"\xff" * 32
    assert "calibration: false" in refusal()
    with driver_for(calibration=False) as driver:
        assert driver.open().rails == pytest.approx((-10 + 95 / 3276.8, 10 - 2 / 3276.8))


def test_a_device_in_use_is_left_scanning(daq):
    with driver_for() as first:
        first.open()
        assert "in use" in refusal()
        assert daq.scanning


def test_several_devices_are_told_apart_by_serial_number(daq):
    daq.bus.devices.insert(0, Daq(serial_number="01AAAAAA"))
    assert "01AAAAAA, 01D2C3B4: set serial_number" in refusal()
    with driver_for(serial_number="1d2c3b4") as driver:
        driver.open()
        assert daq.scanning


def test_a_lack_of_permission_names_the_udev_rule(daq):
    daq.permitted = False
    assert "udev" in refusal()


def test_a_lack_of_libusb_names_the_package(monkeypatch):
    def find(**_):
        raise usb.core.NoBackendError("No backend available")

    monkeypatch.setattr(usb.core, "find", find)
    assert "libusb-1.0-0" in refusal()
