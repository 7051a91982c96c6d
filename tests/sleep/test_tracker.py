from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from benchmarks.nights import stays_in
from tests.truth import watch
from tests.vitals.scenes import radar, sitting
from vitald.reading import Measurement, Status
from vitald.sleep.tracker import SleepTracker

STILL = Measurement(status=Status.MEASURING, heart_rate=60, respiration_rate=14)
NO_PULSE = Measurement(status=Status.MEASURING, respiration_rate=14)
MOVING = Measurement(status=Status.MOVING)
UNCLEAR = Measurement(status=Status.POOR_SIGNAL)
FAULT = Measurement(status=Status.SENSOR_FAULT)
RESTING = replace(STILL, heart_rate=66)
TO_BED = ((10, MOVING), (590, RESTING), (1200, STILL))


def answers(*spans):
    tracker = SleepTracker()
    return [tracker.step(measurement) for seconds, measurement in spans for _ in range(seconds)]


def test_someone_who_keeps_still_and_whose_pulse_falls_is_asleep():
    said = answers(*TO_BED)
    assert set(said[30:600]) == {False} and set(said[1200:]) == {True}


@pytest.mark.parametrize(("still", "doubt_s"), [(NO_PULSE, 5400), (STILL, 9000)])
def test_stillness_alone_is_withheld_for_longer_than_anyone_sits_so(still, doubt_s):
    tracker = SleepTracker()
    said = [(tracker.step(one), tracker.withheld) for one in [MOVING] * 10 + [still] * 10_000]
    assert set(said[30:600]) == {(False, False)} and set(said[900:doubt_s]) == {(None, True)}
    assert set(said[doubt_s + 300 :]) == {(True, False)}


@pytest.mark.parametrize("before", [(), ((60, STILL), (400, None)), (*TO_BED, (1200, None))])
def test_a_pulse_that_recovers_from_a_walk_is_no_sign_of_sleep(before):
    rates = 60 + 25 * np.exp(-np.arange(0, 3600, 10) / 90)
    sitting = [(10, replace(STILL, heart_rate=rate)) for rate in rates]
    assert True not in answers(*before, (10, MOVING), *sitting)[-3600:]


def test_someone_found_lying_still_is_not_called_awake():
    said = answers((6000, NO_PULSE))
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


def breathing(changes_by, seconds, still=STILL):
    rates = 14 * np.exp(np.random.default_rng(0).normal(0, changes_by, seconds // 30))
    return [(30, replace(still, respiration_rate=rate)) for rate in rates]


def test_shifting_or_uneven_breathing_at_a_desk_is_not_sleep_though_the_pulse_falls():
    rng = np.random.default_rng(0)
    shifts = [((rng.integers(2, 8), MOVING), (rng.integers(60, 540), STILL)) for _ in range(14)]
    assert True not in answers(*TO_BED[:2], *(span for shift in shifts for span in shift))
    assert True not in answers(*breathing(0.06, 600, RESTING), *breathing(0.06, 3000))


def test_uneven_breathing_neither_wakes_nor_puts_off_sleep_for_good():
    assert all(answers(*TO_BED, *breathing(0.15, 1800))[1800:])
    assert answers((10, MOVING), *breathing(0.15, 9300))[-1] is True


def test_whoever_comes_back_after_long_has_to_settle_again():
    assert True not in answers(*TO_BED, (900, None), (3600, STILL))[1800:]


def test_a_pulse_that_rises_and_wanders_wakes_someone_whose_movements_do_not_show():
    rates = 72 * np.exp(np.random.default_rng(0).normal(0, 0.04, 90))
    tracker = SleepTracker()
    for _ in range(3600):
        tracker.step(STILL)
    assert tracker.withheld
    said = [tracker.step(replace(STILL, heart_rate=rate)) for rate in np.repeat(rates, 10)]
    assert said[-1] is False


SITTERS = {
    "still": {},
    "fidgets": {"fidgets_per_minute": 2},
    "fidgets, no pulse": {"fidgets_per_minute": 1, "pulse_depth_mm": 0, "arrives_s": 40},
    "restless": {"fidgets_per_minute": 2, "restlessness_mm": 0.1, "unevenness": 0.15},
}


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "kind"), list(enumerate(SITTERS, 5)))
def test_a_simulated_sitter_is_never_asleep_in_an_hour(seed, kind):
    readings, _ = watch(sitting(seed, **SITTERS[kind]), radar(rate_hz=40), 3600)
    assert sum(reading.respiration_rate is not None for reading in readings) > 1800
    assert not any(reading.asleep for reading in readings)
    assert not any(stay.asleep_s for stay in stays_in(readings))


@pytest.mark.slow
def test_a_simulated_sleepers_stay_dates_sleep_from_before_it_was_certain():
    night = sitting(5, heart_rate=66, arrives_s=40, heart_changes=((1200, 63), (1320, 60)))
    readings, _ = watch(night, radar(rate_hz=40), 1800)
    (stay,) = stays_in(readings)
    assert 1320 < next(reading.t for reading in readings if reading.asleep) < 1560
    assert 600 <= stay.sleep_latency_s < 900 and stay.awakenings == 0
