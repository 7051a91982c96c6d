"""What tells a heart from the other things that repeat: breaths, feet, machines and chance."""

import numpy as np

from vitald.dsp.arrays import Floats, Singles
from vitald.dsp.beat_statistics import (
    beat_gaps,
    beat_locking,
    beat_pattern,
    beat_summary,
    list_beats,
    template_summary,
)
from vitald.dsp.jit import kernel, part
from vitald.dsp.rows import put
from vitald.dsp.statistics import line_levels
from vitald.vitals.measure import memory
from vitald.vitals.measure.breaths import Breaths
from vitald.vitals.measure.pulse_traces import PulseTraces
from vitald.vitals.measure.rhythm import RATE_WINDOW_S, RECENT_SPANS_S, Rhythm, paced, recounted

_FEATURES = 148
# Following a changing pace takes time, which a rhythm with less of the votes is not worth.
_CONTENDER = 0.05
_RATE_SPAN = RECENT_SPANS_S.index(RATE_WINDOW_S)
# Where no breath is found, one of the usual number of beats stands in.
_USUAL_BEATS_PER_BREATH = 4.5
_SPANS_S = np.array([40.0, 10.0])
_MULTIPLES = np.array([1 / 3, 1 / 2, 2 / 3, 1, 1.5, 2, 3, 4])
# One channel moves a beat's lines aside by the breath's rate: rows of beats and of breaths.
_SIDEBANDS = np.array([(1.0, 1, 1, 1, 1, 2, 2, 2, 3), (0, -2, -1, 1, 2, 0, -1, 1, 0)])


def describe_rhythms(
    rhythms: list[Rhythm], votes: Floats, traces: PulseTraces, breaths: Breaths
) -> tuple[Floats, Floats]:
    """A row of rates and one of features for each. The rates are of the last 20 s, of the same
    recounted and at a changing pace, of the whole window, and as remembered.
    """
    width = _FEATURES + memory.FEATURES
    rates, features = np.zeros((len(rhythms), 5)), np.zeros((len(rhythms), width))
    best_odds = max([0.0, *[rhythm.log_odds for rhythm in rhythms]])
    breath_hz, starts_s = 0.0, np.zeros(1)
    if len(breaths.rates):
        breath_hz, starts_s = breaths.rates.item(0) / 60, breaths.starts_s[0]
    for row, rhythm in enumerate(rhythms):
        table = list_beats(traces.values, traces.trust, rhythm.template, rhythm.beats, rhythm.signs)
        recount = recounted(rhythm, traces)
        pace = paced(rhythm, traces) if row == 0 or votes[row] > _CONTENDER else (rhythm.rate, 0.0)
        known = best_odds, *recount[:2], *pace, *rhythm[:8], *traces[:5]
        _describe(rates[row], features[row], table, *known, breath_hz, starts_s)
    return rates, features


@part("f8[::1](f8[:, ::1], f8, f8, f8)")
def _lines(spectra: Floats, highest_hz: float, beat_hz: float, per_breath: float) -> Floats:
    """The levels of the traces at multiples of the rate, and of the sidebands against the first."""
    bins_per_hz = (spectra.shape[1] - 1) / highest_hz
    beat_bins, reach = beat_hz * bins_per_hz, 1 + 0.03 * bins_per_hz
    places = np.zeros(_SIDEBANDS.shape[1])
    for index in range(len(places)):
        places[index] = _SIDEBANDS[0, index] + _SIDEBANDS[1, index] / per_breath
    lines = line_levels(spectra[1:], _MULTIPLES, beat_bins, reach, 0.02)
    beside = line_levels(spectra[:1], places, beat_bins, reach, 0.02)[0]
    levels, at = np.zeros(2 * len(_MULTIPLES) + len(beside) - 1), 0
    for row in (0, len(lines) - 1):
        for level in lines[row]:
            levels[at], at = max(level, -4.0), at + 1
    put(levels, at, beside[1:], beside[0])
    return levels


@kernel(
    "void(f8[::1], f8[::1], f8[:, ::1], f8, f8, f8, f8, f8, f8, f8, f8, f8, f8, f8[::1], "
    "f8[:, ::1], f8[:, ::1], f4[:, ::1], f8[::1], f8[:, ::1], f8, f8, f8, f8[::1])"
)
def _describe(
    rates: Floats,
    out: Floats,
    table: Floats,
    best_odds: float,
    recounted_rate: float,
    recounted_odds: float,
    paced_rate: float,
    paced_odds: float,
    # Of the rhythm:
    rate: float,
    log_odds: float,
    period: float,
    spread: float,
    upright: float,
    recent_log_odds: Floats,
    template: Floats,
    harmonics: Floats,
    # Of the traces:
    values: Singles,
    trust: Floats,
    spectra: Floats,
    rate_hz: float,
    highest_hz: float,
    # Of the likeliest breathing:
    breath_hz: float,
    starts_s: Floats,
) -> None:
    now, beat_hz = float(len(trust)), rate_hz / period
    breath_hz = breath_hz or beat_hz / _USUAL_BEATS_PER_BREATH
    per_breath = beat_hz / breath_hz
    rates[0], rates[1], rates[2], rates[3] = rate, recounted_rate, paced_rate, 60 * beat_hz
    at = 0
    for odds in (log_odds, best_odds - log_odds, log_odds * rate_hz / now):
        out[at], at = np.arcsinh(odds), at + 1
    for odds in recent_log_odds:
        out[at], at = np.arcsinh(odds), at + 1
    for other_rate, gain in (
        (recounted_rate, recounted_odds - log_odds),
        (paced_rate, (paced_odds - recent_log_odds[_RATE_SPAN]) / 4),
    ):
        counted, change = 1.0 * (other_rate != rate), np.arcsinh(50 * np.log(other_rate / rate))
        for value in (counted, change, abs(change), counted * np.arcsinh(gain)):
            out[at], at = value, at + 1
    for value in (
        (paced_rate != rate) * np.arcsinh(paced_odds / 4),
        (paced_rate != rate) * np.sqrt(abs(np.log(paced_rate / 60 / beat_hz))),
        np.log(rate),
        np.tanh(10 * np.log(rate / 60 / beat_hz)),
        np.sqrt(abs(np.log(rate / 60 / beat_hz))),
        np.log(spread),
        upright,
        np.log(per_breath),
        np.cos(2 * np.pi * per_breath),
        np.cos(4 * np.pi * per_breath),
        # Where a harmonic is folded on to the first or second, one rhythm can pass for another.
        np.cos(4 * np.pi * highest_hz / beat_hz),
    ):
        out[at], at = value, at + 1
    halves = 1, 2, 4, 2 * round(per_breath), round(2 * per_breath)
    for group in (
        template_summary(template, harmonics, beat_hz),
        beat_summary(table, now, period, _SPANS_S, rate_hz),
        beat_pattern(table, period),
        beat_gaps(values, template, table, period),
        beat_locking(table, now - period / 2, rate_hz, starts_s, breath_hz, halves),
        _lines(spectra, highest_hz, beat_hz, per_breath),
    ):
        at = put(out, at, group, 0.0)
    assert at == _FEATURES
