"""When each beat of a rhythm came, to a fraction of a sample, by matching it with the others."""

from typing import NamedTuple

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.beat_matching import REACH_S, SHIFTS, harmonic_basis, match_beats
from vitald.dsp.beat_statistics import CERTAINTY, SIZE, TIME, list_beats
from vitald.dsp.beat_template import exponentiate
from vitald.dsp.jit import kernel, part
from vitald.dsp.statistics import mean
from vitald.vitals.measure.rhythm import Rhythm, loosened

ESTIMATES = "placed by the rhythm", "matched in the linear trace", "in the others", "in all"
_FEWEST_BEATS = 8
# A change between intervals counts as no more than this.
_LARGEST_STEP_S = 0.15
# The rows of what `_place` says of each beat: three of the first two kinds, and two of the third.
_HEIGHT, _BLUR, _MISFIT, _DISAGREEMENT = 0, 3, 6, 8
_TINY = 1e-12


class IntervalFeatures(NamedTuple):
    first_certainty: float  # of the place of the beat that begins it
    last_certainty: float  # and of the one that ends it
    first_size: float  # of the beat that begins it
    last_size: float  # and of the one that ends it
    first_linear_match: float  # how well that beat matches the others in the linear trace
    last_linear_match: float  # likewise
    first_levelled_match: float  # and in the levelled traces
    last_levelled_match: float  # likewise
    misfit: float  # the logarithm of what the worse of the two leaves unexplained
    blur: float  # that of the spread of the less certain one's time
    from_usual: float  # how far its length is from the median
    from_before: float  # from the interval before
    from_after: float  # and from the one after
    linear_change: float  # how far the match in the linear trace moves it
    levelled_change: float  # and that in the levelled traces
    usual_length: float  # the logarithm of the median interval
    placed_roughness: float  # that of the mean change between intervals, as placed
    matched_roughness: float  # and as matched in the linear trace
    alternation: float  # how those changes correlate, which errors of timing make negative
    mean_blur: float  # of all beats, in the levelled traces
    mean_misfit: float  # of all beats, in the linear trace
    mean_size: float  # of all beats
    disagreement: float  # between the linear trace and the levelled ones, on all beats' times
    interval_spread: float  # the logarithm of the rhythm's
    bandwidth: float  # that of half the sample rate
    upright: float  # the share of beats that one channel does not turn over


_WIDTH = len(IntervalFeatures._fields)


class BeatTimes(NamedTuple):
    ages_s: Floats
    """A row for each beat, oldest first, and a column for each of the `ESTIMATES`."""
    features: Floats
    """A row for each interval."""


