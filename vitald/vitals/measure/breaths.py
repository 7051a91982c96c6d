"""Candidates for the breathing, from how the echo repeats itself, each counted breath by breath.

The path along the arc survives a drift of many wavelengths, but not a short or bent arc. The
complex echo is the other way round. So each is a view of its own.
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.cycles import crossings, cycle_summary, follow_phase, without_jumps
from vitald.dsp.periodicity import block_means, recurrences, self_similarity
from vitald.dsp.principal import common_part
from vitald.dsp.smooth import band_passed, levelled
from vitald.dsp.spectrum import speed_spectra
from vitald.dsp.statistics import line_levels, peaks_near
from vitald.vitals.measure.motion import Motion

CANDIDATES = 3
RATE_WINDOW_S = 30.0
_WORKING_RATE_HZ = 9.9
# The band kept, as widths of running means: drift below it, the pulse and noise above.
_DRIFT_S, _DETAIL_S = 1.0, 0.13
# Breaths are brought to one size, with a floor that keeps a pause from being blown up to it.
_LEVEL_S, _LEVEL_FLOOR = 3.0, 0.2
# A step of the path this many times the usual is a slip of the phase or a jerk.
_JUMP = 4.0
# Beyond any limits, so that a rate outside them is seen for what it is.
_LONGEST_BREATH_S = 18.0
# Every multiple of the period repeats too, so a shorter lag goes first if it is this good.
_NEARLY_AS_GOOD = 0.65
# A swing past this share of the usual one, on both sides, counts as a breath.
_HYSTERESIS = 0.3
_FFT_SIZE = 1024
_MULTIPLES = np.array([1, 1 / 3, 1 / 2, 2 / 3, 1.5, 2, 3])


@dataclass(frozen=True)
class Breath:
    rates: list[float]
    """By its lag; by counting, in the path and in the echo; by phase in each."""
    regularity: float
    """Correlation of each breath with the one before."""
    starts_s: Floats
    """When each counted breath began, in seconds from now."""
    features: list[float]

    @property
    def rate(self) -> float:
        return self.rates[0]


class SlowMotion:
    """The newest `still_s` seconds of motion at about 10 Hz."""

    def __init__(self, motion: Motion, still_s: float) -> None:
        count = motion.samples(still_s)
        factor = max(1, int(motion.rate_hz / _WORKING_RATE_HZ))
        self.rate_hz = rate_hz = motion.rate_hz / factor
        self.single_channel = motion.single_channel
        paths = without_jumps(block_means(motion.paths[:, -count:], factor), _JUMP)
        echo = motion.centred[:, -count:]
        parts = np.concatenate((block_means(echo.real, factor), block_means(echo.imag, factor)))
        once = band_passed(paths, _DRIFT_S * rate_hz, _DETAIL_S * rate_hz)
        whole = band_passed(parts, _DRIFT_S * rate_hz, _DETAIL_S * rate_hz)
        # A sway of centimetres gets through one cut, and a slow breath does not get through two.
        self.bands = [once, band_passed(once, _DRIFT_S * rate_hz, 0.0), whole]
        self.waves = np.array((common_part(paths, once, False), common_part(parts, whole, False)))
        """The path, and the echo along its long axis."""
        self.spectra = speed_spectra(self.waves, round(RATE_WINDOW_S * rate_hz), _FFT_SIZE)
        """The power of their speeds."""
        self.bin_hz = rate_hz / _FFT_SIZE
        totals = self.spectra.sum(axis=1).tolist()
        self.levels = [math.log(total / self.spectra.shape[1] + 1e-300) for total in totals]
        """The logarithm of each spectrum's mean."""


