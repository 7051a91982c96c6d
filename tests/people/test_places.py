"""Ids and zones, on made-up evidence."""

import pytest
from pydantic import ValidationError

from drivers.simulator.presets import RADARS
from tests.people.made_up import GAP, Script, hearts, seen
from vitald import Monitor, Options
from vitald.errors import UnsuitableOptionsError

LEFT, RIGHT = seen(0, 54, x=-0.3), seen(1, 75, x=0.3)
SIDES = {"left": {"side": "left"}, "right": {"side": "right"}}


def couple(**options):
    script = Script(**options)
    script.run(200, LEFT)
    assert hearts(script.run(20, LEFT, RIGHT)[-1]) == {1: 54, 2: 75}
    return script


def test_a_trip_hands_nothing_to_the_partner():
    script = couple()
    script.run(3, seen(0, x=-1, y=2, moving=1), RIGHT)
    away = script.run(300, RIGHT)
    assert {(r.presence, r.main_id, r.heart_rate) for r in away} == {(True, 1, None)}
    assert hearts(away[-1]) == {2: 75}
    assert (away[-1].of_place(1).presence, away[-1].of_place(2).heart_rate) == (False, 75)
    back = script.run(20, RIGHT, seen(7, 60, x=-0.2, y=1.1))[-1]
    assert (back.heart_rate, hearts(back)) == (60, {1: 60, 2: 75})


def test_the_top_level_moves_on_once_the_stay_is_over_and_the_sides_keep_their_ids():
    script = couple(stay_gap_s=100)
    assert [r.heart_rate for r in script.run(110, RIGHT)] == [None] * 99 + [75] * 11
    script.run(200)
    assert script.run(20, seen(8, 75, x=0.3))[-1].main_id == 2
    assert hearts(script.run(20, seen(8, 75, x=0.3), LEFT)[-1]) == {2: 75, 1: 54}


def test_ids_outlast_a_gap_and_a_new_monitor():
    script = couple()
    last = script.run(5, verdict=GAP)[-1]
    assert (last.presence, last.subjects) == (None, ())
    for going_on in (script, Script(places=last.places)):
        after = going_on.run(20, seen(0, 75, x=0.3), seen(1, 54, x=-0.3))
        assert hearts(after[-1]) == {1: 54, 2: 75}
        assert {reading.heart_rate for reading in after} == {None, 54}


def test_someone_else_at_another_place_is_not_the_first_come_back():
    script = Script()
    script.run(200, seen(0, 54, y=0.9))
    script.run(60)
    assert script.run(5, seen(1, y=2, moving=1))[-1].status == "moving"
    last = script.run(20, seen(1, 75, y=1.5))[-1]
    assert (last.heart_rate, hearts(last)) == (None, {2: 75})


@pytest.mark.parametrize(("zones", "number"), [({}, 2), ({"bed": {"across_m": (-1, 1)}}, 1)])
def test_a_like_pulse_across_the_bed_is_the_same_sleepers_only_within_one_zone(zones, number):
    script = Script(zones=zones)
    script.run(200, LEFT)
    script.run(60)
    assert hearts(script.run(60, seen(5, 58, x=0.3))[-1]) == {number: 58}


def test_a_like_pulse_on_the_partners_side_is_still_the_partners():
    script = couple()
    script.run(60)
    assert hearts(script.run(30, seen(5, 55, x=0.3))[-1]) == {2: 55}


def test_whoever_returns_is_present_soon_but_has_no_rate_that_may_be_the_partners():
    script = couple()
    script.run(300, RIGHT)
    assert hearts(script.run(6, RIGHT, seen(5, x=0.3, y=2))[-1]) == {2: 75}
    assert hearts(script.run(6, RIGHT, seen(6, x=-0.3))[-1]) == {1: None, 2: 75}
    assert all(hearts(r) == {1: None, 2: 75} for r in script.run(20, RIGHT, seen(6, 75, x=-0.3)))
    assert hearts(script.run(15, RIGHT, seen(6, 60, x=-0.3))[-1]) == {1: 60, 2: 75}


