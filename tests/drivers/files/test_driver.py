import time

import numpy as np
import pytest

from drivers.base import DriverError, EndOfStream
from drivers.files.driver import FileDriver, FileSettings

IQ = np.random.default_rng(0).standard_normal((250, 2))


@pytest.fixture
def replay(tmp_path):
    np.save(tmp_path / "a.npy", IQ)
    drivers = []

    def start(**keys):
        keys = {"rate_hz": 100, "carrier_hz": 24e9, "speed": 0} | keys
        drivers.append(FileDriver(FileSettings(path=tmp_path / "a.npy", **keys)))
        drivers[-1].open()
        return drivers[-1]

    yield start
    for driver in drivers:
        driver.close()


def test_it_ends_with_the_file(replay):
    driver = replay()
    np.testing.assert_array_equal(np.vstack([driver.read().samples for _ in range(3)]), IQ)
    with pytest.raises(EndOfStream):
        driver.read()


def test_a_loop_is_marked_as_a_gap(replay):
    driver = replay(loop=True)
    blocks = [driver.read() for _ in range(7)]
    assert [block.lost_before for block in blocks] == [0, 0, 0, 200, 0, 0, 200]
    assert [block.start for block in blocks] == [0, 100, 200, 450, 550, 650, 900]
    np.testing.assert_array_equal(blocks[3].samples, IQ[:100])


def test_a_file_that_goes_missing_between_loops_is_a_lost_device(replay):
    driver = replay(loop=True)
    driver.settings.path.unlink()
    with pytest.raises(DriverError, match="No such file"):
        for _ in range(4):
            driver.read()


def test_samples_come_no_sooner_than_the_speed_allows(replay):
    began_s = time.monotonic()
    driver = replay(speed=3)
    block = next(block for block in iter(driver.read, "never") if block is not None)
    assert time.monotonic() - began_s >= 1 / 3
    assert block.start == 0


def test_an_error_names_the_key_and_not_the_flag(replay):
    with pytest.raises(DriverError, match=r"a\.npy: .*give carrier_hz \(The radar"):
        replay(carrier_hz=None)
