import pickle
from dataclasses import replace
from itertools import chain

import numpy as np
import pytest

from drivers.simulator.night import NIGHT_S, plan_night
from tests.summary.readings import (
    ASLEEP,
    AWAKE,
    EMPTY,
    FAULT,
    MOVING,
    PAUSED,
    STARTING,
    UNCLEAR,
    readings,
    subject,
)
from vitald.commands.demo.night import made_up_readings
from vitald.reading import Measurement, Reading, Status, ZoneState
from vitald.summary.accumulator import Accumulator
from vitald.summary.finder import Finder
from vitald.summary.stays import Figures, Night, StayRules
from vitald.summary.stretches import Cutter


def found_in(some, began_s=None, **rules):
    finder = Finder(StayRules(**rules))
    found = [stay for one in some for stay in finder.step(one, began_s and began_s + one.t)]
    return found + finder.finish()


def stays_in(some, **rules):
    return [stay for stay in found_in(some, **rules) if not isinstance(stay, Night)]


def spans(*runs):
    return [(stay.start_t, stay.end_t) for stay in stays_in(readings(*runs))]


def test_a_stay_accounts_for_each_of_its_seconds():
    runs = [(100, EMPTY), (20, MOVING), (500, ASLEEP), (200, EMPTY), (50, FAULT), (280, UNCLEAR)]
    (stay,) = stays_in(readings(*runs, (200, ASLEEP), (90, EMPTY)))
    assert (stay.start_t, stay.end_t) == (100, 1350)
    assert (stay.present_s, stay.away_s, stay.times_away, stay.moving_s) == (1000, 200, 1, 20)
    assert stay.heart_rate == Figures(60, 60, 0.7)
    assert stay.hrv_rmssd_ms == Figures(None, None, 0)
    assert (stay.pauses, stay.longest_pause_s) == (0, None)


def test_a_stay_is_told_as_soon_as_nobody_has_come_for_the_gap():
    finder = Finder(StayRules())
    assert [one.t for one in readings((600, ASLEEP), (4000, EMPTY)) if finder.step(one)] == [2400]
    assert finder.finish() == []


@pytest.mark.parametrize(
    ("between", "expected"),
    [
        ([(1799, EMPTY)], [(0, 2999)]),
        ([(1800, EMPTY)], [(0, 600), (2400, 3000)]),
        ([(60, EMPTY), (1740, FAULT)], [(0, 600), (2400, 3000)]),
        ([(3600, FAULT), (25, STARTING), (3, EMPTY)], [(0, 4828)]),
        ([(7200, FAULT)], [(0, 600), (7800, 8400)]),
    ],
    ids=["a long trip", "the gap", "a fault after leaving", "a fault in bed", "hours of fault"],
)
def test_what_ends_a_stay(between, expected):
    assert spans((600, ASLEEP), *between, (600, ASLEEP)) == expected


def test_a_short_visit_is_neither_reported_nor_added_to_the_next():
    assert spans((599, ASLEEP), (1800, EMPTY), (600, ASLEEP)) == [(2399, 2999)]


@pytest.mark.parametrize(
    ("between", "trips"),
    [
        ([(5, EMPTY)], 0),
        ([(300, FAULT)], 0),
        ([(300, FAULT | {"presence": False})], 0),
        ([(60, EMPTY), (30, FAULT), (60, EMPTY)], 1),
    ],
)
def test_neither_a_flicker_nor_a_fault_is_a_trip(between, trips):
    (stay,) = stays_in(readings((400, ASLEEP), *between, (400, ASLEEP)))
    assert (stay.times_away, stay.present_s) == (trips, 800)


def test_a_pause_counts_once_and_from_when_the_breath_stopped():
    flickering = [(6, PAUSED), (2, UNCLEAR), (7, PAUSED)]
    (stay,) = stays_in(readings((600, ASLEEP), *flickering, (15, ASLEEP), (3, PAUSED)))
    assert (stay.pauses, stay.longest_pause_s, stay.pause_times_t) == (2, 9 + 15, (591, 621))


def test_too_few_values_give_no_figure():
    (few,) = stays_in(readings((100, ASLEEP), (3000, UNCLEAR)))
    assert few.heart_rate == Figures(None, None, 0.03)
    (scattered,) = stays_in(readings(*[(40, ASLEEP), (80, UNCLEAR)] * 10))
    assert scattered.heart_rate == Figures(60, None, 0.33)


def test_no_figure_is_biased_by_what_a_limit_withheld():
    def heart(slow_s):
        slow = ASLEEP | {"heart_rate": None, "withheld_heart_rate": 36}
        rest = [(200, ASLEEP | {"heart_rate": r, "hrv_rmssd_ms": 50}) for r in (42, 45, 48)]
        (stay,) = stays_in(readings((slow_s, slow), *rest))
        return stay.heart_rate, stay.hrv_rmssd_ms.median

    assert heart(0) == (Figures(45, 42, 1), 50)
    assert heart(400) == (Figures(42, None, 0.6), None)
    assert heart(900) == (Figures(None, None, 0.4), None)


