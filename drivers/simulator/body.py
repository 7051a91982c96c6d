"""A person, as a few points that breathe, beat, fidget, turn over, come and go."""

import numpy as np

from drivers.simulator.physiology import Heart, Lungs, Recorded, RecordedLungs
from drivers.simulator.scene import Person, Span
from drivers.simulator.sources import cluster
from drivers.simulator.wander import Floats, Loop, Wander, smooth_step

WALK_S = 3.0
"""How long it takes to come in and sit down, or to get up and go."""
_COVERING_S = 2.0
_IN_STEP_LAG_S = 0.2


class Body:
    def __init__(
        self,
        person: Person,
        rng: np.random.Generator,
        recorded: Recorded | None = None,
        lungs: Lungs | None = None,
    ) -> None:
        """`lungs` are someone else's, to breathe in step with."""
        self.person = person
        lungs_rng, heart_rng, turns_rng, unrest_rng = rng.spawn(4)
        self.lungs = lungs or (RecordedLungs(recorded) if recorded else Lungs(person, lungs_rng))
        self.heart = Heart(person, self.lungs, heart_rng, recorded.beats_s if recorded else None)
        points = person.scatterers
        self.positions_m, amplitudes = cluster(person, points, rng)
        self.positions_m += (person.spread - 1) * (self.positions_m - person.place_m)
        amplitudes[1:] *= person.speckle
        # Belly and shoulders move less than the chest or more, and a little early or late.
        breath_gains = np.r_[1, rng.uniform(0.2, 1.3, points - 1)]
        self._breath_lags_s = np.r_[0, rng.uniform(-4, 4, points - 1)] / person.respiration_rate
        self._breath_lags_s += _IN_STEP_LAG_S if lungs else 0
        pulse_gains = np.r_[1, rng.uniform(-0.3, 1, points - 1)]
        self._sway = Wander.pink(rng, 0.01, 0.06, sines=3)
        self._limbs = [Wander.pink(rng, 0.4, 3.0) for _ in range(points)]
        self._steps_m = np.diff(rng.uniform(-0.02, 0.02, len(person.moves) + 1)[1:], prepend=0)
        # A posture has rows of echo, share of the breath, share of the pulse and metres moved.
        self._posture = np.stack((amplitudes, breath_gains, pulse_gains, np.zeros(points)))
        self._turns = [(*span, _turned(self._posture, turns_rng)) for span in sorted(person.turns)]
        self._small_motion: Loop | None = None
        if person.restlessness_mm or person.fidgets_per_minute:
            self._small_motion = _small_motion(person, unrest_rng)

    def away(self, times_s: Floats) -> Floats:
        """From 0 in place to 1 out of the room."""
        person = self.person
        away = _during(times_s, person.trips, WALK_S)
        if person.arrives_s is not None:
            away += 1 - smooth_step((times_s - person.arrives_s) / WALK_S)
        if person.leaves_s is not None:
            away += smooth_step((times_s - person.leaves_s) / WALK_S)
        return np.minimum(away, 1)

    def aside_m(self, times_s: Floats) -> Floats:
        """How far they have rolled to the right."""
        aside_m = np.zeros(len(times_s))
        for start_s, length_s, step_m in self.person.rolls:
            aside_m += step_m * smooth_step((times_s - start_s) / length_s)
        return aside_m

    def at(self, times_s: Floats) -> tuple[Floats, Floats]:
        person = self.person
        away = self.away(times_s)
        trunk_m = person.sway_m / self._sway.peak * self._sway.at(times_s) + 1.2 * away
        unrest = 4 * away * (1 - away)
        for (start_s, length_s), step_m in zip(person.moves, self._steps_m, strict=True):
            progress = smooth_step((times_s - start_s) / length_s)
            trunk_m += step_m * progress
            unrest += np.sqrt(4 * progress * (1 - progress))
        posture = self._posture[:, None]
        for start_s, length_s, turned in self._turns:
            if start_s < times_s[-1]:
                progress = smooth_step((times_s - start_s) / length_s)
                posture = (1 - progress[:, None]) * posture + progress[:, None] * turned[:, None]
                unrest += np.sqrt(4 * progress * (1 - progress))
        amplitudes, breath_gains, pulse_gains, moved_m = posture

        fill = self.lungs.fill(times_s[:, None] - self._breath_lags_s)
        pulse = self.heart.pulse(times_s) * (1 - _during(times_s, person.covered, _COVERING_S))
        shift_m = moved_m - 1e-3 * (
            person.breath_depth_mm * breath_gains * fill
            + person.pulse_depth_mm * pulse_gains * pulse[:, None]
        )
        if unrest.any():
            limbs = np.stack([limb.at(times_s) for limb in self._limbs], axis=1)
            shift_m += 0.025 * unrest[:, None] * limbs
        if self._small_motion:
            shift_m += self._small_motion.at(times_s)
        return (1 - away)[:, None] * amplitudes, shift_m + trunk_m[:, None]


def _during(times_s: Floats, spans: tuple[Span, ...], ramp_s: float) -> Floats:
    share = np.zeros(len(times_s))
    for start_s, length_s in spans:
        since_s = times_s - start_s
        share += smooth_step(since_s / ramp_s) - smooth_step((since_s - length_s) / ramp_s)
    return np.minimum(share, 1)


def _turned(first: Floats, rng: np.random.Generator) -> Floats:
    """Another side of the body faces the radar."""
    points = first.shape[1]
    shown = np.exp(rng.uniform(np.log((0.4, 0.2, 0.3, 1)), np.log((1.3, 1.3, 1.3, 1))))
    posture: Floats = first * shown[:, None] * rng.uniform(0.8, 1.25, (4, points))
    posture[3] = rng.uniform(-0.04, 0.04) + rng.uniform(-0.01, 0.01, points)
    return posture


def _small_motion(person: Person, rng: np.random.Generator) -> Loop:
    """Restlessness and fidgets in metres, partly of the whole trunk and partly of each point."""
    points = person.scatterers
    times_s = np.arange(Loop.LENGTH) / Loop.RATE_HZ
    corner_hz, slope = rng.uniform((0.02, 1.1), (0.15, 2.2))
    rough = Loop.noise(rng, lambda hz: (corner_hz**2 + hz**2) ** (-slope / 2), points + 1)
    both = rough.at(times_s)
    speeds = np.diff(both[:, :1] + rng.uniform(0.1, 0.8) * both[:, 1:], axis=0, prepend=0)
    speeds[0] = 0
    # Muscles work in bursts, so the speed is far from Gaussian.
    bursts = Loop.noise(rng, lambda hz: 1 / (0.1 + hz + hz**3), 1).at(times_s)
    speeds *= np.exp(rng.uniform(0.1, 0.9) * (bursts - 1))
    speeds *= 1e-3 * person.restlessness_mm
    for _ in range(rng.poisson(person.fidgets_per_minute * times_s[-1] / 60)):
        count = round(rng.uniform(0.2, 2) * Loop.RATE_HZ)
        first = rng.integers(Loop.LENGTH - count)
        progress = np.linspace(0, 1, count)[:, None]
        swings = rng.uniform(0, 2.5) * progress + rng.uniform() + rng.uniform(0, 0.25, points)
        shape = np.sin(np.pi * progress) ** 2 * np.cos(2 * np.pi * swings)
        size_m = 2e-3 * rng.lognormal(0, 0.9) * rng.uniform(0.3, 1, points)
        speeds[first : first + count] += 4 * size_m / count * shape
    return Loop(np.cumsum(speeds - speeds.mean(axis=0), axis=0))
