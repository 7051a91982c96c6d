"""The few rhythms that best explain the window. One of them is usually the heart, if it shows."""

import math

import numpy as np

from vitald.dsp.arrays import Floats, Singles
from vitald.dsp.jit import kernel
from vitald.dsp.periodicity import autocorrelation
from vitald.dsp.pulse import comb_peaks
from vitald.vitals.measure.pulse_traces import PulseTraces
from vitald.vitals.measure.rhythm import RECENT_SPANS_S, Rhythm, follow_rhythm, start_rhythm

RIVALS = 4
# Wider than any limits, so that a rate outside them is seen for what it is and not as a half or
# a double.
_SLOWEST, _FASTEST = 28, 240
_SEARCHED_RATES = np.geomspace(_SLOWEST, _FASTEST, 180)
_COMB_JITTER = 0.03
_SAME_RATE = 0.06
# A new rate shows in this much signal, long before it fills the window.
_RECENT_S = 10.0
_RECENT = RECENT_SPANS_S.index(_RECENT_S)
# A fast rhythm pays least for its template, so without a prior noise would fill every place.
_USUAL_RATE, _USUAL_LOG_SPREAD = 72.0, 0.3


class Rivals:
    def __init__(self, *, single_channel: bool) -> None:
        self._single_channel = single_channel
        self._rhythms: list[Rhythm] = []
        self._turn = 0

    def step(self, traces: PulseTraces, elapsed_s: int) -> list[Rhythm]:
        """The best first. `elapsed_s` is how far the window has moved on since the last step."""
        self._rhythms = [follow_rhythm(rhythm, traces, elapsed_s) for rhythm in self._rhythms]
        flips = self._single_channel
        newcomers = [start_rhythm(traces, rate, flips=flips) for rate in self._guesses(traces)]
        entrants, self._rhythms = self._rhythms + newcomers, []
        for rhythm in sorted(entrants, key=_merit, reverse=True):
            if len(self._rhythms) < RIVALS and self._is_new(rhythm.rate):
                self._rhythms.append(rhythm)
        return self._rhythms

    def _guesses(self, traces: PulseTraces) -> list[float]:
        """All peaks of a harmonic comb at first. Later, whatever leads of late, and in turn one
        peak or one rate that could pass for the leader's.
        """
        found = _comb_peaks(traces.autocorrelation[0], traces.values, traces.rate_hz)
        peaks: list[float] = found[0].tolist()
        recent: list[float] = found[1].tolist()
        if not self._rhythms:
            return peaks + [k * peaks[0] for k in (0.5, 2) if peaks and self._is_new(k * peaks[0])]
        leader = self._rhythms[0].rate
        look_alikes = [ratio * leader for ratio in (1 / 2, 2, 1 / 3, 3, 2 / 3)]
        others = [rate for rate in peaks + look_alikes if self._is_new(rate)]
        # A rhythm can settle on a poor template, so the best peak is also tried afresh.
        others += peaks[:1]
        self._turn += 1
        in_turn = others[self._turn % max(1, len(others)) :][:1]
        return in_turn + [rate for rate in recent if self._is_new(rate)]

    def _is_new(self, rate: float) -> bool:
        """And within the rates that are searched."""
        for rhythm in self._rhythms:
            if abs(rate - rhythm.rate) <= _SAME_RATE * rate:
                return False
        return _SLOWEST <= rate <= _FASTEST


def _merit(rhythm: Rhythm) -> float:
    unusual = (math.log(rhythm.rate / _USUAL_RATE) / _USUAL_LOG_SPREAD) ** 2
    return rhythm.log_odds + rhythm.recent_log_odds.item(_RECENT) - unusual


@kernel("UniTuple(f8[::1], 2)(f8[::1], f4[:, ::1], f8)")
def _comb_peaks(whole: Floats, traces: Singles, rate_hz: float) -> tuple[Floats, Floats]:
    """The likeliest rates by the `whole` autocorrelation, and the likeliest of late."""
    recent = autocorrelation(traces, round(_RECENT_S * rate_hz))
    return (
        comb_peaks(whole, _SEARCHED_RATES, 60 * rate_hz, _COMB_JITTER, RIVALS),
        comb_peaks(recent, _SEARCHED_RATES, 60 * rate_hz, _COMB_JITTER, 1),
    )