def breathing(rates, seconds_each):
    still = {"heart_rate": None, "wavers": False}
    return [(seconds_each, ASLEEP | still | {"respiration_rate": rate}) for rate in rates]


LIFELESS = {
    "an even mover": breathing([15.1, 15.2] * 60, 30),
    "one with a pulse": [(30, ASLEEP | {"wavers": False, "heart_rate": r}) for r in (70, 71) * 60],
    "a printer": breathing(np.random.default_rng(0).uniform(20, 40, 120).round(1), 30),
    "a curtain": [(200, UNCLEAR), *breathing([20, 21, 22], 10), (300, EMPTY)] * 12,
    "a blinking load": [(3600, UNCLEAR)],
}


@pytest.mark.parametrize("runs", LIFELESS.values(), ids=LIFELESS)
def test_a_machine_or_cloth_neither_makes_a_stay_nor_draws_one_out(runs):
    assert spans(*runs) == []
    assert spans((900, ASLEEP), (60, EMPTY), *runs) == [(0, 900)]


def test_a_hidden_pulse_a_paced_heart_and_a_restless_start_make_whole_stays():
    assert spans(*breathing([13, 13.4, 12.8, 13.1] * 10, 30)) == [(0, 1200)]
    assert spans((900, ASLEEP)) == [(0, 900)]
    assert spans((1200, MOVING), (300, ASLEEP), (3000, UNCLEAR)) == [(0, 4500)]


def test_a_wandering_pulse_beside_a_ventilator_makes_a_stay():
    ventilated = [(30, ASLEEP | {"wavers": False, "heart_rate": r}) for r in (80.8, 82, 82.5) * 8]
    assert spans(*ventilated) == [(0, 720)]


def test_a_test_rig_with_timed_beats_makes_none():
    assert spans((3600, ASLEEP | {"wavers": False, "hrv_rmssd_ms": 3})) == []


def test_a_short_first_visit_counts_once_the_next_shows_life():
    (stay,) = stays_in(readings((60, UNCLEAR), (70, EMPTY), (70, ASLEEP)), stay_least_s=60)
    assert (stay.present_s, stay.times_away) == (130, 1)


PARTNER = ASLEEP | {"id": 2, "heart_rate": 75, "respiration_rate": 17}
DOG = ASLEEP | {"heart_rate": 92, "respiration_rate": 22}


def bodies(*runs):
    stays = sorted(stays_in(readings(*runs)), key=lambda stay: (stay.place, stay.start_t))
    return [(s.place, s.present_s, s.times_away, s.heart_rate.median) for s in stays]


def test_each_place_has_its_own_stay():
    both = (400, ASLEEP, PARTNER)
    assert bodies(both, (120, PARTNER), both) == [(1, 800, 1, 60), (2, 920, 0, 75)]


def test_each_zone_has_its_own_stay_and_who_is_in_none_has_none():
    def reading(t):
        left = ZoneState(presence=True, **vars(subject(t, **PARTNER)))
        zones = {"left": left, "right": ZoneState(**EMPTY)}
        return Reading(t=t, **UNCLEAR, subjects=(subject(t, **ASLEEP),), zones=zones)

    (stay,) = stays_in(map(reading, range(1, 700)))
    assert (stay.zone, stay.place, stay.heart_rate.median) == ("left", 1, 75)


def test_another_body_begins_a_new_stay_and_the_first_may_come_back_to_theirs():
    runs = [(900, ASLEEP), (120, EMPTY), (1000, DOG)]
    assert bodies(*runs) == [(1, 900, 0, 60), (1, 1000, 0, 92)]
    assert bodies(*runs, (30, EMPTY), (300, ASLEEP)) == [(1, 1200, 1, 60), (1, 1000, 0, 92)]


def test_a_pulse_that_is_fast_after_a_trip_is_no_other_body():
    assert bodies((900, ASLEEP), (120, EMPTY), (300, DOG), (600, ASLEEP)) == [(1, 1800, 1, 60)]


def test_mixed_seconds_are_shared_and_kept_out_of_the_figures():
    (stay,) = stays_in(readings((400, ASLEEP), (600, DOG | {"mixed": True})))
    assert (stay.shared_s, stay.heart_rate) == (600, Figures(60, 60, 0.4))


