import numpy as np
import pytest

from drivers.links.rate_check import RateCheck

SEEDS = range(10)


def arrivals(true_hz, block_s, jitter_s, seed, duration_s=90):
    """Ends of blocks and their times. A late block holds up the ones behind it."""
    ends = np.arange(1, duration_s / block_s) * block_s * true_hz
    delays_s = np.random.default_rng(seed).exponential(jitter_s, len(ends))
    return ends.astype(int), 1000 + np.maximum.accumulate(ends.astype(int) / true_hz + delays_s)


def verdicts(check, ends, times_s):
    found = []
    for end, time_s in zip(ends.tolist(), times_s.tolist(), strict=True):
        check.add(end, time_s)
        found.append(check.mismatch)
    return found


@pytest.mark.parametrize(("block_s", "jitter_s"), [(0.01, 0.002), (0.05, 0.05), (1, 0.03)])
@pytest.mark.parametrize("true_hz", [99, 100, 101])
def test_bursts_and_jitter_raise_no_alarm(true_hz, block_s, jitter_s):
    for seed in SEEDS:
        check = RateCheck(100)
        assert not any(verdicts(check, *arrivals(true_hz, block_s, jitter_s, seed)))
        assert check.measured_hz == pytest.approx(true_hz, rel=0.003)


@pytest.mark.parametrize("true_hz", [50, 97, 103, 1040])
def test_a_wrong_rate_is_reported_soon_with_both_figures(true_hz):
    check = RateCheck(100)
    found = verdicts(check, *arrivals(true_hz, 0.05, 0.01, seed=0))
    assert all(found[9 * 20 :])
    assert check.measured_hz == pytest.approx(true_hz, rel=0.001)
    assert "100 Hz" in found[-1]
    assert f"{check.measured_hz:.5g} Hz" in found[-1]


@pytest.mark.parametrize("held_from_s", [0, 3, 40])
@pytest.mark.parametrize("held_s", [2, 20])
def test_a_backlog_raises_no_alarm(held_from_s, held_s):
    ends, times_s = arrivals(100, 0.05, 0.005, seed=0)
    since_s = times_s - 1000 - held_from_s
    held = (since_s >= 0) & (since_s < held_s)
    # The backlog is worked off at ten times real time.
    times_s[held] = 1000 + held_from_s + held_s + since_s[held] / 10
    assert not any(verdicts(RateCheck(100), ends, np.maximum.accumulate(times_s)))


@pytest.mark.parametrize("pause_at_s", [2, 5, 30])
def test_one_pause_of_the_device_is_no_change_of_rate(pause_at_s):
    ends, times_s = arrivals(100, 0.05, 0.005, seed=0)
    times_s[ends > 100 * pause_at_s] += 3
    assert not any(verdicts(RateCheck(100), ends, times_s))


def test_a_change_of_rate_is_followed_both_ways():
    rates_hz = np.repeat([100, 90, 100], 900)
    found = verdicts(RateCheck(100), np.cumsum(rates_hz // 10), np.arange(2700) / 10)
    assert not any(found[:900])
    assert all(found[1350:1800])
    assert not any(found[2250:])


def test_nothing_is_claimed_from_a_single_burst():
    check = RateCheck(100)
    assert not any(verdicts(check, np.arange(1, 5000), np.full(4999, 7.0)))
    assert check.measured_hz is None
