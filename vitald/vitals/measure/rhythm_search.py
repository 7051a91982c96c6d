"""The few rhythms that best explain the window. One of them is usually the heart, if it shows.

A strong rhythm hides a weaker one, as a machine does a pulse or one heart another. So the search is
made again with the leader's beats taken out.
"""

import math
from operator import itemgetter

import numpy as np

from vitald.dsp.arrays import Floats, Singles
from vitald.dsp.beat_template import without_beats
from vitald.dsp.jit import kernel
from vitald.dsp.periodicity import autocorrelation
from vitald.dsp.pulse import comb, highest_peaks
from vitald.vitals.measure.memory import RateMemory
from vitald.vitals.measure.pulse_traces import PulseTraces
from vitald.vitals.measure.rhythm import (
    RATE_WINDOW_S,
    RECENT_SPANS_S,
    Rhythm,
    follow_rhythm,
    start_rhythm,
)

CANDIDATES = 4
# Wider than any limits, so that a rate outside them is seen for what it is and not as a half or
# a double.
_SLOWEST, _FASTEST = 28, 240
_SEARCHED_RATES = np.geomspace(_SLOWEST, _FASTEST, 180)
_COMB_JITTER = 0.03
_SAME_RATE = 0.06
# A new rate shows in this much signal, long before it fills the window.
_RECENT_S = 10.0
_RECENT, _LATEST = RECENT_SPANS_S.index(_RECENT_S), RECENT_SPANS_S.index(5)
# A fast rhythm pays least for its template, so without a prior noise would fill every place.
_USUAL_RATE, _USUAL_LOG_SPREAD = 72.0, 0.25
# What having always led is worth, and how far behind a rhythm that adds nothing may fall.
_LOYALTY, _HOPELESS = 4.0, 12.0
# A rhythm with no odds over the window may be a new rate, if it leads by this much of late.
_GAINING = 3.0
# Ratios to a clear pulse at which its beats make another rhythm, and how exactly.
_BORROWED, _LOCKED = (1 / 5, 1 / 4, 1 / 3, 2 / 5, 1 / 2, 2 / 3, 3 / 2, 5 / 2, 3, 4, 5), 0.025
_FASTEST_IN_THREES = 130
# The merit that makes a vote e times as large, and that of there being no rhythm.
_VOTE_SCALE, _NO_RHYTHM = 2.0, -5.0
# The comb's evidence is averaged over this many frames, which is about a window.
_COMB_FRAMES = 10
# While the leader is clear, with these log odds of late, new rates are tried every so many frames.
_STEADY_LOG_ODDS, _SELDOM = 6.0, 4
# The log odds that make a leader worth taking out, and at which a rhythm behind it is given up.
_HIDING, _GIVEN_UP = 12.0, -8.0


class RhythmSearch:
    def __init__(self, memory: RateMemory) -> None:
        self._memory = memory
        self._rhythms: list[Rhythm] = []
        self._evidence = np.zeros(len(_SEARCHED_RATES))
        self._frames = self._turn = 0
        self.second: Rhythm | None = None
        """The best rhythm in what the leader leaves."""

    def step(self, traces: PulseTraces, elapsed_s: int, *, sure: bool = False) -> list[Rhythm]:
        """The leader first. `elapsed_s` is how far the window has moved on since the last step, and
        `sure` says that its rhythms left the model in no doubt.
        """
        self._frames += 1
        if sure:
            self._rhythms[1:] = [one for one in self._rhythms[1:] if one.log_odds > 0]
        self._rhythms = [follow_rhythm(rhythm, traces, elapsed_s) for rhythm in self._rhythms]
        steady = self._frames > _COMB_FRAMES and any(
            _is_steady(one) or (sure and one.recent_log_odds.item(_LATEST) > 0)
            for one in self._rhythms[:1]
        )
        guesses = [] if steady and self._frames % _SELDOM else self._guesses(traces)
        self._select([start_rhythm(traces, rate) for rate in guesses])
        due = self._frames % (_SELDOM if steady else 2) == 1
        self.second = second = self._behind_the_leader(elapsed_s, searching=due)
        if not second or second.log_odds <= 0:
            return self._rhythms
        if any(twin.log_odds > second.log_odds for twin in _twins(second.rate, self._rhythms)):
            return self._rhythms
        others = [one for one in self._rhythms if not same_rate(second.rate, one.rate)]
        return [*others[: CANDIDATES - 1], second]

    def _behind_the_leader(self, elapsed_s: int, *, searching: bool) -> Rhythm | None:
        hides = self._rhythms and self._rhythms[0].log_odds > _HIDING
        if not hides or not (self.second or searching):
            return None
        leader, *others = self._rhythms
        values = without_beats(leader.traces.values, leader.template, leader.beats)
        rest, found = leader.traces._replace(values=values), []
        if self.second and same_rate(self.second.rate, leader.rate):  # The two have changed places.
            found += [follow_rhythm(one, rest, 0) for one in others if one.log_odds > 0]
        elif self.second:
            found.append(follow_rhythm(self.second, rest, elapsed_s))
        if searching and not any(map(_is_steady, found)):
            no_evidence = np.zeros(len(_SEARCHED_RATES))
            peaks, _ = _comb_peaks(values, rest.rate_hz, no_evidence, 1.0, RATE_WINDOW_S)
            new = [peak for peak in peaks if not _twins(peak, [leader, *found])]
            # A comb peaks at a rhythm's half too, so the best two are tried.
            found += [start_rhythm(rest, rate) for rate in new[:2]]
        others = [one for one in found if not same_rate(one.rate, leader.rate)]
        return max((one for one in others if one.log_odds > _GIVEN_UP), key=_merit, default=None)

    def _select(self, newcomers: list[Rhythm]) -> None:
        entrants = [
            (_merit(rhythm) + _LOYALTY * self._memory.share(rhythm.rate), rhythm)
            for rhythm in self._rhythms + newcomers
        ]
        entrants.sort(key=itemgetter(0), reverse=True)
        first, others = [], []
        for merit, rhythm in entrants:
            best, leader = entrants[0]
            if rhythm is leader or _splits(rhythm, leader):
                first.append(rhythm)
            elif merit > best - _HOPELESS or not _adds_nothing(rhythm, leader):
                others.append(rhythm)
        self._rhythms = []
        for rhythm in first + others:
            if len(self._rhythms) < CANDIDATES and self._is_new(rhythm.rate):
                self._rhythms.append(rhythm)

    def _guesses(self, traces: PulseTraces) -> list[float]:
        """All peaks of a harmonic comb at first. Later, whatever leads of late, and in turn one
        peak or one rate that could pass for the leader's.
        """
        self._turn += 1
        gain = 1 / min(self._turn, _COMB_FRAMES)
        found = _comb_peaks(traces.values, traces.rate_hz, self._evidence, gain, _RECENT_S)
        peaks: list[float] = found[0].tolist()
        recent: list[float] = found[1].tolist()
        if not self._rhythms:
            return peaks + [k * peaks[0] for k in (0.5, 2) if peaks and self._is_new(k * peaks[0])]
        leader = self._rhythms[0].rate
        look_alikes = [ratio * leader for ratio in (1 / 2, 2, 1 / 3, 3, 2 / 3)]
        others = [rate for rate in peaks + look_alikes if self._is_new(rate)]
        # A rhythm can settle on a poor template, so the best peak is also tried afresh.
        others += peaks[:1]
        in_turn = others[self._turn % max(1, len(others)) :][:1]
        return in_turn + [rate for rate in (*recent, self._memory.usual_rate) if self._is_new(rate)]

    def _is_new(self, rate: float) -> bool:
        """And within the rates that are searched."""
        return _SLOWEST <= rate <= _FASTEST and not _twins(rate, self._rhythms)


