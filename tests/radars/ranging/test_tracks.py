"""Finding people in range, and keeping hold of them."""

from dataclasses import replace

import pytest

from drivers.simulator.scene import Curtain, Fan, Person, Reflector, Scene
from tests.radars.ranging.rooms import PULSED, UWB, echo_of, follow, places, render

SEEDS = range(3)


def test_furniture_and_noise_are_no_candidates():
    for seed in range(10):
        scene = Scene(seed=seed, clutter=(Reflector(distance_m=0.5, strength=30),))
        assert not any(places(render(scene, PULSED, 60), PULSED))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("radar", [PULSED, UWB], ids=["60GHz", "7GHz"])
def test_a_track_keeps_its_id_through_sway_movement_and_a_breath_hold(radar, seed):
    person = Person(distance_m=1.1, sway_m=0.04, moves=((20, 8),), holds=((40, 70),))
    found = places(render(Scene(seed=seed, people=(person,)), radar, 125), radar)
    assert found == [{0: pytest.approx(1.1, abs=0.12)}] * 125


def test_a_track_outlasts_a_breath_hold_in_which_nothing_shows():
    person = Person(sway_m=0, pulse_depth_mm=0, holds=((20, 80),))
    found = places(render(Scene(people=(person,)), PULSED, 115), PULSED)
    assert found == [{0: pytest.approx(1.0, abs=0.06)}] * 115


@pytest.mark.parametrize("seed", SEEDS)
def test_a_visit_is_one_track_that_is_kept_a_while_and_then_dropped(seed):
    scene = Scene(seed=seed, people=(Person(distance_m=0.7, arrives_s=10, leaves_s=40),))
    found = places(render(scene, PULSED, 175), PULSED)
    assert not any(found[:10])
    assert all(list(second) == [0] for second in found[12:80])
    assert found[30][0] == pytest.approx(0.7, abs=0.06)
    assert not found[-1]


@pytest.mark.slow
@pytest.mark.parametrize("arrives_s", range(26, 34))
def test_a_newcomer_does_not_disturb_whoever_is_there_and_brings_history(arrives_s):
    sitter = Person(distance_m=0.6, strength=0.3, respiration_rate=7)
    newcomer = Person(distance_m=1.2, arrives_s=arrives_s, heart_rate=85, respiration_rate=19)
    samples = render(Scene(people=(sitter, newcomer)), PULSED, 60)
    for t, echoes in enumerate(follow(samples, PULSED), start=1):
        assert {e.track: e.distance_m for e in echoes}[0] == pytest.approx(0.6, abs=0.06)
        assert all(one.echo.samples.shape[1] == min(t, 40) * 40 for one in echoes)
    assert sorted(echo.distance_m for echo in echoes) == pytest.approx([0.6, 1.2], abs=0.06)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_stronger_fan_and_curtain_do_not_crowd_a_person_out(seed):
    scene = Scene(
        seed=seed,
        people=(Person(distance_m=1.1, strength=0.3),),
        fans=(Fan(distance_m=0.5, strength=3),),
        curtains=(Curtain(distance_m=1.7, strength=3),),
    )
    for second in places(render(scene, PULSED, 50), PULSED, people=1)[15:]:
        assert pytest.approx(1.1, abs=0.08) in second.values()


def test_a_zone_shuts_out_the_rest_of_the_room():
    people = (
        Person(distance_m=0.5, strength=3, respiration_rate=11),
        Person(distance_m=1.1, heart_rate=80),
        Person(distance_m=1.6, strength=3, heart_rate=57, respiration_rate=20),
    )
    found = places(render(Scene(people=people), PULSED, 40), PULSED, zone_m=(0.7, 1.45))
    assert all(0.7 <= distance_m <= 1.45 for second in found for distance_m in second.values())
    assert all(list(second.values()) == [pytest.approx(1.1, abs=0.06)] for second in found[15:])


def test_the_echo_of_someone_outside_the_zone_is_not_someone_inside_it():
    scene = Scene(people=(Person(distance_m=0.6),))
    samples = render(scene, PULSED, 40) + echo_of(scene, PULSED, 40, distance_m=1.3, strength=0.4)
    assert not any(places(samples, PULSED, zone_m=(1.0, 2.0)))


def test_combining_receivers_and_bins_beats_the_best_cell():
    radar = replace(PULSED, frame_shape=(4, 32))
    scene = Scene(people=(Person(distance_m=1.01, scatterers=1, strength=0.1),), clutter=())
    samples = render(scene, radar, 20)
    *_, (found,) = follow(samples, radar)

    def roundness(arc):
        return abs(arc).mean() / abs(arc).std()

    best_cell = max(roundness(cell) for cell in samples.reshape(len(samples), -1).T[13::32])
    # Four receivers and two bins are eight times the power, so 2.8 times the amplitude.
    assert roundness(found.echo.samples[0]) > 2.5 * best_cell
    assert len(found.echo.samples) == 1
