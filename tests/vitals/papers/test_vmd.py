import numpy as np
import pytest

from drivers.simulator.body import Body
from drivers.simulator.scene import Person
from tests.truth import Tally, score, watch
from tests.vitals.scenes import radar, sitting
from vitald.options import Options
from vitald.vitals.papers.estimators import vmd_rates
from vitald.vitals.papers.vmd import group, separate
from vitald.vitals.rates import Estimate, confirmed

TIMES_S = np.arange(500) / 20
VMD = Options(method="vmd")


def wave(per_minute, size=1.0):
    return size * np.sin(2 * np.pi * per_minute / 60 * TIMES_S + per_minute)


def noise(size, seed=0):
    return size * np.random.default_rng(seed).standard_normal(len(TIMES_S))


def test_groups_the_modes_of_the_papers_figure_10():
    centres_hz = np.array([0.01, 0.05, 0.2, 0.425, 0.85, 1.15])
    breath, beat = group(centres_hz, np.array([9, 9, 1, 5, 1, 0.1]))
    assert np.flatnonzero(breath).tolist() == [2, 3, 4]
    assert np.flatnonzero(beat).tolist() == [5]


def test_a_breath_that_takes_two_modes_has_the_harmonics_of_their_mean():
    centres_hz = np.array([14, 17, 31, 47, 68, 136]) / 60
    _, beat = group(centres_hz, np.array([0.9, 1, 0.1, 0.01, 0.01, 0.001]))
    assert np.flatnonzero(beat).tolist() == [4, 5]


def test_a_harmonic_above_the_border_goes_with_the_breath():
    breath, beat = wave(25.5) + wave(51, 0.3), wave(69, 0.1)
    breathing, heartbeat = separate(breath + beat + noise(0.005), 20)
    middle = slice(40, -40)
    assert np.corrcoef(breathing[middle], breath[middle])[0, 1] > 0.99
    assert np.corrcoef(heartbeat[middle], beat[middle])[0, 1] > 0.9


@pytest.mark.parametrize("rate_hz", [10, 20, 72])
def test_rates_of_simulated_chests(rate_hz):
    rng = np.random.default_rng(rate_hz)
    heart, respiration = Tally(floor=5), Tally(floor=2)
    for _ in range(40):
        person = Person(respiration_rate=rng.uniform(8, 26), heart_rate=rng.uniform(55, 110))
        times_s = np.arange(int(rng.uniform(20, 30) * rate_hz)) / rate_hz
        motion_m = Body(person, rng.spawn(1)[0]).at(times_s)[1][:, 0]
        found = vmd_rates(motion_m + rng.normal(0, 1e-5, len(times_s)), rate_hz)
        respiration.add(found[0], person.respiration_rate)
        heart.add(found[1], person.heart_rate)
    assert respiration.coverage > 0.9 and respiration.mae < 0.5 and not respiration.wrong
    assert heart.coverage > 0.7 and heart.mae < 2 and heart.wrong < 0.04


def test_the_heart_goes_on_through_a_breath_hold():
    readings, _ = watch(sitting(0, heart_rate=68, holds=((30, 40),)), radar(), 65, VMD)
    for reading in readings[-5:]:
        assert reading.respiration_rate is None
        assert reading.heart_rate == pytest.approx(68, abs=3)


def test_a_rate_outside_the_limits_is_no_rate():
    scene = sitting(0, heart_rate=82, respiration_rate=15)
    last = watch(scene, radar(), 40, VMD)[0][-1]
    assert (last.respiration_rate, last.heart_rate) == pytest.approx((15, 82), rel=0.05)
    narrow = Options(method="vmd", respiration_limits=(20, 40), heart_limits=(40, 70))
    last = watch(scene, radar(), 40, narrow)[0][-1]
    assert (last.respiration_rate, last.heart_rate) == (None, None)


def test_what_breathing_leaves_in_the_modes_is_no_pulse():
    for seed in range(4):
        readings, _ = watch(sitting(seed, pulse_depth_mm=0), radar(), 45, VMD)
        assert readings[-1].respiration_rate
        assert not any(reading.heart_rate for reading in readings)


def test_a_faint_pulse_under_deep_breaths_is_right_or_withheld():
    faint = {"breath_depth_mm": 8, "pulse_depth_mm": 0.12}
    heart, _ = score([(sitting(seed, **faint), radar(60e9)) for seed in range(6)], 45, VMD)
    assert 0 < heart.coverage < 1 and not heart.wrong


def test_a_confirmed_rate_is_the_methods_own_and_borrows_no_confidence():
    assert confirmed(70, Estimate(72, 0.9), "heart") == Estimate(70)
    assert confirmed(60, Estimate(72, 0.9), "heart") == Estimate(doubt="no clear heart mode")
    assert confirmed(70, Estimate(doubt="contested"), "heart") == Estimate(doubt="contested")


@pytest.mark.parametrize("motion", [np.zeros(500), TIMES_S, wave(15)[:60]])
def test_motion_that_is_flat_straight_or_short_is_no_error(motion):
    assert np.isfinite(vmd_rates(motion, 20)).all()
