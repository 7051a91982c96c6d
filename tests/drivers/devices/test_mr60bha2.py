import random
from contextlib import closing

import numpy as np
import pytest

from drivers.base import DeviceUnavailableError
from drivers.devices.mr60bha2 import Mr60bha2Driver, Mr60bha2Settings
from tests.emulators.mr60bha2 import VitalsModule
from tests.emulators.person import assert_right_rates, read_until, readings_of, samples_of
from tests.emulators.pty import PtyDevice
from vitald import Status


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
    settings = {"rate_hz": 20, "start_timeout_s": 2, **settings}
    return closing(Mr60bha2Driver(Mr60bha2Settings(port=device.port, **settings)))


def has_rates(reading):
    return reading.heart_rate is not None or reading.respiration_rate is not None


@pytest.mark.slow
@pytest.mark.parametrize("baud", [115_200, 1_382_400])
def test_from_wire_bytes_to_our_own_rates_without_a_byte_sent(link, baud):
    with VitalsModule(link, speed=100, baud=baud) as module, driver_for(module) as driver:
        assert_right_rates(readings_of(driver, 60), module.simulation)
    assert not module.received


@pytest.mark.slow
def test_the_rate_is_measured_unless_given(link):
    with (
        VitalsModule(link, rate_hz=16.7) as module,
        driver_for(module, rate_hz=None, measure_s=3) as driver,
    ):
        assert driver.open().rate_hz == pytest.approx(16.7, rel=0.02)


@pytest.mark.slow
def test_a_frozen_module_is_flagged_and_tracking_resumes_when_it_thaws(link):
    module = VitalsModule(link, speed=100)
    module.phases[50 * 20 : 70 * 20] = module.phases[50 * 20]
    with module, driver_for(module) as driver:
        readings = readings_of(driver, 130)
    assert any(map(has_rates, readings[40:50]))
    assert all(r.status is Status.SENSOR_FAULT and r.reason for r in readings[55:68])
    assert not any(map(has_rates, readings[55:68]))
    assert readings[-1].respiration_rate == pytest.approx(15, abs=1.5)


@pytest.mark.slow
def test_the_phase_of_an_empty_room_gives_no_rates_whatever_the_module_claims(link):
    module = VitalsModule(link, speed=100)
    module.phases[:] = np.cumsum(np.random.default_rng(0).uniform(-3.14, 3.14, len(module.phases)))
    with module, driver_for(module) as driver:
        assert not any(map(has_rates, readings_of(driver, 90)))


def test_good_reports_survive_among_corrupt_ones_which_are_counted(link):
    chance = random.Random(0)

    def spoil(frame_type, data):
        if frame_type == 0x0A16 or chance.random() < 0.02:
            return data[:-1] + bytes([data[-1] ^ 0x10])
        return data

    module = VitalsModule(link, speed=50)
    module.spoil = spoil
    with module, driver_for(module) as driver:
        driver.open()
        blocks = read_until(driver, 600)
        assert driver.damaged >= 600
    numbers = np.concatenate([np.arange(block.start, block.end) for block in blocks])
    assert 0.95 < len(numbers) / blocks[-1].end < 1
    sent = np.exp(1j * module.phases.astype(float))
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
    with VitalsModule(link) as module, driver_for(module) as driver:
        driver.open()
        read_until(driver, 5)
        module.sends_phase = False
        stopped_at = module.position
        while module.position < stopped_at + 15:
            block = driver.read()
            assert block is None or block.end <= stopped_at + 1
        while "only other reports" not in driver.silence_hint():
            driver.read()
        module.sends_phase = True
        assert any(block.lost_before for block in read_until(driver, module.position + 5))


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
        pytest.raises(DeviceUnavailableError, match=diagnosis),
    ):
        driver.open()
    assert not device.received
