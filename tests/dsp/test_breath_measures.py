import numpy as np
import pytest

from vitald.dsp.cycles import crossings, envelope_symmetry
from vitald.dsp.periodicity import follow_lag

TIMES = np.arange(400.0)


def echo_of(cycles):
    """Both parts in turn. The swing is so deep that each has several humps in a cycle."""
    echo = np.exp(4j * np.sin(2 * np.pi * cycles))
    return (echo - echo.mean()).astype(np.complex64).view(np.float32)


@pytest.mark.parametrize("guess", [33.0, 37.3, 42.0])
def test_an_even_period_is_found_between_samples_from_a_rough_guess(guess):
    period, likeness, _ = follow_lag(echo_of(TIMES / 37.3), 2, 100, guess)
    assert period == pytest.approx(37.3, abs=0.1)
    assert 0.95 < likeness <= 1


def test_a_changing_pace_gives_its_mean_and_not_its_commonest():
    cycles = np.cumsum(np.where(TIMES < 290, 1 / 40, 1 / 32))
    period = follow_lag(echo_of(cycles), 2, 99, 40)[0]
    assert period == pytest.approx(300 / (cycles[399] - cycles[99]), rel=0.025)


def test_a_stretch_of_noise_does_not_move_the_period():
    woven = echo_of(TIMES / 37.3)
    woven[300:460] = np.random.default_rng(0).standard_normal(160)
    period, likeness, _ = follow_lag(woven, 2, 100, 36)
    assert period == pytest.approx(37.3, rel=0.02)
    assert likeness < 0.8


@pytest.mark.parametrize("count", [0, 5, 400])
def test_silence_leaves_the_guess(count):
    found = follow_lag(np.zeros(2 * count, np.float32), 2, -100, 36)
    assert found == pytest.approx([36, 0, 0], abs=1e-5)


def test_a_stretch_that_dies_away_has_no_say():
    fading = np.exp(-np.clip(110 - abs(TIMES - 250), 0, None) / 4)
    woven = echo_of(TIMES / 13) * np.repeat(fading, 2).astype(np.float32)
    period, likeness, *_ = follow_lag(woven, 2, 100, 13)
    assert period == pytest.approx(13, rel=0.03)
    assert likeness <= 1


def test_a_pendulum_swings_wider_to_both_sides_and_a_chest_to_one():
    wave, size = np.sin(2 * np.pi * TIMES / 37.3), 1 + 0.5 * np.sin(TIMES / 70)
    marks = crossings(wave, 0.3)
    mirrors, lopsided = envelope_symmetry(size * wave, marks)
    assert mirrors < -0.8 and lopsided < 0.2
    assert envelope_symmetry(size * (1 + wave), marks) == pytest.approx((0, 1), abs=0.05)
