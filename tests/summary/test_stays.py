import pickle
from dataclasses import replace

import numpy as np
import pytest

from drivers.simulator.night import NIGHT_S, plan_night
from tests.summary.readings import ASLEEP, EMPTY, FAULT, MOVING, PAUSED, STARTING, UNCLEAR, readings
from vitald.commands.demo.night import made_up_readings
from vitald.reading import Reading, Status, Subject
from vitald.summary.minutes import Minute, sum_up_minute
from vitald.summary.stays import Figures, StayFinder, StayRules


def stays_in(some, **rules):
    finder = StayFinder(StayRules(**rules))
    return [stay for stay in [*map(finder.step, some), finder.finish()] if stay]


def spans(*runs):
    return [(stay.start_t, stay.end_t) for stay in stays_in(readings(*runs))]


def test_a_stay_accounts_for_each_of_its_seconds():
    runs = [(100, EMPTY), (20, MOVING), (700, ASLEEP), (200, EMPTY), (50, FAULT), (280, UNCLEAR)]
    (stay,) = stays_in(readings(*runs, (90, EMPTY)))
    assert (stay.start_t, stay.end_t) == (100, 1350)
    assert (stay.present_s, stay.away_s, stay.times_away, stay.moving_s) == (1000, 200, 1, 20)
    assert stay.heart_rate == Figures(60, 60, 0.7)
    assert stay.hrv_rmssd_ms == Figures(None, None, 0)
    assert (stay.pauses, stay.longest_pause_s) == (0, None)


def test_a_stay_is_told_as_soon_as_nobody_has_come_for_the_gap():
    finder = StayFinder(StayRules())
    assert [one.t for one in readings((600, ASLEEP), (4000, EMPTY)) if finder.step(one)] == [2400]
    assert finder.finish() is None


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
    assert (stay.pauses, stay.longest_pause_s) == (2, 9 + 15)


def test_too_few_values_give_no_figure():
    (few,) = stays_in(readings((3000, UNCLEAR), (100, ASLEEP)))
    assert few.heart_rate == Figures(None, None, 0.03)
    (scattered,) = stays_in(readings(*[(40, ASLEEP), (80, UNCLEAR)] * 10))
    assert scattered.heart_rate == Figures(60, None, 0.33)


def test_time_with_several_people_is_told():
    two = tuple(Subject(id=n, status=Status.MEASURING) for n in (1, 2))
    (stay,) = stays_in(readings((500, ASLEEP), (200, ASLEEP | {"subjects": two})))
    assert stay.shared_s == 200


@pytest.mark.parametrize("seed", range(5))
def test_median_and_lowest_agree_with_numpy(seed):
    rng = np.random.default_rng(seed)
    rates = (60 + np.cumsum(rng.normal(0, 0.2, 1500)) + rng.normal(0, 2, 1500)).round(1)
    rates[np.repeat(rng.random(30) < 0.4, 50)] = np.nan
    some = [
        Reading(t=t, **ASLEEP | {"heart_rate": None if np.isnan(rate) else rate})
        for t, rate in enumerate(rates.tolist(), 1)
    ]
    windows = np.lib.stride_tricks.sliding_window_view(rates, 300)
    covered = windows[np.isfinite(windows).sum(axis=1) >= 150]
    found = stays_in(some)[0].heart_rate
    assert found.median == pytest.approx(np.nanmedian(rates), abs=0.051)
    assert found.lowest == pytest.approx(np.nanmedian(covered, axis=1).min(), abs=0.051)
    assert found.coverage == pytest.approx(np.isfinite(rates).mean(), abs=0.0051)


def test_memory_does_not_grow():
    finder, sizes = StayFinder(StayRules()), []
    for t in range(1, 20_001):
        finder.step(Reading(t=t, **ASLEEP | {"heart_rate": 50 + t % 200 / 10}))
        if t in (2000, 20_000):
            sizes.append(len(pickle.dumps(finder)))
    assert sizes[1] < 1.02 * sizes[0]


def roughened(some, rng):
    """With the flaws that a summary must see through: brief doubts, and brief faults."""
    for reading in some:
        if (draw := rng.random()) < 0.002:
            yield Reading(t=reading.t, **(FAULT if draw < 0.001 else EMPTY))
        elif draw < 0.1 and reading.presence:
            yield replace(reading.without_rates(), status=Status.POOR_SIGNAL)
        else:
            yield reading


@pytest.mark.slow
@pytest.mark.parametrize(("seeds", "length_s"), [(range(40), 2400), (range(40, 44), NIGHT_S)])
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


def test_a_minute():
    runs = [(5, EMPTY), (4, FAULT), (6, MOVING), (3, PAUSED), (33, ASLEEP)]
    last = ASLEEP | {"heart_rate": 90, "hrv_rmssd_ms": 40}
    assert sum_up_minute(list(readings(*runs, (9, last)))) == Minute(51, 5, 6, 3, 60, 13, None)
