"""When each beat of a rhythm came, to a fraction of a sample, by several means."""

import math
from dataclasses import dataclass

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.beat_shifts import beat_spectra, match_beats, shift_posteriors
from vitald.dsp.beat_statistics import BURST, CERTAINTY, SIGN, SIZE, TIME, TRUST
from vitald.dsp.jit import kernel
from vitald.vitals.measure.pulse_traces import PulseTraces
from vitald.vitals.measure.rhythm import Rhythm

_FEWEST_BEATS = 8
# A beat is looked for this far to either side of where the rhythm put it.
_SHIFTS_S = np.linspace(-0.036, 0.036, 25)
_OWN_COLUMNS = [CERTAINTY, SIZE, BURST, TRUST]
_TINY = 1e-12


@dataclass(frozen=True)
class BeatTimes:
    ages_s: Floats
    """A row for each beat, oldest first, and a column for each estimate of how long ago it was:
    where the rhythm put it, and where it best matches the linear trace, the others, and all.
    """
    features: Floats
    """A row for each interval."""


def time_beats(rhythm: Rhythm, traces: PulseTraces) -> BeatTimes | None:
    rhythm, rate_hz = rhythm.loosened(traces), traces.rate_hz
    table, length = rhythm.beats(traces), rhythm.template.shape[1]
    columns = table[table[:, TIME] < len(traces.trust) - length - 1].T.copy()
    count = columns.shape[1]
    if count < _FEWEST_BEATS:
        return None
    harmonics = max(1, int(traces.highest_hz / rate_hz * length))
    signals = np.concatenate((traces.linear_trace()[None], traces.values))
    spectra = beat_spectra(signals, columns[TIME], columns[SIGN], length, harmonics)
    scores, misfits = match_beats(spectra, columns[TRUST], 2 * np.pi * rate_hz / length * _SHIFTS_S)
    shifts_s, spreads_s, heights = shift_posteriors(scores, _SHIFTS_S)
    # The middle of the template's energy stays with the beat, wherever the cycle was cut.
    energy = (rhythm.template * rhythm.template).sum(axis=0)
    middle = float(energy @ np.arange(length)) / (float(energy.sum()) + _TINY)
    placed_s = (len(traces.trust) - middle - columns[TIME]) / rate_hz
    ages_s = np.concatenate((placed_s[None], placed_s - shifts_s[:3]))
    each_beat = np.concatenate(
        (
            columns[_OWN_COLUMNS],
            np.log(spreads_s + 2e-4),
            np.arcsinh(heights),
            np.log(misfits[:2]),
            np.sqrt(abs(np.concatenate((shifts_s[:3], shifts_s[0] - shifts_s[1::2])))),
        )
    )
    overall = (
        *map(math.log, (traces.highest_hz, rhythm.spread, count, rhythm.upright)),
        math.asinh(rhythm.log_odds / count),
    )
    intervals_s = ages_s[:, :-1] - ages_s[:, 1:]
    usual_s = sorted(intervals_s[0].tolist())[(count - 1) // 2]
    return BeatTimes(ages_s.T, _interval_features(intervals_s, usual_s, each_beat, overall))


@kernel("f8[:, ::1](f8[:, ::1], f8, f8[:, ::1], UniTuple(f8, 5))", fastmath=True)
def _interval_features(
    intervals_s: Floats, usual_s: float, each_beat: Floats, overall: tuple[float, ...]
) -> Floats:
    """Those of the beats at both ends, nine of the interval among its neighbours, and then those
    of them all. The arguments have a column for each interval or beat.
    """
    count, width = intervals_s.shape[1], len(each_beat)
    own = 2 * width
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
