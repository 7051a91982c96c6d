"""Other arrays, and a second, harsher simulator that shares no code with the shipped one.

Its bodies have no dominant point, a side wall mirrors them, echoes fade with distance, the antennas
are out of calibration and the radar's gain jitters.
"""

from dataclasses import dataclass, replace

import numpy as np

from drivers.radar import LIGHT_M_PER_S
from drivers.simulator.presets import RADARS

MIMO = RADARS["mimo"]
LAYOUTS = ("frame", "random", "cross", "ring", "rows")
BANDS_GHZ = ((1.75, 2.25, 126), (1.0, 1.5, 51), (2.5, 3.2, 71), (1.0, 3.0, 101), (3.75, 4.25, 41))
PAPER_SEATS_M = (
    ((-0.3, 2.0, -0.1), (0.5, 2.0, -0.06), (1.0, 2.0, 0.05)),
    ((-0.5, 2.5, -0.1), (0.0, 2.5, -0.06), (0.5, 2.5, 0.05)),
)


def antennas(layout, rng):
    """Positions of 10 senders and 10 receivers within 0.8 by 0.6 m."""
    across, up = np.linspace(-0.4, 0.4, 10), np.linspace(-0.3, 0.3, 10)
    ring = [(0.4 * np.cos(a), 0.3 * np.sin(a)) for a in np.arange(20) * np.pi / 10]
    five = np.linspace(-0.4, 0.4, 5)
    sides = {
        "frame": [[(x, z) for x, _, z in side] for side in (MIMO.tx_m, MIMO.rx_m)],
        "random": rng.uniform((-0.4, -0.3), (0.4, 0.3), (2, 10, 2)),
        "cross": [[(0, z) for z in up], [(x, 0) for x in across]],
        "ring": [ring[::2], ring[1::2]],
        "rows": [[(s * x, z) for x in five for z in (-h, h)] for s, h in ((1, 0.3), (0.8, 0.1))],
    }[layout]
    return [tuple((float(x), 0.0, float(z)) for x, z in side) for side in sides]


def make_radar(tx_m=MIMO.tx_m, rx_m=MIMO.rx_m, band_ghz=BANDS_GHZ[0], wall=True, rate_hz=20):
    freqs_hz = 1e9 * np.linspace(*band_ghz)
    return replace(
        MIMO,
        rate_hz=rate_hz,
        carrier_hz=freqs_hz.mean(),
        frame_shape=(len(tx_m), len(rx_m), len(freqs_hz)),
        freqs_hz=tuple(freqs_hz),
        tx_m=tx_m,
        rx_m=rx_m,
        wall_thickness_m=0.12 if wall else None,
        wall_permittivity=5.1 if wall else None,
    )


@dataclass(frozen=True)
class Sitter:
    position_m: tuple
    respiration_rate: float = 15
    heart_rate: float = 70
    breath_mm: float = 5
    strength: float = 1
    points: int = 5


