from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from tests.truth import watch
from tests.vitals.scenes import radar, sitting
from vitald.reading import Measurement, Status
from vitald.sleep import SleepTracker

STILL = Measurement(status=Status.MEASURING, heart_rate=60, respiration_rate=14)
NO_PULSE = Measurement(status=Status.MEASURING, respiration_rate=14)
MOVING = Measurement(status=Status.MOVING)
UNCLEAR = Measurement(status=Status.POOR_SIGNAL)
FAULT = Measurement(status=Status.SENSOR_FAULT)
TO_BED = ((10, MOVING), (1790, STILL))


def answers(*spans):
    tracker = SleepTracker()
    return [tracker.step(measurement) for seconds, measurement in spans for _ in range(seconds)]


@pytest.mark.parametrize("still", [STILL, NO_PULSE])
def test_someone_who_lies_down_and_keeps_still_falls_asleep(still):
    said = answers((10, MOVING), (3590, still))
    assert set(said[30:600]) == {False} and set(said[1200:]) == {True}


def test_someone_found_lying_still_is_not_called_awake():
    said = answers((1200, NO_PULSE))
    assert set(said[:600]) == {None} and said[-1] is True


def test_a_twitch_does_not_wake_but_tossing_does():
    assert all(answers(*TO_BED, (3, MOVING), (300, STILL))[1800:])
    said = answers(*TO_BED, *[(20, MOVING), (20, STILL)] * 5, (1200, STILL))
    assert said[2000] is False and said[-1] is True


def test_getting_up_ends_sleep_at_once_and_it_takes_a_while_to_return():
    said = answers(*TO_BED, (7, STILL), (180, None), (1500, STILL))
    assert said[1806] is True and set(said[1807:1987]) == {None}
    assert set(said[1987:2167]) == {False} and said[-1] is True


@pytest.mark.parametrize(("blind", "within_s"), [(FAULT, 30), (UNCLEAR, 330)])
def test_nothing_is_said_without_a_sign_of_life(blind, within_s):
    said = answers(*TO_BED, (900, blind), (60, STILL))
    assert set(said[1800 + within_s : 2700]) == {None} and said[-1] is True


def test_the_answer_changes_only_on_the_half_minute():
    rng = np.random.default_rng(0)
    spans = [
        span
        for _ in range(20)
        for span in ((rng.integers(90), MOVING), (rng.integers(1500), STILL), (17, FAULT))
    ]
    said = answers(*spans)
    changes = [second for second, (a, b) in enumerate(pairwise(said), 2) if a != b]
    assert len(changes) > 10 and all(second % 30 == 0 for second in changes)


def breathing(changes_by, seconds):
    rates = 14 * np.exp(np.random.default_rng(0).normal(0, changes_by, seconds // 30))
    return [(30, replace(STILL, respiration_rate=rate)) for rate in rates]


def test_an_hour_at_a_desk_is_not_sleep():
    rng = np.random.default_rng(0)
    shifts = [((rng.integers(2, 8), MOVING), (rng.integers(60, 540), STILL)) for _ in range(14)]
    assert True not in answers(*(span for shift in shifts for span in shift))[:3600]
    assert True not in answers(*breathing(0.06, 3600))


def test_uneven_breathing_neither_wakes_nor_puts_off_sleep_for_good():
    assert all(answers(*TO_BED, *breathing(0.15, 1800))[1800:])
    assert answers((10, MOVING), *breathing(0.15, 6000))[-1] is True


def test_whoever_comes_back_after_long_has_to_settle_again():
    assert True not in answers(*TO_BED, (900, None), *breathing(0.06, 3600))[1800:]


def test_a_pulse_that_rises_and_wanders_wakes_someone_whose_movements_do_not_show():
    rates = 72 * np.exp(np.random.default_rng(0).normal(0, 0.04, 90))
    said = answers((3600, STILL), *((10, replace(STILL, heart_rate=rate)) for rate in rates))
    assert said[3599] is True and said[-1] is False


@pytest.mark.slow
def test_a_simulated_sitter_who_fidgets_is_awake_for_an_hour():
    awake = {"fidgets_per_minute": 2, "restlessness_mm": 0.1, "unevenness": 0.15, "sighs": 0.05}
    readings, _ = watch(sitting(5, **awake), radar(rate_hz=40), 3600)
    assert sum(reading.respiration_rate is not None for reading in readings) > 1800
    assert True not in map(SleepTracker().step, readings)
