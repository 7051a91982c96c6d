"""Presence and status through arrivals, movements, pauses and departures, and in empty rooms."""

import numpy as np
import pytest

from drivers.simulator import Curtain, Receiver, Simulation
from drivers.simulator.body import WALK_S
from drivers.simulator.presets import RADARS
from tests.truth import watch
from tests.vitals import scenes
from tests.vitals.scenes import CARRIERS_HZ, has_a_rate, radar
from vitald import Monitor

SEEDS = range(9)


def sitting(seed, **given):
    """With a pulse that every carrier can see, since these tests are not about faint ones."""
    return scenes.sitting(seed, Receiver(noise=0.004), **given)


def radar_for(seed):
    return radar(CARRIERS_HZ[seed % 3], channels=1 if seed == 7 else 2)


def both_rates(reading):
    return reading.heart_rate is not None and reading.respiration_rate is not None


@pytest.mark.parametrize("seed", SEEDS)
def test_a_visit(seed):
    scene = sitting(seed, arrives_s=30, moves=((75, 8),), leaves_s=125)
    readings, _ = watch(scene, radar_for(seed), 190)
    at = dict(enumerate(readings, 1))

    assert at[1].status == "starting"
    assert at[29].status == "absent"
    assert not any(has_a_rate(at[t]) for t in range(1, 34))
    assert all(at[t].presence for t in range(35, 126))
    assert both_rates(at[30 + int(WALK_S) + 25])

    assert all(at[t].status == "moving" and not has_a_rate(at[t]) for t in range(78, 83))
    assert both_rates(at[83 + 25])
    assert {subject.id for t in range(35, 126) for subject in at[t].subjects} == {1}

    assert not any(has_a_rate(at[t]) for t in range(135, 191))
    assert all(at[t].presence is False and not at[t].subjects for t in range(155, 191))
    assert "breathing_pause" not in {reading.status for reading in readings}


@pytest.mark.parametrize("sensor", [radar(), radar(2.4e9), radar(channels=1), RADARS["pulsed"]])
@pytest.mark.parametrize("seed", range(3))
def test_a_walk_past_the_bed_ends_within_10_s(seed, sensor):
    scene = sitting(seed, arrives_s=40, moves=((40, 8),), leaves_s=48 - WALK_S)
    presence = [reading.presence for reading in watch(scene, sensor, 120)[0]]
    assert presence[46] and set(presence[30:40] + presence[57:]) == {False}
    assert None not in presence[30:]


@pytest.mark.parametrize("seed", SEEDS)
def test_first_rates_within_25_s(seed):
    readings, _ = watch(sitting(seed), radar_for(seed), 25)
    assert both_rates(readings[-1])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_held_breath(seed):
    readings, simulation = watch(sitting(seed, holds=((45, 50),)), radar_for(seed), 135)
    lungs = simulation.bodies[0].lungs
    last = int(np.argmax(np.diff(lungs.starts_s)))
    held_s, resumed_s = lungs.starts_s[last] + lungs.lengths_s[last], lungs.starts_s[last + 1]

    during = readings[int(held_s + 15) - 1 : int(resumed_s)]
    assert {reading.status for reading in during} == {"breathing_pause"}
    assert {reading.respiration_rate for reading in during} == {None}
    true_rate = simulation.scene.people[0].heart_rate
    assert [r.heart_rate for r in during] == pytest.approx([true_rate] * len(during), rel=0.07)
    assert all(reading.presence for reading in readings[25:])
    assert "moving" not in {reading.status for reading in readings}
    assert both_rates(readings[-1])


@pytest.mark.parametrize("seed", SEEDS)
def test_slow_breathing_is_no_pause(seed):
    readings, _ = watch(sitting(seed, respiration_rate=5), radar_for(seed), 90)
    assert {reading.status for reading in readings[25:]} == {"measuring"}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_person_who_vanishes_without_a_movement(seed):
    sensor = radar_for(seed)
    monitor = Monitor(sensor)
    assert both_rates(monitor.feed(Simulation(sitting(seed), sensor).read_seconds(45))[-1])
    after = monitor.feed(
        Simulation(sitting(seed).model_copy(update={"people": ()}), sensor).read_seconds(50)
    )
    assert not any(has_a_rate(reading) for reading in after[9:])
    assert {reading.presence for reading in after[29:]} == {False}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_person_who_leaves_a_curtain_swaying(seed):
    curtain = Curtain(strength=0.1, frequency_hz=0.3, swing_m=0.005)
    scene = sitting(seed, leaves_s=50).model_copy(update={"curtains": (curtain,)})
    readings, _ = watch(scene, radar_for(seed), 120)
    assert readings[49].respiration_rate
    assert not any(has_a_rate(reading) for reading in readings[59:])
    assert {reading.presence for reading in readings[79:]} == {False}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["noise", "drift", "fan", "swivelling fan", "curtain"])
def test_an_empty_room_never_gives_a_rate(kind):
    false = [scenes.false_seconds(kind, seed, 120) for seed in range(24)]
    assert false == [0] * 24


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind",
    ["loose folds", "aliased hum", "even blades", "a compact swivel"],
)
def test_a_room_that_is_seldom_sampled_hardly_ever_gives_a_rate(kind):
    false = [scenes.false_seconds(kind, seed, 120, (10, 20)) for seed in range(100)]
    assert sum(map(bool, false)) <= 1
