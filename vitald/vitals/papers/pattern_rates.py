"""The rates of the breathing and heartbeat patterns that VMD separates, or None if unclear.

Rates are sought over all that the options allow, so that one outside the user's limits gives no
rate rather than the nearest wrong one.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vitald.dsp.arrays import Floats

SLOWEST_BREATH_HZ = 4 / 60
# The least autocorrelation at one period for which breathing counts as repeating.
_LEAST_LIKENESS = 0.4
# A pattern also repeats after two and three periods. The shortest lag this good is the period.
_NEAR_BEST = 0.75
# Any narrow mode repeats, even one of noise, so its line must also be this many times the median
# power about it.
_LEAST_PROMINENCE = 12.0
# The noise about a line is judged over this much of the spectrum.
_SURROUNDINGS_HZ = 1.2

_BEATS_HZ = np.arange(30, 220, 0.25) / 60
# The heartbeat pattern holds little but leftover breath below either of these.
_LOWEST_LINE_HZ = 0.75
_LEAST_BEATS_PER_BREATH = 1.7
_HIGHEST_LINE_HZ = 8.0
_HARMONIC_WEIGHTS = (1.0, 0.8, 0.7, 0.6, 0.5)
# A line counts by the logarithm of its power over this many times the median about it. White noise
# reaches the least score in under one window of a hundred.
_LINE_FLOOR = 3.0
_LEAST_SCORE = 3.0
# No rate is given if another scores this share of the best, unless they share their harmonics.
_MOST_RIVALRY = 0.6
_KIN = np.array([1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3])
_KIN_TOLERANCE = 0.06
# Twice the rate shares half of the harmonics, so it is a rival only at this share.
_MOST_DOUBLE_RIVALRY = 0.8
# Multiples of the breath that are taken out of the heartbeat pattern, and how wide a notch it cuts.
_LOCKED_HARMONICS = np.arange(1, 6)
_NOTCH_HZ = 0.09
_SLOWEST_USUAL_BEAT_HZ = 52 / 60


def breath_hz(breathing: Floats, motion: Floats, rate_hz: float) -> float | None:
    """By autocorrelation. `motion` is the whole signal, less its trend."""
    count = len(breathing)
    power = abs(np.fft.rfft(breathing - breathing.mean(), 2 * count)) ** 2
    likeness = np.fft.irfft(power)[: min(count * 2 // 3, int(rate_hz / SLOWEST_BREATH_HZ))]
    if not likeness[0] > 0:
        return None
    likeness /= likeness[0] * (1 - np.arange(len(likeness)) / count)
    lags = 1 + np.flatnonzero((likeness[1:-1] > likeness[:-2]) & (likeness[1:-1] >= likeness[2:]))
    lags = lags[lags > np.argmax(likeness < 0)]
    if not len(lags) or (best := likeness[lags].max()) < _LEAST_LIKENESS:
        return None
    lag = lags[np.argmax(likeness[lags] >= _NEAR_BEST * best)]
    before, at, after = likeness[lag - 1 : lag + 2]
    found_hz = float(rate_hz / (lag + (after - before) / (2 * (2 * at - before - after))))
    return found_hz if _stands_out(motion, rate_hz, found_hz) else None


def beat_hz(
    heartbeat: Floats, breathing: Floats, breath_rate_hz: float | None, rate_hz: float
) -> float | None:
    """By a comb over the lines that stand out of the pattern's spectrum."""
    lowest_hz = max(_LOWEST_LINE_HZ, _LEAST_BEATS_PER_BREATH * (breath_rate_hz or 0))
    speed = _speed(heartbeat, rate_hz, lowest_hz)
    if breath_rate_hz:
        speed = _without_breath(speed, breathing, breath_rate_hz / rate_hz)
    freqs_hz, lines = _lines(speed, rate_hz, lowest_hz)
    scores = np.zeros(len(_BEATS_HZ))
    for harmonic, weight in enumerate(_HARMONIC_WEIGHTS, 1):
        scores += weight * np.interp(harmonic * _BEATS_HZ, freqs_hz, lines, 0, 0)
    best = np.argmax(scores)
    found_hz = float(_BEATS_HZ[best])
    unrelated = abs(_BEATS_HZ[:, None] / found_hz - _KIN).min(axis=1) > _KIN_TOLERANCE
    if scores[best] < _LEAST_SCORE or scores[unrelated].max() > _MOST_RIVALRY * scores[best]:
        return None
    if np.interp(2 * found_hz, _BEATS_HZ, scores, right=0) > _MOST_DOUBLE_RIVALRY * scores[best]:
        return None
    if breath_rate_hz:
        # A beat on a multiple of the breath is removed with it, and its second harmonic remains.
        notched = abs(found_hz / 2 - _LOCKED_HARMONICS * breath_rate_hz).min() < _NOTCH_HZ
        if notched and found_hz / 2 > max(lowest_hz, _SLOWEST_USUAL_BEAT_HZ):
            return None
        if found_hz < _LEAST_BEATS_PER_BREATH * breath_rate_hz:
            return None
    return found_hz