def test_withheld_sleep_counts_only_if_sleep_follows():
    runs = [(600, AWAKE), (1500, ASLEEP | {"asleep": None, "withheld_asleep": True})]
    (sitting,) = stays_in(readings(*runs))
    assert (sitting.asleep_s, sitting.sleep_latency_s) == (None, None)
    (nap,) = stays_in(readings(*runs, (300, ASLEEP)))
    assert (nap.asleep_s, nap.sleep_latency_s, nap.awakenings) == (1800, 600, 0)


def test_sleep_in_a_stay():
    runs = [(600, AWAKE), (60, ASLEEP), (60, AWAKE), (900, ASLEEP), (90, AWAKE), (900, ASLEEP)]
    runs += [(300, AWAKE), (600, ASLEEP), (60, EMPTY), (600, ASLEEP), (200, AWAKE)]
    (stay,) = stays_in(readings(*runs), began_s=1_772_406_000)
    assert (stay.asleep_s, stay.sleep_latency_s, stay.awakenings) == (3060, 720, 2)
    assert (stay.fell_asleep, stay.woke) == (
        "2026-03-01T23:12:00+00:00",
        "2026-03-02T00:09:30+00:00",
    )
    (awake,) = stays_in(readings((900, AWAKE)))
    assert (awake.asleep_s, awake.sleep_latency_s, awake.awakenings) == (0, None, 0)
    (unjudged,) = stays_in(readings((300, ASLEEP), (900, ASLEEP | {"asleep": None})))
    assert (unjudged.asleep_s, unjudged.sleep_latency_s, unjudged.awakenings) == (None,) * 3


def nights_in(*runs, **keys):
    return [one for one in found_in(readings(*runs), **keys) if isinstance(one, Night)]


def test_a_night_goes_on_after_time_up_and_no_nap_or_sitting_is_one():
    night = [(7200, ASLEEP), (2640, EMPTY), (4000, ASLEEP | {"heart_rate": 55})]
    later = [(10_800, EMPTY), (3600, ASLEEP), (10_800, EMPTY), (11_000, AWAKE)]
    (found,) = nights_in(*night, *later)
    assert (found.start_t, found.end_t, found.asleep_s) == (0, 13_840, 11_200)
    assert (found.away_s, found.times_away, found.awakenings) == (2640, 1, 1)
    assert (found.heart_rate, found.date, found.usual) == (Figures(60, 55, 1), None, None)


HOUR_S = 3600
FEVER = ASLEEP | {"heart_rate": 85, "respiration_rate": 18}


def hearts_of_nights(*sleeps, began_s=None):
    """The pulse and `own` of each night. A sleep is the hour at which it begins, and whose."""
    accumulator, found = Accumulator(StayRules(night_least_s=600)), []
    accumulator.dated = began_s is not None
    for hour, who in sleeps:
        cutter = Cutter(1800)
        for one in readings((660, who), after_t=hour * HOUR_S):
            one = replace(one, main_id=who.get("id", 1))
            for stretch in cutter.step(one, one.t + (began_s or 0)):
                found += accumulator.add(stretch)
    nights = [one for one in found + accumulator.finish() if isinstance(one[0], Night)]
    return [(one.stay.heart_rate.median, one.own) for one in nights if one.settled]


@pytest.mark.parametrize("began_s", [None, 1_772_406_000])
@pytest.mark.parametrize(
    ("sleeps", "expected"),
    [
        ([(0, ASLEEP), (6, DOG), (24, ASLEEP)], [60, 60]),
        ([(0, ASLEEP), (24, DOG), (48, DOG), (54, ASLEEP)], [60, 60]),
        ([(0, ASLEEP), (6, FEVER), (24, ASLEEP)], [60, 60]),
        ([(0, ASLEEP), (24, FEVER), (48, ASLEEP)], [60, 85, 60]),
        ([(0, DOG), (6, ASLEEP)], [92, 60]),
        ([(0, ASLEEP), (15 * 24, DOG)], [60, 92]),
    ],
    ids=["by day", "on holiday", "a large dog", "a fever", "the dog was first", "handed over"],
)
def test_a_pet_in_the_empty_bed_has_no_night_there(sleeps, expected, began_s):
    assert hearts_of_nights(*sleeps, began_s=began_s) == [(rate, True) for rate in expected]


def test_a_pets_night_at_its_own_place_is_not_the_sensors():
    found = hearts_of_nights((0, ASLEEP), (6, DOG | {"id": 2}), (24, ASLEEP))
    assert found == [(60, True), (92, False), (60, True)]


@pytest.mark.parametrize("began_s", [None, 1_772_406_000])
def test_sleeping_late_makes_no_pet_of_a_fever_or_of_a_partner(began_s):
    until_noon = [(hour, ASLEEP) for hour in range(0, 14, 2)]
    for who in (FEVER, PARTNER):
        found = hearts_of_nights(*until_noon, (23, who), began_s=began_s)
        assert found == [(60, True), (who["heart_rate"], True)]


