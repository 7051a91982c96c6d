"""One account of where the heartbeats are in the window."""

import math
from copy import copy

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.beat_statistics import list_beats
from vitald.dsp.beat_template import (
    fit_template,
    fold,
    interval_chances,
    likelihoods,
    place_beats,
    seed_beats,
)
from vitald.vitals.measure.pulse_traces import PulseTraces

RATE_WINDOW_S = 20.0
RECENT_SPANS_S = (2.5, 5.0, 10.0, 20.0, 40.0)
_SEED_ROUNDS = 3
# Resting intervals vary by about 4 %. That counts as this many beats against what is measured.
_USUAL_SPREAD, _USUAL_SPREAD_BEATS = 0.04, 10
# A rhythm strung through noise takes all the freedom it is given.
_WIDEST_SPREAD = 0.11
# The share of intervals that may keep to no rhythm: for a faint pulse, which would stray after
# noise, and for one with these log odds a beat.
_STRAY_SHARES, _CLEAR_BEAT = (0.004, 0.1), 1.5
# The share of upright beats on one channel: the first guess, and how near to certain it may get,
# so that a flip can still be found.
_FIRST_UPRIGHT, _MOST_UPRIGHT = 0.6, 0.98


def template_prior(traces: PulseTraces) -> Floats:
    """Power expected of a beat over the noise: broad in the acceleration, low in an envelope."""
    frequencies_hz = np.linspace(0, traces.rate_hz / 2, 64)
    linear = 0.15 / (1 + (frequencies_hz / 12) ** 4)
    envelope = 0.35 / (1 + (frequencies_hz / 2.5) ** 3)
    prior: Floats = np.array([linear, envelope][: len(traces.values)])
    prior[:, frequencies_hz >= traces.highest_hz] = 0
    return prior


class Rhythm:
    rate: float
    """The mean over the last `RATE_WINDOW_S`."""
    log_odds: float
    """Of this rhythm against noise."""
    recent_log_odds: Floats
    """Of its going on through the last of each of `RECENT_SPANS_S`."""
    template: Floats
    harmonics: Floats
    """The power in each harmonic of each trace's template."""

    def __init__(self, traces: PulseTraces, prior: Floats, rate: float, *, flips: bool) -> None:
        """Start from a guess at the rate. With `flips`, a beat may come upside down."""
        self.period = 60 * traces.rate_hz / rate
        """The mean interval of the whole window, in samples."""
        self.spread = _USUAL_SPREAD
        self.upright = _FIRST_UPRIGHT if flips else 1.0
        self._prior = prior
        self._rate_hz = traces.rate_hz
        self._spans = np.array([round(span_s * traces.rate_hz) for span_s in RECENT_SPANS_S])
        self.recent_log_odds = np.zeros(len(RECENT_SPANS_S))
        self._beats = seed_beats(traces.values, self.period)
        self._signs = np.ones(len(self._beats))
        for _ in range(_SEED_ROUNDS):
            self.refine(traces)

    def refine(self, traces: PulseTraces, stray: float = 0.0) -> None:
        """One round of EM. `stray` is the share of intervals that may keep to no rhythm."""
        values, trust, period = traces.values, traces.trust, self.period
        folded, weight = fold(values, trust, self._beats, self._signs, int(period + 0.5))
        self.template, self.harmonics, unsure, price = fit_template(folded, weight, self._prior)
        log_odds, count, self.period, variance, latest_period = place_beats(
            likelihoods(values, trust, self.template, unsure, self.upright, self._signs),
            interval_chances(period, self.spread, stray),
            period,
            round(RATE_WINDOW_S * self._rate_hz - period),
            self._spans,
            self._beats,
            self.recent_log_odds,
        )
        self.log_odds = log_odds - price
        self.rate = 60 * self._rate_hz / latest_period
        pooled = count * variance / self.period**2 + _USUAL_SPREAD_BEATS * _USUAL_SPREAD**2
        self.spread = min(_WIDEST_SPREAD, math.sqrt(pooled / (count + _USUAL_SPREAD_BEATS)))
        if self.upright < 1:
            upright = 0.5 + 0.5 * float(self._beats @ self._signs) / (count + 1)
            self.upright = min(_MOST_UPRIGHT, max(1 - _MOST_UPRIGHT, upright))

    def loosened(self, traces: PulseTraces) -> "Rhythm":
        """A copy that also follows early and late beats."""
        loose = copy(self)
        loose._beats, loose._signs = self._beats.copy(), self._signs.copy()
        loose.recent_log_odds = self.recent_log_odds.copy()
        clear = self.log_odds > _CLEAR_BEAT * len(self._beats) / self.period
        loose.refine(traces, _STRAY_SHARES[clear])
        return loose

    def slide(self, elapsed_s: int, count: int) -> None:
        """Follow the window, which has moved on and is now `count` samples long."""
        end = count - round(elapsed_s * self._rate_hz)
        kept = min(len(self._beats), end)
        beats, signs = np.zeros(count), np.zeros(count)
        beats[end - kept : end], signs[end - kept : end] = self._beats[-kept:], self._signs[-kept:]
        self._beats, self._signs = beats, signs

    def beats(self, traces: PulseTraces) -> Floats:
        """The table of `list_beats`."""
        return list_beats(traces.values, traces.trust, self.template, self._beats, self._signs)
