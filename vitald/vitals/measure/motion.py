"""Sliding-window demodulation: from an echo to the motion of the chest."""

from dataclasses import dataclass

import numpy as np

from vitald.dsp.arc import centroid, mean_radius, static_part, travel
from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.jit import kernel, part
from vitald.dsp.smooth import smooth
from vitald.dsp.sums import put
from vitald.vitals.echo import Echo

# Takes the edge off the noise, which biases a circle fit and slips the phase, yet passes the
# fastest turning that breathing causes.
_DENOISING_S = 0.03
_ARC_S = 25.0
# The least signal that is searched after a motion artefact.
_SHORTEST_WINDOW_S = 12
# How drawn out a cloud must be to count as a stroke, from 0 (round) to 1 (a line). At wavelengths
# over 5 cm no breath can close a loop, so less will do.
_THIN, _THIN_AT_LONG_WAVES, _LONG_WAVE_M = 0.8, 0.4, 0.05


@dataclass(slots=True)
class Motion:
    centred: Complexes
    """Each channel less its static part, shape `(channels, n)`."""
    paths: Floats
    """Travel along each channel's arc, in the echo's units. One real channel is its own path."""
    rate_hz: float
    wavelength_m: float
    single_channel: bool
    still_s: float
    """How far back the signal compares with the newest."""

    def samples(self, duration_s: float) -> int:
        return round(min(self.centred.shape[1], duration_s * self.rate_hz))

    def latest(self, duration_s: float) -> Complexes:
        """The newest part of the strongest channel."""
        return self.centred[0, -self.samples(duration_s) :]


def demodulate(echo: Echo, calm_s: float) -> Motion:
    """The arcs are fitted to the newest `calm_s` seconds, in which the body has stayed put."""
    fitted, width = round(min(calm_s, _ARC_S) * echo.rate_hz), _DENOISING_S * echo.rate_hz
    thin = _THIN_AT_LONG_WAVES if echo.wavelength_m > _LONG_WAVE_M else _THIN
    still_s = max(calm_s, _SHORTEST_WINDOW_S)
    centred, paths = _demodulate(echo.samples, fitted, width, thin, echo.single_channel)
    return Motion(centred, paths, echo.rate_hz, echo.wavelength_m, echo.single_channel, still_s)


@kernel("Tuple((c16[:, ::1], f8[:, ::1]))(c16[:, ::1], i8, f8, f8, b1)")
def _demodulate(
    samples: Complexes, fitted: int, width: float, thin: float, single_channel: bool
) -> tuple[Complexes, Floats]:
    centred, paths = np.zeros(samples.shape, np.complex128), np.zeros(samples.shape)
    count = samples.shape[1]
    for row in range(len(samples)):
        channel = samples[row]
        if single_channel:
            centre = centroid(channel[max(0, count - fitted) :])
            for index in range(count):
                paths[row, index] = channel[index].real - centre.real
        else:
            denoised = smooth(channel, width)
            centre = static_part(denoised, fitted, thin)
            put(paths[row], travel(denoised, centre, True))
        for index in range(count):
            centred[row, index] = channel[index] - centre
    return centred, paths


@part
def metres_per_unit(centred: Complexes, wavelength_m: float) -> float:
    """The scale of a channel's path, as far as the arc's centre is right."""
    return wavelength_m / (4 * np.pi * mean_radius(centred, 0j) + 1e-300)
