"""Takes one heart out of a signal, so that a weaker one can be seen."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vitald.dsp.arrays import Floats

_POINTS = 64
_HARMONICS = 12
_ROUNDS = 3
# Lengths of the smoothing windows, in beats.
_GAIN_BEATS = 1.8
_TIMING_BEATS = 4.0


def without_beats(signal: NDArray[Any], period: float) -> NDArray[Any]:
    """Fit gain(t) × shape(beat phase) and subtract it. `period` is in samples, and may wander.

    The gain follows the breath and may change sign, which rules out a plain average of beats.
    """
    if not signal.imag.any():
        signal = signal.real  # several times quicker
    even = np.arange(len(signal)) / period
    carrier = np.exp(2j * np.pi * even)
    power = abs(signal) ** 2
    line = _smooth((power - _smooth(power, 2 * period)) / carrier, _TIMING_BEATS * period)
    wander = np.unwrap(np.angle(line * line.mean().conj() + 0.3 * abs(line.mean()) ** 2))
    # A heart with no harmonics leaves no line in the power, and is better off with even beats.
    fits = [_first_fit(signal, phase) for phase in (even, even + wander / (2 * np.pi))]
    _, phase, shape = max(fits, key=lambda fit: fit[0])
    orders = np.arange(_POINTS // 2 + 1)
    for _ in range(_ROUNDS):
        places = np.rint(phase * _POINTS).astype(int) % _POINTS
        beats = shape[places]
        weight = _smooth(beats**2, _GAIN_BEATS * period)
        gain = _smooth(signal * beats, _GAIN_BEATS * period) / (weight + 1e-30)
        rest = signal - gain * beats
        slope = gain * np.fft.irfft(2j * np.pi * orders * np.fft.rfft(shape))[places]
        pull = _smooth((rest * slope.conj()).real, _TIMING_BEATS * period)
        weight = _smooth(abs(slope) ** 2, _TIMING_BEATS * period)
        phase = phase + pull / (weight + 0.2 * weight.mean() + 1e-30)
        places = np.rint(phase * _POINTS).astype(int) % _POINTS
        shape = np.bincount(places, (signal * gain.conj()).real, _POINTS).astype(float)
        weight = np.bincount(places, abs(gain) ** 2, _POINTS).astype(float)
        shape = _band_limited(shape / (weight + 0.1 * weight.mean() + 1e-30))
    return np.asarray(rest)


def _first_fit(signal: NDArray[Any], phase: Floats) -> tuple[float, Floats, Floats]:
    """The energy in the first principal component of the beats, the phase, and that component."""
    steps = np.arange(np.ceil(phase[0]) * _POINTS, np.floor(phase[-1]) * _POINTS) / _POINTS
    beats = np.interp(steps, phase, signal).reshape(-1, _POINTS)
    covariance = (beats.conj().T @ beats).real
    shape = covariance[covariance.diagonal().argmax()]
    for _ in range(8):
        shape = covariance @ shape
        shape /= np.linalg.norm(shape) + 1e-30
    return float(shape @ covariance @ shape), phase, _band_limited(shape)


def _band_limited(shape: Floats) -> Floats:
    harmonics = np.fft.rfft(shape)[: _HARMONICS + 1]
    harmonics[0] = 0
    return np.fft.irfft(harmonics, _POINTS)


def _smooth(values: NDArray[Any], length: float) -> NDArray[Any]:
    return np.convolve(values, _window(round(length / 2)), "same")


@cache
def _window(reach: int) -> Floats:
    window = np.hanning(2 * reach + 1)
    shares: Floats = window / window.sum()
    return shares
