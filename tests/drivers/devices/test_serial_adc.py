import time
from contextlib import closing

import numpy as np
import pytest

from drivers.base import DriverError
from drivers.devices.serial_adc.driver import SerialAdcDriver, SerialAdcSettings
from tests.emulators.person import (
    assert_right_rates,
    blocks_of,
    read_until,
    readings_of,
    samples_of,
)
from tests.emulators.serial_adc import AdcBoard, binary_frame

pytestmark = pytest.mark.usefixtures("lockstep")


@pytest.fixture
def link(tmp_path):
    return tmp_path / "ttyACM0"


def driver_for(board, **settings):
    settings = {"rate_hz": board.rate_hz, "measure_s": 0.3, **settings}
    return closing(SerialAdcDriver(SerialAdcSettings(port=board.port, **settings)))


def assert_in_their_places(blocks, board):
    """Each sample has the number that the board gave it, but for a few missed at the start."""
    numbers = np.concatenate([np.arange(block.start, block.end) for block in blocks])
    samples = samples_of(blocks)
    codes = board.codes[:, : samples.shape[1]]
    offsets = range(len(codes) - numbers[-1])
    assert any(np.array_equal(codes[numbers + offset], samples) for offset in offsets)


@pytest.mark.parametrize("line", ["{i},{q}\r\n", "{us} {volts_i:.4f} {volts_q:.4f}\n", None])
def test_from_wire_bytes_to_rates(link, line):
    with AdcBoard(link, line, speed=100) as board, driver_for(board) as driver:
        assert_right_rates(readings_of(driver, 60), board.simulation)


def test_from_lines_of_one_value_to_rates(link):
    with (
        AdcBoard(link, "{i}\r\n", speed=100, breath_depth_mm=1.5) as board,
        driver_for(board) as driver,
    ):
        assert_right_rates(readings_of(driver, 60), board.simulation)


@pytest.mark.parametrize(
    ("line", "channels"),
    [
        ("{i}\n", 1),
        ("{i}\t{q}\r\n", 2),
        ("I:{i} Q:{q}\r", 2),
        ("({i}, {q})\r\n", 2),
        ('{{"t": {ms}, "v": {i}}}\n', 1),
        ("{ms},{i}\r\n", 1),
        ("{n};{i}\n", 1),
        ("{s:.3f}, {i}, {q}\n", 2),
        ("{i},{q}\n# alive\n", 2),
    ],
)
def test_the_columns_are_found_out(link, line, channels):
    board = AdcBoard(link, line, speed=20)
    board.spoil = lambda number, data: data + b"temperature: 21\n" * (number % 50 == 49)
    with board, driver_for(board, adc_bits=12) as driver:
        radar = driver.open()
        blocks = read_until(driver, 300)
    assert (radar.frame_shape, radar.rails) == ((channels,), (0, 4095))
    assert not any(block.lost_before for block in blocks)
    assert_in_their_places(blocks, board)


@pytest.mark.slow
@pytest.mark.parametrize("line", ["{i},{q}\n", None])
def test_the_rate_is_measured_unless_given(link, line):
    with (
        AdcBoard(link, line, rate_hz=173) as board,
        driver_for(board, rate_hz=None, measure_s=2) as driver,
    ):
        assert driver.open().rate_hz == pytest.approx(173, rel=0.02)
        assert_in_their_places(read_until(driver, 400), board)


@pytest.mark.slow
@pytest.mark.parametrize("lost", [[(100, 4)], [(240, 20)], [(150, 100)], [(90, 40), (300, 8)]])
def test_lines_lost_while_the_rate_is_measured_do_not_lower_it(link, lost):
    board = AdcBoard(link)
    board.spoil = lambda number, data: data * all(not 0 <= number - at < n for at, n in lost)
    with board, driver_for(board, rate_hz=None, measure_s=5) as driver:
        assert driver.open().rate_hz == pytest.approx(100, rel=0.002)


@pytest.mark.slow
def test_lines_lost_while_the_rate_is_measured_are_a_gap(link):
    board = AdcBoard(link)
    board.spoil = lambda number, data: data * (number not in range(150, 250))
    with board, driver_for(board, rate_hz=None, measure_s=5) as driver:
        driver.open()
        blocks = read_until(driver, 600)
    assert sum(bool(block.lost_before) for block in blocks) == 1
    last = blocks[-1]
    near = range(last.start - 3, last.start + 4)
    assert any(np.array_equal(board.codes[at:][: len(last.samples)], last.samples) for at in near)


@pytest.mark.slow
def test_lines_that_are_lost_all_the_time_belong_in_the_rate(link):
    """Nothing shows where they are missing, so only the lower rate keeps time."""
    board = AdcBoard(link)
    board.spoil = lambda number, data: data * (number % 25 > 0)
    with board, driver_for(board, rate_hz=None, measure_s=5) as driver:
        assert driver.open().rate_hz == pytest.approx(96, rel=0.003)


