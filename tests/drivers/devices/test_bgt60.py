"""From the wire of each BGT60TR13C board to the rates, and what the three drivers share."""

from contextlib import closing

import numpy as np
import pytest
from pydantic import ValidationError

from drivers.base import READ_TIMEOUT_S
from drivers.devices.bgt60.common import rest_s
from drivers.devices.bgt60.sdk import Bgt60SdkDriver, Bgt60SdkSettings
from drivers.devices.bgt60.spi import Bgt60SpiDriver, Bgt60SpiSettings
from drivers.devices.bgt60.stream import Bgt60StreamDriver, Bgt60StreamSettings
from tests.drivers.test_contract import reads
from tests.emulators.bgt60_room import PERSON
from tests.emulators.bgt60_sdk import DemoBoard
from tests.emulators.bgt60_spi import Chip, Pi
from tests.emulators.bgt60_stream import Psoc6Kit
from vitald import Monitor

DURATION_S = 45


def assert_measures_the_person(driver, distance_error_m):
    with closing(driver):
        radar = driver.open()
        blocks = []
        for block in filter(None, reads(driver)):
            blocks.append(block)
            if block.end >= DURATION_S * radar.rate_hz:
                break
    monitor = Monitor(radar)
    last = [reading for block in blocks for reading in monitor.feed_block(block)][-10:]
    for name, error in ("heart_rate", 2), ("respiration_rate", 1), ("distance_m", distance_error_m):
        values = [value for reading in last if (value := getattr(reading, name)) is not None]
        assert len(values) >= 5, last[-1]
        assert np.median(values) == pytest.approx(getattr(PERSON, name), abs=error)


def test_rates_over_spi(monkeypatch):
    Pi(monkeypatch, Chip())
    assert_measures_the_person(Bgt60SpiDriver(Bgt60SpiSettings()), 0.15)


@pytest.mark.slow
def test_rates_through_the_library(tmp_path, monkeypatch):
    board = DemoBoard(tmp_path, monkeypatch, DURATION_S + 1)
    board.plug()
    assert_measures_the_person(Bgt60SdkDriver(Bgt60SdkSettings(port=str(board.port))), 0.15)


@pytest.mark.slow
def test_rates_from_the_stream(tmp_path, lockstep):
    with Psoc6Kit(tmp_path / "tty", speed=50) as kit:
        settings = Bgt60StreamSettings(port=kit.port, rate_hz=16)
        assert_measures_the_person(Bgt60StreamDriver(settings), 0.35)


def test_the_default_chirp_reaches_across_a_bed():
    radar = Bgt60SpiSettings().expected_radar()
    bin_m = 299_792_458 / (2 * (radar.end_hz - radar.start_hz))
    assert radar.frame_shape == (3, 1, 128)
    assert radar.rate_hz == pytest.approx(80, rel=2e-4)
    assert 64 * bin_m == pytest.approx(1.79, abs=0.005)


def test_a_longer_chirp_gets_a_longer_period():
    assert Bgt60SpiSettings(samples=512).expected_radar().frame_shape == (3, 1, 512)


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        (Bgt60SpiSettings, {"samples": 127}, "make samples even"),
        (Bgt60SpiSettings, {"samples": 4}, "between 8 and"),
        (Bgt60SpiSettings, {"chirps": 64}, "a frame takes"),
        (Bgt60SpiSettings, {"gain_db": 31}, "gain_db is 31"),
        (Bgt60SpiSettings, {"chirps": 16}, "need a speed_hz of 11796480"),
        (Bgt60SpiSettings, {"device": "/dev/ttyACM0"}, "spidev"),
        (Bgt60SdkSettings, {}, "port"),
        (Bgt60SdkSettings, {"port": ""}, "port"),
        (Bgt60StreamSettings, {"port": "x", "end_hz": 24e9}, "rising"),
        (Bgt60StreamSettings, {"port": "x", "rails": (1, 0)}, "rails is .* lowest and highest"),
    ],
)
def test_impossible_settings_are_refused(kind, keys, message):
    with pytest.raises(ValidationError, match=message):
        kind(**keys)


@pytest.mark.parametrize("room_s", [0.02, 0.5, 10])
def test_a_rest_neither_delays_a_reading_nor_fills_the_buffer(room_s):
    rests_s = np.array([rest_s(position, 80, room_s) for position in range(160, 240)])
    assert (np.arange(80) / 80 + rests_s < 1).all()
    assert 0 < rests_s.max() <= min(room_s / 4, READ_TIMEOUT_S)


def test_the_receivers_that_are_on_have_their_positions():
    across, up, corner = (0.0025, 0, 0), (0, 0, 0.0025), (0, 0, 0)
    assert Bgt60SpiSettings().expected_radar().rx_m == (across, up, corner)
    assert Bgt60SpiSettings(receivers=(1, 3)).expected_radar().rx_m == (across, corner)
