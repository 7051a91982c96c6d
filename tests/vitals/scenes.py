"""Seeded people and radars for the accuracy tests."""

import numpy as np

from drivers.radar import Radar
from drivers.simulator import Curtain, Fan, Person, Receiver, Scene, Shaker, Simulation
from vitald import Monitor

CARRIERS_HZ = (2.4e9, 24e9, 60e9)
EMPTY_ROOMS = (
    *(
        "noise",
        "drift",
        "blinking load",
        "fan",
        "swivelling fan",
        "even blades",
        "a compact swivel",
    ),
    *("aliased hum", "printer", "curtain", "fan and curtain", "loose folds", "steady draught"),
)


def radar(carrier_hz=24e9, channels=2, rate_hz=80):
    return Radar.cw(rate_hz=rate_hz, carrier_hz=carrier_hz, channels=channels)


def someone(seed, **given):
    rng = np.random.default_rng(seed)
    drawn = {
        "distance_m": rng.uniform(0.5, 1.5),
        "heart_rate": rng.uniform(50, 110),
        "respiration_rate": rng.uniform(9, 22),
        "breath_depth_mm": rng.uniform(2, 8),
        "pulse_depth_mm": rng.uniform(0.12, 0.4),
    }
    return Person(**drawn | given)


def sitting(seed, receiver=None, **given):
    scene = Scene(seed=seed, people=(someone(seed, **given),))
    return scene.model_copy(update={"receiver": receiver}) if receiver else scene


def has_a_rate(reading):
    return reading.heart_rate is not None or reading.respiration_rate is not None


def empty_room(kind, seed):
    rng = np.random.default_rng(seed)
    things = {
        "noise": {"receiver": Receiver(drift=0, noise=10 ** rng.uniform(-4, 0))},
        "drift": {"receiver": Receiver(drift=10 ** rng.uniform(-2, 0))},
        "fan": {"fans": (Fan(rotation_hz=rng.uniform(8, 25)),)},
        "swivelling fan": {
            "fans": (Fan(rotation_hz=rng.uniform(8, 25), swivel_period_s=rng.uniform(6, 16)),)
        },
        "curtain": {
            "curtains": (
                Curtain(frequency_hz=rng.uniform(0.15, 0.8), swing_m=10 ** rng.uniform(-3, -1.5)),
            )
        },
    }
    things["fan and curtain"] = things["curtain"] | {
        "fans": (Fan(strength=0.4, rotation_hz=rng.uniform(8, 25)),)
    }
    fold = {"frequency_hz": rng.uniform(0.15, 0.7), "quality": rng.uniform(0.5, 4), "speckle": 0}
    places = zip((1, 0.6, 0.4), rng.uniform(0.9, 1.1, 3), rng.uniform(0.001, 0.01, 3), strict=True)
    things["loose folds"] = {
        "curtains": tuple(
            Curtain(strength=strength, distance_m=distance_m, swing_m=swing_m, **fold)
            for strength, distance_m, swing_m in places
        )
    }
    # Sampled at 10 or 20 Hz, this shows at the pace of a pant or a pulse.
    hum = {"frequency_hz": 20 + rng.uniform(0.85, 2), "unevenness": 0.001}
    things["aliased hum"] = {"shakers": (Shaker(travel_mm=rng.uniform(0.3, 2), **hum),)}
    even = {"compact": True, "blades": 3 + seed % 4, "rotation_hz": rng.uniform(5, 22)}
    swivel = {"swivel_period_s": rng.uniform(7, 12), "swivel_m": rng.uniform(0.015, 0.06)}
    things["even blades"] = {"fans": (Fan(slip=0.1, **even),)}
    things["a compact swivel"] = {"fans": (Fan(speckle=0.2, **even | swivel),)}
    head = {"frequency_hz": rng.uniform(0.2, 0.8), "travel_mm": rng.uniform(5, 60)}
    things["printer"] = {"shakers": (Shaker(motion="shuttle", unevenness=0, **head),)}
    steady = {"frequency_hz": rng.uniform(0.2, 0.5), "swing_m": rng.uniform(0.001, 0.005)}
    things["steady draught"] = {"curtains": (Curtain(quality=rng.uniform(4, 10), **steady),)}
    things["blinking load"] = {}
    return Scene(seed=seed, **things[kind])


def in_an_empty_room(kind, seed, duration_s, rates_hz):
    """The readings, from a radar that varies with the seed."""
    channels = 1 if seed % 5 == 0 else 2
    sensor = radar(CARRIERS_HZ[seed % 3], channels, rates_hz[seed % len(rates_hz)])
    samples = Simulation(empty_room(kind, seed), sensor).read_seconds(duration_s)
    if kind == "blinking load":
        rng, times_s = np.random.default_rng(seed), np.arange(len(samples)) / sensor.rate_hz
        on = times_s / rng.uniform(1, 8) % 1 < rng.uniform(0.2, 0.6)
        samples += np.outer(on, rng.normal(0, 0.15, channels))
    return Monitor(sensor).feed(samples)


def false_seconds(kind, seed, duration_s, rates_hz=(20, 50, 80, 200)):
    return sum(map(has_a_rate, in_an_empty_room(kind, seed, duration_s, rates_hz)))
