"""Scenes that chance draws too seldom for the model to learn them."""

from dataclasses import replace

import numpy as np

from drivers.radar import Radar
from drivers.simulator import Curtain, Mover, Receiver, Reflector, Shaker
from training.vitals import scenes
from training.vitals.scenes import NO_MIXER, Setup, draw_person, maybe, pick, seeded, spread

KINDS = {
    "bigeminy": 17,
    "slow pulse": 14,
    "pulseless and steady": 17,
    "shaken": 13,
    "speckled and noisy": 14,
    "faint pulse awake": 19,
    "uneven": 6,
}


def draw_hard(rng, duration_s):
    kind, (radar, phase_only) = pick(rng, KINDS), scenes.draw_radar(rng)
    noise, jumps, things = spread(rng, 0.002, 0.03), 0.0, {}
    person = draw_person(rng) | {
        "pulse_depth_mm": rng.uniform(0.12, 0.5),
        "breath_depth_mm": rng.uniform(1.5, 8),
        "rhythm": "regular",
        "inhale_share": maybe(rng, 0.4, maybe(rng, 0.5, 0.5, rng.uniform(0.3, 0.55)), None),
    }
    calm = {
        "restlessness_mm": maybe(rng, 0.3, spread(rng, 0.02, 0.5)),
        "fidgets_per_minute": 0,
        "sway_m": spread(rng, 1e-4, 2e-3),
        "scatterers": int(rng.integers(1, 5)),
        "respiration_rate": rng.uniform(8, 20),
    }
    if kind == "bigeminy":
        person |= calm | {"rhythm": "bigeminy", "heart_rate": rng.uniform(60, 115)}
    elif kind == "slow pulse":
        swing = maybe(rng, 0.6, rng.uniform(0.05, 0.17), 0.03)
        person |= calm | {"heart_rate": rng.uniform(38, 60), "sinus_arrhythmia": swing}
    elif kind == "pulseless and steady":
        steady = {"unevenness": maybe(rng, 0.5, spread(rng, 0.003, 0.04)), "sighs": 0}
        person |= calm | steady | {"pulse_depth_mm": 0, "respiration_rate": spread(rng, 8, 40)}
        person |= {"sway_m": maybe(rng, 0.4, 5e-4), "restlessness_mm": 0}
        jumps = maybe(rng, 0.65, spread(rng, 0.1, 6))
        if rng.random() < 0.35:
            plate = Mover(frequency_hz=spread(rng, 0.12, 0.7), travel_mm=spread(rng, 1, 12))
            things = {"people": (), "movers": (plate,)}
    elif kind == "shaken":
        shaker = scenes.draw_shaker(rng, duration_s, by_a_bed=True)
        pace = {
            "frequency_hz": spread(rng, 0.8, 3),
            "starts_s": maybe(rng, 0.5, rng.uniform(5, 35)),
        }
        person |= calm | {"pulse_depth_mm": maybe(rng, 0.7, person["pulse_depth_mm"])}
        things = {"shakers": (shaker.model_copy(update=pace),)}
    elif kind == "uneven":
        person |= calm | {
            "unevenness": rng.uniform(0.15, 0.3),
            "pulse_depth_mm": maybe(rng, 0.3, 0.2),
        }
    else:
        person |= {
            "scatterers": int(rng.integers(3, 9)),
            "speckle": spread(rng, 1.5, 6),
            "sway_m": spread(rng, 1e-3, 0.02),
            "heart_rate": _awake_heart_rate(rng),
        }
    if kind == "speckled and noisy":
        radar = Radar.cw(rate_hz=spread(rng, 8, 22), carrier_hz=pick(rng, {24e9: 3, 60e9: 1}))
        phase_only, noise = False, spread(rng, 0.04, 0.4)
        person |= {"unevenness": spread(rng, 0.01, 0.08), "respiration_rate": spread(rng, 9, 34)}
        person |= {"restlessness_mm": spread(rng, 0.1, 2), "breath_depth_mm": spread(rng, 1, 8)}
    elif kind == "faint pulse awake":
        high = {"carrier_hz": pick(rng, {60e9: 2, 77e9: 1}), "rate_hz": spread(rng, 18, 90)}
        radar = replace(radar, **high)
        person |= {"pulse_depth_mm": spread(rng, 0.04, 0.3), "restlessness_mm": spread(rng, 0.7, 6)}
        person |= {"fidgets_per_minute": spread(rng, 2, 30), "respiration_rate": spread(rng, 6, 24)}
    scene = seeded(rng, **{"people": [person]} | things)
    return _cluttered(rng, Setup(radar, scene, phase_only, jumps), noise)


