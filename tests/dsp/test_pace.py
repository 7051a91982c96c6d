"""Counting beats at a changing pace, against the beats that were put in."""

import numpy as np
import pytest

from vitald.dsp.pace import follow_pace


def ratios_of(periods, rng, height):
    """Of beats that stand `height` out of unit noise; and the true mean of the last 800 samples."""
    beats = np.cumsum(periods).round().astype(int)
    signal = rng.standard_normal(beats[-1] + 5)
    signal[beats] += height
    return np.exp(height * signal - height**2 / 2), np.diff(beats[beats > beats[-1] - 795]).mean()


@pytest.mark.parametrize("period", [7.5, 12.3, 33.3, 90.0])
def test_a_steady_pace_is_counted_from_a_poor_guess(period):
    ratios, _ = ratios_of(np.full(round(1600 / period), period), np.random.default_rng(0), 6)
    assert follow_pace(ratios, 1.1 * period, 800)[0] == pytest.approx(period, rel=0.005)


@pytest.mark.parametrize("surge", [-0.2, 0.2])
def test_no_faint_beat_is_lost_in_a_surge(surge):
    periods = 34 * (1 + surge * np.exp(-(((np.arange(48) - 36) / 7) ** 2)))
    runs = [ratios_of(periods, np.random.default_rng(seed), 3.5) for seed in range(20)]
    errors = [follow_pace(ratios, 34, 800)[0] / truth - 1 for ratios, truth in runs]
    assert abs(runs[0][1] / 34 - 1) > 0.08
    assert np.abs(errors).mean() < 0.01


@pytest.mark.parametrize("ratio", [0.03, 1e34])
def test_the_most_extreme_evidence_gives_a_period_within_reach(ratio):
    period, log_odds = follow_pace(np.full(400, ratio), 30, 800)
    assert 20 < period < 45
    assert np.isfinite(log_odds)


@pytest.mark.parametrize("period", [12.3, 33.3])
def test_the_odds_are_even_without_evidence_and_grow_with_each_beat(period):
    even, doubled = (follow_pace(np.full(1600, ratio), period, 800)[1] for ratio in (1.0, 2.0))
    assert even == pytest.approx(0, abs=0.2)
    beats = 800 / period + 4
    assert beats * np.log(2) < doubled < 1.3 * beats * np.log(2)
