"""The main subject, and presence around a departure."""

from dataclasses import replace

import pytest

from drivers.simulator import Person, Scene
from drivers.simulator.presets import RADARS
from tests.truth import watch
from tests.vitals.scenes import radar, sitting
from vitald import Options
from vitald.radars.base import Finding
from vitald.radars.company import Company
from vitald.reading import Measurement, Status

FMCW = replace(RADARS["fmcw"], rate_hz=40, frame_shape=(1, 1, 128))


def seen(track, distance_m, present=True):
    return Finding(track, present, Measurement(status=Status.MEASURING, distance_m=distance_m))


@pytest.mark.parametrize(("rule", "main"), [("longest", 0), ("nearest", 1), ("strongest", 2)])
def test_the_main_subject_follows_its_rule_and_ids_stay(rule, main):
    company = Company(Options(main_subject=rule), most=3)
    company.step([seen(0, 2.0)])
    for _ in range(10):
        present = company.step([seen(2, 1.5), seen(0, 2.0), seen(1, 0.7)])
    assert present[0].track == main
    assert company.ids[0] == 1


def test_two_at_one_distance_do_not_take_turns():
    company = Company(Options(main_subject="nearest"), most=3)
    mains = [company.step([seen(0, 1 + 0.1 * (n % 2)), seen(1, 1.05)])[0].track for n in range(20)]
    assert set(mains) == {0}


def test_a_nearer_newcomer_takes_the_only_place():
    company = Company(Options(main_subject="nearest"), most=1)
    company.step([seen(0, 2.0)])
    for _ in range(10):
        present = company.step([seen(0, 2.0), seen(1, 0.7)])
    assert [finding.track for finding in present] == [1]


def test_presence_lasts_while_something_else_may_be_the_same_person():
    company = Company(Options(), most=3)
    company.step([seen(0, 1.0)])
    assert company.step([seen(0, 1.0, False), seen(1, 2.0, None)])
    assert not company.step([seen(0, 1.0, False), seen(1, 2.0, False)])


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
