import time
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from drivers.base import DriverError
from drivers.devices.bgt60.stream import Bgt60StreamDriver, Bgt60StreamSettings
from tests.drivers.test_contract import reads, take
from tests.emulators.bgt60_stream import END_HZ, RADAR, START_HZ, Psoc6Kit, announcement
from tests.emulators.bgt60_tensor_stream import CHIP_ORDER, MICROPHONE, Psoc6KitV2
from tests.emulators.person import read_until
from tests.mosquitto import wait_until

pytestmark = pytest.mark.usefixtures("lockstep")


def stream_driver(kit, **keys):
    return closing(Bgt60StreamDriver(Bgt60StreamSettings(port=kit.port, **keys)))


def block_after_a_loss(driver):
    return next(block for block in reads(driver) if block and block.lost_before)


def test_a_configured_rate_is_taken_as_it_is(tmp_path):
    with Psoc6Kit(tmp_path / "tty") as kit, stream_driver(kit, rate_hz=15.7) as driver:
        radar = driver.open()
        take(driver, 1)
    assert (radar.rate_hz, radar.frame_shape, radar.rails) == (15.7, (1, 16, 128), None)
    assert (radar.start_hz, radar.end_hz) == pytest.approx((START_HZ, END_HZ), abs=1)


@pytest.mark.slow
def test_otherwise_the_measured_rate_is_used_and_both_are_logged(tmp_path, caplog):
    with Psoc6Kit(tmp_path / "tty", true_hz=12) as kit, stream_driver(kit) as driver:
        assert driver.open().rate_hz == pytest.approx(12, rel=0.03)
    assert "announces 16 packets a second, but the host clock measures 1" in caplog.text


@pytest.mark.slow
def test_packets_lost_while_the_rate_is_measured_are_a_gap_and_do_not_lower_it(tmp_path):
    kit = Psoc6Kit(tmp_path / "tty")
    tick = kit.tick

    def losing_tick(elapsed_s):
        tick(elapsed_s)
        if len(kit.frames) == 30:
            kit.skips = 3

    kit.tick = losing_tick
    with kit, stream_driver(kit) as driver:
        assert driver.open().rate_hz == 16
        block = block_after_a_loss(driver)
    np.testing.assert_array_equal(block.samples[0], kit.frames[block.start])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "datatype"), [((1, 1, 128), "u16"), ((3, 4, 64), "s16"), ((2, 2, 128), "f32")]
)
def test_the_packet_is_taken_as_the_kit_announces_it(tmp_path, shape, datatype):
    kit = Psoc6Kit(tmp_path / "tty", shape=shape, datatype=datatype)
    with kit, stream_driver(kit, rate_hz=16, receivers=shape[0], samples=shape[2]) as driver:
        assert driver.open().frame_shape == shape
        np.testing.assert_array_equal(take(driver, 1)[0].samples[0], kit.frames[0])


def test_heartbeats_keep_the_stream_alive_and_closing_ends_it(tmp_path):
    with Psoc6Kit(tmp_path / "tty", config=announcement(heartbeat_timeout=2)) as kit:
        with stream_driver(kit, rate_hz=16) as driver:
            driver.open()
            take(driver, 40)
        wait_until(lambda: not kit.connected)
    assert kit.commands.count("subscribe,4,16") == 1
    assert kit.commands.count("heartbeat") >= 2
    assert kit.commands[-1] == "unsubscribe"


@pytest.mark.slow
def test_a_stream_that_timed_out_is_taken_up_again(tmp_path):
    kit = Psoc6Kit(tmp_path / "tty", config=announcement(heartbeat_timeout=1))
    with kit, stream_driver(kit, rate_hz=16) as driver:
        driver.open()
        take(driver, 8)
        time.sleep(2)
        assert block_after_a_loss(driver).lost_before >= 12


