"""Tables whose times are rounded, uneven, batched or broken. The signal is the true time."""

import numpy as np
import pytest

from tests.drivers.files.reading import CARRIER, read


@pytest.fixture
def stamped(tmp_path):
    def write_and_read(stamps_s, true_s, decimals=6):
        path = tmp_path / "table.csv"
        rows = np.c_[stamps_s, true_s, -true_s]
        np.savetxt(path, rows, [f"%.{decimals}f", "%.9f", "%.9f"], ",", header="time [s],I,Q")
        found = read(path, **CARRIER)
        # How far each sample lies from when it was really taken, apart from a constant.
        errors_s = found.samples[:, 0] - found.indices / found.radar.rate_hz
        return found, np.ptp(errors_s)

    return write_and_read


@pytest.mark.parametrize(
    ("rate_hz", "decimals"), [(300, 3), (128, 3), (100, 2), (30, 2), (2000, 3), (250, 2), (20, 0)]
)
def test_rounded_times_leave_the_samples_alone(stamped, rate_hz, decimals):
    true_s = np.arange(25_000) / rate_hz
    found, _ = stamped(true_s + 3.3337, true_s, decimals)
    assert (found.radar.rate_hz, found.gaps) == (rate_hz, [])
    np.testing.assert_allclose(found.samples[:, 0], true_s, atol=1e-8)


def test_times_rounded_to_most_of_a_period_still_show_the_rate(stamped):
    true_s = np.arange(25_000) / 700
    found, error_s = stamped(true_s, true_s, 3)
    assert (found.radar.rate_hz, len(found.samples)) == (700, 25_000)
    assert error_s < 1e-8


def test_a_gap_keeps_its_length(stamped):
    true_s = np.delete(np.arange(3000), np.r_[500:510, 1000:1700]) / 100
    found, error_s = stamped(true_s, true_s, 2)
    assert found.gaps == [(510, 10), (1700, 700)]
    assert error_s < 1e-8


@pytest.mark.parametrize("kind", ["jitter", "wild jitter", "dropped rows", "slower", "faster"])
def test_uneven_samples_are_put_at_their_times(stamped, kind):
    rng = np.random.default_rng(1)
    steps = {
        "jitter": rng.uniform(0.6, 1.4, 30_000),
        "wild jitter": rng.exponential(1, 30_000),
        "dropped rows": rng.choice([1, 2, 3], 30_000, p=[0.8, 0.15, 0.05]),
        "slower": np.r_[np.ones(22_000), np.full(8000, 1.5)],
        "faster": np.r_[np.ones(22_000), np.full(8000, 0.4)],
    }[kind]
    true_s = np.cumsum(steps) / 100
    found, error_s = stamped(true_s, true_s)
    assert error_s < 0.001
    assert found.indices[-1] / found.radar.rate_hz == pytest.approx(np.ptp(true_s), abs=0.02)
    assert "interpolated" in found.notes


def arrivals(true_s, apart_s=0.0):
    """As a computer stamps rows that it fetches every 60 ms or so."""
    polls_s = np.cumsum(np.random.default_rng(2).uniform(0.052, 0.068, 20_000))
    polls_s = polls_s[(polls_s < 100) | (polls_s > 100.7)]  # It stalls once, and catches up.
    poll = np.searchsorted(polls_s, true_s)
    return polls_s[poll] + apart_s * (np.arange(len(poll)) - np.searchsorted(poll, poll))


@pytest.mark.parametrize("apart_s", [0, 1e-4])
def test_batched_rows_are_taken_as_evenly_spaced(stamped, apart_s):
    true_s = np.arange(25_000) / 50
    found, _ = stamped(arrivals(true_s, apart_s), true_s)
    assert (found.radar.rate_hz, found.gaps) == (50, [])
    np.testing.assert_allclose(found.samples[:, 0], true_s, atol=1e-8)


def test_a_gap_among_batched_rows_is_found(stamped):
    true_s = np.delete(np.arange(10_000), np.r_[3000:3100]) / 50
    found, error_s = stamped(arrivals(true_s), true_s)
    assert found.radar.rate_hz == 50
    assert [lost for _, lost in found.gaps] == [pytest.approx(100, abs=3)]
    assert error_s < 0.1


def test_batched_rows_that_change_their_rate_follow_the_clock(stamped):
    true_s = np.cumsum(np.r_[np.ones(22_000), np.full(8000, 1.2)]) / 50
    assert stamped(arrivals(true_s), true_s)[1] < 0.15


@pytest.mark.parametrize(
    ("rate_hz", "tick_s"), [(50, 0.015625), (25, 0.033), (20, 0.047), (60, 0.015625), (50, 0)]
)
@pytest.mark.parametrize("lost", [0, 300])
def test_a_coarse_or_late_clock_shows_the_true_rate(stamped, rate_hz, tick_s, lost):
    true_s = np.delete(np.arange(6000), np.r_[3000 : 3000 + lost]) / rate_hz
    late_s = np.sort(true_s + np.random.default_rng(0).exponential(0.002, len(true_s)))
    found, error_s = stamped(np.ceil(late_s / tick_s) * tick_s if tick_s else late_s, true_s)
    assert found.radar.rate_hz == rate_hz
    assert [count for _, count in found.gaps] == [pytest.approx(lost, abs=2)] * bool(lost)
    assert error_s < 2.1 / rate_hz


@pytest.mark.parametrize("kept", [0.35, 0.7, 0.95])
def test_dropped_rows_do_not_lower_the_rate(stamped, kept):
    true_s = np.flatnonzero(np.random.default_rng(0).random(6000) < kept) / 50
    found, error_s = stamped(true_s, true_s, 3)
    assert (found.radar.rate_hz, error_s < 1e-6) == (50, True)