def same_rate(rate: float, other: float) -> bool:
    return abs(rate - other) <= _SAME_RATE * rate


def _twins(rate: float, rhythms: list[Rhythm]) -> list[Rhythm]:
    return [rhythm for rhythm in rhythms if same_rate(rate, rhythm.rate)]


def _is_steady(rhythm: Rhythm) -> bool:
    return rhythm.clear and rhythm.recent_log_odds.item(_LATEST) > _STEADY_LOG_ODDS


def _merit(rhythm: Rhythm) -> float:
    unusual = (math.log(rhythm.rate / _USUAL_RATE) / _USUAL_LOG_SPREAD) ** 2
    return rhythm.log_odds + rhythm.recent_log_odds.item(_RECENT) - unusual


def _splits(rhythm: Rhythm, leader: Rhythm) -> bool:
    """Early beats come in pairs or threes, which fit one slow beat far better than their own."""
    parts = round(ratio := leader.period / rhythm.period)
    likely = parts == 2 or (parts == 3 and rhythm.rate < _FASTEST_IN_THREES)
    return likely and rhythm.log_odds > 0 and abs(ratio / parts - 1) < _SAME_RATE


def _adds_nothing(rhythm: Rhythm, leader: Rhythm) -> bool:
    """It has no odds, or only those that it borrows from the leader's beats, and is not gaining."""
    gain = rhythm.recent_log_odds.item(_RECENT) - leader.recent_log_odds.item(_RECENT)
    if rhythm.log_odds <= 0:
        return gain < _GAINING
    if gain > -_HOPELESS:
        return False
    ratio = leader.period / rhythm.period
    return any(abs(ratio / simple - 1) < _LOCKED for simple in _BORROWED)


def votes(rhythms: list[Rhythm]) -> Floats:
    """Shares that add up to 1 at most. They leave out what is remembered, which they feed."""
    merits = [_NO_RHYTHM, *map(_merit, rhythms)]
    best = max(merits)
    odds = [math.exp((merit - best) / _VOTE_SCALE) for merit in merits]
    total = sum(odds)
    return np.array([one / total for one in odds[1:]])


@kernel("(f4[:, ::1], f8, f8[::1], f8, f8)")
def _comb_peaks(
    traces: Singles, rate_hz: float, evidence: Floats, gain: float, span_s: float
) -> tuple[Floats, Floats]:
    """The best rates by the running mean `evidence`, and the likeliest of the last `span_s`."""
    recent = autocorrelation(traces, round(span_s * rate_hz))
    recent = comb(recent, _SEARCHED_RATES, 60 * rate_hz, _COMB_JITTER)
    for index in range(len(recent)):
        evidence[index] += gain * (recent[index] - evidence[index])
    return (
        highest_peaks(evidence, _SEARCHED_RATES, CANDIDATES),
        highest_peaks(recent, _SEARCHED_RATES, 1),
    )
