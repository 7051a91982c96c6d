import random
from contextlib import closing

import numpy as np
import pytest

from drivers.base import DriverError
from drivers.devices.mr60bha2.driver import Mr60bha2Driver, Mr60bha2Settings
from tests.emulators.mr60bha2 import FIRMWARES, VitalsModule
from tests.emulators.person import (
    assert_right_rates,
    blocks_of,
    read_until,
    readings_of,
    samples_of,
)
from tests.emulators.pty import PtyDevice
from vitald import Monitor, Status

pytestmark = pytest.mark.usefixtures("lockstep")


class Babbler(PtyDevice):
    def __init__(self, link, data, baud=115_200):
        super().__init__(link, baud)
        self.data = data

    def tick(self, elapsed_s):
        self.send(self.data)


@pytest.fixture
def link(tmp_path):
    return tmp_path / "ttyUSB0"


def driver_for(device, **settings):
    settings = {"rate_hz": getattr(device, "rate_hz", 16), "start_timeout_s": 2, **settings}
    return closing(Mr60bha2Driver(Mr60bha2Settings(port=device.port, **settings)))


def has_rates(reading):
    return reading.heart_rate is not None or reading.respiration_rate is not None


def watch(module, duration_s, **settings):
    with module, driver_for(module, baud=module.baud, **settings) as driver:
        return readings_of(driver, duration_s)


@pytest.mark.slow
@pytest.mark.parametrize("firmware", FIRMWARES)
def test_from_wire_bytes_to_our_own_rates_without_a_byte_sent(link, firmware):
    module = VitalsModule(link, speed=100, **FIRMWARES[firmware])
    readings = watch(module, 60)
    assert_right_rates(readings, module.simulation)
    assert (readings[-1].distance_m, readings[-1].breath_depth_mm) == (0.8, None)
    assert not module.received


@pytest.mark.slow
def test_the_baud_rate_is_found(link):
    with VitalsModule(link, **FIRMWARES["ld6002"]) as module, driver_for(module) as driver:
        driver.open()
        assert module.host_baud == 1_382_400


def test_with_its_unit_given_there_is_a_depth(link):
    module = VitalsModule(link, speed=100)
    module.totals /= 2
    reading = watch(module, 45, radians_per_unit=2, phase="step")[-1]
    assert reading.breath_depth_mm == pytest.approx(4, abs=1)


