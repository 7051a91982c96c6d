"""Seeded couples in one bed, and how each sleeper's readings compare with their own truth."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from drivers.simulator import Person, Receiver, Scene
from drivers.simulator.night import plan_night
from drivers.simulator.presets import RADARS
from tests.truth import true_rates, watch

BGT60 = RADARS["bgt60"]
# The same bins, less those beyond 1.9 m, at a fifth of the cost to simulate.
PROFILES = replace(
    BGT60, kind="profiles", frame_shape=(3, 60), bin_m=0.0273, first_bin_m=0.3, start_hz=None
)
# A heart rate is a mean over 20 s, and the search for it begins anew after a movement.
SETTLING_S = 30


def sleeper(rng, position_m, **traits):
    drawn = {
        "position_m": position_m,
        "heart_rate": rng.uniform(48, 85),
        "respiration_rate": rng.uniform(10, 19),
        "breath_depth_mm": rng.uniform(2, 6),
        "pulse_depth_mm": rng.uniform(0.15, 0.35),
        "strength": rng.uniform(0.5, 1),
        "scatterers": int(rng.integers(4, 8)),
        "speckle": rng.uniform(1.5, 4),
        "spread": rng.uniform(1.2, 1.9),
    }
    return Person(**drawn | traits)


def couple(seed, left=None, right=None, apart_m=None, pet=False):
    """At one range from 0.7 to 1.5 m, and by default 0.5 to 0.85 m apart. The left one is first."""
    rng = np.random.default_rng([seed, *b"couple"])
    distance_m, drawn_m = rng.uniform((0.7, 0.5), (1.5, 0.85))
    across_m = (apart_m or drawn_m) * np.array([-0.5, 0.5]) + rng.uniform(-0.05, 0.05)
    places_m = [(x_m, np.sqrt(distance_m**2 - x_m**2 - 0.04), -0.2) for x_m in across_m]
    people = [sleeper(rng, places_m[0], **left or {}), sleeper(rng, places_m[1], **right or {})]
    if pet:
        small = {"heart_rate": 115, "respiration_rate": 26, "strength": 0.25, "spread": 0.8}
        people.append(sleeper(rng, (rng.uniform(-0.4, 0.4), distance_m + 0.4, -0.2), **small))
    # From 15 to 35 dB over the noise in a bin.
    receiver = Receiver(noise=10 ** rng.uniform(-2, -1.2))
    return Scene(seed=seed, people=people, mattress_share=0.02, receiver=receiver)


def alone(scene, person=0):
    return scene.model_copy(update={"people": (scene.people[person],)})


def night(seed, length_s):
    """Each comes, turns, holds their breath, makes a trip and goes, at times of their own."""
    kept = {"arrives_s", "leaves_s", "turns", "trips", "holds", "fidgets_per_minute"}
    kept |= {"heart_rate", "heart_changes", "respiration_rate", "respiration_changes"}
    plans = [
        plan_night(2 * seed + side, length_s).sleeper.model_dump(include=kept) for side in (0, 1)
    ]
    rng = np.random.default_rng(seed)
    for plan, outwards in zip(plans, (-1, 1), strict=True):
        steps_m = np.diff(rng.uniform(0, 0.15, len(plan["turns"])), prepend=0) * outwards
        plan["rolls"] = [
            (*turn, step_m) for turn, step_m in zip(plan["turns"], steps_m, strict=True)
        ]
    return couple(seed, *plans, pet=seed % 4 == 3)


def is_still(person, t):
    came_s = [person.arrives_s or 0, *(start_s + length_s for start_s, length_s in person.trips)]
    unsettled = [(0, came_s[0]), *person.turns, *person.moves, *person.trips]
    return t < (person.leaves_s or np.inf) and not any(
        0 <= t - start_s <= length_s + SETTLING_S + 3 for start_s, length_s in unsettled
    )


def side_of(scene, subject):
    """The index of the sleeper on whose side they are, or 2 for the pet at the foot."""
    left, right = (np.array(person.place_m) for person in (scene.people * 2)[:2])
    if subject.distance_m > np.linalg.norm(left) + 0.3:
        return 2
    return int(subject.position_m[0] > (left[0] + right[0]) / 2 > left[0])


def tally(scene, radar, duration_s):
    readings, simulation = watch(scene, radar, duration_s)
    truths = [true_rates(simulation, duration_s, n)[0] for n in range(len(scene.people))]
    return count(scene, readings, truths)


def count(scene, readings, truths):
    """Still seconds, those with a heart rate and a wrong one, ids that changed sides and so on."""
    counts, sides = Counter(seconds=len(readings)), defaultdict(set)
    for reading in readings:
        counts["too many"] += len(reading.subjects) > len(scene.people)
        measured = [(side_of(scene, one), one) for one in reading.subjects if one.heart_rate]
        for side, subject in measured:
            sides[subject.id].add(side)
        for side, person in enumerate(scene.people[:2]):
            rate = next((one.heart_rate for at, one in measured if at == side), None)
            if is_still(person, reading.t) and (truth := truths[side].get(reading.t)):
                counts["still"] += 1
                if rate:
                    error = abs(rate - truth)
                    others = [abs(rate - other.get(reading.t, 0)) for other in truths]
                    # The partner's rate is wrong too, wherever the two can be told apart.
                    wrong = error > max(5, 0.1 * truth) or error > min(others) + 2
                    counts.update(given=1, wrong=int(wrong), error=error)
            elif rate and any(s + 15 < reading.t < s + length for s, length in person.trips):
                counts["while away"] += 1
    counts["swaps"] = sum(len(seen) > 1 for seen in sides.values())
    counts["spare ids"] = max(0, len(sides) - len(scene.people))
    return counts


def describe(counts):
    given = max(1, counts["given"])
    return (
        f"coverage {counts['given'] / max(1, counts['still']):.1%}, "
        f"MAE {counts['error'] / given:.2f}, wrong {counts['wrong'] / given:.2%}, "
        f"too many in {counts['too many'] / counts['seconds']:.2%}, swaps {counts['swaps']}, "
        f"spare ids {counts['spare ids']}, rates while away {counts['while away']}"
    )
