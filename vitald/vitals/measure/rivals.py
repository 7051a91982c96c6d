"""The few rhythms that best explain the window. One of them is usually the heart, if it shows."""

import math

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.pulse import comb_peaks
from vitald.vitals.measure.pulse_traces import PulseTraces
from vitald.vitals.measure.rhythm import RECENT_SPANS_S, Rhythm, template_prior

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
        self._prior: Floats | None = None
        self._turn = 0

    def step(self, traces: PulseTraces, elapsed_s: int) -> list[Rhythm]:
        """The best first. `elapsed_s` is how far the window has moved on since the last step."""
        if self._prior is None:
            self._prior = template_prior(traces)
        for rhythm in self._rhythms:
            rhythm.slide(elapsed_s, len(traces.trust))
            rhythm.refine(traces)
        newcomers = [
            Rhythm(traces, self._prior, rate, flips=self._single_channel)
            for rate in self._guesses(traces)
        ]
        entrants, self._rhythms = self._rhythms + newcomers, []
        for rhythm in sorted(entrants, key=_merit, reverse=True):
            if (
                len(self._rhythms) < RIVALS
                and _is_searched(rhythm.rate)
                and self._is_new(rhythm.rate)
            ):
                self._rhythms.append(rhythm)
        return self._rhythms

    def _guesses(self, traces: PulseTraces) -> list[float]:
        """All peaks of a harmonic comb at first. Later, whatever leads of late, and in turn one
        peak or one rate that could pass for the leader's.
        """
        peaks = _comb_peaks(traces.autocorrelation, traces.rate_hz, RIVALS)
        if not self._rhythms:
            return peaks + [k * peaks[0] for k in (0.5, 2) if peaks and _is_searched(k * peaks[0])]
        recent = _comb_peaks(traces.recent_autocorrelation(_RECENT_S), traces.rate_hz, 1)
        leader = self._rhythms[0].rate
        look_alikes = [ratio * leader for ratio in (1 / 2, 2, 1 / 3, 3, 2 / 3)]
        others = [rate for rate in peaks + look_alikes if _is_searched(rate) and self._is_new(rate)]
        # A rhythm can settle on a poor template, so the best peak is also tried afresh.
        others += peaks[:1]
        self._turn += 1
        in_turn = others[self._turn % max(1, len(others)) :][:1]
        return in_turn + [rate for rate in recent if self._is_new(rate)]

    def _is_new(self, rate: float) -> bool:
        return all(abs(rate - rhythm.rate) > _SAME_RATE * rate for rhythm in self._rhythms)


def _merit(rhythm: Rhythm) -> float:
    unusual = (math.log(rhythm.rate / _USUAL_RATE) / _USUAL_LOG_SPREAD) ** 2
    return rhythm.log_odds + float(rhythm.recent_log_odds[_RECENT]) - unusual


def _is_searched(rate: float) -> bool:
    return _SLOWEST <= rate <= _FASTEST


def _comb_peaks(autocorrelation: Floats, rate_hz: float, most: int) -> list[float]:
    peaks = comb_peaks(autocorrelation, 60 * rate_hz / _SEARCHED_RATES, _COMB_JITTER, most)
    return [60 * rate_hz / period for period in peaks.tolist()]
