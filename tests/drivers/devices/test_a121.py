from contextlib import closing

import numpy as np
import pytest
from pydantic import ValidationError

from drivers.base import DriverError
from drivers.devices.a121 import A121Driver, A121Settings
from tests.emulators.a121 import PERSON, POINT_M, A121Board
from tests.emulators.person import assert_right_rates, blocks_of, read_until, readings_of
from tests.mosquitto import wait_until

pytestmark = pytest.mark.usefixtures("lockstep")


@pytest.fixture
def board(tmp_path, lockstep):
    with A121Board(tmp_path / "tty", speed=10) as board:
        yield board


def driver_for(board, **keys):
    return closing(A121Driver(A121Settings(port=board.port, **keys)))


def assert_in_their_places(blocks, board):
    for block in blocks:
        np.testing.assert_allclose(block.samples, board.profiles[block.start : block.end])


def test_it_sets_the_board_up_and_stops_it(board):
    with driver_for(board, start_m=0.5, end_m=2) as driver:
        radar = driver.open()
        assert board.host_baud == 2_000_000
    wait_until(lambda: not board.connected)
    assert (radar.kind, radar.rate_hz, radar.frame_shape) == ("profiles", 20, (1, 26))
    assert (radar.first_bin_m, radar.bin_m) == (199 * POINT_M, 24 * POINT_M)
    assert board.commands[-1] == {"cmd": "stop_streaming"}


@pytest.mark.parametrize(("version", "known"), [("a121-v1.9.0", False), ("a121-v1.10.0-rc1", True)])
def test_a_key_that_older_servers_lack_is_not_sent_to_them(board, version, known):
    board.version = version
    with driver_for(board) as driver:
        driver.open()
    assert ("iq_imbalance_compensation" in str(board.commands)) == known


def test_the_right_rates_and_distance_come_through(board):
    board.speed = 100
    with driver_for(board) as driver:
        readings = readings_of(driver, 60)
    assert_right_rates(readings, board.simulation)
    assert readings[-1].distance_m == pytest.approx(PERSON.distance_m, abs=0.1)


@pytest.mark.parametrize(("fault", "lost"), [("skip", 7), ("cuts", 1)])
def test_the_time_stamps_size_a_gap_and_may_wrap(board, fault, lost):
    with driver_for(board) as driver:
        driver.open()
        setattr(board, fault, lost)
        blocks = read_until(driver, len(board.profiles) + 50)
    assert sum(block.lost_before for block in blocks) == lost
    assert_in_their_places(blocks, board)


def test_a_board_that_cannot_keep_up_has_its_true_rate(board, caplog):
    board.true_hz = 12.5
    with driver_for(board) as driver:
        assert driver.open().rate_hz == pytest.approx(12.5)
        assert not any(block.lost_before for block in read_until(driver, 40))
    assert "only 12.5 frames a second" in caplog.text


def test_saturated_frames_are_lost_and_the_cure_is_named(board):
    with driver_for(board) as driver:
        driver.open()
        board.flags = {"data_saturated": True}
        wait_until(lambda: not driver.read() and "lower receiver_gain" in driver.silence_hint())
        board.flags = {}
        block = next(blocks_of(driver))
    assert block.lost_before
    assert_in_their_places([block], board)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"flags": {"calibration_needed": True}}, "asks to be calibrated"),
        ({"first_tick": 10**9}, "has restarted"),
    ],
)
def test_a_board_that_needs_setting_up_again_is_reopened(board, state, message):
    with driver_for(board) as driver:
        driver.open()
        vars(board).update(state)
        with pytest.raises(DriverError, match=message):
            list(blocks_of(driver))


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"silent": True}, "found silence: flash that firmware"),
        ({"sensor": "a111"}, "expected an A121, found the sensor 'a111'"),
        ({"connected_sensors": [False]}, "finds no sensor"),
        ({"refusal": "Too many points"}, "'setup failed' after 'Too many points'"),
        ({"version": None}, "not as expected"),
    ],
)
def test_an_unusable_board_is_explained(board, state, message):
    vars(board).update(state)
    with (
        driver_for(board, start_timeout_s=0.3 if board.silent else 5) as driver,
        pytest.raises(DriverError, match=message),
    ):
        driver.open()


@pytest.mark.parametrize("keys", [{"end_m": 0.25}, {"step_length": 30}, {"port": "esphome://kit"}])
def test_impossible_settings_are_refused(keys):
    with pytest.raises(ValidationError):
        A121Settings(**{"port": "/dev/ttyUSB0"} | keys)
