"""Which of the judge's guesses are published, and at what rate."""

from types import SimpleNamespace

import numpy as np
import pytest

from vitald.vitals.heart_rate import HeartRate
from vitald.vitals.judge.judge import Guess, Judgement

RATE_HZ = 40
SURE, FAIR, FAINT, GONE = (0.95, 0.9), (0.62, 0.55), (0.48, 0.2), (0.1, 0.05)


def published(heart, *guesses, beats_rate=None, spread=0.04):
    """After a look at which the judge gave these `(rate, probabilities)`."""
    rate = guesses[0][0]
    ratios = np.full(40 * RATE_HZ, 0.03)
    ratios[np.arange(0, len(ratios) - 1, 60 * RATE_HZ / (beats_rate or rate)).astype(int)] = 100
    rhythm = SimpleNamespace(ratios=ratios, period=60 * RATE_HZ / rate, spread=spread)
    look = SimpleNamespace(rhythms=[rhythm], traces=SimpleNamespace(rate_hz=RATE_HZ))
    hearts = [Guess(0, rate, *chances) for rate, chances in guesses]
    heart.step(look, Judgement(1.0, 0.0, 0.0, hearts, []), early=False)
    return heart.estimate


def knowing(rate, chances=FAIR):
    heart = HeartRate()
    assert published(heart, (rate, chances)).rate == pytest.approx(rate, abs=0.2)
    return heart


def test_a_faint_rhythm_goes_on_but_does_not_begin():
    assert published(HeartRate(), (70, FAINT)).doubt == "no clear pulse"
    assert published(knowing(70), (72, FAINT))[:2] == pytest.approx((72, 0.6), abs=0.2)


@pytest.mark.parametrize(
    ("guesses", "beats_rate"),
    [
        ([(70, GONE)], 70),
        ([(84, FAINT)], 84),
        ([(70, FAINT), (95, (0.3, 0.15))], 70),
        ([(70, FAINT)], 82),
    ],
    ids=["too faint", "another rate", "a rival as faint", "its beats say otherwise"],
)
def test_a_doubtful_one_does_not_go_on(guesses, beats_rate):
    assert published(knowing(70), *guesses, beats_rate=beats_rate).rate is None


def test_a_clear_pulse_that_falls_away_does_not_go_on():
    assert published(knowing(70, SURE), (70, FAINT)).rate is None


@pytest.mark.parametrize(("looks", "goes_on"), [(5, True), (8, False)])
def test_a_rate_is_forgotten_in_a_quarter_of_a_minute(looks, goes_on):
    heart = knowing(70)
    for _ in range(looks):
        published(heart, (70, GONE))
    assert bool(published(heart, (70, FAINT)).rate) is goes_on


@pytest.mark.parametrize(
    ("beats_rate", "spread", "expected"), [(74, 0.04, 72.8), (74, 0.11, 70), (84, 0.04, 70)]
)
def test_the_count_of_its_beats_corrects_a_regular_rhythm_a_little(beats_rate, spread, expected):
    estimate = published(HeartRate(), (70, SURE), beats_rate=beats_rate, spread=spread)
    assert estimate.rate == pytest.approx(expected, abs=0.2)
