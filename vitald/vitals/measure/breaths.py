"""Candidates for the breathing, from how the echo repeats itself, each counted breath by breath."""

from typing import NamedTuple

import numpy as np

from vitald.dsp.arrays import Complexes, Floats, Singles
from vitald.dsp.cycles import crossings, cycle_summary, follow_phase
from vitald.dsp.jit import kernel, part
from vitald.dsp.periodicity import follow_lag, recurrences, self_similarity
from vitald.dsp.rows import put
from vitald.dsp.smooth import band_passed, levelled
from vitald.dsp.spectrum import powers
from vitald.dsp.statistics import creep, line_levels, peaks_near, track_shape
from vitald.vitals.measure import memory
from vitald.vitals.measure.slow_motion import FFT_SIZE, RATE_WINDOW_S, SlowMotion

CANDIDATES = 3
_FEATURES = 84
_WIDTH = _FEATURES + memory.FEATURES
# Breaths are brought to one size, with a floor that keeps a pause from being blown up to it.
_LEVEL_S, _LEVEL_FLOOR = 3.0, 0.2
# Beyond any limits, so that a rate outside them is seen for what it is.
_LONGEST_BREATH_S = 18.0
# Every multiple of the period repeats too, so a shorter lag goes first if it is this good.
_NEARLY_AS_GOOD = 0.65
# A swing past this share of the usual one, on both sides, counts as a breath.
_HYSTERESIS = 0.3
_MULTIPLES = np.array([1, 1 / 3, 1 / 2, 2 / 3, 1.5, 2, 3])
_OWN_HALF_AND_DOUBLE = 0, 2, 5


class Breaths(NamedTuple):
    """A row for each candidate, the likeliest first."""

    rates: Floats
    """By its lag; by counting, in the path and in the echo; by phase in each; by the lag of each
    breath; and remembered."""
    features: Floats
    """The first is its regularity."""
    starts_s: Floats
    """When each counted breath began, in seconds from now, and then 1."""

    @property
    def regularities(self) -> list[float]:
        """Correlation of each breath with the one before."""
        return [self.features.item(row, 0) for row in range(len(self.features))]

    @property
    def votes(self) -> Floats:
        """Later candidates are mostly multiples of the first, which repeat just as well."""
        return np.array(
            [max(0.0, one) ** 2 / (1 + 2 * row) for row, one in enumerate(self.regularities)]
        )


def find_breaths(slow: SlowMotion, usual_rate: float) -> Breaths:
    """`usual_rate` is a candidate too, unless it is zero."""
    usual = 60 * slow.rate_hz / usual_rate if usual_rate else np.inf
    views = slow.bands, slow.waves, slow.track, slow.spectra
    return Breaths(*_search(*views, slow.rate_hz, slow.single_channel, usual))


@part("Tuple((f8[:, ::1], f4[::1]))(UniTuple(f8[:, ::1], 3), f8)")
def _similarities(bands: tuple[Floats, Floats, Floats], rate_hz: float) -> tuple[Floats, Singles]:
    """First of the blend of all views, then of each. And that blend's rows, woven together."""
    count, rows = bands[0].shape[1], len(bands[0]) + len(bands[1]) + len(bands[2])
    # A lag needs most of itself in overlap before it is believed.
    lags = int(min(_LONGEST_BREATH_S * rate_hz, 0.58 * count))
    views, woven, votes, place = np.zeros((4, lags)), np.zeros(rows * count, np.float32), 0.0, 0
    for view in range(3):
        even = levelled(bands[view], _LEVEL_S * rate_hz, _LEVEL_FLOOR)
        own = self_similarity(even, lags, round(25 * rate_hz))
        peaks, best = recurrences(own), 0.01
        for index in range(len(peaks)):
            best = max(best, peaks[index, 1])
        # Cubed, so that a good view outweighs a poor one.
        vote = best * best * best
        votes, gain = votes + vote, np.sqrt(vote)
        for lag in range(lags):
            views[0, lag] += vote / votes * (own[lag] - views[0, lag])
            views[view + 1, lag] = own[lag]
        for row in range(len(even)):
            for index in range(count):
                woven[np.uint64(index * rows + place)] = gain * even[row, index]
            place += 1
    return views, woven


@part("f8[::1](f8[::1], f8[::1], f8, f8, b1, f8)")
def _periods(
    similarity: Floats,
    power: Floats,
    bin_hz: float,
    longest: float,
    single_channel: bool,
    usual: float,
) -> Floats:
    peaks, best, first = recurrences(similarity), 0.0, np.inf
    for index in range(len(peaks)):
        best = max(best, peaks[index, 1])
    for index in range(len(peaks)):
        if peaks[index, 1] >= _NEARLY_AS_GOOD * best:
            first = min(first, peaks[index, 0])
    # Uneven breaths hardly repeat, but still make a hump in the spectrum.
    hump = round(0.08 / bin_hz)
    for index in range(hump, round(1 / bin_hz)):
        if power[index] / index > power[hump] / hump:
            hump = index
    # Near its null, one channel shows two humps for each breath.
    guesses = first, FFT_SIZE / hump, 2 * first if single_channel else np.inf, usual
    periods, found = np.zeros(CANDIDATES), 0
    for turn in range(4 + len(peaks)):
        period = guesses[min(turn, 3)]
        if turn >= 4:  # The other peaks, the highest first.
            top = 0
            for index in range(len(peaks)):
                top = index if peaks[index, 1] > peaks[top, 1] else top
            period, peaks[top, 1] = peaks[top, 0], -np.inf
        is_new = period < longest and found < CANDIDATES
        for index in range(found):
            is_new &= abs(period / periods[index] - 1) > 0.12
        if is_new:
            periods[found], found = period, found + 1
    return periods[:found]


