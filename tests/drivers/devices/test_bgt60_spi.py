import errno
import sys
import time
from contextlib import closing
from types import SimpleNamespace

import pytest

from drivers.base import DriverError
from drivers.devices.bgt60.spi import Bgt60SpiDriver, Bgt60SpiSettings
from tests.drivers.test_contract import reads, take
from tests.emulators.bgt60_spi import Chip, Pi


@pytest.fixture
def pi(monkeypatch):
    pi = Pi(monkeypatch, Chip())
    yield pi
    assert not pi.open_buses and not pi.reset_held


def spi_driver(**keys):
    return closing(Bgt60SpiDriver(Bgt60SpiSettings(**keys)))


def test_the_radar_is_what_the_chip_really_does(pi):
    with spi_driver(rate_hz=20, samples=64) as driver:
        radar = driver.open()
    assert radar.rate_hz == pi.chip.room.radar.rate_hz == pytest.approx(19.972, abs=1e-3)
    assert radar.start_hz == pytest.approx(pi.chip.room.radar.start_hz, abs=1)
    assert radar.end_hz == pytest.approx(pi.chip.room.radar.end_hz, abs=1)
    assert radar.rails == (0, 4095)
    assert pi.reset_levels[:3] == ["high", "low", "high"]


def test_without_a_reset_line_gpiod_is_not_needed(pi, monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiod", None)
    with spi_driver(reset_gpio=None, speed_hz=40_000_000) as driver:
        driver.open()
        assert take(driver)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("spi_errno", errno.ENOENT, "dtparam=spi=on"),
        ("spi_errno", errno.EACCES, "group spi"),
        ("gpio_errno", errno.EACCES, "group gpio"),
        ("gpio_errno", errno.ENOENT, "gpiodetect"),
    ],
)
def test_trouble_with_the_host_names_its_cure(pi, name, value, message):
    setattr(pi, name, value)
    with spi_driver() as driver, pytest.raises(DriverError, match=message):
        driver.open()


@pytest.mark.parametrize(
    ("name", "module"), [("spidev", None), ("gpiod", None), ("gpiod", SimpleNamespace())]
)
def test_a_missing_or_old_library_names_the_extra(pi, monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, name, module)
    with spi_driver() as driver, pytest.raises(DriverError, match=r"\.\[spi\]"):
        driver.open()


def test_another_chip_is_refused(pi):
    pi.chip.chip_id = 0x000606
    with spi_driver() as driver, pytest.raises(DriverError, match="read 0x000606"):
        driver.open()


def test_a_second_driver_leaves_the_first_undisturbed(pi):
    with spi_driver() as first, spi_driver() as second:
        first.open()
        with pytest.raises(DriverError, match="running vitald"):
            second.open()
        assert not any(block.lost_before for block in take(first))


def test_the_self_test_finds_wires_too_long_for_the_clock(pi):
    pi.chip.fastest_clean_hz = 5e6
    with spi_driver() as driver, pytest.raises(DriverError, match="lower speed_hz"):
        driver.open()
    for keys in {"speed_hz": 5_000_000}, {"self_test": False}:
        with spi_driver(**keys) as driver:
            assert driver.open()


@pytest.mark.slow
def test_an_overflow_costs_the_time_that_it_took(pi):
    with spi_driver() as driver:
        radar = driver.open()
        started_s = time.monotonic()
        take(driver, 1)
        time.sleep(0.8)
        pi.chip.take_frames(64)
        (block,) = take(driver, 1)
        missed_s = (block.lost_before + len(block.samples)) / radar.rate_hz
        assert 0.8 <= missed_s <= time.monotonic() - started_s + 0.02


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda pi: setattr(pi.chip, "garbled_bursts", 99), "number of SPI clocks.*speed_hz"),
        (lambda pi: vars(pi).update(chip=None, idle_byte=0xFF), "read 0xffffff"),
        (lambda pi: setattr(pi, "spi_errno", errno.EIO), "transfer of 4 bytes"),
    ],
)
def test_a_lasting_fault_ends_the_stream_with_no_bad_frame(pi, spoil, message):
    with spi_driver() as driver:
        driver.open()
        spoil(pi)
        with pytest.raises(DriverError, match=message):
            next(filter(None, reads(driver)))


@pytest.mark.parametrize(
    ("labels", "keys", "driven"),
    [
        ({11: "gpio-brcmstb@107d517c00", 15: "pinctrl-rp1"}, {}, 15),
        ({0: "gpio-brcmstb@107d508500", 4: "pinctrl-rp1"}, {}, 4),
        ({0: "gpio0", 1: "gpio1"}, {}, 0),
        ({0: "an expander", 4: "pinctrl-rp1"}, {"gpio_chip": "/dev/gpiochip0"}, 0),
    ],
)
def test_the_header_is_found_by_its_label_unless_a_chip_is_given(pi, labels, keys, driven):
    pi.labels = {f"/dev/gpiochip{number}": label for number, label in labels.items()}
    with spi_driver(self_test=False, **keys) as driver:
        driver.open()
    assert pi.driven_chip == f"/dev/gpiochip{driven}"


@pytest.mark.parametrize("speed_hz", [10_000_000, 50_000_000])
def test_no_register_is_read_in_the_mode_that_a_reset_leaves(pi, speed_hz):
    with spi_driver(speed_hz=speed_hz) as driver:
        driver.open()
    assert pi.chip.misread == 0


@pytest.mark.parametrize(("chirps", "warning"), [(1, ""), (4, "holds only 133 ms")])
def test_frames_that_a_busy_host_cannot_drain_are_warned_of(pi, caplog, chirps, warning):
    with spi_driver(chirps=chirps) as driver:
        driver.open()
    assert warning in caplog.text
    assert bool(caplog.text) == bool(warning)
