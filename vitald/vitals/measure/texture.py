"""What the window is like as a whole. A chest, a curtain, a fan and drift each have their own."""

import numpy as np

from vitald.dsp.arc import fit_circle, moments
from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.jit import kernel, part
from vitald.dsp.rows import put
from vitald.dsp.spectrum import fast_size, powers, tapered_steps
from vitald.dsp.statistics import band_levels, cloud_shape, extent, wave_shape
from vitald.vitals.measure.motion import Motion, metres_per_unit
from vitald.vitals.measure.slow_motion import FFT_SIZE, RATE_WINDOW_S, SlowMotion

_FEATURES = 76
_SPAN_S = 24.0
_EDGES_HZ = np.array(
    [0.03, 0.08, 0.13, 0.2, 0.3, 0.45, 0.65, 0.9, 1.3, 1.8, 2.5, 3.5, 5, 7, 10, 14, 20]
)
# The bands that every radar samples, which the others are measured against.
_SLOW_BANDS = 10


def texture(motion: Motion, slow: SlowMotion, still_s: float) -> Floats:
    span_s = min(_SPAN_S, still_s)
    echo = motion.latest(span_s)
    parts = echo.view(np.float64).reshape(-1, 2).T
    return _texture(
        echo,
        np.fft.rfft(tapered_steps(parts, fast_size(len(echo)), False)),
        motion.paths[0],
        motion.rate_hz,
        motion.wavelength_m,
        motion.single_channel,
        slow.bands[0][0, -round(span_s * slow.rate_hz) :],
        slow.waves,
        slow.spectra,
        slow.rate_hz,
    )


@part("f8[::1](f8[::1])")
def _steps(values: Floats) -> Floats:
    steps = np.zeros(len(values) - 1)
    for index in range(len(steps)):
        steps[index] = values[np.uint64(index + 1)] - values[index]
    return steps


@kernel("f8[::1](c16[::1], c16[:, ::1], f8[::1], f8, f8, b1, f8[::1], f8[:, ::1], c16[:, ::1], f8)")
def _texture(
    echo: Complexes,
    spectra: Complexes,
    whole_path: Floats,
    rate_hz: float,
    wavelength_m: float,
    single_channel: bool,
    breathing: Floats,
    waves: Floats,
    slow_spectra: Complexes,
    slow_rate_hz: float,
) -> Floats:
    """`spectra` are those of the speed of the echo's two parts."""
    both, bins = powers(spectra, 2.0), spectra.shape[1] - 1
    for index in range(bins):
        both[0, index] = (both[0, index] + both[1, index]) * (1.0 if index else 0.5)
    levels = band_levels(both[0, :bins], _EDGES_HZ, rate_hz / 2 / bins)
    speeds = min(waves.shape[1], round(RATE_WINDOW_S * slow_rate_hz)) - 1
    slow_power = powers(slow_spectra[:1], 1 / speeds)[0]
    slow_levels = band_levels(slow_power, _EDGES_HZ[: _SLOW_BANDS + 2], slow_rate_hz / FFT_SIZE)[0]
    level = slow_level = 0.0
    for band in range(_SLOW_BANDS):
        level += levels[0, band] / _SLOW_BANDS
        slow_level += slow_levels[band] / _SLOW_BANDS
    _, spread, squares = moments(echo)
    metres, path = metres_per_unit(echo, wavelength_m), whole_path[len(whole_path) - len(echo) :]
    sizes = (
        rate_hz,
        wavelength_m,
        len(whole_path) / rate_hz,
        waves.shape[1] / slow_rate_hz,
        fit_circle(echo)[1] + 3e-3,
        np.sqrt(spread) * metres / wavelength_m + 1e-4,
        extent(path)[0] * metres + 1e-6,
        extent(breathing)[1] * metres + 1e-7,
    )
    features, at = np.zeros(_FEATURES), 0
    for size in sizes:
        features[at], at = np.log(size), at + 1
    slow_speed = np.log(metres * slow_rate_hz + 1e-300) + slow_level / 2
    for value in (1.0 * single_channel, abs(squares) / (spread + 1e-300), slow_speed):
        features[at], at = value, at + 1
    at = put(features, at, levels[0], level)
    at = put(features, at, levels[1, 4:], 0.0)
    at = put(features, at, slow_levels, slow_level)
    at = put(features, at, cloud_shape(echo), 0.0)
    at = put(features, at, wave_shape(breathing, 5), 0.0)
    at = put(features, at, wave_shape(_steps(waves[1, waves.shape[1] - len(breathing) :]), 8), 0.0)
    at = put(features, at, wave_shape(_steps(_steps(path)), 16), 0.0)
    assert at == _FEATURES
    return features