def test_known_timestamps_and_a_given_rate_need_no_long_watch(link):
    board = AdcBoard(link, "{us},{i},{q}\n", speed=10)
    with board, driver_for(board, measure_s=60) as driver:
        driver.open()
        assert board.position < 30 * board.speed * board.rate_hz


@pytest.mark.slow
def test_plain_lines_that_go_missing_are_counted_by_the_host_clock(link):
    with AdcBoard(link) as board, driver_for(board) as driver:
        driver.open()
        read_until(driver, 30)
        board.skip = 150
        gap = next(block for block in blocks_of(driver) if block.lost_before)
        matches = np.flatnonzero((board.codes == gap.samples[0]).all(axis=1))
        assert np.abs(matches - gap.start).min() < 30


@pytest.mark.slow
def test_a_host_that_was_only_late_loses_nothing(link):
    with AdcBoard(link) as board, driver_for(board) as driver:
        driver.open()
        blocks = read_until(driver, 30)
        time.sleep(1)
        blocks += read_until(driver, 160)
    assert not any(block.lost_before for block in blocks)


@pytest.mark.parametrize("line", ["{i},{q}\r\n", "{us},{i},{q}\r\n", None])
def test_damage_costs_only_the_damaged_samples(link, line):
    def spoil(number, data):
        if number % 80 or not number:
            return data
        return data[1:] if number % 160 else data[:3] + b"\xfe" + data[4:]

    board = AdcBoard(link, line, speed=50)
    board.spoil = spoil
    with board, driver_for(board) as driver:
        driver.open()
        blocks = read_until(driver, 3000)
    assert_in_their_places(blocks, board)
    gaps = [block.lost_before for block in blocks if block.lost_before]
    assert set(gaps) == {board.burst}
    assert len(gaps) == pytest.approx(blocks[-1].end / 80, abs=2)


def test_a_stall_of_the_host_while_opening_is_no_silence_of_the_board(link, lockstep):
    def stall():
        lockstep.now_s += 60

    board = AdcBoard(link)
    board.connect = stall
    board.tick = lambda elapsed_s: AdcBoard.tick(board, elapsed_s - 60)
    with board, driver_for(board) as driver:
        assert driver.open()


def test_a_microsecond_clock_may_wrap(link):
    board = AdcBoard(link, "{us},{i},{q}\n", speed=10)
    board.uptime_s = 2**32 / 1e6 - 5
    with board, driver_for(board) as driver:
        driver.open()
        blocks = read_until(driver, 800)
    assert not any(block.lost_before for block in blocks)
    assert_in_their_places(blocks, board)


@pytest.mark.parametrize("line", ["{ms},{i},{q}\n", None])
def test_a_board_that_restarts_is_not_stitched_on(link, line):
    with AdcBoard(link, line, speed=10) as board, driver_for(board) as driver:
        driver.open()
        read_until(driver, 400)
        board.position = 0
        with pytest.raises(DriverError, match="restarted"):
            list(blocks_of(driver))


@pytest.mark.parametrize("line", ["{n},{i},{q}\n", None])
def test_what_a_board_held_from_long_ago_puts_no_hours_into_the_stream(link, line):
    def an_hour_later(number, data):
        if number < 16:
            return data
        later = number + 3600 * board.rate_hz
        samples = board.codes[number : number + board.burst].tolist()
        return b"%d,%d,%d\n" % (later, *samples[0]) if line else binary_frame(later, samples)

    board = AdcBoard(link, line)
    board.spoil = an_hour_later
    with board, driver_for(board) as driver:
        driver.open()
        with pytest.raises(DriverError, match="leap by 3600 s"):
            read_until(driver, 100)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("board_options", "settings", "diagnosis"),
    [
        ({"baud": 9600}, {}, "at 115200 baud, found the bytes .*: set baud"),
        ({"line": "speed {i} km/h\n"}, {}, "found the text .*km/h.*: have the sketch print"),
        ({"line": "I:{i}\nQ:{q}\n"}, {}, "each sample as one line"),
        ({"line": "{i},{q},{i},{q}\n"}, {}, "found 4 in all"),
        ({"line": "7,{i},{q}\n"}, {}, "does not rise"),
        ({}, {"adc_bits": 8}, "expected values from 0 to 255, found .*: correct adc_bits"),
        ({}, {"format": "binary"}, "expected binary frames"),
    ],
)
def test_a_stream_that_cannot_be_used_is_diagnosed(link, board_options, settings, diagnosis):
    recognised = any(words in diagnosis for words in ("in all", "rise", "adc_bits"))
    with (
        AdcBoard(link, speed=10, **board_options) as board,
        driver_for(board, start_timeout_s=60 if recognised else 1, **settings) as driver,
        pytest.raises(DriverError, match=diagnosis),
    ):
        driver.open()