def _cluttered(rng, setup, noise):
    clutter = Reflector(strength=spread(rng, 0.01, 0.6 if setup.phase_only else 3))
    flaws = NO_MIXER if setup.phase_only else {}
    receiver = Receiver(noise=noise, drift=spread(rng, 0.1, 2) * noise, **flaws)
    return setup.with_scene(clutter=(clutter,), receiver=receiver)


def draw_lookalike(rng, duration_s):
    """A fan or a curtain, or on the same radars a chest that shows no pulse."""
    radar = Radar.cw(
        rate_hz=pick(rng, {10: 30, 20: 15, 50: 12, 80: 8, 200: 5, spread(rng, 6, 100): 30}),
        carrier_hz=pick(rng, {2.4e9: 30, 10.5e9: 6, 24e9: 34, 60e9: 30}),
        channels=maybe(rng, 0.3, 1, 2),
    )
    kind = pick(rng, {"folded fan": 19, "swivel": 15, "curtain": 35, "both": 14, "chest": 17})
    always = {"starts_s": 0, "stops_s": None}
    fan = scenes.draw_fan(
        rng, duration_s, maybe(rng, 0.5, 1, spread(rng, 0.1, 1)), kind == "swivel"
    )
    if rng.random() < (0.85 if kind == "folded fan" else 0.25):
        # Sampling folds its turns, or those of its three blades, on to the rate of a breath.
        step_hz = radar.rate_hz / pick(rng, {1: 6, 2: 1, 3: 3})
        folded_hz = step_hz * max(1, round(fan.rotation_hz / step_hz))
        always["rotation_hz"] = folded_hz + rng.choice((-1, 1)) * spread(rng, 0.04, 1.2)
    things = {}
    if kind in ("folded fan", "swivel", "both"):
        things["fans"] = (fan.model_copy(update=always),)
    if kind in ("curtain", "both"):
        cloth = {"frequency_hz": spread(rng, 0.13, 0.85), "swing_m": spread(rng, 7e-4, 0.03)}
        rough = {"quality": spread(rng, 1, 6), "gustiness": rng.uniform(0, 0.5)}
        things["curtains"] = (Curtain(**cloth | maybe(rng, 0.3, rough, {})),)
    if kind == "chest":
        chest = {"pulse_depth_mm": 0, "breath_depth_mm": rng.uniform(2, 8)}
        chest |= {"unevenness": spread(rng, 0.03, 0.26), "respiration_rate": spread(rng, 7, 28)}
        things["people"] = [draw_person(rng) | chest]
    noise = maybe(rng, 0.6, 0.01, spread(rng, 0.002, 0.04))
    return Setup(radar, seeded(rng, receiver=Receiver(noise=noise), **things))


def draw_drift(rng, duration_s):
    """A still room whose level wanders and steps by a few times the noise."""
    radar = Radar.cw(
        rate_hz=pick(rng, {10: 3, spread(rng, 8, 50): 2}),
        carrier_hz=pick(rng, {24e9: 4, spread(rng, 5e9, 77e9): 3}),
    )
    receiver = Receiver(noise=0.01, drift=spread(rng, 0.01, 0.12))
    scene = seeded(rng, receiver=receiver)
    return Setup(radar, scene, jump=maybe(rng, 0.7, spread(rng, 0.005, 0.04)))


def draw_folds(rng, duration_s):
    """Folds of cloth that each swing their own way, or a hum that sampling folds
    on to a pant. Or chests with no pulse, whose points fail as badly to move as one.
    """
    kind, folds, chests = pick(rng, {"cloth": 72, "hum": 8, "chests": 20}), [], []
    if kind == "cloth":
        frequency_hz = spread(rng, 0.07, 0.8)
        cloth = {"quality": spread(rng, 0.35, 5), "flutter": maybe(rng, 0.5, rng.uniform(0, 0.3))}
        cloth |= {"gustiness": maybe(rng, 0.25, rng.uniform(0, 0.5)), "speckle": 0}
        swing_m, unlike = spread(rng, 0.001, 0.015), maybe(rng, 0.4, 0.3)
        for fold in range(pick(rng, {1: 3, 2: 3, 3: 4, 5: 1})):
            own = {"frequency_hz": frequency_hz * rng.lognormal(0, unlike)}
            own |= {"swing_m": swing_m * spread(rng, 0.4, 2), "distance_m": rng.uniform(0.9, 1.1)}
            folds.append(Curtain(strength=spread(rng, 0.2, 1) if fold else 1, **cloth | own))
    elif kind == "chests":
        chest = {"pulse_depth_mm": 0, "speckle": spread(rng, 1, 4), "scatterers": 4}
        for _ in range(maybe(rng, 0.25, 2, 1)):
            chests.append(in_plain_view(rng) | chest | {"unevenness": spread(rng, 0.04, 0.24)})
    setup = before_a_good_radar(rng, *chests, curtains=folds)
    if kind == "hum" or rng.random() < 0.2:
        setup = setup.with_radar(rate_hz=pick(rng, {10: 2, 20: 1 * (kind == "hum")}))
    if kind == "hum":
        radar = setup.radar
        folded_hz = radar.rate_hz * rng.integers(1, 4) + rng.choice((-1, 1)) * spread(rng, 0.82, 2)
        pace = {"frequency_hz": folded_hz, "unevenness": spread(rng, 1e-5, 3e-3)}
        hum = Shaker(travel_mm=spread(rng, 30, 500) * radar.wavelength_m, **pace)
        setup = setup.with_scene(shakers=(hum,))
    return setup.with_scene(receiver=Receiver(noise=spread(rng, 0.003, 0.06)))


