"""A seeded night in bed, and the truth about it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from drivers.simulator.body import WALK_S
from drivers.simulator.scene import Person, Scene, Span

NIGHT_S = 8 * 3600
SHORTEST_NIGHT_S = 900
# The sleeper lies still for this long before each event, so that each can be told from the last.
_CALM_S = 60.0
_RATE_STEP_S = 240
# Pulse and breathing rise and fall about this often through a night.
_CYCLE_S = 5400


@dataclass(frozen=True)
class Night:
    scene: Scene
    length_s: float
    start_s: float
    """Halfway through coming in."""
    end_s: float
    """Halfway through going out."""

    @property
    def sleeper(self) -> Person:
        return self.scene.people[0]

    @property
    def present_s(self) -> float:
        return self.end_s - self.start_s - sum(length_s for _, length_s in self.sleeper.trips)

    @property
    def longest_pause_s(self) -> float:
        return max(length_s for _, length_s in self.sleeper.holds)

    def describe(self) -> str:
        sleeper = self.sleeper
        return (
            f"in bed {self.start_s:.0f} to {self.end_s:.0f} s; present {self.present_s:.0f} s, "
            f"turns {len(sleeper.turns)}, trips {len(sleeper.trips)}, pauses {len(sleeper.holds)}, "
            f"the longest {self.longest_pause_s:.0f} s"
        )


def plan_night(
    seed: int,
    length_s: float = NIGHT_S,
    heart_rate: float | None = None,
    respiration_rate: float | None = None,
) -> Night:
    """A short night has fewer events, but some of each kind. The rates are those at rest."""
    if length_s < SHORTEST_NIGHT_S:
        raise ValueError(f"a night takes at least {SHORTEST_NIGHT_S} s")
    rng = np.random.default_rng([seed, *b"night"])
    arrives_s, after_s = rng.uniform(0.5, 1, 2) * min(400, 60 + length_s / 50)
    leaves_s = length_s - after_s
    events = _events(rng, arrives_s + WALK_S, leaves_s)
    covered_s = rng.uniform(0.1, 0.25) * (leaves_s - arrives_s)
    usual_heart, usual_respiration = rng.uniform((48, 11), (72, 17))
    times_s = np.arange(0, length_s, _RATE_STEP_S, dtype=float)
    # Highest at bedtime, lowest after two thirds of the night, and in waves all along.
    course = (times_s / length_s * 1.5 - 1) ** 2
    course += 0.3 * np.sin(2 * np.pi * (times_s / _CYCLE_S + rng.uniform()))
    hearts = np.clip((heart_rate or usual_heart) * (1 + 0.12 * course), 20, 300)
    breaths = np.clip((respiration_rate or usual_respiration) * (1 + 0.08 * course), 2, 120)
    sleeper = Person(
        distance_m=rng.uniform(0.6, 1.2),
        heart_rate=hearts[0],
        respiration_rate=breaths[0],
        heart_changes=tuple(zip(times_s.tolist(), hearts.tolist(), strict=True)),
        respiration_changes=tuple(zip(times_s.tolist(), breaths.tolist(), strict=True)),
        breath_depth_mm=rng.uniform(3, 6),
        arrives_s=arrives_s,
        leaves_s=leaves_s,
        covered=((rng.uniform(arrives_s + _CALM_S, leaves_s - covered_s), covered_s),),
        fidgets_per_minute=rng.uniform(0.05, 0.2),
        **events,
    )
    scene = Scene(seed=seed, people=(sleeper,))
    return Night(scene, length_s, arrives_s + WALK_S / 2, leaves_s + WALK_S / 2)


def _events(rng: np.random.Generator, from_s: float, until_s: float) -> dict[str, Any]:
    """In any order, and never two at once."""
    hours = (until_s - from_s) / 3600
    longest_trip_s = min(480, 120 + 90 * hours)
    lengths_s = {
        "turns": rng.uniform(4, 12, 2 + rng.poisson(2 * hours)),
        "trips": rng.uniform(90, longest_trip_s, 1 + rng.binomial(int(hours / 4 + 0.5), 0.25)),
        "holds": rng.uniform(18, 40, 2 + rng.poisson(0.4 * hours)),
    }
    drawn = [(kind, length_s) for kind in lengths_s for length_s in lengths_s[kind].tolist()]
    # A short night may draw more than it has room for. Turns are the ones to go.
    while (free_s := until_s - from_s - _CALM_S - sum(s + _CALM_S for _, s in drawn)) < 0:
        del drawn[0]
    spans: dict[str, list[Span]] = {kind: [] for kind in lengths_s}
    waits_s = free_s * rng.dirichlet(np.ones(len(drawn) + 1))
    for index, wait_s in zip(rng.permutation(len(drawn)), waits_s.tolist(), strict=False):
        kind, length_s = drawn[index]
        spans[kind].append((from_s + _CALM_S + wait_s, length_s))
        from_s += _CALM_S + wait_s + length_s
    return spans
