"""What tells a heart from the other things that repeat: breaths, feet, machines and chance."""

import math

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.beat_statistics import beat_locking, beat_summary, template_summary
from vitald.dsp.statistics import line_levels, peaks_near
from vitald.vitals.measure.breaths import Breath
from vitald.vitals.measure.pulse_traces import PulseTraces
from vitald.vitals.measure.rhythm import Rhythm

_SPANS_S = np.array([40.0, 20.0, 8.0])
_MULTIPLES = np.array([1 / 3, 1 / 2, 2 / 3, 1, 1.5, 2, 3, 4])
# One channel moves a beat's lines aside by the breath's rate: rows of beats and of breaths.
_SIDEBANDS = np.array([(1.0, 1, 1, 1, 1, 2, 2, 2, 3), (0, -2, -1, 1, 2, 0, -1, 1, 0)])
_NO_BREATHS = np.zeros(0)


def rhythm_features(
    rhythm: Rhythm, beats: Floats, best_odds: float, traces: PulseTraces, breath: Breath | None
) -> Floats:
    """`beats` is the rhythm's table of them, and `breath` the likeliest breathing."""
    count, rate_hz = len(traces.trust), traces.rate_hz
    beat_hz = rate_hz / rhythm.period
    breath_hz = breath.rate / 60 if breath else beat_hz / 4.5
    per_breath = beat_hz / breath_hz
    odds = [rhythm.log_odds, best_odds - rhythm.log_odds, rhythm.log_odds * rate_hz / count]
    odds += rhythm.recent_log_odds.tolist()
    own = [
        *map(math.asinh, odds),
        math.log(rhythm.rate),
        math.tanh(10 * math.log(rhythm.rate / 60 / beat_hz)),
        math.log(rhythm.spread),
        rhythm.upright,
        math.log(per_breath),
        math.cos(2 * math.pi * per_breath),
        math.cos(4 * math.pi * per_breath),
        # Where a harmonic is folded on to the first or second, one rhythm can pass for another.
        math.cos(4 * math.pi * traces.highest_hz / beat_hz),
    ]
    starts_s, middle = breath.starts_s if breath else _NO_BREATHS, count - rhythm.period / 2
    halves = np.array([1, 2, 4, 2 * round(per_breath), round(2 * per_breath)])
    bins_per_hz = (traces.spectra.shape[1] - 1) / traces.highest_hz
    beat_bins, reach = beat_hz * bins_per_hz, 1 + 0.03 * bins_per_hz
    lines = np.maximum(line_levels(traces.spectra[1:], _MULTIPLES, beat_bins, reach, 0.02), -4.0)
    sidebands = _SIDEBANDS[0] + _SIDEBANDS[1] / per_breath
    beside = line_levels(traces.spectra[:1], sidebands, beat_bins, reach, 0.02)
    lags = np.array((*_MULTIPLES.tolist(), per_breath))
    return np.concatenate(
        (
            own,
            template_summary(rhythm.template, rhythm.harmonics, beat_hz),
            beat_summary(beats, float(count), rhythm.period, _SPANS_S * rate_hz),
            beat_locking(beats, middle, rate_hz, starts_s, breath_hz, halves),
            lines[0],
            lines[-1],
            beside[0, 1:] - beside[0, 0],
            peaks_near(traces.autocorrelation[None], lags, rhythm.period, 0.03)[0],
        )
    )
