"""One account of where the heartbeats are in the window."""

import math

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.beat_template import refine_beats, seed_beats
from vitald.vitals.beat_shape import BeatShape
from vitald.vitals.pulse_traces import PulseTraces

RATE_WINDOW_S = 20.0
_SEED_ROUNDS = 3
_RECENT_S = 6.0
# The recent seconds falter below the first share of their usual log odds. The rhythm is broken
# when they fall this far below the second.
_FALTERING_SHARE = 0.75
_BROKEN_SHARE, _BROKEN_MARGIN = 0.3, 7.0
# Resting intervals vary by about 4 %. That counts as this many beats against what is measured.
_USUAL_SPREAD, _USUAL_SPREAD_BEATS = 0.04, 10
# A rhythm strung through noise takes all the freedom it is given.
_STEADY_SPREAD, _LIFELIKE_SPREAD, _WIDEST_SPREAD = 0.055, 0.067, 0.08
_EVERYDAY_RATES = (45, 160)
# The share of upright beats on one channel: the first guess, how near to certain it may get, so
# that a flip can still be found, and the span in which the beats count as flipping.
_FIRST_UPRIGHT = 0.6
_LEAST_UPRIGHT, _MOST_UPRIGHT = 0.02, 0.98
_FLIPPING = (0.15, 0.85)
# Samples at which a beat is less likely than this are left out of sums over the beats.
_LIKELY_BEAT = 0.05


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
    recent_log_odds: float
    """Of its going on in the last few seconds."""

    def __init__(self, traces: PulseTraces, prior: Floats, rate: float, *, flips: bool) -> None:
        """Start from a guess at the rate. With `flips`, a beat may come upside down."""
        self._prior = prior
        self._rate_hz = traces.rate_hz
        self._period = 60 * traces.rate_hz / rate
        self._spread = _USUAL_SPREAD
        self._beats = seed_beats(traces.values, self._period)
        self._signs = np.ones(len(self._beats))
        self._upright = _FIRST_UPRIGHT if flips else 1.0
        for _ in range(_SEED_ROUNDS):
            self.refine(traces)

    def refine(self, traces: PulseTraces) -> None:
        self._shape: BeatShape | None = None
        self._power, odds, intervals = refine_beats(
            traces.values,
            traces.trust,
            self._prior,
            self._beats,
            self._signs,
            self._period,
            self._spread,
            self._upright,
            round(_RECENT_S * self._rate_hz),
            round(RATE_WINDOW_S * self._rate_hz - self._period),
        )
        self.log_odds, self.recent_log_odds, self._due_log_odds = odds
        count, self._period, variance, latest_period = intervals
        self.rate = 60 * self._rate_hz / latest_period
        pooled = count * variance / self._period**2 + _USUAL_SPREAD_BEATS * _USUAL_SPREAD**2
        self._spread = min(_WIDEST_SPREAD, math.sqrt(pooled / (count + _USUAL_SPREAD_BEATS)))
        if self._upright < 1:
            balance = float(self._beats @ self._signs) / (count + 1)
            self._upright = min(_MOST_UPRIGHT, max(_LEAST_UPRIGHT, 0.5 + 0.5 * balance))

    def slide(self, elapsed_s: int, count: int) -> None:
        """Follow the window, which has moved on and is now `count` samples long."""
        end = count - round(elapsed_s * self._rate_hz)
        kept = min(len(self._beats), end)
        beats, signs = np.zeros(count), np.zeros(count)
        beats[end - kept : end], signs[end - kept : end] = self._beats[-kept:], self._signs[-kept:]
        self._beats, self._signs = beats, signs

    @property
    def shape(self) -> BeatShape:
        self._shape = self._shape or BeatShape(self._power, self.rate)
        return self._shape

    @property
    def faltering(self) -> bool:
        return self.recent_log_odds < _FALTERING_SHARE * self._due_log_odds

    @property
    def broken(self) -> bool:
        """Whether the last few seconds contradict the rhythm: it has changed or gone."""
        return self.recent_log_odds < _BROKEN_SHARE * self._due_log_odds - _BROKEN_MARGIN

    @property
    def steady(self) -> bool:
        return self._spread < _STEADY_SPREAD

    @property
    def lifelike(self) -> bool:
        """Even, shaped and at an everyday rate: unlike what cloth, fans or drift give."""
        everyday = _EVERYDAY_RATES[0] < self.rate < _EVERYDAY_RATES[1]
        return everyday and self._spread < _LIFELIKE_SPREAD and self.shape.beat_like

    @property
    def flips(self) -> bool:
        """Whether many beats come upside down, as when a single channel passes through a null."""
        return _FLIPPING[0] < self._upright < _FLIPPING[1]

    def locking(self, phase: Floats) -> float:
        """From 0 to 1: how closely the beats keep to one value of a phase that spans the window."""
        at = np.flatnonzero(self._beats > _LIKELY_BEAT)
        turns = np.exp(1j * phase[at * len(phase) // len(self._beats)])
        return float(abs(self._beats[at] @ turns) / (self._beats[at].sum() + 1e-9))

    def flip_strength(self, rate: float) -> float:
        """From 0 to 1: how much the beats turn over at this rate per minute."""
        at = np.flatnonzero(self._beats > _LIKELY_BEAT)
        shares, signs = self._beats[at] / (self._beats[at].sum() + 1e-9), self._signs[at]
        wave = np.exp(2j * np.pi * rate / 60 / self._rate_hz * at)
        return float(abs(shares * (signs - shares @ signs) @ wave))