@pytest.mark.slow
def test_the_rate_is_measured_unless_given(link):
    with (
        VitalsModule(link, rate_hz=16.7) as module,
        driver_for(module, rate_hz=None, measure_s=3) as driver,
    ):
        assert driver.open().rate_hz == pytest.approx(16.7, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("firmware", FIRMWARES)
def test_an_empty_room_is_absent_before_and_after_whatever_the_flag_says(link, firmware):
    module = VitalsModule(link, speed=100, **FIRMWARES[firmware])
    module.empty(0, 20)
    module.totals[module.during(70)] = 0
    readings = watch(module, 100)
    assert {(r.status, r.presence) for r in readings[:19] + readings[85:]} == {
        (Status.ABSENT, False)
    }
    assert readings[65].respiration_rate == pytest.approx(15, abs=1.5)
    assert not any(map(has_rates, readings[72:]))


def test_a_flag_stuck_at_nobody_hides_no_one(link):
    module = VitalsModule(link, speed=100)
    module.flags[:] = False
    assert watch(module, 45)[-1].respiration_rate == pytest.approx(15, abs=1.5)


def test_a_phase_that_fades_or_freezes_is_nobody_if_the_module_agrees(link):
    module = VitalsModule(link, speed=100)
    module.empty(0)
    module.totals[:] = np.random.default_rng(0).normal(0, 0.01, len(module.totals))
    module.totals[module.during(20)], module.distances_cm[module.during(22)] = 0.3, 80
    assert {reading.status for reading in watch(module, 40)[3:]} == {Status.ABSENT}


@pytest.mark.slow
@pytest.mark.parametrize("steps", [True, False])
def test_a_frozen_module_is_flagged_and_tracking_resumes_when_it_thaws(link, steps):
    module = VitalsModule(link, steps=steps, speed=100)
    module.totals[module.during(50, 70)] = 0.4
    readings = watch(module, 130)
    assert any(map(has_rates, readings[40:50]))
    assert {(r.status, r.presence) for r in readings[55:68]} == {(Status.SENSOR_FAULT, None)}
    assert not any("gain" in (reading.reason or "") for reading in readings)
    assert readings[-1].respiration_rate == pytest.approx(15, abs=1.5)


@pytest.mark.slow
def test_a_phase_of_mere_noise_gives_no_rates_whatever_the_module_claims(link):
    module = VitalsModule(link, speed=100)
    module.totals[:] = np.random.default_rng(0).uniform(-3.14, 3.14, len(module.totals))
    assert not any(map(has_rates, watch(module, 90)))


def test_good_reports_survive_among_corrupt_ones(link):
    chance = random.Random(0)

    def spoil(frame_type, data):
        if frame_type == 0x0A16 or chance.random() < 0.02:
            return data[:-1] + bytes([data[-1] ^ 0x10])
        return data

    module = VitalsModule(link, steps=False, speed=50)
    module.spoil = spoil
    with module, driver_for(module, phase="displacement") as driver:
        driver.open()
        blocks = read_until(driver, 600)
    numbers = np.concatenate([np.arange(block.start, block.end) for block in blocks])
    assert 0.95 < len(numbers) / blocks[-1].end < 1
    sent = np.exp(1j * module.totals.astype(float))
    delivered = samples_of(blocks) @ [1, 1j]
    np.testing.assert_allclose(delivered, sent[numbers + np.abs(sent - delivered[0]).argmin()])


def test_reports_that_never_came_keep_their_time(link):
    with VitalsModule(link, speed=20) as module, driver_for(module) as driver:
        driver.open()
        read_until(driver, 200)
        module.skip = 40
        blocks = read_until(driver, module.position + 100)
    assert sum(block.lost_before for block in blocks) == pytest.approx(40, abs=2)


@pytest.mark.slow
def test_when_only_the_phase_stops_there_are_no_samples_and_a_reason(link):
    module = VitalsModule(link)
    module.totals[module.during(1)] = np.nan
    with module, driver_for(module) as driver:
        driver.open()
        while module.position < 3 * 16:
            block = driver.read()
            assert block is None or block.end <= 16
        assert "only other reports" in driver.silence_hint()


@pytest.mark.slow
def test_firmware_that_sends_no_phase_from_an_empty_room_is_no_fault(link):
    module = VitalsModule(link)
    module.empty(0, 5, total=np.nan)
    with module, driver_for(module) as driver:
        driver.open()
        blocks = read_until(driver, 6 * 16)
    assert not blocks[0].sighting.target
    arrival = next(block.start for block in blocks if block.sighting.target)
    assert arrival == pytest.approx(5 * 16, abs=16)


@pytest.mark.slow
def test_its_rate_is_then_measured_once_someone_comes(link):
    module = VitalsModule(link)
    module.empty(0, 5, total=np.nan)
    with module, driver_for(module, rate_hz=None, start_timeout_s=4) as driver:
        monitor = Monitor(driver.open())
        readings = []
        with pytest.raises(DriverError, match="rate must now be measured"):
            for block in blocks_of(driver):
                readings += monitor.feed_block(block)
    assert {reading.status for reading in readings} == {Status.ABSENT}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "baud", "diagnosis"),
    [
        (bytes.fromhex("53 59 85 02 00 01 47 7B 54 43"), 115_200, "MR60BHA1 and C1001"),
        (b"heart_rate: 76.00\r\n", 115_200, "heart_rate.*pass-through sketch"),
        (bytes(20), 256_000, "115200 or 1382400 baud, found the bytes .*--capture"),
        (b"", 115_200, "found silence"),
        (bytes.fromhex("01 1E EE 00 02 0F 09 0A 01 00 FE"), 115_200, "only other reports"),
    ],
)
def test_another_protocol_or_baud_rate_is_diagnosed(link, data, baud, diagnosis):
    with (
        Babbler(link, data, baud) as device,
        driver_for(device, start_timeout_s=1) as driver,
        pytest.raises(DriverError, match=diagnosis),
    ):
        driver.open()
    assert not device.received