@part("i8(f8[:, ::1], f8[:, ::1], f8, f8[::1])")
def _repeats(views: Floats, power: Floats, period: float, out: Floats) -> int:
    """Writes how the views repeat at multiples of the period, and the spectra's lines at those of
    the rate. Returns the place after them.
    """
    repeats = peaks_near(views, _MULTIPLES, period, 0.06)
    at = put(out, 0, repeats[0], 0.0)
    out[at], at = np.log(1.001 - min(repeats[0, 0], 1.0)), at + 1
    for view in range(1, len(views)):
        for multiple in _OWN_HALF_AND_DOUBLE:
            out[at], at = repeats[view, multiple], at + 1
    lines = line_levels(power, _MULTIPLES, FFT_SIZE / period, 3.0, 0.06)
    for view in range(len(power)):
        total = 1e-300
        for value in power[view]:
            total += value
        out[at] = lines[view, 0] - np.log(total / power.shape[1])
        at = put(out, at + 1, lines[view, 1:], lines[view, 0])
    return at


@part("i8(f8[:, ::1], f4[::1], f8, f8, f8[::1], f8[::1], f8[::1])")
def _count(
    waves: Floats,
    woven: Singles,
    rate_hz: float,
    period: float,
    rates: Floats,
    out: Floats,
    starts_s: Floats,
) -> int:
    """Fills a candidate's rates and starts. Writes how even its breaths are and how well the rates
    agree, and returns the place after that.
    """
    count = waves.shape[1]
    end = count - 1.0
    start, bands = end - RATE_WINDOW_S * rate_hz, band_passed(waves, period / 3, period / 12)
    by_lags = follow_lag(woven, len(woven) // count, start, period)
    rates[0], rates[5] = 60 * rate_hz / period, 60 * rate_hz / by_lags[0]
    at = put(out, 0, by_lags[1:], 0.0)
    for view in range(2):
        wave = levelled(bands[view : view + 1], period, _LEVEL_FLOOR)[0]
        marks = crossings(wave, _HYSTERESIS)
        summary = cycle_summary(marks, start, end, period)
        by_phase, out[at], out[at + 1] = follow_phase(wave, start, period)
        at = put(out, at + 2, summary[1:], 0.0)
        rates[1 + view], rates[3 + view] = 60 * rate_hz / summary[0], 60 * rate_hz / by_phase
        for index in range(0 if view else len(starts_s)):
            counted = 2 * index < len(marks)
            starts_s[index] = (marks[2 * index, 0] - end) / rate_hz if counted else 1.0
    whole, last, lately = 1e-300, 0.0, min(count, round(max(period, 1.0)))
    for index in range(count):
        power = bands[0, index] * bands[0, index]
        whole, last = whole + power / count, last + (index >= count - lately) * power / lately
    for value in (rate_hz / period, end / period, last / whole + 1e-3):
        out[at], at = np.log(value), at + 1
    for one in range(1, 6):
        out[at], at = np.arcsinh(30 * np.log(rates[0] / rates[one])), at + 1
        for other in range(one):
            out[at], at = np.sqrt(abs(np.log(rates[one] / rates[other]))), at + 1
    return at


@kernel(
    "UniTuple(f8[:, ::1], 3)"
    "(UniTuple(f8[:, ::1], 3), f8[:, ::1], f8[:, ::1], c16[:, ::1], f8, b1, f8)"
)
def _search(
    bands: tuple[Floats, Floats, Floats],
    waves: Floats,
    track: Floats,
    spectra: Complexes,
    rate_hz: float,
    single_channel: bool,
    usual: float,
) -> tuple[Floats, Floats, Floats]:
    views, woven = _similarities(bands, rate_hz)
    count, power = waves.shape[1], powers(spectra, 1.0)
    periods = _periods(views[0], power[0], rate_hz / FFT_SIZE, count / 1.5, single_channel, usual)
    rates, features = np.zeros((len(periods), 7)), np.zeros((len(periods), _WIDTH))
    starts_s = np.zeros((len(periods), count // 2 + 1))
    # Where the echo keeps to no line, the path creeps, and what is counted along it is no breath.
    shape, crept = track_shape(track[0], track[1]), np.sqrt(creep(waves[0]))
    for row in range(len(periods)):
        out, period = features[row], periods[row]
        at = _repeats(views, power, period, out)
        at += _count(waves, woven, rate_hz, period, rates[row], out[at:], starts_s[row])
        out[at] = crept
        at = put(out, at + 1, shape, 0.0)
        assert at == _FEATURES
    return rates, features, starts_s
