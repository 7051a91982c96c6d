"""Heart rate, from a contest between a few rhythms."""

import math
from dataclasses import dataclass

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.pulse import comb_peaks
from vitald.vitals.echo import HISTORY_S
from vitald.vitals.heart_mimics import (
    counts_both_sounds,
    is_harmonic,
    is_offshoot,
    is_sideband,
    multiple,
    outshines_the_heart,
)
from vitald.vitals.pulse_traces import PulseTraces
from vitald.vitals.respiration import Breathing
from vitald.vitals.rhythm import Rhythm, template_prior

# Wider than any limits, so that a rate outside them is seen for what it is and not as a half or
# a double.
_SLOWEST, _FASTEST = 28.0, 240.0
_SEARCHED_RATES = np.geomspace(_SLOWEST, _FASTEST, 180)
_RIVALS = 4
_COMB_JITTER = 0.03
_SAME_RATE = 0.06
# A mild prior, which settles near ties between multiples: 40 and 150 start 1.3 behind 78.
_USUAL_RATE, _USUAL_LOG_SPREAD = 78.0, 0.4
_TWICE_A_RESTING_RATE = 110.0
_MEMORY_S = 30
# The rivals of a leader that is beyond doubt are heard only every so many steps.
_SEARCH_EVERY = 2
# The seconds that it takes to see a new rate in a clear pulse, and in a faint one.
_CHANGE_S, _FAINT_CHANGE_S = 7.0, 14.0
# A rhythm seen at once or twice the rate of even faint breathing is distrusted for this long.
_SUSPECT_S = 20
# A rival overtakes a clear leader with this many times its recent log odds, and a clear lead more.
_OVERTAKING = 1.3

# The following are natural log odds.
# The lead over noise and over every rival that a rate needs; twice this for an unusual rhythm.
_LEAST_LEAD = 3.5
# Noise starts this far behind: the search seldom finds the very best beats, so odds run low.
_NOISE = -6.5
# A lead this long is beyond doubt: the rate is remembered, and the search slows down.
_CLEAR_LEAD = 12.0
# What a rhythm gains by matching the remembered rate, which need not be found anew among all.
_MEMORY_BONUS = 6.0
# The model fits only so well, so a rival that is strong in itself adds this share of its odds.
_MISFIT = 0.6
# What a rhythm needs if it may be only one line of another.
_UNAMBIGUOUS = 38.0


@dataclass(frozen=True)
class Pulse:
    rhythm: Rhythm
    lead: float
    """Log odds over noise or the best rival, whichever is nearer."""

    @property
    def rate(self) -> float:
        return self.rhythm.rate

    @property
    def confidence(self) -> float:
        """From 0.75 at the least lead towards 1. docs/accuracy.md has the error in each band."""
        return 1 - 0.25 * math.exp((_LEAST_LEAD - self.lead) / 6)


@dataclass
class _Note:
    """A rate kept in mind for a while."""

    rate: float = 0.0
    left_s: int = 0

    def matches(self, rate: float) -> bool:
        return self.left_s > 0 and _alike(rate, self.rate)