@pytest.mark.slow
def test_whole_packets_that_go_missing_are_counted(tmp_path):
    with Psoc6Kit(tmp_path / "tty") as kit, stream_driver(kit, rate_hz=16) as driver:
        driver.open()
        take(driver, 8)
        kit.skips = 12
        block = block_after_a_loss(driver)
    place = [np.array_equal(frame, block.samples[0]) for frame in kit.frames].index(True)
    assert block.start == pytest.approx(place, abs=3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("state", "keys", "message"),
    [
        ({"silent": True}, {"start_timeout_s": 0.3}, "either version.*found silence"),
        ({}, {"baud": 115_200, "start_timeout_s": 0.3}, "either version.*check baud"),
        ({"config": announcement(protocol_version=2)}, {}, "version 2 of the protocol"),
        ({"config": announcement(sensors=[])}, {}, "no raw radar"),
        ({"config": announcement(sensors=[RADAR | {"shape": [0]}])}, {}, "announced as"),
        ({}, {"samples": 100}, "2048 values is no whole number"),
        ({"refusal": "Radar not ready"}, {}, "Radar not ready"),
        ({"skips": 10**6}, {"start_timeout_s": 1.5}, "expected radar packets, found silence"),
    ],
)
def test_an_unusable_kit_is_explained(tmp_path, state, keys, message):
    kit = Psoc6Kit(tmp_path / "tty")
    vars(kit).update(state)
    with (
        kit,
        stream_driver(kit, **keys) as driver,
        pytest.raises(DriverError, match=message),
    ):
        driver.open()


@pytest.mark.parametrize(
    ("shape", "axes", "per_chunk"),
    [
        ((1, 16, 128), (), 1),
        ((1, 1, 256), ("Chirp", "Sample"), 4),
        ((3, 4, 64), CHIP_ORDER, 1),
        ((3, 2, 64), ("RX", "Sample", "Chirp"), 2),
    ],
)
def test_version_2_is_read_as_the_board_announces_it(tmp_path, shape, axes, per_chunk):
    kit = Psoc6KitV2(tmp_path / "tty", 5, shape=shape, axes=axes, per_chunk=per_chunk)
    with kit, stream_driver(kit, rate_hz=16) as driver:
        radar = driver.open()
        kit.skips = 3
        blocks = read_until(driver, len(kit.frames) + 30)
    assert (radar.frame_shape, bool(radar.rx_m)) == (shape, shape[0] == 3)
    assert sum(block.lost_before for block in blocks) == 3 * per_chunk
    for block in blocks:
        np.testing.assert_array_equal(block.samples, kit.frames[block.start : block.end])


@pytest.mark.slow
def test_version_2_has_its_announced_rate_and_a_fed_watchdog(tmp_path):
    with Psoc6KitV2(tmp_path / "tty", rate_hz=40, shape=(1, 1, 128)) as kit:
        kit.watchdog_ms = 1500
        with stream_driver(kit, measure_s=3) as driver:
            assert driver.open().rate_hz == pytest.approx(40, rel=0.02)
        wait_until(lambda: not kit.connected)
    assert kit.requests.count("start") == 1
    assert kit.requests[-1] == "stop"
    assert b"config?" not in kit.received


@pytest.mark.parametrize("keys", [{"receivers": 3}, {"samples": 64}])
def test_one_given_count_leaves_the_other_as_announced(tmp_path, keys):
    kit = Psoc6KitV2(tmp_path / "tty", shape=(3, 4, 64), axes=CHIP_ORDER)
    with kit, stream_driver(kit, rate_hz=16, **keys) as driver:
        assert driver.open().frame_shape == (3, 4, 64)


def test_version_2_may_count_from_anywhere_but_not_start_over(tmp_path):
    kit = Psoc6KitV2(tmp_path / "tty")
    kit.first_number = 100_000
    with kit, stream_driver(kit, rate_hz=16) as driver:
        driver.open()
        assert not any(block.lost_before for block in take(driver))
        kit.first_number = 0
        with pytest.raises(DriverError, match="restarted"):
            list(reads(driver))


def test_version_2_is_found_behind_a_stream_that_was_left_running(tmp_path):
    kit = Psoc6KitV2(tmp_path / "tty", speed=5)
    kit.obey("start", SimpleNamespace(device=1))
    kit.connect = lambda: kit.send(kit.next_chunk()[1000:] + kit.next_chunk())
    with kit, stream_driver(kit, rate_hz=16) as driver:
        driver.open()
        assert not any(block.lost_before for block in take(driver))


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"radar": {"id": 1, "name": "IMU", "type": 1}}, r"only 'Microphone' \[\[2\]\], 'IMU'"),
        ({"radar": {"id": 1, "name": "Radar gestures", "type": 3}}, "no raw radar.*Radar gestures"),
        ({"stream": MICROPHONE}, r"no raw radar.*'Radar' \[\[2\]\]"),
        ({"failure": "No chip"}, "its radar has failed: 'No chip'"),
        ({"refusal": "Device busy."}, "Device busy"),
    ],
)
def test_a_version_2_board_without_raw_radar_says_what_it_has(tmp_path, state, message):
    kit = Psoc6KitV2(tmp_path / "tty")
    vars(kit).update(state)
    with kit, stream_driver(kit) as driver, pytest.raises(DriverError, match=message):
        driver.open()