def test_someone_who_comes_as_the_first_goes_does_not_take_their_place():
    script = Script()
    script.run(200, seen(0, 54, y=0.9))
    readings = script.run(20, seen(0, y=0.9, p=0), seen(1, 75, y=1.5))
    assert hearts(readings[-1]) == {2: 75} and not any(r.heart_rate for r in readings)


def test_a_passer_by_is_not_waited_for():
    script = Script()
    script.run(8, seen(0, y=2, moving=1))
    assert script.run(10)[-1].main_id is None
    assert script.run(1, LEFT)[-1].heart_rate == 54


def test_ids_are_used_again_when_they_run_out():
    script = Script(stay_gap_s=20)
    for visit in range(6):
        assert script.run(20, seen(visit, 60, y=1 + visit))[-1].main_id == visit % 3 + 1
        script.run(40)


def test_each_zone_has_its_own_sleeper():
    script = couple(zones=SIDES | {"door": {"distance_m": (2, 3)}})
    zones = script.run(1, RIGHT, LEFT)[-1].to_dict()["zones"]
    found = {
        name: (zone["presence"], zone["id"], zone["heart_rate"]) for name, zone in zones.items()
    }
    assert found == {"left": (True, 1, 54), "right": (True, 2, 75), "door": (False, None, None)}
    assert zones["door"].keys() == zones["left"].keys()
    away = script.run(30, RIGHT)[-1]
    assert (away.of_zone("left").status, away.of_zone("right").heart_rate) == ("absent", 75)
    assert {zone.presence for zone in script.run(1, verdict=GAP)[-1].zones.values()} == {None}


def test_a_zone_does_not_pass_to_a_partner_who_rolls_into_it():
    script = couple(zones=SIDES)
    assert script.run(5, seen(0, 54, x=0.05), RIGHT)[-1].zones["left"].heart_rate == 54
    assert script.run(60, seen(0, 54, x=0.2), RIGHT)[-1].zones["right"].heart_rate == 75
    right = script.run(60, seen(0, 54, x=0.2))[-1].zones["right"]
    assert (right.presence, right.heart_rate) == (True, None)


def test_each_falls_asleep_on_their_own_and_getting_up_ends_it():
    script = couple(zones=SIDES)
    for epoch in range(60):
        slowing = seen(0, 54 - epoch / 10, x=-0.3)
        script.run(10, slowing, seen(1, x=0.3, moving=1))
        last = script.run(20, slowing, RIGHT)[-1]
    assert (last.asleep, last.zones["left"].asleep, last.zones["right"].asleep) == (
        True,
        True,
        False,
    )
    assert script.run(20, RIGHT)[-1].asleep is None


def test_a_pulse_that_jumps_to_the_partners_is_withheld_but_not_one_that_drifts_there():
    script = couple()
    assert hearts(script.run(1, LEFT, seen(1, 54.1, x=0.3))[-1]) == {1: 54, 2: None}
    for rate in range(75, 53, -1):
        assert hearts(script.run(5, LEFT, seen(1, rate, x=0.3))[-1]) == {1: 54, 2: rate}


def test_whoever_is_in_no_zone_is_still_a_subject():
    reading = Script(zones={"bed": {"distance_m": (0.5, 1.5)}}).run(1, seen(heart=60, y=2))[-1]
    assert (reading.subjects[0].zone, reading.zones["bed"].presence) == (None, False)


@pytest.mark.parametrize(
    "zones",
    [
        {"a": {}},
        {"a": {"side": "left", "across_m": (0, 1)}},
        {"a": {"across_m": (1, 0)}},
        {"a/b": {"side": "left"}},
        {"": {"side": "left"}},
    ],
)
def test_a_senseless_zone_is_refused(zones):
    with pytest.raises(ValidationError):
        Options(zones=zones)


@pytest.mark.parametrize("kind", ["fmcw", "mimo"])
def test_a_zone_beyond_the_search_is_refused_rather_than_always_empty(kind):
    with pytest.raises(UnsuitableOptionsError, match="the zone far begins beyond"):
        Monitor(RADARS[kind], Options(zones={"far": {"distance_m": (80, 90)}}))