class HeartTracker:
    def __init__(self, *, single_channel: bool) -> None:
        self._single_channel = single_channel
        self._rhythms: list[Rhythm] = []
        self._mimics: list[Rhythm] = []
        """Rhythms of breathing's making that outscore the leader."""
        self._prior: Floats | None = None
        self._lead = 0.0
        self._remembered = _Note()
        self._suspect = _Note()
        self._checked = _Note()
        self._rested = 0
        self._turn = 0
        self.interrupted = False
        """Whether a clear rhythm has just broken off, so that older beats can only mislead."""

    def step(
        self, traces: PulseTraces, breathing: Breathing | None, elapsed_s: int
    ) -> Pulse | None:
        """`elapsed_s` is how far the window has moved on since the last step."""
        for note in (self._remembered, self._suspect, self._checked):
            note.left_s -= elapsed_s
        clear = breathing if breathing and breathing.clear else None
        settled = self._lead > _CLEAR_LEAD and not self._rhythms[0].faltering
        self._rested = (self._rested + 1) % _SEARCH_EVERY if settled else 0
        for place, rhythm in enumerate(self._rhythms + self._mimics):
            rhythm.slide(elapsed_s, len(traces.trust))
            if place == 0 or not self._rested:
                rhythm.refine(traces)
        self.interrupted = self._is_interrupted(traces, clear)
        if not self._rested or self.interrupted:
            self._enter(self._guesses(traces, clear), traces, clear)
        if self._rhythms and self._rhythms[0].log_odds > _NOISE:
            rate = self._rhythms[0].rate
            if not self._checked.matches(rate):
                self._enter(self._look_alikes(rate, clear), traces, clear)
            self._checked = _Note(rate, _MEMORY_S)
        pulse = self._verdict(breathing, len(traces.trust) / traces.rate_hz)
        if self.interrupted:
            self._remembered = _Note()
        self._lead = pulse.lead if pulse else 0.0
        return pulse

    def _is_interrupted(self, traces: PulseTraces, breathing: Breathing | None) -> bool:
        if not self._rhythms:
            return False
        leader, *rivals = self._rhythms
        if leader.log_odds < _CLEAR_LEAD:
            faded = self._remembered.matches(leader.rate)
            return faded and self._has_changed(traces, breathing, _FAINT_CHANGE_S)
        overtaking = _OVERTAKING * leader.recent_log_odds + _CLEAR_LEAD
        if leader.broken or any(rival.recent_log_odds > overtaking for rival in rivals):
            return True
        return leader.faltering and self._has_changed(traces, breathing, _CHANGE_S)

    def _has_changed(self, traces: PulseTraces, breathing: Breathing | None, span_s: float) -> bool:
        """Whether another rate wins a contest on the latest seconds alone.

        It takes one: after a step from 70 to 110, the old rhythm still meets every third beat.
        """
        leader, latest = self._rhythms[0], traces.latest(span_s)
        rates = [rate for rate in _comb_peaks(latest)[:1] if not _alike(rate, leader.rate)]
        if not rates or multiple(rates[0], leader.rate):
            return False
        old, new = self._start([leader.rate, *rates], latest)
        if _alike(old.rate, new.rate) or (breathing and self._is_mimic(new, traces, breathing)):
            return False
        return new.log_odds > max(old.log_odds, _NOISE) + _CLEAR_LEAD / 2

    def _start(self, rates: list[float], traces: PulseTraces) -> list[Rhythm]:
        if self._prior is None:
            self._prior = template_prior(traces)
        return [Rhythm(traces, self._prior, rate, flips=self._single_channel) for rate in rates]

    def _guesses(self, traces: PulseTraces, breathing: Breathing | None) -> list[float]:
        """Peaks of a harmonic comb: all of them at first, and then one at a time in turn."""
        rates = _comb_peaks(traces)
        if not self._rhythms or not rates or self.interrupted:
            return rates
        leader = self._rhythms[0]
        rates += self._look_alikes(leader.rate, breathing)
        if self._lead > _CLEAR_LEAD:
            rates = [rate for rate in rates if not _alike(rate, leader.rate)]
        self._turn += 1
        return rates[self._turn % max(len(rates), 1) :][:1]

    def _look_alikes(self, rate: float, breathing: Breathing | None) -> list[float]:
        """The true rates that could pass for this one."""
        rates = [rate / 2, rate * 2, rate / 3, rate * 3, rate / 1.5]
        if self._single_channel and breathing:
            rates += [(rate + side * breathing.rate) / k for side in (-1, 1) for k in (1, 2)]
        return [rate for rate in rates if _SLOWEST <= rate <= _FASTEST]

    def _enter(self, rates: list[float], traces: PulseTraces, breathing: Breathing | None) -> None:
        """Add a rhythm for each rate, and keep the best of all."""
        entrants = [*self._rhythms, *self._mimics, *self._start(rates, traces)]
        self._rhythms, self._mimics = [], []
        for rhythm in sorted(entrants, key=self._score, reverse=True):
            searched = 0.95 * _SLOWEST < rhythm.rate < 1.05 * _FASTEST
            kept = self._rhythms + self._mimics
            if not searched or any(_alike(rhythm.rate, other.rate) for other in kept):
                continue
            if rhythm.shape.repeats_itself and rhythm.rate < _FASTEST / 2:
                continue
            if rhythm.shape.hums or counts_both_sounds(rhythm, entrants, breathing):
                continue
            if not (breathing and self._is_mimic(rhythm, traces, breathing)):
                self._rhythms.append(rhythm)
            elif not self._rhythms and len(self._mimics) < _RIVALS:
                self._mimics.append(rhythm)
            if len(self._rhythms) == _RIVALS:
                break

    def _is_mimic(self, rhythm: Rhythm, traces: PulseTraces, breathing: Breathing) -> bool:
        if self._single_channel and is_sideband(rhythm, traces, breathing):
            return True
        return is_harmonic(rhythm, traces, breathing)

    def _score(self, rhythm: Rhythm) -> float:
        unusual = 0.5 * (math.log(rhythm.rate / _USUAL_RATE) / _USUAL_LOG_SPREAD) ** 2
        return rhythm.log_odds - unusual + _MEMORY_BONUS * self._remembered.matches(rhythm.rate)

    def _is_ambiguous(self, rhythm: Rhythm, window_s: float) -> bool:
        """Whether a rhythm may be only one line of another.

        A fast lone line may be the second harmonic of a pulse whose first lies under the
        breathing. And one channel splits a smooth pulse into sidebands.
        """
        shape = rhythm.shape
        if shape.plain and rhythm.rate > _TWICE_A_RESTING_RATE:
            return rhythm.log_odds < _UNAMBIGUOUS
        smooth = self._single_channel and (shape.plain or not shape.sharp)
        return smooth and rhythm.log_odds < _UNAMBIGUOUS * math.sqrt(window_s / HISTORY_S)

    def _verdict(self, breathing: Breathing | None, window_s: float) -> Pulse | None:
        if not self._rhythms:
            return None
        leader, *rivals = self._rhythms
        if breathing and multiple(leader.rate, breathing.rate) in (1, 2):
            self._suspect = _Note(leader.rate, _SUSPECT_S)
        lead = self._score(leader) - max([_NOISE, *map(self._score, rivals)])
        if self._is_ambiguous(leader, window_s):
            return None
        needed = _LEAST_LEAD * (1 if leader.lifelike and not self._single_channel else 2)
        if rivals and multiple(leader.rate, rivals[0].rate) == 2:
            needed += _LEAST_LEAD * (leader.rate > _TWICE_A_RESTING_RATE)
        elif rivals and not multiple(leader.rate, rivals[0].rate):
            needed += _MISFIT * min(max(rivals[0].log_odds, 0), _CLEAR_LEAD)
        if lead < needed or leader.broken or self.interrupted:
            return None
        offshoot = any(is_offshoot(leader, mimic, breathing) for mimic in self._mimics)
        if offshoot or self._suspect.matches(leader.rate):
            return None
        strong = [rival for rival in rivals if rival.log_odds > _CLEAR_LEAD]
        if breathing and breathing.clear and outshines_the_heart(leader, strong, breathing):
            return None
        if min(lead, leader.log_odds) > _CLEAR_LEAD:
            self._remembered = _Note(leader.rate, _MEMORY_S)
        return Pulse(leader, lead)


def _alike(rate: float, other: float) -> bool:
    return abs(rate - other) < _SAME_RATE * rate


def _comb_peaks(traces: PulseTraces) -> list[float]:
    """The few likeliest rates, from the autocorrelation alone."""
    periods = 60 * traces.rate_hz / _SEARCHED_RATES
    peaks = comb_peaks(traces.autocorrelation, periods, _COMB_JITTER, _RIVALS)
    return [60 * traces.rate_hz / period for period in peaks.tolist()]
