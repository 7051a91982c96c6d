"""Whole waveforms, against the simulated chest."""

import numpy as np
import pytest

from drivers.simulator import Person, Receiver, Scene, Simulation
from vitald import Monitor, Radar

BALANCED = Receiver(gain_imbalance=1, phase_imbalance_deg=0, noise=0.003)


def kept(channels=2, **traits):
    radar = Radar.cw(rate_hz=62.5, carrier_hz=60e9 if channels == 2 else 2.4e9, channels=channels)
    person = Person(scatterers=1, **traits)
    simulation = Simulation(Scene(people=(person,), receiver=BALANCED), radar)
    monitor = Monitor(radar, keep_waveforms=True)
    monitor.feed(simulation.read_seconds(120))
    (whole,) = monitor.waveforms()
    times_s = np.arange(len(whole.breath)) / whole.rate_hz
    return whole, times_s, 1e3 * simulation.bodies[0].at(times_s)[1][:, 0]


def test_the_whole_breath_is_the_chests_travel_in_millimetres():
    whole, times_s, chest_mm = kept()
    assert whole.unit == "mm" and times_s[-1] == pytest.approx(120, abs=0.1)
    assert np.isfinite(whole.breath).all() and np.isfinite(whole.pulse).all()
    assert abs(np.corrcoef(whole.breath, chest_mm)[0, 1]) > 0.99
    assert whole.breath.std() == pytest.approx(chest_mm.std(), rel=0.05)


def test_it_is_unknown_before_an_arrival_and_in_a_movement():
    whole, times_s, _ = kept(arrives_s=20, moves=((70, 6),))
    known = np.isfinite(whole.breath)
    assert not known[(times_s < 22) | (abs(times_s - 74) < 1)].any()
    assert known[(abs(times_s - 50) < 15) | (times_s > 90)].all()


def test_one_channel_has_no_scale():
    assert kept(channels=1, distance_m=1.015)[0].unit == "a.u."


def test_waveforms_are_kept_only_when_asked_for():
    with pytest.raises(ValueError, match="keep_waveforms"):
        Monitor(Radar.cw(rate_hz=50, carrier_hz=24e9)).waveforms()
