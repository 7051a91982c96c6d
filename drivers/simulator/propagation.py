"""From points that scatter to the noise-free signal of each kind of radar."""

import numpy as np
from numpy.typing import NDArray

from drivers.radar import LIGHT_M_PER_S, Radar
from drivers.simulator.wander import Floats

Complexes = NDArray[np.complex128]


class Propagation:
    """An echo is exp(−j2πf·path/c), whatever the radar."""

    def __init__(
        self,
        radar: Radar,
        positions_m: Floats,
        rng: np.random.Generator,
        mismatch: tuple[float, float],
    ) -> None:
        self._radar = radar
        self._positions_m = positions_m
        self._ranges_m = np.linalg.norm(positions_m, axis=1)
        # Where the receivers' places are not known, each sees each point with a phase of its own.
        turns = rng.uniform(size=(len(positions_m), radar.frame_shape[0]))
        self._steering = np.exp(2j * np.pi * turns).T
        phases, gains = rng.uniform(size=(2, radar.frame_shape[0], 1)) * np.c_[[*mismatch]][:, None]
        self._errors = (1 + gains) * np.exp(1j * phases)
        if radar.kind == "sweeps":
            self._at_rest = _sweeps_at_rest(radar, positions_m)

    def signal(self, amplitudes: Floats, shifts_m: Floats, asides_m: Floats) -> Complexes:
        """Shape `(times,)` for CW, otherwise broadcastable to `(times, *frame_shape)`."""
        radar, steering = self._radar, self._steering
        ranges_m = self._ranges_m + shifts_m
        if radar.rx_m and radar.kind != "sweeps":
            places_m = self._positions_m + asides_m[..., None] * (1, 0, 0)
            distances_m = np.linalg.norm(places_m, axis=2)
            nearer_m = np.array(radar.rx_m) @ (places_m / distances_m[..., None]).swapaxes(1, 2)
            # A chirp's beat has the opposite phase to the echo's.
            paths_m = nearer_m if radar.kind == "adc" else -nearer_m
            steering = self._errors * _echo(paths_m, radar.carrier_hz)
            ranges_m = distances_m + shifts_m
        signal: Complexes
        if radar.kind == "iq":
            signal = (amplitudes * _echo(2 * ranges_m, radar.carrier_hz)).sum(axis=1)
        elif radar.kind == "profiles":
            assert radar.bin_m is not None and radar.first_bin_m is not None
            bins = (ranges_m[..., None] - radar.first_bin_m) / radar.bin_m
            pulse = np.exp(-0.7 * (bins - np.arange(radar.frame_shape[1])) ** 2)
            echoes = (amplitudes * _echo(2 * ranges_m, radar.carrier_hz))[..., None] * pulse
            signal = steering @ echoes
        elif radar.kind == "adc":
            assert radar.start_hz is not None and radar.end_hz is not None
            ramp_hz = np.linspace(radar.start_hz, radar.end_hz, radar.frame_shape[2], False)
            # The receiver's low-pass filter removes what lies beyond the last range bin.
            reach_m = LIGHT_M_PER_S * len(ramp_hz) / (4 * abs(radar.end_hz - radar.start_hz))
            passed = amplitudes / np.sqrt(1 + (ranges_m / reach_m) ** 60)
            beats = passed[..., None] * _echo(-2 * ranges_m[..., None], ramp_hz)
            signal = (steering @ beats)[:, :, None, :]
        else:
            freqs_hz = np.array(radar.freqs_hz)[:, None, None]
            moved = (amplitudes * _echo(2 * shifts_m, freqs_hz)) @ self._at_rest
            signal = np.moveaxis(moved, 0, -1).reshape(-1, *radar.frame_shape)
        return signal


def _echo(path_m: Floats, frequency_hz: float | Floats) -> Complexes:
    return np.exp(-2j * np.pi / LIGHT_M_PER_S * frequency_hz * path_m)


def _sweeps_at_rest(radar: Radar, positions_m: Floats) -> Complexes:
    """Shape `(frequencies, points, tx × rx)`."""
    out_m = _path_through_wall(radar, np.array(radar.tx_m), positions_m)
    back_m = _path_through_wall(radar, np.array(radar.rx_m), positions_m)
    paths_m = (out_m[:, :, None] + back_m[:, None, :]).reshape(len(positions_m), -1)
    return _echo(paths_m, np.array(radar.freqs_hz)[:, None, None])


def _path_through_wall(radar: Radar, antennas_m: Floats, positions_m: Floats) -> Floats:
    """Electrical length `(points, antennas)` of the ray that Snell's law bends through the wall."""
    offsets_m = positions_m[:, None] - antennas_m
    wall_m = np.minimum(radar.wall_thickness_m or 0, 0.99 * abs(offsets_m[..., 1]))
    air_m = abs(offsets_m[..., 1]) - wall_m
    aside_m = np.hypot(offsets_m[..., 0], offsets_m[..., 2])
    index = np.sqrt(radar.wall_permittivity or 1)
    angle = np.full_like(aside_m, np.pi / 4)
    for halving in range(3, 45):
        inner = np.arcsin(np.sin(angle) / index)
        reached_m = air_m * np.tan(angle) + wall_m * np.tan(inner)
        angle += np.sign(aside_m - reached_m) * np.pi / 2**halving
    path_m: Floats = air_m / np.cos(angle) + index * wall_m / np.cos(inner)
    return path_m