def draw_eventful(rng, duration_s):
    """Someone in plain view whose pulse leaps, or who pauses, comes or goes."""
    kind = pick(rng, {"leap": 32, "hold": 24, "leave": 24, "arrive": 10, "turn": 8, "pass": 8})
    person, things = in_plain_view(rng), {}
    first_s, second_s = rng.uniform((25, 70), (50, 90)).tolist()
    if kind == "leap":
        slow = rng.uniform(50, 90)
        fast = slow * maybe(rng, 0.5, rng.uniform(1.42, 1.62), rng.uniform(1.15, 1.9))
        usual, other = rng.permutation([slow, fast])
        person |= {"heart_rate": usual, "heart_changes": ((first_s, other), (second_s, usual))}
    elif kind == "hold":
        person["holds"] = ((first_s, rng.uniform(12, 55)),)
    elif kind == "leave":
        person["leaves_s"] = rng.uniform(25, 65)
    elif kind == "arrive":
        person["arrives_s"] = rng.uniform(10, 75)
    elif kind == "pass":
        person |= {"arrives_s": first_s, "leaves_s": first_s + rng.uniform(2, 10)}
    else:
        person["turns"] = ((first_s, rng.uniform(3, 12)), (second_s, rng.uniform(3, 12)))
    if kind != "leap" and rng.random() < 0.35:
        person["pulse_depth_mm"] = 0
    if kind in ("leave", "arrive") and rng.random() < 0.7:
        cloth = {"frequency_hz": spread(rng, 0.15, 0.7), "swing_m": spread(rng, 0.001, 0.02)}
        things["curtains"] = (Curtain(strength=spread(rng, 0.03, 0.3), **cloth),)
    return before_a_good_radar(rng, person, **things)


def draw_plain(rng, duration_s):
    """A sleeper in plain view, or one whose pulse the bedding hides."""
    person = in_plain_view(rng)
    person["pulse_depth_mm"] *= rng.random() < 0.55
    person["respiration_rate"] = rng.uniform(11, 25)
    return before_a_good_radar(rng, person)


def draw_night(rng, duration_s):
    """A sleeper in plain view."""
    return before_a_good_radar(rng, in_plain_view(rng) | {"heart_rate": rng.uniform(46, 88)})


def draw_trunk(rng, duration_s):
    """A wide body across some bins, whose patches pass for two people, and whose
    slow pulse's rebound passes for a beat. Or two people, or a pulse that is twice as fast.
    """
    people = []
    for _ in range(maybe(rng, 0.12, 2, 1)):
        body = {"scatterers": int(rng.integers(4, 8)), "speckle": rng.uniform(1.5, 4)}
        body |= {"spread": rng.uniform(1.2, 1.9), "strength": rng.uniform(0.5, 1)}
        body["heart_rate"] = rng.uniform(42, 66) * pick(rng, {1: 6, 1.4: 2, 2: 2})
        people.append(in_plain_view(rng) | body)
    bin_m = spread(rng, 0.025, 0.06)
    geometry = {"frame_shape": (maybe(rng, 0.6, 3, 1), 6), "first_bin_m": 1 - 2.5 * bin_m}
    radar = Radar(
        kind="profiles", rate_hz=spread(rng, 20, 50), carrier_hz=60e9, bin_m=bin_m, **geometry
    )
    receiver = Receiver(noise=spread(rng, 0.01, 0.15))
    return Setup(radar, seeded(rng, receiver=receiver, people=people))


