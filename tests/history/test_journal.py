import random
from datetime import datetime

import pytest

from tests.history.runs import EVENING_S, HOUR_S, Run
from tests.summary.readings import ASLEEP, AWAKE, EMPTY, FAULT, MOVING, PAUSED, STARTING, readings
from vitald.history.database import Database
from vitald.history.journal import Journal
from vitald.history.records import DAY_S, Source
from vitald.history.settings import HistorySettings
from vitald.history.writer import Writer
from vitald.summary.stays import Minute, Night, StayRules

WRONG_CLOCKS = {
    "right": 0,
    "an hour behind": -HOUR_S,
    "1970": -EVENING_S,
    "a year ahead": 365 * DAY_S,
}
wrong_clocks = pytest.mark.parametrize("error_s", WRONG_CLOCKS.values(), ids=WRONG_CLOCKS)


def stays(path):
    """Start and end from the evening on, and the time present."""
    found = Database(path).stays()
    return [(s.start_s - EVENING_S, s.end_s - EVENING_S, s.stay.present_s) for s in found]


def minutes(path):
    return [minute.start_s - EVENING_S for minute in Database(path).minutes()]


def test_a_stay_and_its_minutes_are_dated(path):
    run = Run(path).live((120, EMPTY), (900, ASLEEP), (3000, EMPTY)).save()
    assert stays(path) == [(120, 1020, 900)]
    assert minutes(path) == list(range(120, 2820, 60))
    assert run.told == Database(path).stays()
    assert run.told[0].payload()["start"] == "2026-03-01T23:02:00+00:00"


def test_a_restart_does_not_split_the_stay(path):
    lower = ASLEEP | {"heart_rate": 50}
    Run(path).live((400, lower), (5, PAUSED), (100, EMPTY), (95, ASLEEP)).save()
    second = Run(path, EVENING_S + 700).live((25, STARTING), (875, ASLEEP)).finish()
    assert stays(path) == [(0, 1600, 1375)]
    (stay,) = (told.stay for told in second.told)
    assert (stay.times_away, stay.away_s, stay.pauses) == (1, 100, 1)
    assert (stay.heart_rate.median, stay.heart_rate.lowest) == (60, 50)
    assert (stay.start_t, stay.end_t) == (-700, 900)


def test_a_stay_too_short_to_report_goes_on_through_restarts_too(path):
    for start_s in (0, 300):
        Run(path, EVENING_S + start_s).live((240, ASLEEP)).save()
        assert stays(path) == []
    Run(path, EVENING_S + 600).save()
    Run(path, EVENING_S + 600).live((240, ASLEEP)).finish()
    assert stays(path) == [(0, 840, 720)]


@wrong_clocks
@pytest.mark.parametrize("saves_first", [False, True])
def test_a_clock_that_is_set_after_a_power_cut_neither_splits_nor_moves_the_night(
    path, error_s, saves_first
):
    Run(path).live((1200, ASLEEP)).save()
    run = Run(path, EVENING_S + 1500, error_s).live((180, ASLEEP))
    if saves_first:
        run.save()
    run.set_clock().live((1020, ASLEEP)).finish()
    assert stays(path) == [(0, 2700, 2400)]
    assert minutes(path) == [*range(0, 1200, 60), *range(1500, 2700, 60)]


@pytest.mark.parametrize("set_after_s", [100, 930, 20_000])
def test_a_clock_that_hides_a_day_without_power_does_not_join_two_nights(path, set_after_s):
    Run(path).live((1200, ASLEEP)).save()
    run = Run(path, EVENING_S + DAY_S, 1200 - DAY_S).live((set_after_s, ASLEEP)).save()
    run.set_clock().live((800, ASLEEP)).finish()
    assert stays(path) == [(0, 1200, 1200), (DAY_S, DAY_S + set_after_s + 800, set_after_s + 800)]
    assert [row for row in run.told if not isinstance(row.stay, Night)] == Database(path).stays()
    assert len(minutes(path)) == len(set(minutes(path))) >= (2000 + set_after_s) // 60


