"""One account of where the heartbeats are in the window."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from vitald.dsp.arrays import Floats, Singles
from vitald.dsp.beat_placing import interval_chances, place_beats
from vitald.dsp.beat_template import fit_template, fold, likelihoods, seed_beats
from vitald.dsp.jit import kernel
from vitald.dsp.pace import follow_pace
from vitald.dsp.sums import put
from vitald.vitals.measure.pulse_traces import PulseTraces

RATE_WINDOW_S = 20.0
RECENT_SPANS_S = (2.5, 5.0, 10.0, RATE_WINDOW_S)
_SEED_ROUNDS = 2
# Resting intervals vary by about 4 %. That counts as this many beats against what is measured.
_USUAL_SPREAD, _USUAL_SPREAD_BEATS = 0.04, 10
# A rhythm strung through noise takes all the freedom it is given.
_WIDEST_SPREAD = 0.11
# The share of intervals that may keep to no rhythm: for a faint pulse, which would stray after
# noise, and for one with these log odds a beat.
_STRAY_SHARES, _CLEAR_BEAT = (0.004, 0.1), 1.5
# A rhythm that may be irregular, or is too young to have found its spread, is counted again with
# this share of the intervals of any length.
_IRREGULAR_SPREAD, _YOUNG_S, _IRREGULAR_STRAY = 0.07, 30, 0.5
# Beats that were made up have blurred the template, which takes some rounds to undo.
_IRREGULAR_ROUNDS = 3
# The share of upright beats on one channel: the first guess, and how near to certain it may get,
# so that a flip can still be found.
_FIRST_UPRIGHT, _MOST_UPRIGHT = 0.6, 0.98


class Rhythm(NamedTuple):
    rate: float
    """The mean over the last `RATE_WINDOW_S`."""
    log_odds: float
    """Of this rhythm against noise."""
    period: float
    """The mean interval of the whole window, in samples."""
    spread: float
    upright: float
    """The share of beats that are not upside down."""
    recent_log_odds: Floats
    """Of its going on through the last of each of `RECENT_SPANS_S`."""
    template: Floats
    harmonics: Floats
    """The power in each harmonic of each trace's template."""
    beats: Floats
    """The probability of a beat at each sample."""
    signs: Floats
    ratios: Floats
    """How like a beat each sample is, whatever the others are."""
    traces: PulseTraces
    """What it was found in."""

    @property
    def clear(self) -> bool:
        return bool(self.log_odds > _CLEAR_BEAT * len(self.beats) / self.period)


def start_rhythm(traces: PulseTraces, rate: float) -> Rhythm:
    """From a guess at the rate."""
    period, upright = 60 * traces.rate_hz / rate, _FIRST_UPRIGHT if traces.flips else 1.0
    beats = seed_beats(traces.values, period)
    known = beats, beats, period, _USUAL_SPREAD, upright
    return _refined(traces, *known, 0, 0.0, _SEED_ROUNDS)


def follow_rhythm(
    rhythm: Rhythm, traces: PulseTraces, elapsed_s: int, stray: float = 0.0, rounds: int = 1
) -> Rhythm:
    """In a window that has moved on. `stray` is the share of intervals that keep to no rhythm."""
    known = rhythm.beats, rhythm.signs, rhythm.period, rhythm.spread, rhythm.upright
    shift = round(elapsed_s * traces.rate_hz)
    return _refined(traces, *known, shift, stray, rounds)


def loosened(rhythm: Rhythm) -> Rhythm:
    """So that it also follows early and late beats."""
    return follow_rhythm(rhythm, rhythm.traces, 0, _STRAY_SHARES[rhythm.clear])


