"""No signal, however odd, may crash a monitor or put a NaN into a reading."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest

from drivers.simulator import Person, Scene, Simulation
from vitald import Monitor, Options, Radar


def odd_stretch(rng, radar):
    count = int(rng.uniform(0.1, 25) * radar.rate_hz) + 1
    shape = (count, *radar.frame_shape)
    times_s = np.arange(count).reshape(-1, *[1] * len(radar.frame_shape)) / radar.rate_hz
    phases = rng.uniform(0, 7, radar.frame_shape)
    person = Person(heart_rate=rng.uniform(25, 260), respiration_rate=rng.uniform(3, 100))
    makers = [
        lambda: Simulation(Scene(seed=int(rng.integers(99)), people=(person,)), radar).read(count),
        lambda: Simulation(Scene(people=(Person(),)), radar).read(count),
        lambda: rng.standard_normal(shape) * 10 ** rng.uniform(-30, 17),
        lambda: rng.standard_normal(shape).cumsum(axis=0),
        lambda: rng.standard_cauchy(shape),
        lambda: np.sin(2 * np.pi * rng.uniform(0.05, 5) * times_s + phases),
        lambda: np.sign(np.sin(2 * np.pi * rng.uniform(0.05, 3) * times_s + phases)),
        lambda: times_s + phases,
        lambda: (rng.random(shape) < 0.03).astype(float),
        lambda: np.zeros(shape),
        lambda: np.where(rng.random(shape) < 0.01, np.nan, rng.standard_normal(shape)),
    ]
    return makers[rng.integers(len(makers))]()


@pytest.mark.parametrize("seed", range(40))
def test_odd_signals(seed):
    rng = np.random.default_rng(seed)
    common = {"rate_hz": rng.choice([5, 7.3, 10, 16.5, 29.9, 64, 150]), "carrier_hz": 24e9}
    radar = [
        Radar.cw(**common),
        Radar.cw(**common, channels=1),
        Radar(
            kind="profiles", frame_shape=(1, 1 + seed % 13), bin_m=0.2, first_bin_m=0.5, **common
        ),
        Radar(kind="adc", frame_shape=(2, 2, 32), start_hz=24e9, end_hz=25e9, **common),
    ][seed % 4]
    method = rng.choice(["auto", "auto", "fft", "modwt", "vmd"])
    if seed % 8 == 3:
        radar = replace(radar, frame_shape=(2, 2, 64), rx_m=((0, 0, 0), (0.006, 0, 0)))
    shares_an_echo = radar.kind == "iq" and (method != "auto" or radar.rate_hz < 8)
    people = 2 if seed % 3 == 2 and not shares_an_echo else 1
    monitor = Monitor(radar, Options(method=method, people=people), keep_waveforms=True)
    fed, readings = 0, []
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for _ in range(12):
            samples, lost = odd_stretch(rng, radar), int(rng.choice([0, 0, 0, 0, 1, 200]))
            readings += monitor.feed(samples, lost_before=lost)
            fed += len(samples) + lost
            monitor.view()
        monitor.waveforms()
    assert [reading.t for reading in readings] == list(
        range(1, int(fed / radar.rate_hz + 1e-6) + 1)
    )
    for reading in readings:
        json.dumps(reading.to_dict(), allow_nan=False)
        if reading.heart_rate is not None or reading.respiration_rate is not None:
            assert reading.presence
            assert reading.status in ("measuring", "breathing_pause")
