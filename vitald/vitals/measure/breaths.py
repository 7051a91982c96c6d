"""Candidates for the breathing, from how the echo repeats itself, each counted breath by breath.

The path along the arc survives a drift of many wavelengths, but not a short or bent arc. The
complex echo is the other way round. So each is a view of its own.
"""

import math
from dataclasses import dataclass

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.cycles import crossings, cycle_summary, follow_phase, without_jumps
from vitald.dsp.periodicity import block_means, recurrences, self_similarity
from vitald.dsp.smooth import band_passed, levelled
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
_PAIRS = np.triu_indices(5, 1)
_MULTIPLES = np.array([1, 1 / 3, 1 / 2, 2 / 3, 1.5, 2, 3])


@dataclass(frozen=True)
class Breath:
    rates: Floats
    """By its lag; by counting, in the path and in the echo; by phase in each."""
    regularity: float
    """Correlation of each breath with the one before."""
    starts_s: Floats
    """When each counted breath began, in seconds from now."""
    features: Floats

    @property
    def rate(self) -> float:
        return float(self.rates[0])

    def cycles(self, ages_s: Floats) -> Floats:
        """How many breaths had been taken at these ages, from an arbitrary start."""
        if len(self.starts_s) < 2:
            return -ages_s * self.rate / 60
        even = self.starts_s * self.rate / 60
        ahead = np.interp(-ages_s, self.starts_s, np.arange(len(even)) - even)
        return ahead - ages_s * self.rate / 60


class SlowMotion:
    """The newest `still_s` seconds of motion at about 10 Hz."""

    def __init__(self, motion: Motion, still_s: float) -> None:
        count = motion.samples(still_s)
        factor = max(1, int(motion.rate_hz / _WORKING_RATE_HZ))
        self.rate_hz = rate_hz = motion.rate_hz / factor
        self.single_channel = motion.single_channel
        paths = without_jumps(block_means(motion.paths[:, -count:], factor), _JUMP)
        echo = motion.centred[:, -count:]
        parts = np.concatenate([block_means(part, factor) for part in (echo.real, echo.imag)])
        once, whole = (
            band_passed(rows, _DRIFT_S * rate_hz, _DETAIL_S * rate_hz, 0) for rows in (paths, parts)
        )
        # A sway of centimetres gets through one cut, and a slow breath does not get through two.
        self.bands = [once, band_passed(once, _DRIFT_S * rate_hz, 0.0, 0), whole]
        self.waves = np.stack((_along(paths, once), _along(parts, whole)))
        """The path, and the echo along its long axis."""
        speeds = np.diff(self.waves[:, -round(RATE_WINDOW_S * rate_hz) :])
        speeds -= speeds.mean(axis=1, keepdims=True)
        spectra = np.fft.rfft(speeds * np.sin(np.linspace(0, np.pi, speeds.shape[1])), _FFT_SIZE)
        self.spectra: Floats = (spectra.real**2 + spectra.imag**2) / speeds.shape[1]
        """The power of their speeds."""
        self.bin_hz = rate_hz / _FFT_SIZE


def _along(rows: Floats, band: Floats) -> Floats:
    """The sum of `rows` that keeps most of what they share in `band`."""
    products = band @ band.T
    products /= products.trace() + 1e-300
    weights = products @ products @ products @ products[products.diagonal().argmax()]
    summed: Floats = weights / (math.sqrt(weights @ weights) + 1e-300) @ rows
    return summed


def find_breaths(slow: SlowMotion) -> list[Breath]:
    """The likeliest first."""
    rate_hz, count = slow.rate_hz, slow.waves.shape[1]
    # A lag needs most of itself in overlap before it is believed.
    lags = int(min(_LONGEST_BREATH_S * rate_hz, 0.58 * count))
    similarities = [
        self_similarity(levelled(band, _LEVEL_S * rate_hz, _LEVEL_FLOOR), lags, round(25 * rate_hz))
        for band in slow.bands
    ]
    # Cubed, so that a good view outweighs a poor one.
    votes = np.array([recurrences(own)[:, 1].max(initial=0.01) ** 3 for own in similarities])
    similarity = votes / votes.sum() @ similarities
    views = np.stack((similarity, *similarities))
    return [_count(slow, period, views) for period in _periods(slow, similarity)]


def _periods(slow: SlowMotion, similarity: Floats) -> list[float]:
    peaks = recurrences(similarity).tolist()
    least = _NEARLY_AS_GOOD * max([0, *(height for _, height in peaks)])
    first = [lag for lag, height in peaks if height >= least][:1]
    # Uneven breaths hardly repeat, but still make a hump in the spectrum.
    low, high = (round(edge_hz / slow.bin_hz) for edge_hz in (0.08, 1.0))
    hump = _FFT_SIZE / (low + (slow.spectra[0, low:high] / np.arange(low, high)).argmax())
    # Near its null, one channel shows two humps for each breath.
    doubled = [2 * lag for lag in first if slow.single_channel]
    by_height = [lag for lag, _ in sorted(peaks, key=lambda peak: -peak[1])]
    periods: list[float] = []
    for period in [*first, hump, *doubled, *by_height]:
        if period < slow.waves.shape[1] / 1.5 and all(abs(period / p - 1) > 0.12 for p in periods):
            periods.append(period)
    return periods[:CANDIDATES]


def _count(slow: SlowMotion, period: float, similarities: Floats) -> Breath:
    rate_hz, end = slow.rate_hz, slow.waves.shape[1] - 1
    start = end - RATE_WINDOW_S * rate_hz
    bands = band_passed(slow.waves, period / 3, period / 12, 0)
    waves = [levelled(band[None], period, _LEVEL_FLOOR)[0] for band in bands]
    marks = [crossings(wave, _HYSTERESIS) for wave in waves]
    by_path, by_echo = (cycle_summary(own, start, end, period) for own in marks)
    phases = [follow_phase(wave, start, period) for wave in waves]
    periods = np.array([period, by_path[0], by_echo[0], phases[0][0], phases[1][0]])
    repeats = [peaks_near(own, _MULTIPLES * period, 0.06) for own in similarities]
    lines = [line_levels(own, _FFT_SIZE / period * _MULTIPLES, 3, 0.06) for own in slow.spectra]
    powers = bands[0] ** 2
    last = powers[-round(max(period, 1)) :].mean() / (powers.mean() + 1e-300)
    features = np.concatenate(
        (
            [math.log(rate_hz / period), math.log(end / period), math.log(last + 1e-3)],
            phases[0][1:] + phases[1][1:],
            np.arcsinh(30 * np.log(periods[1:] / period)),
            np.sqrt(abs(np.log(periods[_PAIRS[0]] / periods[_PAIRS[1]]))),
            by_path[1:],
            by_echo[1:],
            repeats[0],
            [math.log(1.001 - min(repeats[0][0], 1))],
            *(own[[0, 2, 5]] for own in repeats[1:]),
            *(own[1:] - own[0] for own in lines),
            [
                own[0] - math.log(power.mean() + 1e-300)
                for own, power in zip(lines, slow.spectra, strict=True)
            ],
        )
    )
    starts_s = (marks[0][::2, 0] - end) / rate_hz
    return Breath(60 * rate_hz / periods, float(repeats[0][0]), starts_s, features)