def recounted(rhythm: Rhythm) -> Rhythm:
    """Where an even pace may have skipped or added beats, without one. Otherwise as it is."""
    irregular, traces = rhythm.spread > _IRREGULAR_SPREAD, rhythm.traces
    if rhythm.log_odds <= 0 or not (irregular or len(rhythm.beats) < _YOUNG_S * traces.rate_hz):
        return rhythm
    return follow_rhythm(rhythm, traces, 0, _IRREGULAR_STRAY, _IRREGULAR_ROUNDS if irregular else 1)


def paced(rhythm: Rhythm) -> tuple[float, float]:
    """Its rate and its log odds of late, if its beats may quicken and slow."""
    rate_hz = rhythm.traces.rate_hz
    period, log_odds = follow_pace(rhythm.ratios, rhythm.period, RATE_WINDOW_S * rate_hz)
    return 60 * rate_hz / period, log_odds


def _refined(traces: PulseTraces, *arguments: Any) -> Rhythm:
    prior = _template_prior(traces.rate_hz, traces.highest_hz, len(traces.values))
    numbers, arrays = _refine(traces.values, traces.trust, traces.rate_hz, prior, *arguments)
    return Rhythm(*numbers, *arrays, traces)


@lru_cache
def _template_prior(rate_hz: float, highest_hz: float, traces: int) -> Floats:
    """Power expected of a beat over the noise: broad in the acceleration, low in an envelope."""
    frequencies_hz = np.linspace(0, rate_hz / 2, 64)
    linear = 0.15 / (1 + (frequencies_hz / 12) ** 4)
    envelope = 0.35 / (1 + (frequencies_hz / 2.5) ** 3)
    prior: Floats = np.array([linear, envelope][:traces])
    prior[:, frequencies_hz >= highest_hz] = 0
    return prior


@kernel("(f4[:, ::1], f8[::1], f8, f8[:, ::1], f8[::1], f8[::1], f8, f8, f8, i8, f8, i8)")
def _refine(
    traces: Singles,
    trust: Floats,
    rate_hz: float,
    prior: Floats,
    known_beats: Floats,
    known_signs: Floats,
    period: float,
    spread: float,
    upright: float,
    shift: int,
    stray: float,
    rounds: int,
) -> tuple[
    tuple[float, float, float, float, float], tuple[Floats, Floats, Floats, Floats, Floats, Floats]
]:
    """Rounds of EM, from beats that were known `shift` samples ago. Returns a `Rhythm`'s fields."""
    count, recent = len(trust), np.zeros(len(RECENT_SPANS_S))
    beats, signs = np.zeros(count), np.zeros(count)
    kept = max(0, min(len(known_beats), count - shift))
    put(beats[count - shift - kept :], known_beats[len(known_beats) - kept :])
    put(signs[count - shift - kept :], known_signs[len(known_signs) - kept :])
    while True:
        folded, weight = fold(traces, trust, beats, signs, int(period + 0.5))
        template, harmonics, uncertainty, price = fit_template(folded, weight, prior)
        for span in range(len(recent)):
            recent[span] = round(RECENT_SPANS_S[span] * rate_hz)
        ratios = likelihoods(traces, trust, template, uncertainty, upright, signs)
        log_odds, number, period, variance, latest_period = place_beats(
            ratios,
            interval_chances(period, spread, stray),
            period,
            round(RATE_WINDOW_S * rate_hz - period),
            beats,
            recent,
        )
        pooled = number * variance / period**2 + _USUAL_SPREAD_BEATS * _USUAL_SPREAD**2
        spread = min(_WIDEST_SPREAD, np.sqrt(pooled / (number + _USUAL_SPREAD_BEATS)))
        if upright < 1:
            upright = 0.5
            for index in range(count):
                upright += 0.5 * beats[index] * signs[index] / (number + 1)
            upright = min(_MOST_UPRIGHT, max(1 - _MOST_UPRIGHT, upright))
        rounds -= 1
        if not rounds:
            numbers = 60 * rate_hz / latest_period, log_odds - price, period, spread, upright
            return numbers, (recent, template, harmonics, beats, signs, ratios)
