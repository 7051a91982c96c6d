"""What the window is like as a whole. A chest, a curtain, a fan and drift each have their own."""

import math

import numpy as np

from vitald.dsp.arc import fit_circle, moments
from vitald.dsp.arrays import Floats
from vitald.dsp.spectrum import echo_spectrum, fast_size
from vitald.dsp.statistics import band_levels, cloud_shape, extent, wave_shape
from vitald.vitals.measure.breaths import SlowMotion
from vitald.vitals.measure.motion import Motion

_SPAN_S = 24.0
_EDGES_HZ = np.array(
    [0.03, 0.08, 0.13, 0.2, 0.3, 0.45, 0.65, 0.9, 1.3, 1.8, 2.5, 3.5, 5, 7, 10, 14, 20]
)
# The bands that every radar samples, which the others are measured against.
_SLOW_BANDS = 10


def texture(motion: Motion, slow: SlowMotion, still_s: float) -> Floats:
    span_s = min(_SPAN_S, still_s)
    echo = motion.latest(span_s)
    size = fast_size(len(echo))
    levels = band_levels(echo_spectrum(echo, size), _EDGES_HZ, motion.rate_hz / size)
    path_levels = band_levels(slow.spectra[0], _EDGES_HZ[: _SLOW_BANDS + 2], slow.bin_hz)[0]
    level = sum(levels[0, :_SLOW_BANDS].tolist()) / _SLOW_BANDS
    path_level = sum(path_levels[:_SLOW_BANDS].tolist()) / _SLOW_BANDS
    _, spread, squares = moments(echo)
    metres = motion.metres_per_unit(span_s)
    path = motion.paths[0, -len(echo) :]
    breathing = slow.bands[0][0, -round(span_s * slow.rate_hz) :]
    wave, steps = slow.waves[1, -len(breathing) :], path[1:] - path[:-1]
    return np.concatenate(
        (
            [
                float(motion.single_channel),
                math.log(motion.rate_hz),
                math.log(motion.wavelength_m),
                math.log(motion.centred.shape[1] / motion.rate_hz),
                math.log(slow.waves.shape[1] / slow.rate_hz),
                abs(squares) / (spread + 1e-300),
                math.log(fit_circle(echo)[1] + 3e-3),
                math.log(math.sqrt(spread) * metres / motion.wavelength_m + 1e-4),
                math.log(extent(path)[0] * metres + 1e-6),
                math.log(extent(breathing)[1] * metres + 1e-7),
                path_level / 2 + math.log(metres * slow.rate_hz + 1e-300),
            ],
            levels[0] - level,
            levels[1, 4:],
            path_levels - path_level,
            cloud_shape(echo),
            wave_shape(breathing, 5),
            wave_shape(wave[1:] - wave[:-1], 8),
            wave_shape(steps[1:] - steps[:-1], 16),
        )
    )