class Room:
    def __init__(self, radar, sitters, seed=0, noise=0.1, mirror=0.4, jitter=1e-3):
        self.radar, self.sitters = radar, sitters
        self._rng = rng = np.random.default_rng(seed)
        self._noise, self._jitter, self._frame = noise, jitter, 0
        self._waves = -2j * np.pi * np.array(radar.freqs_hz) / LIGHT_M_PER_S
        errors = [rng.normal(0, 0.1, (n, 2)) @ (1, 1j) for n in radar.frame_shape[:2]]
        self._calibration = np.exp(errors[0][:, None] + errors[1]).ravel()
        furniture = ((0, 0.2, 0), 30), ((-1.2, 3.1, -0.5), 3), ((0.2, 4.5, 0.3), 5)
        self._still = sum(size * self._echo(np.array(at_m)) for at_m, size in furniture)
        self._phases = rng.uniform(0, 2 * np.pi, (len(sitters), 2))
        self._points, echoes = [], []
        for index, sitter in enumerate(sitters):
            offsets_m = rng.uniform((-0.1, -0.03, -0.1), (0.1, 0.03, 0.1), (sitter.points, 3))
            for at_m in sitter.position_m + offsets_m - offsets_m.mean(axis=0):
                size = (
                    sitter.strength * rng.uniform(0.5, 1) * 4 / (at_m @ at_m) / sitter.points**0.5
                )
                image_m = at_m * (-1, 1, 1) + (3.4, 0, 0)
                echoes.append(size * (self._echo(at_m) + mirror * self._echo(image_m)))
                self._points.append((index, rng.uniform(0.4, 1), rng.uniform(-0.3, 0.3)))
        self._echoes = np.reshape(echoes, (-1, *self._still.shape)).transpose(1, 0, 2).copy()

    def _echo(self, at_m):
        """Shape `(frequencies, channels)`. The wall adds the same to every path."""
        radar = self.radar
        out_m, back_m = (np.linalg.norm(at_m - side, axis=1) for side in (radar.tx_m, radar.rx_m))
        wall_m = 2 * (radar.wall_thickness_m or 0) * ((radar.wall_permittivity or 1) ** 0.5 - 1)
        paths_m = (out_m[:, None] + back_m).ravel() + wall_m
        return (self._calibration * np.exp(self._waves[:, None] * paths_m)).astype(np.complex64)

    def motion_m(self, index, times_s, lag=0.0):
        sitter, (breath, beat) = self.sitters[index], self._phases[index]
        breath = breath + lag + 2 * np.pi * sitter.respiration_rate / 60 * times_s
        beat = beat + 2 * np.pi * sitter.heart_rate / 60 * times_s
        lungs = np.sin(breath) + 0.2 * np.sin(2 * breath + 1) + 0.05 * np.sin(3 * breath)
        return 5e-4 * sitter.breath_mm * lungs + 1.2e-4 * (np.sin(beat) + 0.3 * np.sin(2 * beat))

    def read_seconds(self, duration_s):
        count = round(duration_s * self.radar.rate_hz)
        times_s = (self._frame + np.arange(count)) / self.radar.rate_hz
        self._frame += count
        shifts_m = [gain * self.motion_m(who, times_s, lag) for who, gain, lag in self._points]
        turns = np.exp(2 * self._waves[:, None, None] * np.reshape(shifts_m, (-1, count)).T)
        clean = turns.astype(np.complex64) @ self._echoes + self._still[:, None]
        frames = np.moveaxis(clean, 0, -1).reshape(count, *self.radar.frame_shape)
        gains = 1 + self._rng.normal(0, self._jitter, (count, 1, 1, 1, 2)) @ (1, 1j)
        noise = self._rng.standard_normal((*frames.shape, 2), np.float32).view(np.complex64)
        return frames * gains.astype(np.complex64) + np.float32(self._noise) * noise[..., 0]


def random_room(seed):
    """One to three unequal people, before any of the layouts in any of the bands."""
    rng = np.random.default_rng(seed)
    layout, band_ghz = LAYOUTS[seed % 5], BANDS_GHZ[(seed + seed // 5) % 5]
    radar = make_radar(*antennas(layout, rng), band_ghz, wall=rng.random() < 0.7)
    anywhere_m = rng.uniform((-0.1, 1.5, -0.4), (0.1, 3.5, 0.3), (3, 3)) + np.outer(
        (-0.8, 0, 0.8), (1, 0, 0)
    )
    seats_m = rng.permutation((*PAPER_SEATS_M, anywhere_m)[rng.integers(3)])
    sitters = [
        Sitter(
            tuple(seat_m),
            respiration_rate=rng.uniform(10, 24),
            heart_rate=rng.uniform(55, 100),
            breath_mm=rng.uniform(3, 10),
            strength=rng.uniform(0.4, 1),
            points=rng.choice((1, 5)),
        )
        for seat_m in seats_m[: rng.choice((1, 2, 3, 3))]
    ]
    return Room(radar, sitters, seed, noise=rng.choice((0.01, 0.05, 0.2)))
