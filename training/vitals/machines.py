"""Machines that keep time as well as a chest or a heart does. Each is drawn as `draw_hard` is."""

from dataclasses import replace

from drivers.simulator import Fan, Mover, Person, Shaker
from training.vitals.hard_scenes import before_a_good_radar, in_plain_view
from training.vitals.scenes import maybe, pick, spread


def draw_fans(rng, duration_s):
    """A fan whose swivel passes for a slow breath, or whose blades sampling folds on to a quick
    one. Or on the same radars, a chest that shows no pulse or a mechanical mover.
    """
    kind = pick(rng, {"swivel": 36, "folded": 40, "chest": 17, "mover": 7})
    rate_hz = pick(rng, {10: 5, 20: 2, spread(rng, 8, 100): 3})
    if kind == "chest":
        chest = {"pulse_depth_mm": 0, "unevenness": spread(rng, 0.02, 0.15)}
        chest["respiration_rate"] = maybe(rng, 0.5, rng.uniform(5, 10), spread(rng, 10, 45))
        things = {"people": (Person(**in_plain_view(rng) | chest),)}
    elif kind == "mover":
        plate = Mover(frequency_hz=spread(rng, 0.1, 0.7), travel_mm=spread(rng, 1, 14))
        things = {"movers": (plate,)}
    else:
        things = {"fans": (_draw_fan(rng, rate_hz, swivels=kind == "swivel"),)}
    radar, *rest = before_a_good_radar(rng, **things)
    carrier_hz = pick(rng, {60e9: 5, 24e9: 4, radar.carrier_hz: 2})
    return replace(radar, rate_hz=rate_hz, carrier_hz=carrier_hz), *rest


def _draw_fan(rng, rate_hz, *, swivels):
    blades, rotation_hz = int(rng.integers(2, 8)), rng.uniform(3, 28)
    if not swivels:
        order = pick(rng, {blades: 5, 2 * blades: 2, 1: 2})
        folded_hz = rate_hz * max(1, round(order * rotation_hz / rate_hz))
        rotation_hz = (folded_hz + rng.choice((-1, 1)) * spread(rng, 0.08, 1.6)) / order
    return Fan(
        rotation_hz=rotation_hz,
        swivel_period_s=spread(rng, 6, 18) if swivels else None,
        swivel_m=spread(rng, 0.01, 0.08),
        blades=blades,
        blade_travel_m=spread(rng, 0.003, 0.05),
        speckle=spread(rng, 0.03 if swivels else 0.3, 1.5),
        compact=rng.random() < 0.85,
        slip=spread(rng, 0.02, 0.5),
        strength=spread(rng, 0.05, 1),
    )


def draw_pumps(rng, duration_s):
    """A bed that was shaken before anyone watched, often by more than a soft pulse moves the chest.
    Or the same pulse alone.
    """
    shapes = {"recoil": 4, "smooth": 4, "ragged": 3, "valves": 2, "bursts": 1}
    person = in_plain_view(rng) | {
        "beat_shape": pick(rng, shapes),
        "pulse_depth_mm": spread(rng, 0.08, 0.4),
        "unevenness": spread(rng, 0.03, 0.14),
    }
    pump = Shaker(
        frequency_hz=spread(rng, 0.8, 3),
        travel_mm=spread(rng, 0.06, 0.6),
        unevenness=spread(rng, 0.0005, 0.012),
        harshness=maybe(rng, 0.75, rng.uniform(0, 0.45)),
        strength=0,
        bed_share=1,
    )
    shakers = maybe(rng, 0.82, (pump,), ())
    radar, *rest = before_a_good_radar(rng, people=(Person(**person),), shakers=shakers)
    rate_hz = pick(rng, {10: 3, 20: 2, spread(rng, 10, 100): 5})
    return replace(
        radar, rate_hz=rate_hz, carrier_hz=maybe(rng, 0.4, 60e9, radar.carrier_hz)
    ), *rest