def draw_swaying(rng, duration_s):
    """Someone upright, who sways as far as a fan swivels."""
    body = {"sway_m": spread(rng, 0.01, 0.06), "scatterers": int(rng.integers(3, 8))}
    setup = before_a_good_radar(rng, in_plain_view(rng) | body)
    setup = setup.with_radar(carrier_hz=pick(rng, {60e9: 5, 77e9: 1, 24e9: 2}))
    return setup.with_scene(receiver=Receiver(noise=spread(rng, 0.005, 0.15)))


def draw_couple(rng, duration_s):
    """Two people. Sleepers' breaths beat against each other at a third rate."""
    asleep = {"sway_m": spread(rng, 2e-4, 1e-3), "restlessness_mm": 0, "fidgets_per_minute": 0}
    manner = maybe(rng, 0.75, asleep, {})
    other = {"strength": rng.uniform(0.5, 1), "distance_m": rng.uniform(0.5, 1.5)}
    setup = before_a_good_radar(rng, *(in_plain_view(rng) | manner | own for own in ({}, other)))
    if rng.random() < 0.7:
        channels = maybe(rng, 0.3, 1, 2)
        return setup.with_radar(carrier_hz=pick(rng, {24e9: 2, 60e9: 1}), frame_shape=(channels,))
    return setup


def draw_panting(rng, duration_s):
    """The quick, shallow breaths of a child or a fever."""
    breath = rng.uniform(32, 78)
    person = in_plain_view(rng) | {
        "respiration_rate": breath,
        "heart_rate": rng.uniform(max(110, 2.1 * breath), 215),
        "breath_depth_mm": spread(rng, 1, 5),
    }
    return before_a_good_radar(rng, person)


def draw_textbook(rng, duration_s):
    """The chest of the papers' equations and of a laboratory's two motors, or one
    nearly as plain. Some have no pulse, and beside some a machine runs as evenly as their heart.
    """
    kind = pick(rng, {"pulse": 48, "no pulse": 8, "uneven and no pulse": 20, "machine": 24})
    person, things = in_plain_view(rng), {}
    if kind == "uneven and no pulse":
        person |= {"pulse_depth_mm": 0, "unevenness": rng.uniform(0.13, 0.27)}
        return before_a_good_radar(rng, person)
    if rng.random() < (0.4 if kind == "machine" else 0.72):
        person = {name: person[name] for name in ("respiration_rate", "distance_m")} | {
            "heart_rate": rng.uniform(48, 135),
            "breath_depth_mm": spread(rng, 1, 12),
            "inhale_share": maybe(rng, 0.75, 0.5, None),
            "unevenness": maybe(rng, 0.35, spread(rng, 0.01, 0.08)),
            "scatterers": maybe(rng, 0.8, 1, 3),
            "sway_m": maybe(rng, 0.25, 5e-4),
        }
    if rng.random() < (0.3 if kind == "machine" else 0.6):
        person |= {"heart_jitter": 0, "heart_wander": maybe(rng, 0.3, spread(rng, 0.003, 0.03))}
        person["sinus_arrhythmia"] = maybe(rng, 0.35, spread(rng, 0.005, 0.06))
    shapes = {"tone": 10, "sine": 4, "smooth": 5, "valves": 3, "ragged": 2}
    person["beat_shape"] = pick(rng, shapes if kind == "pulse" else {"valves": 2, "ragged": 1})
    person["pulse_depth_mm"] = 0 if kind == "no pulse" else spread(rng, 0.1, 1)
    if kind == "machine":
        pace = {"frequency_hz": spread(rng, 0.9, 3), "unevenness": spread(rng, 0.001, 0.01)}
        pump = Shaker(travel_mm=spread(rng, 0.08, 0.8), strength=0, bed_share=1, **pace)
        person["pulse_depth_mm"], things = rng.uniform(0.12, 0.4), {"shakers": (pump,)}
    radar = Radar.cw(
        rate_hz=pick(rng, {20: 2, 50: 2, 100: 2, spread(rng, 10, 200): 3}),
        carrier_hz=pick(rng, {2.4e9: 2, 5.8e9: 1, 10.5e9: 1, 24e9: 5, 60e9: 3, 77e9: 1}),
        channels=maybe(rng, 0.2, 1, 2),
    )
    perfect = maybe(rng, 0.6, {"gain_imbalance": 1, "phase_imbalance_deg": 0, "drift": 0}, {})
    receiver = Receiver(noise=spread(rng, 0.0005, 0.025), **perfect)
    return Setup(radar, seeded(rng, receiver=receiver, people=[person], **things))