def _stands_out(motion: Floats, rate_hz: float, line_hz: float) -> bool:
    """Whether this is the main line, and stands out of both white noise and a random walk."""
    powers = abs(np.fft.rfft(motion * np.hanning(len(motion)))) ** 2
    freqs_hz = np.fft.rfftfreq(len(motion), 1 / rate_hz)
    about = (freqs_hz > line_hz / 2) & (freqs_hz < line_hz + _SURROUNDINGS_HZ)
    on = abs(freqs_hz - line_hz) <= freqs_hz[1]
    return powers[on].max() > powers[about].max() / 2 and all(
        spectrum[on].max() > _LEAST_PROMINENCE * np.median(spectrum[about])
        for spectrum in (powers, powers * freqs_hz**2)
    )


def _speed(heartbeat: Floats, rate_hz: float, lowest_hz: float) -> Floats:
    """Weighted by frequency, which levels the slope that breathing leaves in the spectrum."""
    count = len(heartbeat)
    spectrum = np.fft.rfft(np.r_[heartbeat, heartbeat[::-1]])
    freqs_hz = np.fft.rfftfreq(2 * count, 1 / rate_hz)
    speed = np.fft.irfft(spectrum * freqs_hz * (freqs_hz > lowest_hz))[:count]
    # The mirror puts a kink into the breath at each end, which rings for about a second.
    edge_s = np.minimum(np.arange(count), np.arange(count)[::-1]) / rate_hz
    speed *= np.minimum(edge_s, 1) ** 2
    return speed


def _without_breath(speed: Floats, breathing: Floats, cycles_per_sample: float) -> Floats:
    """Less what keeps in step with the breath, however unevenly that comes."""
    count = len(speed)
    ratios = np.fft.fftfreq(2 * count) / cycles_per_sample
    fundamental = np.fft.fft(breathing, 2 * count) * (abs(ratios - 1) < 0.5)
    angles = np.outer(np.angle(np.fft.ifft(fundamental)[:count]), _LOCKED_HARMONICS)
    locked = np.hstack((np.cos(angles), np.sin(angles)))
    rest: Floats = speed - locked @ np.linalg.lstsq(locked, speed)[0]
    return rest


def _lines(speed: Floats, rate_hz: float, lowest_hz: float) -> tuple[Floats, Floats]:
    """Frequencies, and how far the power at each stands out."""
    padded = 4 * len(speed)
    freqs_hz = np.linspace(0, rate_hz / 2, padded // 2 + 1, dtype=np.float64)
    kept = (freqs_hz > lowest_hz) & (freqs_hz < _HIGHEST_LINE_HZ)
    powers = abs(np.fft.rfft(speed * np.sqrt(np.hanning(len(speed))), padded)[kept]) ** 2
    half = int(_SURROUNDINGS_HZ / 2 / freqs_hz[1])
    # The median changes slowly, so it is taken at every eighth frequency only.
    medians = np.median(sliding_window_view(np.pad(powers, half, "reflect"), 2 * half + 1)[::8], 1)
    floors = _LINE_FLOOR * np.interp(np.arange(len(powers)) / 8, np.arange(len(medians)), medians)
    return freqs_hz[kept], np.log(np.maximum(powers / np.maximum(floors, 1e-300), 1))
