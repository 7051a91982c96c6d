"""The memory of rates, on votes whose outcome is known."""

import numpy as np
import pytest

from vitald.vitals.measure.memory import RATE, RateMemory


def vote(memory, *rates):
    """An equal share for each. Returns what is remembered near each."""
    return memory.step(np.array(rates, float), np.full(len(rates), 1 / len(rates)))[:, RATE]


def test_a_rate_that_keeps_coming_back_stands_out_of_chance():
    rng, memory = np.random.default_rng(0), RateMemory()
    for frame in range(90):
        vote(memory, rng.normal(64, 1) if frame % 3 == 0 else rng.uniform(40, 160))
    assert memory.usual_rate == pytest.approx(64, rel=0.03)
    assert memory.share(64) == pytest.approx(1 / 3, abs=0.1)
    assert memory.share(120) < 0.15


def test_a_stray_estimate_is_remembered_as_what_was_usual_near_it():
    memory = RateMemory()
    for _ in range(30):
        vote(memory, 60, 90)
    assert vote(memory, 62, 88) == pytest.approx((60, 90), rel=0.006)


def test_a_new_rate_takes_over_within_about_a_minute():
    memory = RateMemory()
    for rate in [60] * 200 + [80] * 33:
        vote(memory, rate)
    assert memory.usual_rate == pytest.approx(80, rel=0.02)


def test_nothing_is_usual_before_a_vote_and_absurd_rates_stay_within_bounds():
    memory = RateMemory()
    memory.step(np.zeros(0), np.zeros(0))
    assert memory.usual_rate == 0
    assert vote(memory, 0.01, 1e4) == pytest.approx((0.01, 1e4), rel=0.01)