@wrong_clocks
def test_a_clock_that_is_set_late_redates_its_own_run_and_no_other(path, error_s):
    Run(path).live((600, ASLEEP)).finish()
    run = Run(path, EVENING_S + DAY_S, error_s).live((600, ASLEEP), (1800, EMPTY), (300, ASLEEP))
    run.save().set_clock().live((300, ASLEEP)).finish()
    assert stays(path) == [
        (0, 600, 600),
        (DAY_S, DAY_S + 600, 600),
        (DAY_S + 2400, DAY_S + 3000, 600),
    ]
    assert minutes(path) == [*range(0, 600, 60), *range(DAY_S, DAY_S + 3000, 60)]


def test_a_night_keeps_its_date_through_two_boots_without_a_clock(path):
    Run(path).live((600, ASLEEP)).save()
    Run(path, EVENING_S + 700, -EVENING_S).live((1200, ASLEEP)).save()
    Run(path, EVENING_S + 2000).live((600, ASLEEP)).finish()
    assert stays(path) == [(0, 2600, 2400)]


def test_a_clock_that_was_wrong_in_the_last_run_dates_only_that_stay(path):
    Run(path, error_s=365 * DAY_S).live((600, ASLEEP)).save()
    run = Run(path, EVENING_S + 600).live((2000, EMPTY), (600, ASLEEP)).finish()
    assert stays(path)[0] == (2600, 3200, 600)
    assert Run(path).remembered.rows[-1] == run.told[-1]


def test_a_minute(path):
    runs = [(5, EMPTY), (4, FAULT), (6, MOVING), (3, PAUSED), (33, ASLEEP)]
    Run(path).live(*runs, (9, AWAKE | {"heart_rate": 90, "hrv_rmssd_ms": 40}), (60, AWAKE)).finish()
    assert next(Database(path).minutes()).minute == Minute(51, 5, 6, 3, 60, 13, None, 33)


def test_a_night_is_told_five_minutes_after_getting_up_and_again_if_it_goes_on(path):
    def told(run):
        return [row.stay.present_s for row in run.told if isinstance(row.stay, Night)]

    run = Run(path).live((10_800, ASLEEP), (299, EMPTY))
    assert told(run) == []
    assert told(run.live((1, EMPTY)).save()) == [10_800]
    run = Run(path, run.true_s + 2000).live((300, EMPTY), (900, ASLEEP), (300, EMPTY)).save()
    (night,) = Database(path).nights()
    assert told(run) == [night.stay.present_s] == [11_700]
    assert (night.finished, night.settled, night.stay.awakenings) == (True, False, 1)
    assert night.stay.date == datetime.fromtimestamp(night.end_s).date().isoformat()
    run.live((10_800, EMPTY), (1200, ASLEEP), (1800, EMPTY)).save()
    assert [(row.settled, row.stay) for row in Database(path).nights()] == [(True, night.stay)]


def test_usual_outlasts_restarts(path):
    for day in range(8):
        run = Run(path, EVENING_S + day * DAY_S, night_least_s=600)
        run.live((600, ASLEEP | {"heart_rate": 50 + day})).save()
    assert Database(path).nights()[-1].stay.usual["heart_rate"] == 53


@pytest.mark.parametrize("other", [{"id": 2}, {"heart_rate": 92, "respiration_rate": 22}])
def test_the_sensors_own_stay_is_never_a_partners_or_a_pets(path, other):
    run = Run(path).live((900, ASLEEP), (120, EMPTY), (1000, ASLEEP | other)).finish()
    assert [(row.stay.present_s, row.own) for row in run.told] == [(900, True), (1000, False)]


def test_a_daemon_does_not_adopt_the_stay_of_another_nodes_sensor(path):
    first = Run(path).live((700, ASLEEP)).save()
    second = Run(path, first.true_s, node="attic").live((600, ASLEEP | {"heart_rate": 70})).finish()
    first.live((100, ASLEEP)).finish()
    assert [(row.stay.present_s, row.stay.heart_rate.median) for row in second.told] == [(600, 70)]
    assert Database(path).stays() == first.told + second.told


