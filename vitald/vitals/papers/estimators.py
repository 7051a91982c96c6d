"""The papers' estimators, for comparison. They do not hold back when in doubt."""

import math

import numpy as np

from vitald.dsp.arc import unwrapped_phase
from vitald.dsp.arrays import Floats
from vitald.dsp.ellipse import balanced
from vitald.dsp.modwt import mra
from vitald.vitals.measure.motion import Motion
from vitald.vitals.measure.rhythm import RATE_WINDOW_S
from vitald.vitals.papers.vmd import BREATH_BAND_HZ, separate

# Seflek's pass bands. Pramanik uses the same for the heart.
RESPIRATION_BAND_HZ = (0.1, 0.5)
HEART_BAND_HZ = (0.8, 2.0)
_WINDOW_S = 30.0
_FILTER_ORDER = 8
_RESOLUTION_HZ = 0.002
# A heartbeat pattern is searched for every rate that the options allow, by its lines in the second
# band. Below that it holds little but leftover breath, and above it noise.
_BEATS_HZ, _LINES_HZ = (30 / 60, 220 / 60), (0.75, 8.0)
# Higher harmonics count for less, or half the rate would score as well as the rate.
_HARMONIC_WEIGHTS = (1.0, 0.8, 0.7, 0.6, 0.5)


def paper_rates(motion: Motion, method: str) -> tuple[float, float]:
    """Respiration and heart rate, from the strongest channel."""
    echo = motion.latest(min(_WINDOW_S, motion.still_s))
    if not motion.single_channel and np.ptp(unwrapped_phase(echo)) > np.pi:
        circle = balanced(echo)
        echo = echo if circle is None else circle
    signal = echo.real.copy() if motion.single_channel else unwrapped_phase(echo)
    if method == "vmd":
        return vmd_rates(signal, motion.rate_hz)
    estimate = fft_rate if method == "fft" else modwt_rate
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


def vmd_rates(signal: Floats, rate_hz: float) -> tuple[float, float]:
    """Li: the rates of the breathing and the heartbeat pattern, in 20 to 30 s of motion."""
    breathing, heartbeat = separate(signal, rate_hz)
    # Its speed levels the slope that breathing leaves in the spectrum.
    speed = _band_passed(np.diff(heartbeat), rate_hz, _LINES_HZ)
    return (
        _peak_rate(breathing, rate_hz, BREATH_BAND_HZ),
        _peak_rate(speed * np.sqrt(np.hanning(len(speed))), rate_hz, _BEATS_HZ, _HARMONIC_WEIGHTS),
    )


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


def _peak_rate(
    signal: Floats, rate_hz: float, band_hz: tuple[float, float], weights: tuple[float, ...] = (1,)
) -> float:
    """That in the band whose first harmonics, with these weights, add up to the most."""
    size = 1 << math.ceil(math.log2(max(rate_hz / _RESOLUTION_HZ, len(signal))))
    low, high = (round(edge_hz * size / rate_hz) for edge_hz in band_hz)
    lines = np.pad(abs(np.fft.rfft(signal, size)), (0, len(weights) * high))
    harmonics = np.outer(np.arange(1, len(weights) + 1), np.arange(low, high + 1))
    return 60 * rate_hz * (low + int((weights @ lines[harmonics]).argmax())) / size
