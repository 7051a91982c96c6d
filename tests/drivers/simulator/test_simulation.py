"""The simulator against closed-form physics, since every other test leans on it."""

from dataclasses import replace

import numpy as np
import pytest

from drivers.radar import LIGHT_M_PER_S, Radar
from drivers.simulator import Mover, Person, Receiver, Reflector, Scene, Simulation
from drivers.simulator.presets import PRESETS, RADARS

PERFECT = Receiver(noise=0, drift=0, offset=(0, 0), gain_imbalance=1, phase_imbalance_deg=0)
CW = Radar.cw(rate_hz=200, carrier_hz=24e9)


def alone(radar, **things):
    return Simulation(Scene(**{"clutter": (), "receiver": PERFECT} | things), radar)


def travel_mm(iq):
    return -np.unwrap(np.angle(iq @ [1, 1j])) * CW.wavelength_m / (4 * np.pi) * 1e3


@pytest.mark.parametrize("name", PRESETS)
def test_a_seed_fixes_the_samples_however_they_are_read(name):
    scene, radar = PRESETS[name].scene, RADARS[PRESETS[name].radar]
    whole, simulation = Simulation(scene, radar).read(60), Simulation(scene, radar)
    np.testing.assert_allclose(
        np.concatenate([simulation.read(n) for n in (1, 42, 17)]), whole, atol=1e-5
    )
    assert not np.allclose(Simulation(scene.model_copy(update={"seed": 1}), radar).read(60), whole)


def test_a_mover_turns_the_phase_by_its_travel():
    assert np.ptp(travel_mm(alone(CW, movers=(Mover(),)).read_seconds(5))) == pytest.approx(
        8.5, abs=0.01
    )


def test_a_chirp_beats_at_the_range():
    radar = RADARS["fmcw"]
    chirp = alone(radar, clutter=(Reflector(distance_m=1.2),)).read(1)[0, 0, 0]
    cycles = abs(np.fft.rfft(chirp, 100 * len(chirp))).argmax() / 100
    assert cycles * LIGHT_M_PER_S / (2 * (radar.end_hz - radar.start_hz)) == pytest.approx(
        1.2, abs=0.005
    )


def test_a_wall_lengthens_the_path():
    radar = replace(RADARS["mimo"], tx_m=((0, 0, 0),) * 10, rx_m=((0, 0, 0),) * 10)
    sweep = alone(radar, clutter=(Reflector(distance_m=2),)).read(1)[0, 0, 0]
    path_m = 2 * (2 + 0.12 * (np.sqrt(5.1) - 1))
    expected = np.exp(-2j * np.pi * np.array(radar.freqs_hz) * path_m / LIGHT_M_PER_S)
    np.testing.assert_allclose(sweep, expected, atol=1e-4)


def test_ac_coupling_is_3_db_down_at_its_corner():
    mover = (Mover(frequency_hz=1, travel_mm=0.05),)
    coupled = PERFECT.model_copy(update={"highpass_hz": 1})
    plain, passed = (
        alone(CW, movers=mover, receiver=r).read_seconds(10)[1000:] for r in (PERFECT, coupled)
    )
    assert np.hypot(*passed.std(axis=0)) / np.hypot(*plain.std(axis=0)) == pytest.approx(
        0.707, abs=0.02
    )


def test_reference_beats_are_where_the_chest_jumps():
    simulation = alone(CW, people=(Person(breath_depth_mm=0, sway_m=0, scatterers=1),))
    push_mm = -travel_mm(simulation.read_seconds(60))
    beats = (simulation.references(60)["ref_beats_s"][:-1] * CW.rate_hz).astype(int)
    assert len(beats) == pytest.approx(67, abs=2)
    assert (push_mm[beats + 20] - push_mm[beats]).min() > 0.15
    assert 0.01 < np.diff(beats).std() / np.diff(beats).mean() < 0.06


def test_breaths_are_uneven_and_quicker_in_than_out():
    simulation = alone(CW, people=(Person(pulse_depth_mm=0, sway_m=0, scatterers=1),))
    fill_mm = -travel_mm(simulation.read_seconds(120))
    above = fill_mm - fill_mm.min() > 2
    lengths_s = np.diff(np.flatnonzero(~above[:-1] & above[1:])) / CW.rate_hz
    reference = simulation.references(120)["ref_respiration"][:, 1].mean()
    assert 60 / lengths_s.mean() == pytest.approx(reference, abs=0.2)
    assert lengths_s.std() > 0.05
    assert np.mean(np.diff(fill_mm) > 0) < 0.46