@pytest.mark.parametrize(("away_s", "asleep_s"), [(120, 12_000), (900, 9600), (7200, 9600)])
def test_sitting_still_on_an_earlier_visit_is_no_part_of_the_nights_sleep(away_s, asleep_s):
    still = ASLEEP | {"asleep": None, "withheld_asleep": True}
    evening = [(600, AWAKE), (2400, still), (away_s, EMPTY)]
    (found,) = nights_in(*evening, (600, AWAKE), (600, still), (9000, ASLEEP))
    assert (found.asleep_s, found.awakenings) == (asleep_s, away_s == 120)


def test_withheld_sleep_makes_a_night_only_if_it_is_long_and_unbroken():
    still = ASLEEP | {"asleep": None, "withheld_asleep": True}
    assert not nights_in(*[(600, AWAKE), (3000, still), (300, EMPTY)] * 4)
    (found,) = nights_in((600, AWAKE), (6000, still), (2640, EMPTY), (600, AWAKE), (4000, still))
    assert (found.asleep_s, found.sleep_latency_s, found.awakenings) == (10_000, 600, 1)


def test_usual_is_of_the_28_nights_before():
    rules = {"stay_gap_s": 10, "stay_least_s": 60, "night_gap_s": 10, "night_least_s": 60}
    runs = [[(200, ASLEEP | {"heart_rate": 50 + n}), (20, EMPTY)] for n in range(31)]
    usual = [night.usual for night in nights_in(*chain(*runs), **rules)]
    assert usual[:7] == [None] * 7
    assert usual[7] == dict(asleep_s=200, heart_rate=53, respiration_rate=13, hrv_rmssd_ms=None)  # noqa: C408
    assert usual[30]["heart_rate"] == np.median(range(52, 80))


@pytest.mark.parametrize("seed", range(5))
def test_median_and_lowest_agree_with_numpy(seed):
    rng = np.random.default_rng(seed)
    rates = (60 + np.cumsum(rng.normal(0, 0.2, 1500)) + rng.normal(0, 2, 1500)).round(1)
    rates[np.repeat(rng.random(30) < 0.4, 50)] = np.nan
    some = readings(*((1, ASLEEP | {"heart_rate": None if np.isnan(r) else r}) for r in rates))
    windows = np.lib.stride_tricks.sliding_window_view(rates, 300)
    covered = windows[np.isfinite(windows).sum(axis=1) >= 150]
    found = stays_in(some)[0].heart_rate
    assert found.median == pytest.approx(np.nanmedian(rates), abs=0.051)
    assert found.lowest == pytest.approx(np.nanmedian(covered, axis=1).min(), abs=0.051)
    assert found.coverage == pytest.approx(np.isfinite(rates).mean(), abs=0.0051)


def test_memory_does_not_grow():
    finder, sizes = Finder(StayRules()), []
    for one in readings(*((1, ASLEEP | {"heart_rate": 50 + t % 200 / 10}) for t in range(18_000))):
        finder.step(one)
        if one.t in (1800, 18_000):
            sizes.append(len(pickle.dumps(finder)))
    assert sizes[1] < 1.02 * sizes[0]


UNMEASURED = vars(Measurement(status=Status.POOR_SIGNAL))


def unmeasured(subjects):
    return tuple(replace(subject, **UNMEASURED) for subject in subjects)


def roughened(some, rng):
    """With the flaws that a summary must see through: brief doubts, and brief faults."""
    for reading in some:
        if (draw := rng.random()) < 0.002:
            yield Reading(t=reading.t, **(FAULT if draw < 0.001 else EMPTY))
        elif draw < 0.1 and reading.presence:
            yield replace(reading, **UNMEASURED, subjects=unmeasured(reading.subjects))
        else:
            yield reading


@pytest.mark.slow
@pytest.mark.parametrize(("seeds", "length_s"), [(range(20), 2400), (range(40, 42), NIGHT_S)])
def test_made_up_nights_are_summed_up_to_their_truth(seeds, length_s):
    for seed in seeds:
        night = plan_night(seed, length_s)
        sleeper = night.sleeper
        (stay,) = stays_in(roughened(made_up_readings(night), np.random.default_rng(seed)))
        assert stay.present_s == pytest.approx(night.present_s, rel=0.02)
        assert (stay.start_t, stay.end_t) == pytest.approx((night.start_s, night.end_s), abs=3)
        assert (stay.times_away, stay.pauses) == (len(sleeper.trips), len(sleeper.holds))
        # A doubt at either end of a pause hides that second of it.
        assert -5 < stay.longest_pause_s - night.longest_pause_s <= 1
        rates = [rate for _, rate in sleeper.heart_changes]
        assert stay.heart_rate.median == pytest.approx(np.median(rates), abs=3)
        assert stay.heart_rate.coverage < stay.respiration_rate.coverage
