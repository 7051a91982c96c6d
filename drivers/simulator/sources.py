"""Things in the room, each as a few points that scatter the wave.

Each has `positions_m`, where its points rest, and `at(times_s)`, which gives the amplitude of their
echoes and the metres that they have moved away from the radar, each `(times, points)`.
"""

import numpy as np

from drivers.simulator.scene import Curtain, Fan, Mover, Reflector, Shaker, Thing
from drivers.simulator.wander import Floats, Loop, Wander

_QUALITY = 3.0  # of a curtain's pendulum: cloth is heavily damped


def cluster(thing: Thing, points: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Positions and amplitudes: the main point, then weaker ones around and behind it."""
    offsets_m = rng.uniform((-0.1, -0.02, -0.12), (0.1, 0.08, 0.12), (points, 3))
    amplitudes = rng.uniform(0.2, 0.6, points) / np.sqrt(max(points - 1, 1))
    offsets_m[0], amplitudes[0] = 0, 1
    return np.array(thing.place_m) + offsets_m, thing.strength * amplitudes


class Plate:
    """A `Mover`, or a `Reflector`, which stands still."""

    def __init__(self, thing: Mover | Reflector, rng: np.random.Generator) -> None:
        self._thing = thing
        self._phase = rng.uniform(0, 2 * np.pi)
        self.positions_m = np.array([thing.place_m])

    def at(self, times_s: Floats) -> tuple[Floats, Floats]:
        shift_m = np.zeros((len(times_s), 1))
        if isinstance(self._thing, Mover):
            angles = 2 * np.pi * self._thing.frequency_hz * times_s + self._phase
            shift_m[:, 0] = 0.5e-3 * self._thing.travel_mm * np.sin(angles)
        return np.full_like(shift_m, self._thing.strength), shift_m


class Swing:
    """A `Shaker`."""

    _HARMONICS = 5

    def __init__(self, shaker: Shaker, rng: np.random.Generator) -> None:
        self.shaker = shaker
        self.positions_m, self._amplitudes = cluster(shaker, 2, rng)
        self._gains = np.array([1, rng.uniform(0.2, 1)])
        self._slip, self._vigour = (Wander.pink(rng, 0.03, 0.3) for _ in range(2))
        self._phases = rng.uniform(0, 2 * np.pi, self._HARMONICS)
        if shaker.motion == "shuttle":
            self._program = _strokes(shaker.frequency_hz, rng)

    def travel_m(self, times_s: Floats) -> Floats:
        shaker, orders = self.shaker, np.arange(self._HARMONICS)
        # The slip changes by about its own size in two seconds.
        cycles = shaker.frequency_hz * (times_s + 2 * shaker.unevenness * self._slip.at(times_s))
        vigour = np.exp(5 * shaker.unevenness * self._vigour.at(times_s))
        if shaker.motion == "shuttle":
            shape = self._program.at(times_s)[:, 0]
        elif shaker.motion == "knock":
            age = (cycles + self._phases[0]) % 1 / shaker.frequency_hz / shaker.knock_s - 3
            bell = np.exp(-0.5 * (age / (1 + 3 * shaker.harshness * (age > 0))) ** 2)
            flipped = np.pi * (self._phases[1] > np.pi)
            shape = 2 * bell * np.cos(2.5 * shaker.harshness * age + flipped)
        else:
            waves = np.sin(2 * np.pi * np.outer(cycles, orders + 1) + self._phases)
            shape = (waves * shaker.harshness**orders).sum(axis=1)
        travel_m: Floats = 0.5e-3 * shaker.travel_mm * vigour * shape
        return travel_m

    def at(self, times_s: Floats) -> tuple[Floats, Floats]:
        shift_m = self.travel_m(times_s)[:, None] * self._gains
        return np.broadcast_to(self._amplitudes, shift_m.shape), shift_m


def _strokes(frequency_hz: float, rng: np.random.Generator) -> Loop:
    """Runs of straight strokes at an even speed, and between them a few rounds or a rest."""
    runs: list[Floats] = []
    while sum(map(len, runs)) < Loop.LENGTH:
        straight = rng.random() < 0.7
        times_s = np.arange(0, rng.uniform(3, 45 if straight else 12), 1 / Loop.RATE_HZ)
        wave = np.sin(2 * np.pi * frequency_hz * rng.lognormal(0, 0.35) * times_s)
        stroke = 2 / np.pi * np.arcsin(wave) if straight else wave * (rng.random() < 0.7)
        runs.append(rng.uniform(-0.5, 0.5) + rng.lognormal(0, 0.35) * stroke)
    return Loop(np.concatenate(runs)[: Loop.LENGTH, None])


class Rotor:
    """A fan: a housing that shakes with each turn, and pitched blades."""

    def __init__(self, fan: Fan, rng: np.random.Generator) -> None:
        self._fan = fan
        self.positions_m, self._amplitudes = cluster(fan, 1 + fan.blades, rng)
        self._slip = Wander.pink(rng, 0.02, 0.3)
        self._is_blade = np.arange(1 + fan.blades) > 0
        self._reaches_m = fan.swivel_m * np.r_[1, np.resize([2.4, -2, 1.6], fan.blades)]
        self._facing = 0.0
        if fan.compact:
            self.positions_m[1:] = self.positions_m[1]
            self._amplitudes[1:] = self._amplitudes[1] * rng.lognormal(0, 0.05, fan.blades)
            self._reaches_m[:], self._facing = fan.swivel_m, rng.uniform(-0.7, 0.7)
        self._amplitudes[1:] *= fan.speckle

    def at(self, times_s: Floats) -> tuple[Floats, Floats]:
        fan = self._fan
        turn = 2 * np.pi * (fan.rotation_hz * times_s + fan.slip * self._slip.at(times_s))
        angles = turn[:, None] + np.r_[0, 2 * np.arange(fan.blades)] * np.pi / fan.blades
        shift_m = np.where(self._is_blade, fan.blade_travel_m / 2, 5e-5) * np.sin(angles)
        amplitudes = self._amplitudes * (1 + 0.5 * self._is_blade * np.cos(angles))
        if fan.swivel_period_s:
            heading = 0.7 * np.sin(2 * np.pi * times_s / fan.swivel_period_s)[:, None]
            shift_m += self._reaches_m * np.sin(heading)
            amplitudes *= np.cos(heading - self._facing)
        return amplitudes, shift_m


class Cloth:
    def __init__(self, curtain: Curtain, rng: np.random.Generator) -> None:
        self._curtain = curtain
        self.positions_m, self._amplitudes = cluster(curtain, 4, rng)
        self._amplitudes[1:] *= curtain.speckle
        own_hz, quality = curtain.frequency_hz, curtain.quality
        self._swings: list[Loop | Wander]
        if quality:
            self._swings = [Loop.noise(rng, lambda hz: _resonance(hz / own_hz, quality), columns=5)]
        else:
            draws = (rng.uniform(0.1, 2.5, 60) for _ in range(5))
            self._swings = [Wander(rng, one * own_hz, _resonance(one, _QUALITY)) for one in draws]
        self._gusts = Wander.pink(rng.spawn(1)[0], 0.02, 0.15)

    def at(self, times_s: Floats) -> tuple[Floats, Floats]:
        swings = np.column_stack([swing.at(times_s) for swing in self._swings])
        shift_m = self._curtain.swing_m * (0.9 * swings[:, :1] + 0.43 * swings[:, 1:])
        if self._curtain.gustiness:
            shift_m *= np.exp(self._curtain.gustiness * self._gusts.at(times_s))[:, None]
        return self._amplitudes * np.exp(self._curtain.flutter * swings[:, :0:-1]), shift_m


def _resonance(ratios: Floats, quality: float) -> Floats:
    gain: Floats = 1 / abs(1 - ratios**2 + 1j * ratios / quality)
    return gain
