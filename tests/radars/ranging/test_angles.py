"""Two sleepers at one range, through the whole monitor."""

from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from drivers.simulator import Person, Scene, Simulation
from drivers.simulator.presets import PRESETS
from tests.radars.ranging.couples import BGT60, PROFILES, alone, couple, describe, night, tally
from tests.truth import watch
from vitald import Monitor, Options
from vitald.radars.ranging.motion import MotionProfile, Peak
from vitald.radars.ranging.tracks import Tracker

SIDES = Options(zones={"left": {"side": "left"}, "right": {"side": "right"}})
PLAIN = Scene(
    people=(
        Person(position_m=(-0.35, 0.9, 0), heart_rate=56),
        Person(position_m=(0.35, 0.9, 0), heart_rate=73, respiration_rate=17),
    )
)
ROW_OF_FOUR = replace(
    PROFILES, frame_shape=(4, 60), rx_m=tuple((0.0025 * n, 0, 0) for n in range(4))
)


def with_traits(left, right):
    people = (p.model_copy(update=new) for p, new in zip(PLAIN.people, (left, right), strict=True))
    return PLAIN.model_copy(update={"people": tuple(people)})


@pytest.mark.parametrize(
    "radar",
    [BGT60, replace(BGT60, start_hz=BGT60.end_hz, end_hz=BGT60.start_hz), PROFILES, ROW_OF_FOUR],
    ids=["rising chirp", "falling chirp", "profiles", "row of four"],
)
def test_a_position_is_found_with_the_right_signs(radar):
    scene = Scene(people=(Person(position_m=(0.4, 1.0, -0.3), scatterers=1),))
    (subject,) = watch(scene, radar, 12)[0][-1].subjects
    expected_m = (0.4, 1.04, 0) if radar is ROW_OF_FOUR else (0.4, 1.0, -0.3)
    assert subject.position_m == pytest.approx(expected_m, abs=0.1)


def test_the_simulated_echo_reaches_the_nearer_receiver_first():
    scene = Scene(people=(Person(position_m=(0.6, 0.8, 0), scatterers=1),), clutter=())
    scene = scene.model_copy(
        update={"receiver": scene.receiver.model_copy(update={"mismatch": (0, 0)})}
    )
    frames = Simulation(scene, PROFILES).read(40)
    lead = np.angle(np.vdot(frames[:, 2], frames[:, 0]))
    assert lead == pytest.approx(2 * np.pi * 0.0025 * 0.6 / PROFILES.wavelength_m, abs=0.02)


@pytest.mark.parametrize("radar", [PROFILES, ROW_OF_FOUR], ids=["three in an L", "row of four"])
def test_each_side_has_its_own_rates(radar):
    zones = watch(PLAIN, radar, 40, SIDES)[0][-1].zones
    assert [zone.heart_rate for zone in zones.values()] == pytest.approx([56, 73], abs=2)
    assert [zone.respiration_rate for zone in zones.values()] == pytest.approx([14, 17], abs=1)


@pytest.mark.slow
def test_an_empty_side_never_shows_the_partners_pulse():
    readings, _ = watch(PRESETS["couple"].scene, PROFILES, 270, SIDES)
    left, right = ([reading.zones[side] for reading in readings] for side in SIDES.zones)
    assert all(zone.heart_rate == pytest.approx(56, abs=4) for zone in left if zone.heart_rate)
    assert not any(zone.presence or zone.heart_rate for zone in left[180:210])
    assert left[-1].heart_rate and left[-1].id == left[100].id
    assert all(zone.presence for zone in right[30:])
    assert all(zone.heart_rate == pytest.approx(73, abs=4) for zone in right if zone.heart_rate)
    assert all(zone.heart_rate for zone in right[185:210])


@pytest.mark.slow
def test_a_return_after_minutes_is_counted_within_10_s():
    readings, _ = watch(with_traits({"trips": ((50, 200),)}, {}), PROFILES, 270)
    counts = [len(reading.subjects) for reading in readings]
    assert set(counts[80:250]) == {1} and set(counts[260:]) == {2}
    assert {subject.id for subject in readings[-1].subjects} == {1, 2}


@pytest.mark.slow
def test_a_held_breath_beside_a_partner_is_a_pause_and_no_departure():
    readings, _ = watch(with_traits({"holds": ((50, 35),)}, {}), PROFILES, 100, SIDES)
    assert all(len(reading.subjects) == 2 for reading in readings[30:])
    assert [zone.status for zone in readings[79].zones.values()] == ["breathing_pause", "measuring"]


@pytest.mark.slow
def test_two_who_roll_together_are_said_to_be_too_close_and_keep_their_sides():
    left, right = (
        {"rolls": ((40, 5, step_m), (140, 5, -step_m)), "moves": ((40, 5), (140, 5))}
        for step_m in (0.2, -0.2)
    )
    readings, _ = watch(with_traits(left, right), PROFILES, 200, SIDES)
    close = [subject for reading in readings[100:140] for subject in reading.subjects]
    assert close and all(
        one.mixed and not (one.heart_rate or one.respiration_rate) for one in close
    )
    assert "told apart" in close[-1].reason
    for before, after in zip(readings[35].zones.values(), readings[-1].zones.values(), strict=True):
        assert (after.id, after.heart_rate) == (before.id, pytest.approx(before.heart_rate, abs=3))


@pytest.mark.slow
@pytest.mark.accuracy
def test_couples_and_lone_sleepers():
    both = sum((tally(couple(seed), PROFILES, 80) for seed in range(20)), Counter())
    lone = sum((tally(alone(couple(seed)), PROFILES, 60) for seed in range(10)), Counter())
    print(f"couples: {describe(both)}; alone: {describe(lone)}")
    assert both["given"] >= 0.9 * both["still"] and both["wrong"] <= 0.01 * both["given"]
    assert lone["too many"] < 0.01 * lone["seconds"]


@pytest.mark.slow
def test_sides_hold_through_a_short_night():
    counts = tally(night(0, 900), PROFILES, 900)
    assert not (counts["swaps"] or counts["spare ids"] or counts["while away"])


def test_block_sizes_change_nothing():
    signal, monitor = Simulation(PLAIN, PROFILES).read_seconds(25), Monitor(PROFILES, SIDES)
    pieces = [reading for block in np.array_split(signal, 77) for reading in monitor.feed(block)]
    assert pieces == Monitor(PROFILES, SIDES).feed(signal)


@pytest.mark.slow
def test_a_sleeper_who_is_too_faint_for_a_peak_is_not_lost_beside_a_partner():
    """The left one turns away at 872 s, and gives no peak of their own after that."""
    readings, _ = watch(night(7112, 1200), PROFILES, 1050)
    assert {len(reading.subjects) for reading in readings[880:]} == {2}


def test_a_third_direction_at_a_couples_distance_is_no_track_but_one_at_the_foot_is():
    as_given = SimpleNamespace(split=lambda peaks, pairs_m: peaks)
    tracker = Tracker(MotionProfile(0.3 + 0.03 * np.arange(60), 0.03), as_given)
    two = [Peak(0.9, 1.0, -0.45), Peak(0.9, 1.0, 0.45)]
    for track in tracker.step(two, 1, True):
        track.shown_s = 100
    tracks = tracker.step([*two, Peak(0.9, 0.5, 0.8), Peak(1.3, 0.1, 0.0)], 1, True)
    assert [track.across_m for track in tracks] == [-0.45, 0.45, 0.0]
