"""Kinds of scene in which a wrong answer is tempting, and the count of seconds that give one."""

import numpy as np

from drivers.simulator import Mover, Receiver, Scene, Shaker, Simulation
from tests.truth import true_rates
from tests.vitals.scenes import radar, sitting, someone
from vitald import Monitor

DURATION_S = 90
SETTLED_S = 25


def _beside(scene, **things):
    return scene.model_copy(update=things)


def _scene(kind, seed):
    rng = np.random.default_rng([seed, 1])
    hidden = {"pulse_depth_mm": 0}
    people = {
        "a turn": {"turns": ((40, rng.uniform(3, 9)),)},
        "uneven breaths and no pulse": hidden | {"unevenness": 0.2},
        "slow breaths and no pulse": hidden | {"respiration_rate": rng.uniform(7, 10.5)},
        "typing": {"fidgets_per_minute": 20, "restlessness_mm": 0.5},
        "bigeminy": {"rhythm": "bigeminy", "heart_rate": rng.uniform(70, 100)},
        "fibrillation": {"rhythm": "fibrillation"},
        "a slow pulse that swings": {"heart_rate": rng.uniform(43, 52), "sinus_arrhythmia": 0.1},
        "a very slow pulse": {"heart_rate": 30 + seed % 11},
        "a fast pulse on one channel": {"heart_rate": rng.uniform(135, 170)},
        "8 Hz": {"heart_rate": rng.uniform(45, 75)},
        "a recoil at 8 Hz": {"beat_shape": "recoil", "heart_rate": 45 + seed % 31},
        "a machine outshakes a soft pulse": {"beat_shape": "recoil", "pulse_depth_mm": 0.15},
        "a paced heart": {"sinus_arrhythmia": 0, "heart_jitter": 0, "heart_wander": 0},
        "trigeminy": {"rhythm": "trigeminy", "beat_shape": "recoil"},
        "slow bigeminy": {
            "rhythm": "bigeminy",
            "beat_shape": "recoil",
            "heart_rate": 48 + seed % 23,
        },
    }
    scene = sitting(seed, **people.get(kind, {}))
    if kind == "a couple":
        other = someone(seed + 10**6, strength=rng.uniform(0.6, 1))
        return _beside(scene, people=(*scene.people, other))
    if kind == "a swinging foot":
        foot = Shaker(frequency_hz=rng.uniform(1, 2), travel_mm=rng.uniform(2, 20), strength=0.2)
        return _beside(scene, shakers=(foot.model_copy(update={"starts_s": 45}),))
    if kind == "a machine shakes the bed":
        pace = {"frequency_hz": rng.uniform(1, 3), "unevenness": 0.003}
        pump = Shaker(travel_mm=rng.uniform(0.1, 0.6), strength=0, bed_share=1, **pace)
        return _beside(scene, shakers=(pump,))
    if kind == "a machine outshakes a soft pulse":
        pace = {"frequency_hz": rng.uniform(0.8, 2.8), "unevenness": 0.003, "harshness": 0.25}
        pump = Shaker(travel_mm=rng.uniform(0.15, 0.3), strength=0, bed_share=1, **pace)
        return _beside(scene, shakers=(pump,))
    if kind == "a machine knocks the bed":
        pace = {"frequency_hz": rng.uniform(0.9, 2.8), "unevenness": 0.0005, "motion": "knock"}
        pump = Shaker(
            travel_mm=0.3, knock_s=rng.uniform(0.03, 0.06), strength=0, bed_share=1, **pace
        )
        return _beside(scene, shakers=(pump,))
    if kind == "level jumps":
        mover = Mover(frequency_hz=rng.uniform(0.2, 0.4), travel_mm=rng.uniform(2, 6))
        return Scene(seed=seed, movers=(mover,), receiver=Receiver(noise=0.004))
    return scene


KINDS = (
    *("a turn", "uneven breaths and no pulse", "slow breaths and no pulse", "typing", "bigeminy"),
    *("fibrillation", "a slow pulse that swings", "a fast pulse on one channel", "8 Hz"),
    *("a couple", "a swinging foot", "a machine shakes the bed", "level jumps"),
    *("trigeminy", "slow bigeminy", "a recoil at 8 Hz", "a machine outshakes a soft pulse"),
    *("a very slow pulse", "a machine knocks the bed", "a paced heart"),
)


def _is_wrong(rate, truths, floor):
    return rate is not None and all(abs(rate - true) > max(floor, 0.1 * true) for true in truths)


def verdicts(kind, seed):
    """For each settled second: is anything wrong; the confidence in the heart and the respiration
    rate, or 0 for none; and is each of them wrong.
    """
    scene = _scene(kind, seed)
    channels = 1 if "one channel" in kind else 2
    sensor = radar(
        (24e9, 60e9)[seed % 2], channels, 8 if "8 Hz" in kind else (50, 20, 100)[seed % 3]
    )
    simulation = Simulation(scene, sensor)
    samples = simulation.read_seconds(DURATION_S)
    if kind == "level jumps":
        rng = np.random.default_rng(seed)
        for at in rng.integers(len(samples), size=4):
            samples[at:] += rng.normal(0, 0.3, 2)
    truths = [true_rates(simulation, DURATION_S, n) for n in range(max(1, len(scene.people)))]
    beating = any(one.pulse_depth_mm for one in scene.people)
    rows = []
    for reading in Monitor(sensor).feed(samples)[SETTLED_S:]:
        hearts = [heart[reading.t] for heart, _ in truths if beating]
        breaths = [breath[reading.t] for _, breath in truths]
        heart = _is_wrong(reading.heart_rate, hearts, 5)
        breath = _is_wrong(reading.respiration_rate, breaths, 2)
        state = reading.presence is False or reading.status == "breathing_pause"
        confidences = reading.heart_confidence or 0, reading.respiration_confidence or 0
        rows.append((heart or breath or state, *confidences, heart, breath))
    return rows