def test_a_recording_that_is_replayed_again_is_stored_once(path):
    for day, recording in enumerate((7, 8, 7)):
        run = Run(path, EVENING_S + day * DAY_S, driver="file", recording=recording)
        run.live((600, ASLEEP)).finish()
    assert ([start_s for start_s, _, _ in stays(path)], len(minutes(path))) == (
        [DAY_S, 2 * DAY_S],
        20,
    )


def test_a_suspend_is_no_step_of_the_clock(path):
    run = Run(path).live((600, ASLEEP))
    run.true_s += 10 * HOUR_S
    run.live((600, ASLEEP)).finish()
    assert stays(path) == [(0, 600, 600), (36_600, 37_200, 600)]


@pytest.mark.parametrize("step_s", [-HOUR_S, HOUR_S])
def test_a_step_after_the_first_day_leaves_written_rows_alone(path, step_s):
    run = Run(path).live((600, ASLEEP), (1800, EMPTY))
    run.t, run.true_s = 2 * DAY_S, EVENING_S + 2 * DAY_S
    run.live((600, ASLEEP)).save().set_clock(step_s).live((600, ASLEEP)).finish()
    first, (start_s, end_s, present_s) = stays(path)
    assert first == (0, 600, 600)
    assert end_s == 2 * DAY_S + 1200 + step_s
    assert end_s - start_s >= present_s == 1200


def test_dates_follow_the_clock_when_the_radar_runs_fast(path):
    Run(path).live((10_000, ASLEEP), pace=0.98).finish()
    assert stays(path) == [(0, 9800, 10_000)]


def test_a_quick_replay_keeps_its_length_and_ends_in_the_present(path):
    Run(path, driver="file").live((3600, ASLEEP), pace=0.001).finish()
    ((start_s, end_s, _),) = stays(path)
    assert (end_s - start_s, end_s) == (3600, pytest.approx(4, abs=61))
    assert minutes(path) == list(range(start_s, end_s, 60))


def test_a_simulated_stay_is_not_continued_by_a_real_one(path):
    Run(path, driver="simulator").live((600, ASLEEP)).save()
    Run(path, EVENING_S + 660).live((600, ASLEEP)).finish()
    assert [row.place.origin for row in Database(path).stays()] == ["simulation", "radar"]
    assert [row.place.origin for row in Run(path).remembered.rows] == ["radar"]


def test_a_file_that_is_read_late_loses_nothing(path):
    Run(path).live((600, ASLEEP)).save()
    source = Source("pi", "bed", "radar")
    writer, journal = Writer(HistorySettings(path=path), [source]), Journal(source, StayRules())
    for reading in readings((1200, ASLEEP)):
        journal.step(reading, EVENING_S + 660 + reading.t, 0)
        if reading.t == 1000:
            journal.resume(writer.load()[0][source].checkpoint, [])
    journal.finish()
    writer.save({source: journal.take_entry()}, 0, 0)
    writer.close()
    assert [present_s for _, _, present_s in stays(path)] == [1800]


@pytest.mark.slow
def test_no_mix_of_restarts_and_clocks_loses_or_doubles_a_second(tmp_path):
    errors_s = list(WRONG_CLOCKS.values())
    for seed in range(4):
        rng, path = random.Random(seed), tmp_path / f"{seed}.db"
        run, present_s = Run(path), 0
        for _ in range(12):
            run.live((rng.choice([1, 200, 1900]), EMPTY)).set_clock(rng.choice(errors_s))
            run.live((rng.choice([1, 30]), STARTING), (600, ASLEEP))
            present_s += 600
            if rng.random() < 0.5:
                run.save()
                run = Run(path, run.true_s + rng.choice([30, DAY_S]), rng.choice(errors_s))
        run.live((1, EMPTY)).finish()
        found = stays(path)
        assert sum(seconds for _, _, seconds in found) == present_s, seed
        assert [stay for stay in found if stay[1] - stay[0] < stay[2]] == [], seed
