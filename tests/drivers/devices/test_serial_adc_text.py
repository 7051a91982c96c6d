"""What is made of lines, without a port."""

import numpy as np
import pytest

from drivers.devices.serial_adc.text import Shape, TextStream, find_stamps
from drivers.links.sample_queue import SampleQueue
from drivers.links.unclocked.stamps import Stamps


def through_a_stream(rows, rails=None):
    """The samples that come out, by number."""
    queue = SampleQueue()
    stream = TextStream(Shape((), len(rows[0])), find_stamps(rows, None), rails, rows[:32], queue)
    stream.feed([((), tuple(row)) for row in rows])
    numbered = {}
    while queue:
        block = queue.pop(100)
        numbered.update(enumerate(block.samples.tolist(), block.start))
    return numbered


@pytest.mark.parametrize("rate_hz", [20, 100, 333, 400, 700, 900, 1000, 2500])
@pytest.mark.parametrize("ticks_per_s", [1e3, 1e6])
def test_rounded_and_jittery_stamps_show_only_the_real_gap(rate_hz, ticks_per_s):
    numbers = np.r_[0:1500, 1520:3000]
    times_s = (numbers + np.random.default_rng(0).uniform(0, 0.2, len(numbers))) / rate_hz
    rows = np.c_[np.floor(times_s * ticks_per_s), 500 + numbers % 7].tolist()
    found = np.array(list(through_a_stream(rows)))
    assert len(found) == len(numbers)
    assert np.abs(found - numbers).max() <= max(1, rate_hz / ticks_per_s)


@pytest.mark.parametrize("rate_hz", [450, 800])
def test_the_rounding_of_seconds_since_1970_is_no_gap(rate_hz):
    rows = [[round(1.8e9 + n / rate_hz, 3), 500 + n % 7] for n in range(2000)]
    assert list(through_a_stream(rows)) == list(range(2000))


@pytest.mark.parametrize(("ticks", "every"), [(1, 100), (10, 10)])
def test_single_losses_are_not_taken_for_rounding(ticks, every):
    numbers = [n for n in range(2000) if n % every != 5]
    assert list(through_a_stream([[ticks * n, 500 + n % 7] for n in numbers])) == numbers


@pytest.mark.parametrize("start_deg", range(0, 360, 20))
def test_a_slow_clean_breath_is_not_taken_for_a_clock(start_deg):
    angles = np.radians(start_deg) + 2 * np.pi * 5 / 60 * np.arange(500) / 100
    assert find_stamps(np.c_[2000 + 900 * np.sin(angles), np.cos(angles)].tolist(), None) is None


def test_stamps_give_the_rate_only_if_the_host_clock_agrees():
    stamps = Stamps.learn(np.arange(0, 5000, 8))
    assert stamps.rate_hz(125.4) == 125
    assert stamps.rate_hz(129) == 129


def test_a_step_in_the_signal_is_kept_and_a_lost_digit_is_not():
    values = [2048 + n % 3 for n in range(100)] + [300 + n % 3 for n in range(100)]
    rows = [[value] for value in values]
    rows[50], rows[150] = [208], [30]
    assert through_a_stream(rows) == {n: [v] for n, v in enumerate(values) if n not in (50, 150)}


@pytest.mark.parametrize("level", [0, 2048])
@pytest.mark.parametrize("scale", [0.2, 1, 300])
def test_noise_is_not_taken_for_damage(level, scale):
    rows = np.rint(level + scale * np.random.default_rng(0).standard_normal((20_000, 1))).tolist()
    assert len(through_a_stream(rows)) == len(rows)


@pytest.mark.parametrize("columns", [[1], [1, 2], [0, 1], [0, 1, 2]])
def test_of_heavy_tailed_noise_only_the_wildest_is_dropped(columns):
    chance = np.random.default_rng(0)
    # Heavy tails under a changing level of noise put many steps near the limit for a spike.
    noise = chance.standard_t(2, (5000, 2)) * np.repeat([0.1, 10, 1, 30, 0.5], 1000)[:, None]
    rows = np.delete(np.c_[10 * np.arange(5000), np.rint(noise)], [700, 701, 3210], 0)
    rows = rows[:, columns].tolist()
    by_line = through_a_stream(rows, rails=(-400, 400))
    assert 4800 < len(by_line) < len(rows) - 10
