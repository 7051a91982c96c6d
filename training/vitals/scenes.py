"""Random radars and rooms, far more varied than any one home."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from drivers.radar import Radar
from drivers.simulator import Curtain, Fan, Mover, Person, Receiver, Reflector, Scene, Shaker

# A firmware's phase has none of a mixer's flaws.
NO_MIXER = {"gain_imbalance": 1, "phase_imbalance_deg": 0, "offset": (0, 0)}


class Setup(NamedTuple):
    """What each kind of scene is drawn as."""

    radar: Radar
    scene: Scene
    phase_only: bool = False
    jump: float = 0.0
    """The size of any jumps of the radar's level."""

    def with_radar(self, **changes):
        return self._replace(radar=replace(self.radar, **changes))

    def with_scene(self, **changes):
        return self._replace(scene=self.scene.model_copy(update=changes))


def seeded(rng, **things):
    """A scene. A person may be given as their keys."""
    return Scene(seed=int(rng.integers(1 << 62)), **things)


def spread(rng, low, high):
    """Even on a logarithmic scale."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def pick(rng, chances):
    """A key of `chances`, in proportion to its value."""
    weights = np.array(list(chances.values()), float)
    return list(chances)[rng.choice(len(weights), p=weights / weights.sum())]


def maybe(rng, chance, value, otherwise=0.0):
    return value if rng.random() < chance else otherwise


def draw_radar(rng):
    """A radar, and whether its firmware gives only a phase."""
    form = pick(rng, {"iq": 50, "one channel": 19, "phase": 23, "bins": 8})
    carriers = {2.4e9: 13, 5.8e9: 4, 7.3e9: 3, 10.5e9: 7, 24e9: 38, 60e9: 28, 77e9: 7}
    carrier_hz = pick(rng, {24e9: 1, 60e9: 5, 77e9: 3} if form == "phase" else carriers)
    spans = {(5, 9): 7, (10, 10): 14, (10, 19): 7, (20, 20): 14, (20, 72): 26, (50, 50): 12}
    rate_hz = spread(rng, *pick(rng, spans | {(72, 210): 20}))
    if form == "bins":
        shape = (int(rng.integers(1, 3)), 4)
        geometry = {"frame_shape": shape, "bin_m": 0.08, "first_bin_m": 0.9}
        return Radar(kind="profiles", rate_hz=rate_hz, carrier_hz=carrier_hz, **geometry), False
    channels = 1 if form == "one channel" else 2
    return Radar.cw(rate_hz=rate_hz, carrier_hz=carrier_hz, channels=channels), form == "phase"


def draw_person(rng):
    heart = maybe(rng, 0.8, rng.lognormal(np.log(72), 0.22), spread(rng, 32, 215))
    breath = maybe(rng, 0.72, rng.lognormal(np.log(15), 0.3), spread(rng, 4, 76))
    breath = min(breath, heart / rng.uniform(2, 3))
    person = {
        "distance_m": rng.uniform(0.95, 1.05),
        "heart_rate": heart,
        "respiration_rate": breath,
        "breath_depth_mm": maybe(rng, 0.55, rng.uniform(2, 9), spread(rng, 0.4, 14)),
        "pulse_depth_mm": maybe(
            rng, 0.82, maybe(rng, 0.5, rng.uniform(0.12, 0.4), spread(rng, 0.04, 0.7))
        ),
    }
    manner = pick(rng, {"textbook": 14, "asleep": 44, "awake": 42})
    if manner == "textbook":
        return person
    person |= {
        "unevenness": spread(rng, 0.015, 0.25),
        "sinus_arrhythmia": spread(rng, 0.005, 0.13),
        "heart_wander": spread(rng, 0.005, 0.06),
        "heart_jitter": spread(rng, 0.004, 0.035),
        "scatterers": int(rng.integers(1, 6)),
        "speckle": maybe(rng, 0.3, spread(rng, 0.3, 4), 1),
        "sway_m": spread(rng, 1e-4, 4e-3),
        "sighs": maybe(rng, 0.3, rng.uniform(0, 0.12)),
        "breath_rest": maybe(rng, 0.5, rng.uniform(0, 0.45)),
        "beat_shape": pick(
            rng, {"valves": 28, "bursts": 27, "ragged": 24, "smooth": 16, "sine": 5}
        ),
        "rhythm": pick(
            rng, {"regular": 83, "ectopic": 4, "bigeminy": 8, "trigeminy": 2, "fibrillation": 3}
        ),
    }
    if rng.random() < 0.04:  # a whole number of beats in each breath
        steady = {"unevenness": 0.01, "sinus_arrhythmia": 0.01, "sighs": 0}
        person |= steady | {"respiration_rate": heart / rng.integers(3, 7)}
    if manner == "asleep":
        return person | {
            "restlessness_mm": maybe(rng, 0.4, spread(rng, 0.01, 0.4)),
            "fidgets_per_minute": maybe(rng, 0.3, spread(rng, 0.3, 3)),
        }
    return person | {
        "unevenness": spread(rng, *maybe(rng, 0.25, (0.01, 0.04), (0.04, 0.3))),
        "speckle": spread(rng, 0.7, 5),
        "scatterers": int(rng.integers(2, 8)),
        "sway_m": spread(rng, 5e-4, 0.04),
        "restlessness_mm": spread(rng, 0.15, 5),
        "fidgets_per_minute": maybe(rng, 0.8, spread(rng, 0.5, 30)),
    }


def draw_events(rng, person, duration_s):
    """What befalls a person, one thing after another."""
    events = {}
    now_s = rng.uniform(5, 60)
    if rng.random() < 0.15:
        events["arrives_s"] = now_s = maybe(rng, 0.8, rng.uniform(0, 50))
        now_s += rng.uniform(15, 60)
    chances = {"moves": 9, "turns": 18, "holds": 22, "trips": 7, "covered": 5, "leaves_s": 16}
    chances |= {"heart_changes": 6, "respiration_changes": 5, None: 42}
    limits = {"heart_changes": (32, 215), "respiration_changes": (4, 70)}
    spans = {"holds": (8, 70), "trips": (12, 90), "covered": (15, 120)}
    while now_s < duration_s - 10 and "leaves_s" not in events:
        kind, length_s = pick(rng, chances), 0
        if kind == "leaves_s":
            events[kind] = now_s
        elif kind in limits:
            rate = person[kind.replace("changes", "rate")] * spread(rng, 0.6, 1.7)
            events[kind] = (*events.get(kind, ()), (now_s, float(np.clip(rate, *limits[kind]))))
        elif kind:
            length_s = spread(rng, *spans.get(kind, (1.5, 12)))
            events[kind] = (*events.get(kind, ()), (now_s, length_s))
        now_s += length_s + rng.uniform(15, 90)
    return events


def with_surges(rng, scene, duration_s):
    """A real heart quickens by up to a quarter when its owner stirs, and then settles again."""
    times_s, people = np.arange(duration_s), []
    for person in scene.people:
        awake = person.restlessness_mm > 0.3
        if person.heart_jitter and rng.random() < (0.55 if awake else 0.15):
            starts_s = [*rng.uniform(0, duration_s, 1 + rng.poisson(duration_s / 60))]
            starts_s += [start_s for start_s, _ in person.moves + person.turns]
            rates = np.full(len(times_s), float(person.heart_rate))
            for start_s, rate in sorted(person.heart_changes):
                rates[times_s >= start_s] = rate
            for start_s in starts_s:
                ages = np.maximum(times_s - start_s, 0) / rng.uniform(3, 9)
                size = spread(rng, 0.05, 0.26) * maybe(rng, 0.2, -0.6, 1)
                rates *= 1 + size * (ages * np.exp(1 - ages)) ** 2
            changes = tuple(zip(times_s.tolist(), rates.clip(max=225).tolist(), strict=True))
            person = person.model_copy(update={"heart_changes": changes})
        people.append(person)
    return scene.model_copy(update={"people": tuple(people)})


def _times(rng, duration_s):
    starts_s = maybe(rng, 0.15, rng.uniform(0, duration_s - 20))
    stops_s = maybe(rng, 0.1, rng.uniform(starts_s + 10, duration_s), None)
    return {"starts_s": starts_s, "stops_s": stops_s, "distance_m": rng.uniform(0.9, 1.15)}


def draw_fan(rng, duration_s, strength, swivels):
    return Fan(
        rotation_hz=rng.uniform(4, 28),
        swivel_period_s=rng.uniform(5, 20) if swivels else None,
        strength=strength,
        **_times(rng, duration_s),
    )


def draw_curtain(rng, duration_s, strength):
    return Curtain(
        frequency_hz=spread(rng, 0.1, 1.1),
        swing_m=spread(rng, 4e-4, 0.04),
        quality=maybe(rng, 0.45, spread(rng, 0.6, 7), None),
        gustiness=maybe(rng, 0.35, rng.uniform(0, 0.9)),
        strength=strength,
        **_times(rng, duration_s),
    )


def draw_shaker(rng, duration_s, *, by_a_bed):
    foot = rng.random() < 0.5
    times = _times(rng, duration_s) | {"starts_s": maybe(rng, 0.6, rng.uniform(10, 70))}
    return Shaker(
        frequency_hz=spread(rng, 0.8 if by_a_bed else 1.3, 2.8 if foot else 14),
        travel_mm=spread(rng, 0.5, 30) if foot else spread(rng, 0.05, 2),
        unevenness=spread(rng, 0.003, 0.06) if foot else maybe(rng, 0.6, spread(rng, 0.001, 0.01)),
        harshness=maybe(rng, 0.5, rng.uniform(0, 0.3 if foot else 0.7)),
        strength=spread(rng, 0.03, 0.7),
        bed_share=maybe(rng, 0.5, spread(rng, 0.01, 0.15) if foot else spread(rng, 0.1, 1)),
        **times | {"stops_s": None},
    )


def draw_empty(rng, duration_s):
    kind = pick(rng, {"still": 30, "fan": 10, "swivel": 13, "curtain": 30, "both": 14, "shaker": 3})
    things = {}
    if kind in ("fan", "swivel", "both"):
        swivels = kind == "swivel" or rng.random() < 0.1
        things["fans"] = (draw_fan(rng, duration_s, spread(rng, 0.05, 1.5), swivels),)
    if kind in ("curtain", "both"):
        strength = maybe(rng, 0.5, 1, spread(rng, 0.02, 1))
        things["curtains"] = (draw_curtain(rng, duration_s, strength),)
    if kind == "shaker":
        things["shakers"] = (draw_shaker(rng, duration_s, by_a_bed=False),)
    return things


def draw_occupied(rng, duration_s):
    person = draw_person(rng)
    events = draw_events(rng, person, duration_s)
    things = {"people": (Person(**person | events),)}
    comes_or_goes = events.keys() & {"leaves_s", "trips", "arrives_s"}
    if rng.random() < (0.35 if comes_or_goes else 0.07):
        things["curtains"] = (draw_curtain(rng, duration_s, spread(rng, 0.02, 0.4)),)
    if rng.random() < (0.15 if comes_or_goes else 0.05):
        things["fans"] = (draw_fan(rng, duration_s, spread(rng, 0.01, 0.3), rng.random() < 0.3),)
    if rng.random() < 0.13:
        things["shakers"] = (draw_shaker(rng, duration_s, by_a_bed=True),)
    if rng.random() < 0.1:
        other = draw_person(rng) | {"strength": spread(rng, 0.25, 1)}
        if rng.random() < 0.2:  # a pet
            other |= {"heart_rate": rng.uniform(100, 200), "respiration_rate": rng.uniform(18, 40)}
            other |= {"breath_depth_mm": rng.uniform(1, 3), "strength": spread(rng, 0.1, 0.5)}
        things["people"] += (Person(**other | draw_events(rng, other, duration_s)),)
    return things


def draw_anything(rng, duration_s):
    radar, phase_only = draw_radar(rng)
    kind = pick(rng, {"occupied": 62, "empty": 34, "mover": 4})
    noise = maybe(rng, 0.35, 0.01, spread(rng, 0.001, 0.25))
    if radar.rate_hz < 15 and rng.random() < 0.3:
        noise = spread(rng, 0.05, 0.4)
    if kind == "mover":
        plate = {"frequency_hz": spread(rng, 0.1, 0.8), "travel_mm": spread(rng, 1, 20)}
        mover = Mover(**plate, stops_s=maybe(rng, 0.2, rng.uniform(30, 80), None))
        things = {"movers": (mover,)}
    else:
        things = (draw_empty if kind == "empty" else draw_occupied)(rng, duration_s)
    if kind != "empty":
        depth_mm = mover.travel_mm if kind == "mover" else things["people"][0].breath_depth_mm
        # Someone who cannot be seen at all would only teach that an empty room may be occupied.
        swing = min(0.7, 4e-3 * depth_mm / radar.wavelength_m)
        noise = min(noise, spread(rng, 0.05, 0.4) * swing * np.sqrt(radar.rate_hz / 10))
    coupled = radar.kind == "iq" and rng.random() < (0.35 if radar.frame_shape == (1,) else 0.06)
    receiver = Receiver(
        noise=noise * (0.4 if coupled else 1),
        drift=maybe(rng, 0.8, spread(rng, 0.1, 3 if things else 100) * noise),
        gain_imbalance=rng.lognormal(0, 0.1),
        phase_imbalance_deg=rng.uniform(-14, 14),
        highpass_hz=spread(rng, 0.03, 6) if coupled else None,
    )
    clutter = Reflector(distance_m=rng.uniform(0.9, 1.1), strength=spread(rng, 0.3, 4))
    if phase_only:
        receiver = receiver.model_copy(update=NO_MIXER | {"highpass_hz": None})
        strength = spread(rng, 0.01, 1.5 if kind == "empty" else 0.7)
        clutter = clutter.model_copy(update={"strength": strength})
    return Setup(radar, seeded(rng, clutter=(clutter,), receiver=receiver, **things), phase_only)
