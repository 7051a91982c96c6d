"""Signals in which the heartbeat stands out of white noise.

The beat's fundamental lies under the harmonics of breathing, but its sharp edges reach 18 Hz. They
show twice: in the acceleration along the echo's arc, and as bursts in the finest MODWT levels.
"""

import math
from typing import NamedTuple

import numpy as np

from vitald.dsp.arc import turns_about
from vitald.dsp.arrays import Complexes, Floats, Singles
from vitald.dsp.jit import kernel, part
from vitald.dsp.modwt import half_band, resolve
from vitald.dsp.principal import common_part
from vitald.dsp.pulse import flatten_line, phase_acceleration, steadied_acceleration, whiten
from vitald.dsp.smooth import power_of, rough_quantile, smooth
from vitald.dsp.spectrum import fast_size, powers
from vitald.dsp.statistics import mean
from vitald.dsp.sums import put
from vitald.vitals.measure.motion import Motion

# Weaker channels still help with breathing, but hold too little of the beat to pay their way.
_MOST_CHANNELS = 2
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
# Keeps the whitening from wrapping one end of the window on to the other.
_PADDING_S = 2.0
_TINY = 1e-300


class PulseTraces(NamedTuple):
    values: Singles
    """Shape `(traces, n)`: the acceleration, and the bursts where sampled, with unit noise."""
    trust: Floats
    """From 0 to 1: low where a twitch drowns the beat."""
    spectra: Floats
    """Power from zero to `highest_hz`: of the acceleration before whitening, then of each trace."""
    rate_hz: float
    highest_hz: float
    acceleration: Floats
    """As sampled, and neither levelled nor whitened."""
    flips: bool
    """Whether a beat may come upside down, as on one channel."""

    def linear_trace(self) -> Floats:
        """Like `values[0]`, but in proportion to the pulse, which times a clear beat better."""
        count, length = len(self.acceleration), len(self.trust)
        size, stretch = fast_size(count), length // count
        spectrum = np.fft.rfft(self.acceleration * self.trust[::stretch], size)
        _whiten(spectrum[None], 2 * self.highest_hz / size, 0.0)
        return math.sqrt(length) * np.fft.irfft(spectrum, stretch * size)[:length]


def pulse_traces(motion: Motion, breathing_hz: float) -> PulseTraces:
    """Since the last motion artefact. Unless `breathing_hz` is 0, its lines are taken out."""
    count, rate_hz = motion.samples(motion.still_s), motion.rate_hz
    size, stretch = fast_size(count + _PADDING_S * rate_hz), math.ceil(_LEAST_RATE_HZ / rate_hz)
    padded, acceleration, trust = _coloured(
        motion.centred, count, rate_hz, motion.single_channel, half_band("sym4"), size, stretch
    )
    spectra = np.fft.rfft(padded)
    power = _whiten(spectra, rate_hz / size, breathing_hz)
    white = np.fft.irfft(spectra, stretch * size)[:, : stretch * count]
    values = (math.sqrt(stretch * count) * white).astype(np.float32)
    rates_hz = stretch * rate_hz, rate_hz / 2
    return PulseTraces(values, trust, power, *rates_hz, acceleration, motion.single_channel)


@part
def _accelerations(
    channel: Complexes, rate_hz: float, single_channel: bool, linear: Floats
) -> tuple[Floats, Floats]:
    """Along the arc, and of each part of the echo. Fills `linear` with the first, weighted."""
    if single_channel:
        parts = np.zeros((1, len(channel)))
        for index in range(1, len(channel) - 1):
            around = channel[index - 1].real + channel[index + 1].real
            linear[index] = parts[0, index] = around - 2 * channel[index].real
        return parts[0], parts
    turns, angles, radii = turns_about(channel, 0j)
    acceleration, amplitude = phase_acceleration(angles, radii)
    usual = smooth(amplitude, rate_hz)
    for index in range(len(channel)):
        linear[index] = acceleration[index] * (amplitude[index] / (usual[index] + _TINY))
    return acceleration, steadied_acceleration(channel, smooth(turns, _STEADYING_S * rate_hz))


