"""Respiration rate, from how the echo repeats itself.

The path along the arc survives a drift of many wavelengths, but not a short or bent arc. The
complex echo is the other way round. Each votes by how well it repeats.
"""

from dataclasses import dataclass

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.periodicity import block_means, recurrences, running_means, self_similarity
from vitald.dsp.smooth import band_passed, levelled
from vitald.vitals.motion import Motion

_WORKING_RATE_HZ = 9.9
# The band kept, as widths of running means: drift below it, the pulse and noise above.
_DRIFT_S = 1.0
_DETAIL_S = 0.13
# Breaths are brought to one size, with a floor that keeps a pause from being blown up to it.
_LEVEL_S, _LEVEL_FLOOR = 3.0, 0.2
# The ends of the window, where those means are one-sided, are left out.
_EDGE_S = 1.5
_SPAN_S = 25.0
# Beyond any limits, so that a rate outside them is seen for what it is.
_LONGEST_BREATH_S = 18.0
# A lag needs this share of itself in overlap before it is believed.
_LEAST_OVERLAP = 0.65
# Every multiple of the period repeats too, and by chance one may repeat better.
_NEARLY_AS_GOOD = 0.65
# One channel's harmonics can outweigh the breath itself, so there a short period must do better.
_NEARLY_AS_GOOD_ON_ONE_CHANNEL = 0.85
# A view's vote is its best recurrence to this power, so that a good view outweighs a poor one.
_VOTE_POWER = 3
# No chest is this regular. A motor is.
MACHINE_REGULARITY = 0.992
FASTEST_BREATHING = 90.0
# Noise reaches the first about one time in five, so it serves only for a known person.
_LEAST_REGULARITY, _CLEAR = 0.3, 0.55


@dataclass(frozen=True)
class Breathing:
    rate: float
    regularity: float
    """Correlation of each breath with the one before."""
    persistence: float
    """The same with the breath before that, where the window is long enough to tell."""

    @property
    def steadiness(self) -> float:
        return (self.regularity + self.persistence) / 2

    @property
    def clear(self) -> bool:
        """Regular enough to be a sign of life, and to guide the search for the pulse."""
        return self.regularity > _CLEAR


def find_breathing(motion: Motion, still_s: float, pulse_rate: float | None) -> Breathing | None:
    """The best account of the newest `still_s` seconds as breathing."""
    breathing = _search(motion, still_s, pulse_rate, drift_cuts=1)
    if pulse_rate and not (breathing and breathing.clear):
        # A sway of centimetres gets through one cut. A second would make noise look periodic, so
        # it is tried only on a body with a pulse.
        steadied = _search(motion, still_s, pulse_rate, drift_cuts=2)
        if steadied and steadied.clear:
            return steadied
    return breathing


def _search(
    motion: Motion, still_s: float, pulse_rate: float | None, drift_cuts: int
) -> Breathing | None:
    count = motion.samples(still_s)
    factor = max(1, int(motion.rate_hz / _WORKING_RATE_HZ))
    rate_hz = motion.rate_hz / factor
    views = [block_means(motion.paths[:, -count:], factor)]
    if not motion.single_channel:
        echo = motion.centred[:, -count:]
        views.append(np.concatenate([block_means(part, factor) for part in (echo.real, echo.imag)]))
    lags = int(min(_LONGEST_BREATH_S * rate_hz, 0.9 * count / factor / (1 + _LEAST_OVERLAP)))
    similarity, votes = np.zeros(lags), 0.0
    for view in views:
        band = _breath_band(view, rate_hz, pulse_rate, drift_cuts)
        own = self_similarity(band, lags, round(_SPAN_S * rate_hz))
        vote = max([0.01, *recurrences(own)[:, 1].tolist()]) ** _VOTE_POWER
        similarity, votes = similarity + vote * own, votes + vote
    similarity /= votes
    peaks = recurrences(similarity).tolist()
    if not peaks:
        return None
    share = _NEARLY_AS_GOOD_ON_ONE_CHANNEL if motion.single_channel else _NEARLY_AS_GOOD
    least = share * max(height for _, height in peaks)
    lag, regularity = next(peak for peak in peaks if peak[1] >= least)
    if regularity < _LEAST_REGULARITY:
        return None
    around_double = similarity[round(1.8 * lag) : round(2.2 * lag) + 1]
    persistence = float(around_double.max()) if 2.1 * lag < lags else regularity
    return Breathing(
        rate=60 * rate_hz / lag,
        regularity=regularity,
        persistence=persistence,
    )


def _breath_band(
    signals: Floats, rate_hz: float, pulse_rate: float | None, drift_cuts: int
) -> Floats:
    if pulse_rate:
        # A mean over one beat removes every harmonic of the pulse, which can rival the breath.
        signals = running_means(signals, 60 * rate_hz / pulse_rate)
    for _ in range(1, drift_cuts):
        signals = band_passed(signals, _DRIFT_S * rate_hz, 0.0, 0)
    edge = round(min(_EDGE_S * rate_hz, signals.shape[1] / 20))
    band = band_passed(signals, _DRIFT_S * rate_hz, _DETAIL_S * rate_hz, edge)
    return levelled(band, _LEVEL_S * rate_hz, _LEVEL_FLOOR)
