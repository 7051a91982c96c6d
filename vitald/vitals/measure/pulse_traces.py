"""Signals in which the heartbeat stands out of white noise.

The beat's fundamental lies under the harmonics of breathing, but its sharp edges reach 18 Hz. They
show twice: in the acceleration along the echo's arc, and as bursts in the finest MODWT levels.
"""

import math
from dataclasses import dataclass

import numpy as np

from vitald.dsp.arc import turns_about
from vitald.dsp.arrays import Complexes, Floats, Singles
from vitald.dsp.modwt import mra
from vitald.dsp.periodicity import autocorrelation
from vitald.dsp.principal import common_part
from vitald.dsp.pulse import flatten_line, phase_acceleration, steadied_acceleration, whiten
from vitald.dsp.smooth import add_relative, power_of, rough_quantile, smooth
from vitald.dsp.spectrum import fast_size, powers

# Slower sources are interpolated to this, since beats are placed on whole samples.
_LEAST_RATE_HZ = 30.0
# Dividing by a running level makes a twitch weigh no more than a beat. The acceleration's level
# follows quickly; an envelope's must span a beat, or it would flatten the burst itself.
_ACCELERATION_LEVEL_S = 0.11
_ENVELOPE_LEVEL_S = 0.25
# Turning that is slower than this is breathing or sway.
_STEADYING_S = 0.15
# Below this, an envelope follows the breath more than the beat.
_LOWEST_BURST_HZ = 4.0
_LOWEST_HZ = 0.5
# Wider than the spacing of a beat's harmonics, so that whitening keeps them.
_WHITENING_HZ = 1.25
# A level that varies less than this is plain noise. Dividing by it would only fold its high
# frequencies down on to the beat.
_STEADY_LEVEL = 4.0
# A steady level is floored at this many times its upper decile, which makes it all but constant.
_STEADY_FLOOR = 1.5
_TWITCH_S = 0.5
# Half the width of a harmonic of breathing: the window's part, and that of uneven breaths.
_LINE_HZ, _LINE_SHARE = 0.04, 0.05
_LONGEST_LAG_S = 6.0
_TINY = 1e-300


@dataclass(frozen=True)
class PulseTraces:
    values: Singles
    """Shape `(traces, n)`: the acceleration, and the bursts where sampled, with unit noise."""
    trust: Floats
    """From 0 to 1: low where a twitch drowns the beat."""
    autocorrelation: Floats
    """Mean over the traces, 1 at lag 0."""
    spectra: Floats
    """Power from zero to `highest_hz`: of the acceleration before whitening, then of each trace."""
    rate_hz: float
    highest_hz: float
    accelerations: Floats
    """Of each channel, as sampled and not levelled."""

    def linear_trace(self) -> Floats:
        """Like `values[0]`, but in proportion to the pulse, which times a clear beat better."""
        count, length = self.accelerations.shape[1], len(self.trust)
        size, stretch = fast_size(count), length // count
        trusted = _together(self.accelerations) * self.trust[::stretch]
        spectrum = np.fft.rfft(trusted, size)
        bin_hz = 2 * self.highest_hz / size
        whiten(spectrum, round(_LOWEST_HZ / bin_hz), _WHITENING_HZ / bin_hz)
        return math.sqrt(length) * np.fft.irfft(spectrum, stretch * size)[:length]

    def recent_autocorrelation(self, duration_s: float) -> Floats:
        return autocorrelation(self.values, round(duration_s * self.rate_hz))


def pulse_traces(
    centred: Complexes,
    rate_hz: float,
    *,
    single_channel: bool,
    breathing_hz: float | None,
) -> PulseTraces:
    """`centred` has the shape `(channels, n)`, with each arc's centre at zero."""
    count = centred.shape[1]
    accelerations, bursts, unrest = np.empty(centred.shape), np.zeros(count), np.zeros(count)
    levels = min(2, int(math.log2(rate_hz / _LOWEST_BURST_HZ)) - 1)
    linear = np.empty(centred.shape)
    for row in range(len(centred)):
        channel = centred[row]
        if single_channel:
            parts, steps = np.zeros((1, count)), channel.real[1:] - channel.real[:-1]
            parts[0, 1:-1] = steps[1:] - steps[:-1]
            linear[row] = acceleration = parts[0]
        else:
            turning, angles, radii = turns_about(channel, 0j)
            acceleration, amplitude = phase_acceleration(angles, radii)
            linear[row] = acceleration * amplitude / (smooth(amplitude, rate_hz) + _TINY)
            parts = steadied_acceleration(channel, smooth(turning, _STEADYING_S * rate_hz))
        power = power_of(parts)
        level = smooth(acceleration * acceleration + power, _ACCELERATION_LEVEL_S * rate_hz)
        high = rough_quantile(level, 0.9)
        floor = _STEADY_FLOOR * high if high < _STEADY_LEVEL * rough_quantile(level, 0.25) else 0
        accelerations[row] = linear[row] / np.sqrt(np.maximum(level, floor + _TINY))
        unrest += power * (1 / (float(power.sum()) + _TINY))
        if levels > 0:
            bands = np.array([mra(parts[part], levels) for part in range(len(parts))])
            for band in range(levels):
                add_relative(bursts, power_of(bands[:, band].copy()), _ENVELOPE_LEVEL_S * rate_hz)

    traces = [_together(accelerations), np.sqrt(bursts)][: 2 if levels > 0 else 1]
    unrest = smooth(unrest, _TWITCH_S * rate_hz) + _TINY
    trust = np.sqrt(np.minimum(1.0, rough_quantile(unrest, 0.5) / unrest))
    return _whitened(traces, linear, trust, rate_hz, breathing_hz)


def _together(channels: Floats) -> Floats:
    return common_part(channels, channels, True)


def _whitened(
    traces: list[Floats], linear: Floats, trust: Floats, rate_hz: float, breathing_hz: float | None
) -> PulseTraces:
    count = len(trust)
    size = fast_size(count + _LONGEST_LAG_S * rate_hz)
    bin_hz = rate_hz / size
    padded = np.zeros((len(traces), size))
    for row, trace in enumerate(traces):
        np.subtract(trace, float(trace.sum()) / count, out=padded[row, :count])
    # The spare row takes the power spectrum, which turns into the autocorrelation.
    spectra = np.empty((len(traces) + 1, size // 2 + 1), np.complex128)
    np.fft.rfft(padded, out=spectra[1:])
    spectra[0] = spectra[1]
    stretch = math.ceil(_LEAST_RATE_HZ / rate_hz)
    for row in range(1, len(spectra)):
        for line_hz in (breathing_hz, 2 * breathing_hz) if breathing_hz else ():
            reach_hz = _LINE_HZ + _LINE_SHARE * line_hz
            first, last = round((line_hz - reach_hz) / bin_hz), round((line_hz + reach_hz) / bin_hz)
            flatten_line(spectra[row], first, last, round(_WHITENING_HZ / bin_hz))
        whiten(spectra[row], round(_LOWEST_HZ / bin_hz), _WHITENING_HZ / bin_hz)
    power = powers(spectra, 1.0)
    spectra[0] = power[1] + power[-1]
    both = np.fft.irfft(spectra, stretch * size)
    return PulseTraces(
        values=(math.sqrt(stretch * count) * both[1:, : stretch * count]).astype(np.float32),
        trust=trust.repeat(stretch),
        autocorrelation=stretch / 2 * both[0, : stretch * size // 2],
        spectra=power,
        rate_hz=stretch * rate_hz,
        highest_hz=rate_hz / 2,
        accelerations=linear,
    )