@kernel("Tuple((f8[:, ::1], f8[::1], f8[::1]))(c16[:, ::1], i8, f8, b1, f8[::1], i8, i8)")
def _coloured(
    centred: Complexes,
    count: int,
    rate_hz: float,
    single_channel: bool,
    taps: Floats,
    size: int,
    stretch: int,
) -> tuple[Floats, Floats, Floats]:
    """The traces before whitening, padded to `size`; the linear acceleration; and the trust."""
    shape = min(len(centred), _MOST_CHANNELS), count
    linear, levelled = np.zeros(shape), np.zeros(shape)
    bursts, twitching = np.zeros(count), np.zeros(count)
    levels = (rate_hz >= 4 * _LOWEST_BURST_HZ) + (rate_hz >= 8 * _LOWEST_BURST_HZ)
    for row in range(len(linear)):
        channel = centred[row, centred.shape[1] - count :]
        acceleration, parts = _accelerations(channel, rate_hz, single_channel, linear[row])
        power = power_of(parts)
        total = count * mean(power) + _TINY
        for index in range(count):
            twitching[index] += power[index] / total
            power[index] += acceleration[index] * acceleration[index]
        level = smooth(power, _ACCELERATION_LEVEL_S * rate_hz)
        high = rough_quantile(level, 0.9)
        floor = _STEADY_FLOOR * high if high < _STEADY_LEVEL * rough_quantile(level, 0.25) else 0.0
        for index in range(count):
            levelled[row, index] = linear[row, index] / np.sqrt(max(level[index], floor + _TINY))
        band_powers = np.zeros((levels, count))
        for side in range(len(parts) if levels else 0):
            bands = resolve(parts[side], levels, taps, False)
            for band in range(levels):
                for index in range(count):
                    band_powers[band, index] += bands[band, index] * bands[band, index]
        for band in range(levels):
            level = smooth(band_powers[band], _ENVELOPE_LEVEL_S * rate_hz)
            for index in range(count):
                bursts[index] += band_powers[band, index] / (level[index] + _TINY)
    for index in range(count):
        bursts[index] = np.sqrt(bursts[index])
    padded = np.zeros((2 if levels else 1, size))
    for row in range(len(padded)):
        trace = bursts if row else common_part(levelled, levelled, True)
        centre = mean(trace)
        for index in range(count):
            padded[row, index] = trace[index] - centre
    twitching, trust = smooth(twitching, _TWITCH_S * rate_hz), np.zeros(stretch * count)
    usual = rough_quantile(twitching, 0.5) + _TINY
    for index in range(count):
        twitching[index] = np.sqrt(min(1.0, usual / (twitching[index] + _TINY)))
    for copy in range(stretch):
        for index in range(count):
            trust[np.uint64(stretch * index + copy)] = twitching[index]
    return padded, common_part(linear, linear, True), trust


@kernel("f8[:, ::1](c16[:, ::1], f8, f8)")
def _whiten(spectra: Complexes, bin_hz: float, breathing_hz: float) -> Floats:
    """In place. Returns the power of the first before, and of each after."""
    power = np.zeros((len(spectra) + 1, spectra.shape[1]))
    put(power[0], powers(spectra[:1], 1.0)[0])
    for row in range(len(spectra)):
        for harmonic in range(1, 3 if breathing_hz else 0):
            line_hz = harmonic * breathing_hz
            reach_hz = _LINE_HZ + _LINE_SHARE * line_hz
            first, last = round((line_hz - reach_hz) / bin_hz), round((line_hz + reach_hz) / bin_hz)
            flatten_line(spectra[row], first, last, round(_WHITENING_HZ / bin_hz))
        whiten(spectra[row], round(_LOWEST_HZ / bin_hz), _WHITENING_HZ / bin_hz)
        put(power[row + 1], powers(spectra[row : row + 1], 1.0)[0])
    return power
