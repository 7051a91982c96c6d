"""When each beat of a rhythm came, to a fraction of a sample, by several means."""

from typing import NamedTuple

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.beat_shifts import beat_spectra, match_beats, shift_posteriors
from vitald.dsp.beat_statistics import BURST, CERTAINTY, SIGN, SIZE, TIME, TRUST, list_beats
from vitald.dsp.jit import kernel, part
from vitald.dsp.smooth import rough_quantile
from vitald.vitals.measure.pulse_traces import PulseTraces
from vitald.vitals.measure.rhythm import Rhythm, loosened

_FEWEST_BEATS = 8
# A beat is looked for this far to either side of where the rhythm put it.
_SHIFTS_S = np.linspace(-0.036, 0.036, 25)
_TINY = 1e-12


class BeatTimes(NamedTuple):
    ages_s: Floats
    """A row for each beat, oldest first, and a column for each estimate of how long ago it was:
    where the rhythm put it, and where it best matches the linear trace, the others, and all.
    """
    features: Floats
    """A row for each interval."""


def time_beats(rhythm: Rhythm, traces: PulseTraces) -> BeatTimes | None:
    loose, rates_hz = loosened(rhythm, traces), (traces.rate_hz, traces.highest_hz)
    table = list_beats(traces.values, traces.trust, loose.template, loose.beats, loose.signs)
    if len(table) and table[-1, TIME] >= len(traces.trust) - loose.template.shape[1] - 1:
        table = table[:-1]
    if len(table) < _FEWEST_BEATS:
        return None
    signals: Floats = np.concatenate((traces.linear_trace()[None], traces.values))
    described = loose.log_odds, loose.spread, loose.upright
    return BeatTimes(*_time(signals, table, loose.template, *rates_hz, *described))


@part("f8[:, ::1](f8[:, ::1], f8[:, ::1], UniTuple(f8, 5))")
def _interval_features(
    intervals_s: Floats, each_beat: Floats, overall: tuple[float, ...]
) -> Floats:
    """Those of the beats at both ends, nine of the interval among its neighbours, and then those
    of them all. The arguments have a column for each interval or beat.
    """
    count, width = intervals_s.shape[1], len(each_beat)
    own, usual_s = 2 * width, rough_quantile(intervals_s[0], 0.5)
    shared = own + 9
    features, whole = np.zeros((count, shared + width + 23)), np.zeros(width + 23)
    for column in range(width):
        for beat in range(count + 1):
            whole[column] += each_beat[column, beat] / (count + 1)
        for row in range(count):
            features[row, column] = each_beat[column, row]
            features[row, width + column] = each_beat[column, row + 1]
    for row in range(count):
        off = intervals_s[0, row] / usual_s - 1
        before = intervals_s[0, row - 1] / usual_s - 1 if row else 0.0
        after = intervals_s[0, row + 1] / usual_s - 1 if row + 1 < count else 0.0
        among = off, off - before, off - after, off + before, off + after
        for column in range(9):
            apart = among[min(column, 4)]
            if 5 <= column < 8:
                apart = intervals_s[column - 4, row] - intervals_s[0, row]
            features[row, own + column] = np.sqrt(abs(apart)) if column < 8 else off
            whole[width + column] += features[row, own + column] / count
    for estimate in range(4):
        sizes, products, squares, before = 0.0, 0.0, _TINY, 0.0
        for row in range(1, count):
            step = intervals_s[estimate, row] - intervals_s[estimate, row - 1]
            step = max(-0.15, min(step, 0.15))
            sizes, products, squares = (
                sizes + abs(step),
                products + step * before,
                squares + step**2,
            )
            before = step
        whole[width + 9 + estimate] = np.log(sizes / (count - 1) + 1e-3)
        # Errors of timing make neighbouring intervals err in opposite ways.
        whole[width + 13 + estimate] = products / squares
    whole[width + 17] = np.log(usual_s)
    for column in range(5):
        whole[width + 18 + column] = overall[column]
    for row in range(count):
        for column in range(len(whole)):
            features[row, shared + column] = whole[column]
    return features


@kernel("UniTuple(f8[:, ::1], 2)(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8, f8, f8, f8, f8)")
def _time(
    signals: Floats,
    table: Floats,
    template: Floats,
    rate_hz: float,
    highest_hz: float,
    log_odds: float,
    spread: float,
    upright: float,
) -> tuple[Floats, Floats]:
    """Returns the fields of `BeatTimes`."""
    count, length = len(table), template.shape[1]
    each_beat, times, signs = np.zeros((19, count)), np.zeros(count), np.zeros(count)
    for beat in range(count):
        times[beat], signs[beat] = table[beat, TIME], table[beat, SIGN]
        for row in range(4):
            each_beat[row, beat] = table[beat, (CERTAINTY, SIZE, BURST, TRUST)[row]]
    spectra = beat_spectra(
        signals, times, signs, length, max(1, int(highest_hz / rate_hz * length))
    )
    scores, misfits = match_beats(spectra, each_beat[3], _SHIFTS_S, length / rate_hz)
    shifts_s, spreads_s, heights = shift_posteriors(scores, _SHIFTS_S)
    # The middle of the template's energy stays with the beat, wherever the cycle was cut.
    energy, moment = _TINY, 0.0
    for row in range(len(template)):
        for age in range(length):
            energy += template[row, age] * template[row, age]
            moment += template[row, age] * template[row, age] * age
    ages_s, intervals_s = np.zeros((count, 4)), np.zeros((4, count - 1))
    for beat in range(count):
        placed_s = (signals.shape[1] - moment / energy - times[beat]) / rate_hz
        for view in range(4):
            ages_s[beat, view] = placed_s - (shifts_s[view - 1, beat] if view else 0.0)
            if beat:
                intervals_s[view, beat - 1] = ages_s[beat - 1, view] - ages_s[beat, view]
            each_beat[4 + view, beat] = np.log(spreads_s[view, beat] + 2e-4)
            each_beat[8 + view, beat] = np.arcsinh(heights[view, beat])
        for row in range(2):
            each_beat[12 + row, beat] = np.log(misfits[row, beat])
            each_beat[17 + row, beat] = np.sqrt(
                abs(shifts_s[0, beat] - shifts_s[1 + 2 * row, beat])
            )
        for view in range(3):
            each_beat[14 + view, beat] = np.sqrt(abs(shifts_s[view, beat]))
    logs = np.log(highest_hz), np.log(spread), np.log(float(count)), np.log(upright)
    overall = logs[0], logs[1], logs[2], logs[3], np.arcsinh(log_odds / count)
    return ages_s, _interval_features(intervals_s, each_beat, overall)