def time_beats(rhythm: Rhythm) -> BeatTimes | None:
    loose, traces = loosened(rhythm), rhythm.traces
    table = list_beats(traces.values, traces.trust, loose.template, loose.beats, loose.signs)
    length = loose.template.shape[1]
    table = table[: table[:, TIME].searchsorted(len(traces.trust) - length - 1)]
    if len(table) < _FEWEST_BEATS:
        return None
    signals: Floats = np.concatenate((traces.linear_trace()[None], traces.values))
    # The middle of the template's energy stays with the beat, wherever the cycle was cut.
    energy = np.square(loose.template).sum(axis=0) + _TINY
    now = len(traces.trust) - energy.dot(np.arange(length)) / energy.sum()
    basis = harmonic_basis(length, traces.rate_hz, traces.highest_hz)
    ages_s, matches = _place(signals, table, *basis, now, traces.rate_hz)
    lengths_s = ages_s[:, :-1] - ages_s[:, 1:]
    usual_s = np.sort(lengths_s[0])[lengths_s.shape[1] // 2]
    numbers = usual_s, loose.spread, traces.highest_hz, loose.upright
    return BeatTimes(ages_s.T, _describe(lengths_s, table, matches, numbers))


@part
def _likeliest(scores: Floats, step_s: float) -> tuple[float, float, float]:
    """The highest of the shifts' log likelihoods, and the mean and the spread of the shift."""
    height, total, moment, squares = -1e300, 0.0, 0.0, 0.0
    for shift in range(SHIFTS):
        height = max(height, scores[shift])
    for shift in range(SHIFTS):
        scores[shift] -= height + 2 * (shift * step_s / REACH_S - 1) ** 2
    exponentiate(scores)
    for shift in range(SHIFTS):
        chance, shift_s = scores[shift], shift * step_s - REACH_S
        total, moment = total + chance, moment + chance * shift_s
        squares += chance * shift_s * shift_s
    return height, moment / total, np.sqrt(abs(squares / total - (moment / total) ** 2)) + 2e-4


@kernel("(f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8, f8)")
def _place(
    signals: Floats, table: Floats, transform: Floats, turns: Floats, now: float, rate_hz: float
) -> tuple[Floats, Floats]:
    """A row of ages for each of the `ESTIMATES`, and how well each beat matches the others."""
    count, step_s = len(table), 2 * REACH_S / (SHIFTS - 1)
    ages_s, matches = np.zeros((4, count)), np.zeros((_DISAGREEMENT + 1, count))
    views = np.zeros((3 * count, SHIFTS))
    for row in range(len(signals)):
        scores, misfits = match_beats(signals[row], row < 2, table, transform, turns)
        for beat in range(count):
            if row < 2:
                matches[_MISFIT + row, beat] = np.log(misfits[beat])
            for shift in range(SHIFTS):
                views[3 * beat + min(row, 1), shift] += scores[beat, shift]
                # The signals share much of their noise, so together they count for less.
                views[3 * beat + 2, shift] += scores[beat, shift] / 2
    for beat in range(count):
        ages_s[0, beat] = (now - table[beat, TIME]) / rate_hz
        for view in range(3):
            height, shift_s, blur_s = _likeliest(views[3 * beat + view], step_s)
            ages_s[view + 1, beat] = ages_s[0, beat] - shift_s
            matches[_HEIGHT + view, beat], matches[_BLUR + view, beat] = height, np.log(blur_s)
        matches[_DISAGREEMENT, beat] = np.sqrt(abs(ages_s[1, beat] - ages_s[2, beat]))
    return ages_s, matches


@kernel("(f8[:, ::1], f8[:, ::1], f8[:, ::1], UniTuple(f8, 4))")
def _describe(
    lengths_s: Floats, table: Floats, matches: Floats, numbers: tuple[float, ...]
) -> Floats:
    usual_s, spread, highest_hz, upright = numbers
    count, alternation, squares = lengths_s.shape[1], 0.0, _TINY
    steps_s, roughness = np.zeros((3, count + 1)), np.zeros(3)
    for at in range(1, count):
        for row in range(3):
            step_s = lengths_s[row, at] - lengths_s[row, at - 1]
            steps_s[row, at] = max(-_LARGEST_STEP_S, min(step_s, _LARGEST_STEP_S))
            roughness[row] += abs(steps_s[row, at]) / (count - 1)
        alternation += steps_s[2, at] * steps_s[2, at - 1]
        squares += steps_s[2, at] * steps_s[2, at]
    blur, misfit = mean(matches[_BLUR + 1]), mean(matches[_MISFIT])
    size, disagreement = mean(table[:, SIZE]), mean(matches[_DISAGREEMENT])
    features = np.zeros((count, _WIDTH))
    for at in range(count):
        described = IntervalFeatures(
            first_certainty=table[at, CERTAINTY],
            last_certainty=table[at + 1, CERTAINTY],
            first_size=table[at, SIZE],
            last_size=table[at + 1, SIZE],
            first_linear_match=np.arcsinh(matches[_HEIGHT, at]),
            last_linear_match=np.arcsinh(matches[_HEIGHT, at + 1]),
            first_levelled_match=np.arcsinh(matches[_HEIGHT + 1, at]),
            last_levelled_match=np.arcsinh(matches[_HEIGHT + 1, at + 1]),
            misfit=max(matches[_MISFIT + 1, at], matches[_MISFIT + 1, at + 1]),
            blur=max(matches[_BLUR + 2, at], matches[_BLUR + 2, at + 1]),
            from_usual=np.sqrt(abs(lengths_s[0, at] / usual_s - 1)),
            from_before=np.sqrt(abs(steps_s[0, at]) / usual_s),
            from_after=np.sqrt(abs(steps_s[0, at + 1]) / usual_s),
            linear_change=np.sqrt(abs(lengths_s[1, at] - lengths_s[0, at])),
            levelled_change=np.sqrt(abs(lengths_s[2, at] - lengths_s[0, at])),
            usual_length=np.log(usual_s),
            placed_roughness=np.log(roughness[0] + 1e-3),
            matched_roughness=np.log(roughness[1] + 1e-3),
            alternation=alternation / squares,
            mean_blur=blur,
            mean_misfit=misfit,
            mean_size=size,
            disagreement=disagreement,
            interval_spread=np.log(spread),
            bandwidth=np.log(highest_hz),
            upright=upright,
        )
        for column in range(_WIDTH):
            features[at, column] = described[column]
    return features
