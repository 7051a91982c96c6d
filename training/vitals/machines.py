"""Machines that keep time as well as a chest or a heart does."""

from drivers.simulator import Curtain, Fan, Mover, Shaker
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
        setup = before_a_good_radar(rng, in_plain_view(rng) | chest)
    elif kind == "mover":
        plate = Mover(frequency_hz=spread(rng, 0.1, 0.7), travel_mm=spread(rng, 1, 14))
        setup = before_a_good_radar(rng, movers=(plate,))
    else:
        setup = before_a_good_radar(rng, fans=(_draw_fan(rng, rate_hz, swivels=kind == "swivel"),))
    carrier_hz = pick(rng, {60e9: 5, 24e9: 4, setup.radar.carrier_hz: 2})
    return setup.with_radar(rate_hz=rate_hz, carrier_hz=carrier_hz)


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
    setup = before_a_good_radar(rng, person, shakers=maybe(rng, 0.82, (pump,), ()))
    rate_hz = pick(rng, {10: 3, 20: 2, spread(rng, 10, 100): 5})
    carrier_hz = maybe(rng, 0.4, 60e9, setup.radar.carrier_hz)
    return setup.with_radar(rate_hz=rate_hz, carrier_hz=carrier_hz)


def draw_foot(rng, duration_s):
    """A foot that begins to swing at about the pace of the heart."""
    person = in_plain_view(rng)
    foot = Shaker(
        frequency_hz=person["heart_rate"] / 60 * spread(rng, 0.7, 1.7),
        travel_mm=spread(rng, 1.5, 24),
        unevenness=spread(rng, 0.008, 0.04),
        strength=spread(rng, 0.1, 0.4),
        starts_s=rng.uniform(0.1, 0.5) * duration_s,
    )
    return before_a_good_radar(rng, person, shakers=(foot,))


def draw_knocks(rng, duration_s):
    """A machine that jolts the bed much as a heart does. Or a heart alone, and as even as that."""
    kind = pick(rng, {"knocked": 66, "paced": 22, "steady": 8, "nobody": 4})
    shapes = {"valves": 3, "recoil": 3, "smooth": 4, "ragged": 3, "bursts": 1}
    person = in_plain_view(rng) | {"beat_shape": pick(rng, shapes)}
    heart_hz = person["heart_rate"] / 60
    locked_hz = heart_hz * pick(rng, {2: 3, 1.5: 1, 0.5: 1}) * rng.lognormal(0, 0.02)
    machine = Shaker(
        motion="knock",
        frequency_hz=maybe(rng, 0.2, locked_hz, spread(rng, 0.6, 3.5)),
        travel_mm=spread(rng, 0.08, 1),
        knock_s=spread(rng, 0.015, 0.09),
        unevenness=maybe(rng, 0.6, spread(rng, 2e-4, 0.005)),
        harshness=maybe(rng, 0.5, rng.uniform(0, 1)),
        starts_s=maybe(rng, 0.2, rng.uniform(0.2, 0.6) * duration_s),
        strength=spread(rng, 0.2, 1) * (kind == "nobody"),
        bed_share=1,
    )
    if kind in ("paced", "steady"):
        calm = spread(rng, 0.001, 0.008) * (kind == "steady")
        person |= {"heart_jitter": calm, "heart_wander": calm, "sinus_arrhythmia": calm}
        return before_a_good_radar(rng, person)
    people = [person] if kind == "knocked" else []
    return before_a_good_radar(rng, *people, shakers=(machine,))


def draw_printer(rng, duration_s):
    """A head that shuttles as far and as often as a chest, or much farther."""
    pace = {"frequency_hz": spread(rng, 0.12, 1.2), "travel_mm": spread(rng, 3, 100)}
    head = Shaker(motion="shuttle", unevenness=0, strength=spread(rng, 0.1, 1), **pace)
    return before_a_good_radar(rng, shakers=(head,))


def draw_plate(rng, duration_s):
    """A laboratory's mover, whose harmonics are as sharp as a steady pulse."""
    plate = Mover(frequency_hz=spread(rng, 0.15, 0.8), travel_mm=spread(rng, 1, 20))
    return before_a_good_radar(rng, movers=(plate,))


def draw_swivel(rng, duration_s):
    """A small fan that swivels at the pace of a slow breath, seen by any radar."""
    return before_a_good_radar(rng, fans=(_draw_fan(rng, 0, swivels=True),))


def draw_supply(rng, duration_s):
    """For `flaws.switched`: an empty room, or a sleeper."""
    person = in_plain_view(rng)
    person["pulse_depth_mm"] *= rng.random() < 0.6
    return before_a_good_radar(rng, *maybe(rng, 0.25, [person], []))


def draw_draught(rng, duration_s):
    """Cloth or a hanging lamp that keeps time for many swings. Or a chest that shows no pulse."""
    if rng.random() < 0.2:
        chest = {"pulse_depth_mm": 0, "unevenness": spread(rng, 0.03, 0.2)}
        return before_a_good_radar(rng, in_plain_view(rng) | chest)
    cloth = Curtain(
        frequency_hz=spread(rng, 0.13, 0.7),
        swing_m=spread(rng, 7e-4, 0.012),
        quality=spread(rng, 2, 16),
        speckle=maybe(rng, 0.4, 1),
        gustiness=maybe(rng, 0.2, rng.uniform(0, 0.4)),
    )
    return before_a_good_radar(rng, curtains=(cloth,))