def draw_faint(rng, duration_s):
    """A pulse or breaths that show only now and then, or over minutes."""
    kind, phase_only = pick(rng, {"pulse": 64, "breaths": 36}), rng.random() < 0.6
    radar = Radar.cw(
        rate_hz=pick(rng, {10: 3 if kind == "pulse" else 14, 50: 3, spread(rng, 14, 90): 8}),
        carrier_hz=pick(rng, {24e9: 2, 60e9: 6, 77e9: 2}),
    )
    person = draw_person(rng) | {
        "heart_rate": _awake_heart_rate(rng),
        "respiration_rate": spread(rng, 5.5 if kind == "pulse" else 9, 26),
        "pulse_depth_mm": maybe(rng, 0.88, spread(rng, 0.03, 0.25)),
        "rhythm": "regular",
        "heart_wander": spread(rng, 0.01, 0.07),
        "scatterers": int(rng.integers(2, 8)),
        "speckle": spread(rng, 0.5, 4),
        "sway_m": spread(rng, 5e-4, 0.02),
        "restlessness_mm": spread(rng, 0.3, 4),
        "fidgets_per_minute": spread(rng, 0.5, 20),
    }
    if kind == "breaths":
        person |= {"breath_depth_mm": spread(rng, 0.3, 2), "unevenness": spread(rng, 0.01, 0.12)}
        person["restlessness_mm"] = person["breath_depth_mm"] * spread(rng, 0.3, 2.5)
    elif person["respiration_rate"] < 10:  # Slow breaths swing the heart most.
        person["sinus_arrhythmia"] = spread(rng, 0.02, 0.14)
    # What is remembered must not outlast the truth.
    for name in ("heart", "respiration"):
        times_s = np.sort(rng.uniform(20, duration_s, maybe(rng, 0.27, rng.integers(1, 4), 0)))
        rates = person[f"{name}_rate"] * np.exp(rng.normal(0, 0.1, len(times_s)))
        person[f"{name}_changes"] = tuple(zip(times_s.tolist(), rates.tolist(), strict=True))
    event = pick(rng, {"covered": 10, "holds": 8, "turns": 10, None: 72})
    if event:
        length_s = rng.uniform(*{"covered": (25, 90), "holds": (12, 40), "turns": (2, 9)}[event])
        person[event] = ((rng.uniform(40, duration_s - 30), length_s),)
    noise = spread(rng, 0.004, 0.12)
    return _cluttered(rng, Setup(radar, seeded(rng, people=[person]), phase_only), noise)


def draw_module(rng, duration_s):
    """Someone awake before a module that gives only a phase."""
    radar = Radar.cw(rate_hz=pick(rng, {10: 3, 50: 3, spread(rng, 12, 80): 4}), carrier_hz=60e9)
    scene = draw_faint(rng, duration_s).scene
    (person,) = scene.people
    clearer = {
        "pulse_depth_mm": min(0.5, person.pulse_depth_mm * spread(rng, 1.2, 4)),
        "restlessness_mm": spread(rng, 0.1, 1.5),
    }
    return Setup(radar, scene, phase_only=True).with_scene(
        people=(person.model_copy(update=clearer),),
        clutter=(Reflector(strength=spread(rng, 0.01, 0.6)),),
        receiver=Receiver(noise=spread(rng, 0.004, 0.05), **NO_MIXER),
    )


def _awake_heart_rate(rng):
    """Some have just climbed the stairs, and must not be read at half their rate."""
    return maybe(rng, 0.2, rng.uniform(100, 160), rng.lognormal(np.log(74), 0.17))


def in_plain_view(rng):
    drawn = rng.uniform((50, 9, 2, 0.12, 0.95), (110, 22, 8, 0.4, 1.05)).tolist()
    names = "heart_rate", "respiration_rate", "breath_depth_mm", "pulse_depth_mm", "distance_m"
    manner = maybe(rng, 0.45, draw_person(rng) | {"rhythm": "regular", "sway_m": 0.001}, {})
    manner["restlessness_mm"] = min(manner.get("restlessness_mm", 0), 0.3)
    return manner | dict(zip(names, drawn, strict=True))


def before_a_good_radar(rng, *people, **things):
    radar = Radar.cw(
        rate_hz=pick(rng, {20: 2, 80: 2, 100: 2, spread(rng, 10, 100): 4}),
        carrier_hz=pick(rng, {2.4e9: 3, 24e9: 4, 60e9: 3}),
        channels=maybe(rng, 0.15, 1, 2),
    )
    receiver = Receiver(noise=spread(rng, 0.003, 0.016))
    return Setup(radar, seeded(rng, receiver=receiver, people=people, **things))
