"""The main subject, and presence around a departure."""

from dataclasses import replace

import pytest

from drivers.simulator import Person, Scene
from drivers.simulator.presets import RADARS
from tests.people.made_up import Script, seen
from tests.truth import watch
from tests.vitals.scenes import radar, sitting
from vitald import Options

FMCW = replace(RADARS["fmcw"], rate_hz=40, frame_shape=(1, 1, 128))


@pytest.mark.parametrize(("rule", "main"), [("longest", 60), ("nearest", 70), ("strongest", 80)])
def test_the_main_subject_follows_its_rule_and_ids_stay(rule, main):
    script, first = Script(main_subject=rule), seen(0, 60, y=2)
    script.run(1, first)
    last = script.run(15, seen(2, 80, y=1.5), first, seen(1, 70, y=0.7))[-1]
    assert last.heart_rate == last.subjects[0].heart_rate == main
    assert last.of_place(1).heart_rate == 60


def test_two_at_one_distance_do_not_take_turns():
    script, other = Script(main_subject="nearest"), seen(1, 80, y=1.05)
    readings = [script.run(1, seen(0, 60, y=1 + 0.1 * (n % 2)), other)[0] for n in range(20)]
    assert {reading.heart_rate for reading in readings} == {60}


def test_a_nearer_newcomer_takes_the_only_place():
    script = Script(main_subject="nearest", people=1)
    script.run(1, seen(0, 60, y=2))
    last = script.run(15, seen(0, 60, y=2), seen(1, 70, y=0.7))[-1]
    assert [subject.heart_rate for subject in last.subjects] == [70]


def test_presence_lasts_while_someone_passes_from_one_track_to_the_next():
    script = Script()
    readings = script.run(5, seen(0, 60)) + script.run(6, seen(1, y=1.2, p=0.6))
    readings += script.run(20, seen(1, 60, y=1.2))
    assert {tuple(subject.id for subject in r.subjects) for r in readings} == {(1,)}


@pytest.mark.slow
def test_a_person_who_joins_a_cat_can_be_the_main_subject():
    cat = Person(
        distance_m=1.7, heart_rate=140, respiration_rate=26, breath_depth_mm=2, strength=0.4
    )
    scene = Scene(people=(cat, Person(distance_m=0.8, arrives_s=30)))
    for rule, heart_rate in (("longest", 140), ("nearest", 68), ("strongest", 68)):
        readings, _ = watch(scene, FMCW, 75, Options(main_subject=rule))
        assert readings[-1].heart_rate == pytest.approx(heart_rate, abs=5)


@pytest.mark.parametrize("seed", range(4))
def test_walking_out_of_a_ranging_radar_goes_straight_from_true_to_false(seed):
    readings, _ = watch(sitting(seed, leaves_s=40), FMCW, 80)
    presence = [reading.presence for reading in readings[25:]]
    gone = presence.index(False)
    assert 15 <= gone <= 45
    assert presence == [True] * gone + [False] * (len(presence) - gone)


def test_absence_delay_holds_presence_but_no_rate():
    at_once, delayed = (
        watch(sitting(0, leaves_s=30), radar(), 85, Options(absence_delay_s=delay_s))[0]
        for delay_s in (0, 20)
    )
    gone = [reading.presence for reading in at_once].index(False, 30)
    assert [reading.presence for reading in delayed].index(False, 30) == gone + 20
    held = {(r.heart_rate, r.respiration_rate, r.subjects[0].id) for r in delayed[gone : gone + 20]}
    assert held == {(None, None, 1)}
