"""The rounds of EM, against the same sums written out plainly."""

import numpy as np
import pytest

from vitald.dsp.beat_placing import interval_chances, place_beats
from vitald.dsp.beat_template import fold, likelihoods, without_beats


def by_the_book(ratios, chances, period):
    """Log odds, the probability of a beat at each sample, and of each pair of neighbours."""
    count = len(ratios)
    apart = np.arange(count) - np.arange(count)[:, None]
    steps = np.pad(chances, (0, count))[apart.clip(0)] * ratios
    beyond = np.pad(chances[::-1].cumsum()[::-1], (0, count + 1))
    forward, backward = beyond[1 : count + 1] / period * ratios, beyond[count:0:-1].copy()
    odds = forward.copy()
    for at in range(count):
        odds[at] += odds @ steps[:, at]
        backward[-1 - at] += steps[-1 - at] @ backward
    total = forward @ backward
    return np.log(total), odds * backward / total, odds[:, None] * steps * backward / total, apart


@pytest.mark.parametrize(("period", "stray"), [(7.6, 0.0), (33.3, 0.0), (33.3, 0.1), (90.0, 0.0)])
def test_beats_are_placed_by_their_exact_probabilities(period, stray):
    ratios = np.random.default_rng(0).lognormal(0, 3, 301)
    chances, beats = interval_chances(period, 0.06, stray), np.zeros(301)
    found = place_beats(ratios, chances, period, 150, beats, np.zeros(1))
    log_odds, expected, pairs, apart = by_the_book(ratios, chances, period)
    mean = np.average(apart, weights=pairs)
    variance = np.average((apart - mean) ** 2, weights=pairs)
    lately = np.average(apart[:, -150:], weights=pairs[:, -150:])
    assert chances.sum() == pytest.approx(1)
    assert beats == pytest.approx(expected, abs=1e-9)
    assert found == pytest.approx((log_odds, pairs.sum(), mean, variance, lately), rel=1e-6)


def test_strays_of_half_a_period_and_of_over_one_and_a_half_are_counted_as_they_came():
    intervals = [40, 20, 44, 66, 36, 21, 40, 42, 30, 40]
    marks = 10 + np.cumsum([0, *intervals])
    ratios, beats = np.full(marks[-1] + 10, 0.03), np.zeros(marks[-1] + 10)
    ratios[marks] = 1e4
    place_beats(ratios, interval_chances(40.0, 0.1, 0.5), 40.0, 150, beats, np.zeros(1))
    assert np.flatnonzero(beats > 0.5).tolist() == marks.tolist()
    assert beats.sum() == pytest.approx(len(marks), abs=0.5)


def test_a_likelihood_is_that_of_the_template_either_way_up_in_white_noise():
    rng = np.random.default_rng(0)
    traces, template = rng.normal(size=(2, 200)).astype(np.float32), rng.normal(0, 0.5, (2, 20))
    ratios = likelihoods(traces, np.ones(200), template, 0.0, 0.7, np.zeros(200))
    linear, envelope = (np.correlate(*pair) for pair in zip(traces, template, strict=True))
    either = 0.7 * np.exp(linear) + 0.3 * np.exp(-linear)
    expected = 0.03 + 0.97 * either * np.exp(envelope - (template**2).sum() / 2)
    assert ratios[:181] == pytest.approx(expected, rel=1e-4)


def test_beats_are_folded_with_their_quiet_part_at_the_ends():
    traces, beats = np.zeros((1, 300), np.float32), np.zeros(300)
    beats[30:270:30] = traces[0, 30:270:30] = 1
    folded, weight = fold(traces, np.ones(300), beats, np.ones(300), 30)
    assert weight == folded.max() == folded.sum() == 8
    assert 5 <= folded.argmax() <= 25


def test_beats_of_any_size_and_sign_are_taken_out_from_over_a_weaker_wave():
    template, beats = 9 * np.hanning(9)[None] * np.sin(np.arange(9) * 1.5), np.zeros(400)
    beats[5::31], weak = 1, 0.3 * np.sin(np.arange(400) / 9)
    strong = np.convolve(beats * np.cos(np.arange(400) / 50), template[0])[:400]
    (rest,) = without_beats((strong + weak)[None].astype(np.float32), template, beats)
    assert np.corrcoef(rest, weak)[0, 1] > 0.98
    assert np.mean(rest**2) == pytest.approx(1, rel=1e-3)
