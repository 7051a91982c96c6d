"""The papers' estimators, for comparison. They do not hold back when in doubt."""

import math
from collections.abc import Callable

import numpy as np

from vitald.dsp.arc import unwrapped_phase
from vitald.dsp.arrays import Floats
from vitald.dsp.dacm import dacm
from vitald.dsp.ellipse import balanced
from vitald.dsp.modwt import mra
from vitald.options import Options
from vitald.vitals.measure.motion import Motion
from vitald.vitals.measure.rhythm import RATE_WINDOW_S
from vitald.vitals.papers.vmd import vmd_rates

# Seflek's pass bands. Pramanik uses the same for the heart.
RESPIRATION_BAND_HZ = (0.1, 0.5)
HEART_BAND_HZ = (0.8, 2.0)
_WINDOW_S = 30.0
_FILTER_ORDER = 8
_RESOLUTION_HZ = 0.002


def paper_rates(
    motion: Motion, still_s: float, options: Options
) -> tuple[float | None, float | None]:
    """Respiration and heart rate by `options.method`, from the strongest channel."""
    echo = motion.latest(min(_WINDOW_S, still_s))
    if not motion.single_channel and np.ptp(unwrapped_phase(echo)) > np.pi:
        circle = balanced(echo)
        echo = echo if circle is None else circle
    demodulate = dacm if options.method == "vmd" else unwrapped_phase
    signal = echo.real.copy() if motion.single_channel else demodulate(echo)
    if options.method == "vmd":
        return vmd_rates(signal, motion.rate_hz, options)
    estimate: Callable[[Floats, float, tuple[float, float]], float]
    estimate = fft_rate if options.method == "fft" else modwt_rate
    return (
        estimate(signal, motion.rate_hz, RESPIRATION_BAND_HZ),
        estimate(signal[-motion.samples(RATE_WINDOW_S) :], motion.rate_hz, HEART_BAND_HZ),
    )


def fft_rate(signal: Floats, rate_hz: float, band_hz: tuple[float, float]) -> float:
    """Seflek: band-pass, autocorrelation, and the peak of its FFT."""
    passed = _band_passed(signal, rate_hz, band_hz)
    autocorrelation = np.fft.irfft(abs(np.fft.rfft(passed, 2 * len(passed))) ** 2)
    return _peak_rate(np.fft.fftshift(autocorrelation), rate_hz, band_hz)


def modwt_rate(signal: Floats, rate_hz: float, band_hz: tuple[float, float]) -> float:
    """Pramanik: band-pass, the MODWT level of highest relative energy, and the peak of its FFT."""
    # The paper's four levels at 1 kHz miss the heart, so these are the four that end at the band.
    deepest = math.ceil(math.log2(rate_hz / band_hz[0])) - 1
    levels = mra(_band_passed(signal, rate_hz, band_hz), deepest)[:-1][-4:]
    return _peak_rate(levels[np.argmax((levels**2).sum(axis=1))], rate_hz, band_hz)


def _band_passed(signal: Floats, rate_hz: float, band_hz: tuple[float, float]) -> Floats:
    """A Butterworth response with no phase shift, on the signal mirrored to soften its ends."""
    level = signal - np.linspace(signal[0], signal[-1], len(signal))
    mirrored = np.r_[level, -level[::-1]]
    frequencies_hz = np.fft.rfftfreq(len(mirrored), 1 / rate_hz) + 1e-9
    gain = 1 / np.sqrt(
        (1 + (band_hz[0] / frequencies_hz) ** (2 * _FILTER_ORDER))
        * (1 + (frequencies_hz / band_hz[1]) ** (2 * _FILTER_ORDER))
    )
    return np.fft.irfft(np.fft.rfft(mirrored) * gain)[: len(signal)]


def _peak_rate(signal: Floats, rate_hz: float, band_hz: tuple[float, float]) -> float:
    size = 1 << math.ceil(math.log2(max(rate_hz / _RESOLUTION_HZ, len(signal))))
    low, high = (round(edge_hz * size / rate_hz) for edge_hz in band_hz)
    peak = low + int(abs(np.fft.rfft(signal, size))[low : high + 1].argmax())
    return 60 * rate_hz * peak / size
