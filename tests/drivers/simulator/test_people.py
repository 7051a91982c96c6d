"""What a simulated person can do, checked in the motion that results."""

import numpy as np
import pytest

from drivers.radar import Radar
from drivers.simulator import Curtain, Fan, Person, Receiver, Scene, Shaker, Simulation
from drivers.simulator.physiology import Recorded

RADAR = Radar.cw(rate_hz=50, carrier_hz=2.4e9)
PERFECT = Receiver(noise=0, drift=0, offset=(0, 0), gain_imbalance=1, phase_imbalance_deg=0)


def echo(duration_s, recorded=None, shakers=(), **given):
    person = Person(scatterers=1, sway_m=0, **given)
    scene = Scene(people=(person,), shakers=shakers, clutter=(), receiver=PERFECT)
    return Simulation(scene, RADAR, recorded).read_seconds(duration_s) @ [1, 1j]


def chest_mm(*args, **given):
    return np.unwrap(np.angle(echo(*args, **given))) * RADAR.wavelength_m / (4e-3 * np.pi)


@pytest.mark.parametrize("shape", ["valves", "bursts", "ragged", "smooth", "recoil", "sine"])
def test_a_busy_scene_is_the_same_however_it_is_read(shape):
    person = Person(
        turns=((3, 2),),
        trips=((8, 5),),
        covered=((1, 3),),
        fidgets_per_minute=20,
        restlessness_mm=1,
        sighs=0.2,
        rhythm="ectopic",
        beat_shape=shape,
    )
    scene = Scene(
        people=(person,),
        shakers=(Shaker(starts_s=4, bed_share=0.1),),
        curtains=(Curtain(quality=2, gustiness=0.5, flutter=0.2, stops_s=12),),
    )
    whole, pieces = Simulation(scene, RADAR).read(1000), Simulation(scene, RADAR)
    assert np.vstack([pieces.read(n) for n in (1, 170, 329, 500)]) == pytest.approx(whole, abs=1e-5)


def test_a_trip_takes_the_echo_away_and_brings_it_back():
    size = abs(echo(30, trips=((5, 15),)))
    assert size[:250] == pytest.approx(1)
    assert size[400:1000] == pytest.approx(0)
    assert size[1150:] == pytest.approx(1)


def test_bedding_hides_the_pulse_for_a_while():
    pulse_mm = chest_mm(30, breath_depth_mm=0, covered=((5, 15),))
    assert np.ptp(pulse_mm[350:1000]) < 1e-4
    assert np.ptp(pulse_mm[1100:]) > 0.2


def test_a_turn_changes_how_much_of_the_breath_shows():
    moved_mm = chest_mm(45, unevenness=0, pulse_depth_mm=0, turns=((20, 5),))
    assert np.ptp(moved_mm[:1000]) == pytest.approx(4, rel=0.1)
    assert abs(np.ptp(moved_mm[1250:]) / np.ptp(moved_mm[:1000]) - 1) > 0.1


def test_bigeminy_keeps_the_mean_rate():
    simulation = Simulation(Scene(people=(Person(heart_rate=84, rhythm="bigeminy"),)), RADAR)
    intervals_s = np.diff(simulation.references(120)["ref_beats_s"])
    assert 60 / intervals_s.mean() == pytest.approx(84, rel=0.02)
    assert abs(np.log(intervals_s[1:] / intervals_s[:-1])).min() > 0.15


def test_early_beats_come_as_early_as_asked():
    even = {"sinus_arrhythmia": 0, "heart_wander": 0, "heart_jitter": 0}
    person = Person(heart_rate=60, rhythm="trigeminy", prematurity=0.5, **even)
    beats_s = Simulation(Scene(people=(person,)), RADAR).references(30)["ref_beats_s"]
    assert sorted(np.diff(beats_s)[:3]) == pytest.approx([0.5, 1, 1.5])


def test_a_beat_that_recoils_swings_both_ways():
    pulse_mm = {
        shape: chest_mm(20, breath_depth_mm=0, heart_rate=30, beat_shape=shape)
        for shape in ("smooth", "recoil")
    }
    dip_mm = {
        shape: min(one.max() - np.median(one), np.median(one) - one.min())
        for shape, one in pulse_mm.items()
    }
    assert dip_mm["smooth"] < 0.002
    assert dip_mm["recoil"] > 0.02


@pytest.mark.parametrize("flutter", [0, 0.25])
def test_one_fold_keeps_its_strength_but_for_its_flutter(flutter):
    fold = Curtain(quality=2, speckle=0, flutter=flutter)
    scene = Scene(curtains=(fold,), clutter=(), receiver=PERFECT)
    sizes = abs(Simulation(scene, RADAR).read_seconds(500) @ [1, 1j])
    assert np.log(sizes).std() == pytest.approx(flutter, abs=0.01)


def fan_echo(duration_s, **given):
    scene = Scene(fans=(Fan(compact=True, slip=0, **given),), clutter=(), receiver=PERFECT)
    return Simulation(scene, RADAR).read_seconds(duration_s) @ [1, 1j]


@pytest.mark.parametrize("blades", [2, 3, 5])
def test_even_blades_repeat_as_each_one_passes(blades):
    found = fan_echo(10, rotation_hz=3, blades=blades, blade_travel_m=0.08)
    lines = abs(np.fft.fft(found - found.mean()))
    assert abs(np.fft.fftfreq(len(found), 1 / RADAR.rate_hz)[lines.argmax()]) == 3 * blades


def test_a_compact_fan_swivels_as_one_point():
    found = fan_echo(10, swivel_period_s=10, swivel_m=0.03, blade_travel_m=0)
    travel_m = np.ptp(np.unwrap(np.angle(found))) * RADAR.wavelength_m / (4 * np.pi)
    assert travel_m == pytest.approx(2 * 0.03 * np.sin(0.7), rel=0.03)


def test_a_machine_shakes_the_bed_once_it_starts():
    shaker = Shaker(strength=0, starts_s=10, travel_mm=2, unevenness=0, bed_share=0.5)
    moved_mm = chest_mm(20, shakers=(shaker,), breath_depth_mm=0, pulse_depth_mm=0)
    assert np.ptp(moved_mm[:500]) < 1e-4
    assert np.ptp(moved_mm[500:]) == pytest.approx(1, rel=0.01)


def test_recorded_breaths_drive_the_chest():
    times_s = np.arange(-5, 30, 0.02)
    fill = ((times_s + 0.5) % 5) / 5
    recorded = Recorded(times_s, fill, np.arange(-5.0, 31, 5), np.arange(-5.0, 30))
    moved_mm = chest_mm(4, recorded, pulse_depth_mm=0)
    assert moved_mm - moved_mm[0] == pytest.approx(4 * np.arange(200) / 250, abs=1e-3)
