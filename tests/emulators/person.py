"""The simulated person whom the CW emulators carry, and the check that their rates came through."""

import time

import numpy as np

from drivers.radar import Radar
from drivers.simulator import Person, Receiver, Scene, Simulation
from tests.truth import Tally, true_rates
from vitald import Monitor

DEADLINE_S = 120


def seated_person(rate_hz, carrier_hz=24.125e9, breath_depth_mm=4.0, **receiver):
    """I and Q, within about ±4."""
    person = Person(heart_rate=72, respiration_rate=15, breath_depth_mm=breath_depth_mm)
    scene = Scene(people=(person,), receiver=Receiver(**receiver))
    return Simulation(scene, Radar.cw(rate_hz=rate_hz, carrier_hz=carrier_hz))


def chest_phase(rate_hz, duration_s, seed=0, **person):
    """The unwrapped phase in radians that a 60 GHz module finds, and the simulation behind it."""
    person = Person(**{"heart_rate": 72, "respiration_rate": 15, "scatterers": 1, **person})
    ideal = Receiver(offset=(0, 0), gain_imbalance=1, phase_imbalance_deg=0)
    scene = Scene(seed=seed, people=(person,), clutter=(), receiver=ideal)
    simulation = Simulation(scene, Radar.cw(rate_hz=rate_hz, carrier_hz=60e9))
    phase = np.unwrap(np.angle(simulation.read_seconds(duration_s).astype(float) @ [1, 1j]))
    return phase - phase.mean(), simulation


def blocks_of(driver):
    deadline_s = time.monotonic() + DEADLINE_S
    while time.monotonic() < deadline_s:
        if (block := driver.read()) is not None:
            yield block
    raise AssertionError(f"still waiting for samples: {driver.silence_hint()}")


def read_until(driver, end):
    """The blocks that hold all samples before this one."""
    blocks = []
    for block in blocks_of(driver):
        blocks.append(block)
        if block.end >= end:
            return blocks
    return blocks


def samples_of(blocks):
    return np.concatenate([block.samples for block in blocks])


def readings_of(driver, duration_s):
    """Open the driver, and pass this much of its stream through a monitor."""
    radar = driver.open()
    try:
        blocks = read_until(driver, duration_s * radar.rate_hz)
    finally:
        driver.close()
    monitor = Monitor(radar)
    return [reading for block in blocks for reading in monitor.feed_block(block)][:duration_s]


def assert_right_rates(readings, simulation, respiration=True):
    """Most seconds have rates, and they are close to the truth."""
    true_heart, true_respiration = true_rates(simulation, len(readings))
    checks = [("heart_rate", true_heart, 5, 2.0)]
    if respiration:
        checks.append(("respiration_rate", true_respiration, 2, 1.0))
    for name, truth, floor, most_error in checks:
        tally = Tally(floor)
        for t, rate in truth.items():
            tally.add(getattr(readings[t - 1], name), rate)
        assert tally.coverage > 0.6, f"{name}: {tally}; last {readings[-1]}"
        assert tally.mae < most_error, f"{name}: {tally}"