def find_breaths(slow: SlowMotion) -> list[Breath]:
    """The likeliest first."""
    rate_hz, count = slow.rate_hz, slow.waves.shape[1]
    # A lag needs most of itself in overlap before it is believed.
    lags = int(min(_LONGEST_BREATH_S * rate_hz, 0.58 * count))
    # First the blend of all views, then each.
    views, votes = np.zeros((1 + len(slow.bands), lags)), [0.0]
    for row, band in enumerate(slow.bands, 1):
        even = levelled(band, _LEVEL_S * rate_hz, _LEVEL_FLOOR)
        views[row] = own = self_similarity(even, lags, round(25 * rate_hz))
        # Cubed, so that a good view outweighs a poor one.
        votes.append(max([0.01, *recurrences(own)[:, 1].tolist()]) ** 3)
    views[0] = np.array([vote / sum(votes) for vote in votes]) @ views
    return [_count(slow, period, views) for period in _periods(slow, views[0])]


def _periods(slow: SlowMotion, similarity: Floats) -> list[float]:
    peaks = recurrences(similarity).tolist()
    least = _NEARLY_AS_GOOD * max([0, *(height for _, height in peaks)])
    first = [lag for lag, height in peaks if height >= least][:1]
    # Uneven breaths hardly repeat, but still make a hump in the spectrum.
    low, high = (round(edge_hz / slow.bin_hz) for edge_hz in (0.08, 1.0))
    hump = _FFT_SIZE / (low + int((slow.spectra[0, low:high] / np.arange(low, high)).argmax()))
    # Near its null, one channel shows two humps for each breath.
    doubled = [2 * lag for lag in first if slow.single_channel]
    by_height = [lag for lag, _ in sorted(peaks, key=lambda peak: -peak[1])]
    periods: list[float] = []
    for period in [*first, hump, *doubled, *by_height]:
        if period < slow.waves.shape[1] / 1.5 and all(abs(period / p - 1) > 0.12 for p in periods):
            periods.append(period)
            if len(periods) == CANDIDATES:
                break
    return periods


def _count(slow: SlowMotion, period: float, similarities: Floats) -> Breath:
    rate_hz, end = slow.rate_hz, slow.waves.shape[1] - 1
    start = end - RATE_WINDOW_S * rate_hz
    bands = band_passed(slow.waves, period / 3, period / 12)
    path = levelled(bands[:1], period, _LEVEL_FLOOR)[0]
    echo = levelled(bands[1:], period, _LEVEL_FLOOR)[0]
    marks = crossings(path, _HYSTERESIS)
    by_path, *path_evenness = cycle_summary(marks, start, end, period).tolist()
    by_echo, *echo_evenness = cycle_summary(
        crossings(echo, _HYSTERESIS), start, end, period
    ).tolist()
    by_path_phase, *path_turning = follow_phase(path, start, period)
    by_echo_phase, *echo_turning = follow_phase(echo, start, period)
    periods = period, by_path, by_echo, by_path_phase, by_echo_phase
    logs = [math.log(one / period) for one in periods]
    repeats, *views = peaks_near(similarities, _MULTIPLES, period, 0.06).tolist()
    lines = line_levels(slow.spectra, _MULTIPLES, _FFT_SIZE / period, 3.0, 0.06).tolist()
    whole, last = bands[0], bands[0, -round(max(period, 1)) :]
    lately = float(last.dot(last)) / len(last) / (float(whole.dot(whole)) / len(whole) + 1e-300)
    features = [
        *(math.log(rate_hz / period), math.log(end / period), math.log(lately + 1e-3)),
        *path_turning,
        *echo_turning,
        *[math.asinh(30 * one) for one in logs[1:]],
        *[math.sqrt(abs(one - other)) for one, other in combinations(logs, 2)],
        *path_evenness,
        *echo_evenness,
        *repeats,
        math.log(1.001 - min(repeats[0], 1)),
        *[own[multiple] for own in views for multiple in (0, 2, 5)],
        *[level - own[0] for own in lines for level in own[1:]],
        lines[0][0] - slow.levels[0],
        lines[1][0] - slow.levels[1],
    ]
    starts_s = (marks[::2, 0] - end) / rate_hz
    return Breath([60 * rate_hz / one for one in periods], repeats[0], starts_s, features)
