"""Sliding-window demodulation: from an echo to the motion of the chest."""

from dataclasses import dataclass

import numpy as np

from vitald.dsp.arc import mean_radius, moments, path_along_arc, static_part
from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.smooth import smooth
from vitald.vitals.echo import Echo

# Takes the edge off the noise, which biases a circle fit and slips the phase, yet passes the
# fastest turning that breathing causes.
_DENOISING_S = 0.03
_ARC_S = 25.0
# How drawn out a cloud must be to count as a stroke, from 0 (round) to 1 (a line). At wavelengths
# over 5 cm no breath can close a loop, so less will do.
_THIN, _THIN_AT_LONG_WAVES, _LONG_WAVE_M = 0.8, 0.4, 0.05


@dataclass(frozen=True)
class Motion:
    centred: Complexes
    """Each channel less its static part, shape `(channels, n)`."""
    paths: Floats
    """Travel along each channel's arc, in the echo's units. One real channel is its own path."""
    rate_hz: float
    wavelength_m: float
    single_channel: bool

    def samples(self, duration_s: float) -> int:
        return round(min(self.centred.shape[1], duration_s * self.rate_hz))

    def metres_per_unit(self, duration_s: float) -> float:
        """The scale of `paths[0]`, as far as the arc's centre is right."""
        radius = mean_radius(self.latest(duration_s), 8)
        return self.wavelength_m / (4 * np.pi * radius + 1e-300)

    def latest(self, duration_s: float) -> Complexes:
        """The newest part of the strongest channel."""
        return self.centred[0, -self.samples(duration_s) :]


def demodulate(echo: Echo, still_s: float) -> Motion:
    """The arcs are fitted to the newest `still_s` seconds, in which the body has stayed put."""
    fitted = round(min(still_s, _ARC_S) * echo.rate_hz)
    centred = np.array(echo.samples, np.complex128, order="C")
    paths = np.empty(centred.shape)
    thin = _THIN_AT_LONG_WAVES if echo.wavelength_m > _LONG_WAVE_M else _THIN
    for index in range(len(centred)):
        channel = centred[index]
        if echo.single_channel:
            channel -= moments(channel[-fitted:])[0]
            paths[index] = channel.real
            continue
        denoised = smooth(channel, _DENOISING_S * echo.rate_hz)
        centre = static_part(denoised, fitted, thin)
        channel -= centre
        paths[index] = path_along_arc(denoised, centre)
    return Motion(centred, paths, echo.rate_hz, echo.wavelength_m, echo.single_channel)
