"""Hearts that are easily miscounted."""

from drivers.simulator import Receiver, Shaker
from training.vitals.hard_scenes import before_a_good_radar, in_plain_view
from training.vitals.scenes import maybe, pick, spread


def draw_odd(rng, duration_s):
    """In plain view, a heart that is hard to count."""
    kinds = {"fibrillation": 32, "bigeminy": 19, "slow": 12, "seldom sampled": 19, "shaken": 18}
    kind, person, things = pick(rng, kinds), in_plain_view(rng), {}
    if kind == "slow":
        swing = maybe(rng, 0.5, rng.uniform(0.05, 0.14), 0.03)
        person |= {"heart_rate": rng.uniform(33, 56), "sinus_arrhythmia": swing}
    elif kind == "seldom sampled":
        person["heart_rate"] = spread(rng, 40, 125)
    elif kind == "shaken":
        foot = {"travel_mm": spread(rng, 1.5, 24), "strength": spread(rng, 0.08, 0.4)}
        pump = {"travel_mm": spread(rng, 0.08, 0.8), "strength": 0, "bed_share": 1}
        pump["unevenness"] = spread(rng, 0.001, 0.01)
        starts_s = maybe(rng, 0.5, rng.uniform(0.2, 0.6) * duration_s)
        what = maybe(rng, 0.5, foot, pump)
        things["shakers"] = (Shaker(frequency_hz=spread(rng, 0.9, 3), starts_s=starts_s, **what),)
    else:
        person |= {"rhythm": kind, "heart_rate": rng.uniform(50, 115)}
        person["beat_shape"] = pick(rng, {"valves": 6, "smooth": 2, "ragged": 3, "bursts": 1})
    setup = before_a_good_radar(rng, person, **things)
    if kind == "seldom sampled":
        return setup.with_radar(rate_hz=spread(rng, 5.5, 12))
    return setup


def draw_early(rng, duration_s):
    """Early beats, which in twos or threes pass for 1/2, 2/3 or 3/2 of their rate.
    Or an even pulse of the same shapes, whose second swing passes for an early beat.
    """
    kinds = {"bigeminy": 35, "trigeminy": 27, "fibrillation": 9, "ectopic": 3, "regular": 11}
    kind, person = pick(rng, kinds | {"seldom sampled": 15}), in_plain_view(rng)
    shapes = {"recoil": 8, "valves": 3, "smooth": 2, "ragged": 2, "bursts": 1}
    person |= {"beat_shape": pick(rng, shapes), "heart_rate": spread(rng, 45, 112)}
    if kind == "seldom sampled":
        person["heart_rate"] = spread(rng, 42, 90)
    else:
        person |= {"rhythm": kind, "prematurity": rng.uniform(0.14, 0.52)}
    person["sinus_arrhythmia"] = spread(rng, 0.01, 0.08)
    setup = before_a_good_radar(rng, person)
    if kind == "seldom sampled":
        setup = setup.with_radar(rate_hz=spread(rng, 6, 12))
    if setup.radar.carrier_hz < 24e9 and rng.random() < 0.6:
        setup = setup.with_radar(carrier_hz=60e9)
    return setup.with_scene(receiver=Receiver(noise=spread(rng, 0.003, 0.035)))


def draw_slow_pairs(rng, duration_s):
    """Slow early beats with a recoil, which fall as evenly as a faster pulse. Or that pulse."""
    rhythm = pick(rng, {"bigeminy": 60, "trigeminy": 12, "regular": 28})
    person = in_plain_view(rng) | {
        "rhythm": rhythm,
        "heart_rate": rng.uniform(44, 70) * (1.5 if rhythm == "regular" else 1),
        "beat_shape": pick(rng, {"recoil": 8, "smooth": 1, "ragged": 1}),
    }
    return before_a_good_radar(rng, person).with_radar(carrier_hz=pick(rng, {24e9: 1, 60e9: 1}))


def draw_fibrillation(rng, duration_s):
    """Uneven beats so faint or so soft that a count may miss some."""
    shapes = {"recoil": 4, "smooth": 4, "valves": 3, "ragged": 3, "bursts": 1}
    person = in_plain_view(rng) | {
        "rhythm": "fibrillation",
        "prematurity": rng.uniform(0.2, 0.52),
        "heart_rate": rng.uniform(55, 125),
        "beat_shape": pick(rng, shapes),
        "pulse_depth_mm": spread(rng, 0.08, 0.4),
    }
    return before_a_good_radar(rng, person)


def draw_sparse(rng, duration_s):
    """So few samples a beat that a slow pulse's two swings pass for two beats. Or
    a pulse that is truly twice as fast.
    """
    rate = rng.uniform(44, 72) * maybe(rng, 0.3, 2, 1)
    shapes = {"recoil": 12, "valves": 2, "smooth": 2, "ragged": 2}
    person = in_plain_view(rng) | {"heart_rate": rate, "beat_shape": pick(rng, shapes)}
    setup = before_a_good_radar(rng, person)
    carrier_hz = pick(rng, {24e9: 5, 60e9: 4, 10.5e9: 1})
    return setup.with_radar(rate_hz=spread(rng, 6.5, 12), carrier_hz=carrier_hz)


def draw_one_channel(rng, duration_s):
    """With no Q, a fast pulse that could pass for half itself, or such a half."""
    rate = maybe(rng, 0.68, rng.uniform(115, 195), rng.uniform(55, 98))
    person = in_plain_view(rng) | {"heart_rate": rate}
    return before_a_good_radar(rng, person).with_radar(frame_shape=(1,))


def draw_slow(rng, duration_s):
    """A pulse so slow that its double is the likelier rate. Or one that truly has that rate."""
    shapes = {"valves": 10, "recoil": 3, "ragged": 3, "smooth": 2, "bursts": 1}
    rate = rng.uniform(29, 44) * maybe(rng, 0.25, 2, 1)
    person = in_plain_view(rng) | {"heart_rate": rate, "beat_shape": pick(rng, shapes)}
    return before_a_good_radar(rng, person)
