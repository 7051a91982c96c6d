"""What tells a heart from the other things that repeat: breaths, feet, machines and chance."""

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.beat_statistics import beat_locking, beat_summary, list_beats, template_summary
from vitald.dsp.jit import kernel
from vitald.dsp.rows import put
from vitald.dsp.statistics import line_levels
from vitald.vitals.measure import memory
from vitald.vitals.measure.breaths import OWN_FEATURES, Breaths
from vitald.vitals.measure.pulse_traces import PulseTraces
from vitald.vitals.measure.rhythm import RATE_WINDOW_S, RECENT_SPANS_S, Rhythm, paced, recounted

_FEATURES = 123 + memory.FEATURES
# Following a changing pace takes time, which a rhythm with less of the votes is not worth.
_CONTENDER = 0.05
_RATE_SPAN = RECENT_SPANS_S.index(RATE_WINDOW_S)
_SPANS_S = np.array([40.0, 10.0])
_MULTIPLES = np.array([1 / 3, 1 / 2, 2 / 3, 1, 1.5, 2, 3, 4])
# One channel moves a beat's lines aside by the breath's rate: rows of beats and of breaths.
_SIDEBANDS = np.array([(1.0, 1, 1, 1, 1, 2, 2, 2, 3), (0, -2, -1, 1, 2, 0, -1, 1, 0)])


def describe_rhythms(
    rhythms: list[Rhythm], votes: Floats, traces: PulseTraces, breaths: Breaths
) -> tuple[Floats, Floats]:
    """A row of rates and one of features for each. The rates are of the last 20 s, of the same
    recounted and at a changing pace, of the whole window, and as remembered.

    Also completes the features of `breaths`, by how the leader follows them.
    """
    rates, features = np.zeros((len(rhythms), 5)), np.zeros((len(rhythms), _FEATURES))
    best_odds = max([0.0, *[rhythm.log_odds for rhythm in rhythms]])
    for row, rhythm in enumerate(rhythms):
        table = list_beats(traces.values, traces.trust, rhythm.template, rhythm.beats, rhythm.signs)
        recount = recounted(rhythm, traces)
        pace = paced(rhythm, traces) if row == 0 or votes[row] > _CONTENDER else (rhythm.rate, 0.0)
        known = best_odds, row == 0, *recount[:2], *pace, *rhythm[:8], *traces[1:5], *breaths
        _describe(rates[row], features[row], table, *known)
    return rates, features


@kernel(
    "void(f8[::1], f8[::1], f8[:, ::1], f8, b1, f8, f8, f8, f8, f8, f8, f8, f8, f8, f8[::1], "
    "f8[:, ::1], f8[:, ::1], f8[::1], f8[:, ::1], f8, f8, f8[:, ::1], f8[:, ::1], f8[:, ::1])"
)
def _describe(
    rates: Floats,
    out: Floats,
    table: Floats,
    best_odds: float,
    leads: bool,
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
    trust: Floats,
    spectra: Floats,
    rate_hz: float,
    highest_hz: float,
    # Of the breaths:
    breath_rates: Floats,
    breath_features: Floats,
    starts_s: Floats,
) -> None:
    now, beat_hz = float(len(trust)), rate_hz / period
    breath_hz, starts = beat_hz / 4.5, np.zeros(1)
    if len(breath_rates):
        breath_hz, starts = breath_rates[0, 0] / 60, starts_s[0]
    per_breath = beat_hz / breath_hz
    rates[0], rates[1], rates[2], rates[3] = rate, recounted_rate, paced_rate, 60 * beat_hz
    out[0], out[1], out[2] = log_odds, best_odds - log_odds, log_odds * rate_hz / now
    out[3], out[4] = recounted_odds - log_odds, 50 * np.log(recounted_rate / rate)
    out[5], out[6] = abs(out[4]), recounted_rate != rate
    at = put(out, 7, recent_log_odds, 0.0)
    for index in range(at):
        out[index] = np.arcsinh(out[index])
    for value in (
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
    at = put(out, at, template_summary(template, harmonics, beat_hz), 0.0)
    at = put(out, at, beat_summary(table, now, period, _SPANS_S, rate_hz), 0.0)
    halves = 1, 2, 4, 2 * round(per_breath), round(2 * per_breath)
    at = put(
        out, at, beat_locking(table, now - period / 2, rate_hz, starts, breath_hz, halves), 0.0
    )

    bins_per_hz = (spectra.shape[1] - 1) / highest_hz
    beat_bins, reach = beat_hz * bins_per_hz, 1 + 0.03 * bins_per_hz
    lines = line_levels(spectra[1:], _MULTIPLES, beat_bins, reach, 0.02)
    for row in (0, len(lines) - 1):
        for index in range(len(_MULTIPLES)):
            out[at], at = max(lines[row, index], -4.0), at + 1
    places = np.zeros(_SIDEBANDS.shape[1])
    for index in range(len(places)):
        places[index] = _SIDEBANDS[0, index] + _SIDEBANDS[1, index] / per_breath
    beside = line_levels(spectra[:1], places, beat_bins, reach, 0.02)[0]
    at = put(out, at, beside[1:], beside[0])

    if paced_rate != rate:
        out[at], out[at + 1] = 1.0, np.arcsinh(50 * np.log(paced_rate / rate))
        out[at + 2], out[at + 3] = abs(out[at + 1]), np.arcsinh(paced_odds / 4)
        out[at + 4] = np.arcsinh((paced_odds - recent_log_odds[_RATE_SPAN]) / 4)
        out[at + 5] = np.sqrt(abs(np.log(paced_rate / 60 / beat_hz)))

    # On one channel the beat turns over once in each breath.
    for row in range(len(breath_rates) if leads else 0):
        own, breath_rate = breath_features[row], breath_rates[row, 0]
        locking = beat_locking(
            table, now, rate_hz, starts_s[row], breath_rate / 60, (1, 2, 4, 0, 0)
        )
        at = put(own, OWN_FEATURES, locking[:12], 0.0)
        own[at], own[at + 1] = np.arcsinh(log_odds), np.log(rate / breath_rate)
