"""Candidates for the breathing, from how the echo repeats itself."""

from typing import NamedTuple

import numpy as np

from vitald.dsp.arrays import Complexes, Floats, Singles
from vitald.dsp.jit import kernel, part
from vitald.dsp.periodicity import recurrences, self_similarity
from vitald.dsp.smooth import levelled
from vitald.dsp.spectrum import powers
from vitald.dsp.statistics import peak_near
from vitald.vitals.measure.slow_motion import FFT_SIZE, SlowMotion

CANDIDATES = 3
# Breaths are brought to one size, with a floor that keeps a pause from being blown up to it.
_LEVEL_S, LEVEL_FLOOR = 3.0, 0.2
# Beyond any limits, so that a rate outside them is seen for what it is.
_LONGEST_BREATH_S = 18.0
# Every multiple of the period repeats too, so a shorter lag goes first if it is this good.
_NEARLY_AS_GOOD = 0.65


class Breaths(NamedTuple):
    periods: Floats
    """Of each candidate, in samples of the slow motion. The likeliest is first."""
    regularities: Floats
    """For each, the correlation of a breath with the one before."""
    votes: Floats
    similarities: Floats
    """At each lag: of the blend of all views of the motion, and then of each."""
    woven: Singles
    """A sample of each row of that blend in turn."""
    spectra: Floats
    """The power of the speed of the path, and of the echo."""


def find_breaths(slow: SlowMotion, usual_rate: float) -> Breaths:
    """`usual_rate` is a candidate too, unless it is zero."""
    usual = 60 * slow.rate_hz / usual_rate if usual_rate else np.inf
    return Breaths(*_search(slow.bands, slow.spectra, slow.rate_hz, slow.single_channel, usual))


@part
def _similarities(bands: tuple[Floats, Floats, Floats], rate_hz: float) -> tuple[Floats, Singles]:
    """First of the blend of all views, then of each. And that blend's rows, woven together."""
    count, rows = bands[0].shape[1], len(bands[0]) + len(bands[1]) + len(bands[2])
    # A lag needs most of itself in overlap before it is believed.
    lags = int(min(_LONGEST_BREATH_S * rate_hz, 0.58 * count))
    views, woven, votes, place = np.zeros((4, lags)), np.zeros(rows * count, np.float32), 0.0, 0
    for view in range(3):
        even = levelled(bands[view], _LEVEL_S * rate_hz, LEVEL_FLOOR)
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


@part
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


@kernel("(UniTuple(f8[:, ::1], 3), c16[:, ::1], f8, b1, f8)")
def _search(
    bands: tuple[Floats, Floats, Floats],
    spectra: Complexes,
    rate_hz: float,
    single_channel: bool,
    usual: float,
) -> tuple[Floats, Floats, Floats, Floats, Singles, Floats]:
    (views, woven), power = _similarities(bands, rate_hz), powers(spectra, 1.0)
    longest = bands[0].shape[1] / 1.5
    periods = _periods(views[0], power[0], rate_hz / FFT_SIZE, longest, single_channel, usual)
    regularities, votes = np.zeros(len(periods)), np.zeros(len(periods))
    for row in range(len(periods)):
        regularities[row] = peak_near(views[0], periods[row])
        # Later candidates are mostly multiples of the first, which repeat just as well.
        votes[row] = max(0.0, regularities[row]) ** 2 / (1 + 2 * row)
    return periods, regularities, votes, views, woven, power
