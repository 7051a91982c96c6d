"""When each beat of a rhythm came, to a fraction of a sample, by matching it with the others."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.beat_statistics import CERTAINTY, SIGN, SIZE, TIME, TRUST, list_beats
from vitald.vitals.measure.rhythm import Rhythm, loosened

ESTIMATES = "placed by the rhythm", "matched in the linear trace", "in the others", "in all"
_FEWEST_BEATS = 8
# A beat is looked for this far to either side of where the rhythm put it.
_SHIFTS_S = np.linspace(-0.036, 0.036, 25)
_SHIFT_PRIOR = -2 * (_SHIFTS_S / _SHIFTS_S[0]) ** 2
# The whole beat is matched but for this share at each end, where the neighbours intrude.
_TAPER = 0.15
_TINY = 1e-12


class IntervalFeatures(NamedTuple):
    """Each is a value for every interval, or one for them all."""

    first_certainty: Floats  # of the place of the beat that begins it
    last_certainty: Floats  # and of the one that ends it
    first_size: Floats  # of the beat that begins it
    last_size: Floats  # and of the one that ends it
    first_linear_match: Floats  # how well that beat matches the others in the linear trace
    last_linear_match: Floats  # likewise
    first_levelled_match: Floats  # and in the levelled traces
    last_levelled_match: Floats  # likewise
    misfit: Floats  # the logarithm of what the worse of the two leaves unexplained
    blur: Floats  # that of the spread of the less certain one's time
    from_usual: Floats  # how far its length is from the median
    from_before: Floats  # from the interval before
    from_after: Floats  # and from the one after
    linear_change: Floats  # how far the match in the linear trace moves it
    levelled_change: Floats  # and that in the levelled traces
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


class BeatTimes(NamedTuple):
    ages_s: Floats
    """A row for each beat, oldest first, and a column for each of the `ESTIMATES`."""
    features: Floats
    """A row for each interval."""


def time_beats(rhythm: Rhythm) -> BeatTimes | None:
    loose, traces = loosened(rhythm), rhythm.traces
    table = list_beats(traces.values, traces.trust, loose.template, loose.beats, loose.signs)
    length = loose.template.shape[1]
    table = table[table[:, TIME] < len(traces.trust) - length - 1]
    if len(table) < _FEWEST_BEATS:
        return None
    signals: Floats = np.concatenate((traces.linear_trace()[None], traces.values))
    scores, misfits = _match(signals, table, length, traces.rate_hz, traces.highest_hz)
    # The signals share much of their noise, so together they count for less than their sum.
    views = np.stack((scores[0], scores[1:].sum(axis=0), scores.sum(axis=0) / 2))
    heights = views.max(axis=2)
    chances = np.exp(views - heights[..., None] + _SHIFT_PRIOR)
    chances /= chances.sum(axis=2, keepdims=True)
    shifts_s = chances @ _SHIFTS_S
    blurs = np.log(np.sqrt(abs(chances @ _SHIFTS_S**2 - shifts_s**2)) + 2e-4)
    # The middle of the template's energy stays with the beat, wherever the cycle was cut.
    energy = (loose.template**2).sum(axis=0) + _TINY
    placed = signals.shape[1] - energy @ np.arange(length) / energy.sum() - table[:, TIME]
    ages_s = placed / traces.rate_hz - np.concatenate((0 * shifts_s[:1], shifts_s))

    lengths_s, heights, beats = ages_s[:, :-1] - ages_s[:, 1:], np.arcsinh(heights), table.T
    usual_s = np.sort(lengths_s[0])[lengths_s.shape[1] // 2]
    steps_s = (lengths_s[:, 1:] - lengths_s[:, :-1]).clip(-0.15, 0.15)
    changes = np.sqrt(abs(np.concatenate(([0], steps_s[0], [0]))) / usual_s)
    roughness, moved = (
        np.log(abs(steps_s).mean(axis=1) + 1e-3),
        np.sqrt(abs(lengths_s - lengths_s[0])),
    )
    described = IntervalFeatures(
        first_certainty=beats[CERTAINTY, :-1],
        last_certainty=beats[CERTAINTY, 1:],
        first_size=beats[SIZE, :-1],
        last_size=beats[SIZE, 1:],
        first_linear_match=heights[0, :-1],
        last_linear_match=heights[0, 1:],
        first_levelled_match=heights[1, :-1],
        last_levelled_match=heights[1, 1:],
        misfit=np.log(np.maximum(misfits[1, :-1], misfits[1, 1:])),
        blur=np.maximum(blurs[2, :-1], blurs[2, 1:]),
        from_usual=np.sqrt(abs(lengths_s[0] / usual_s - 1)),
        from_before=changes[:-1],
        from_after=changes[1:],
        linear_change=moved[1],
        levelled_change=moved[2],
        usual_length=np.log(usual_s),
        placed_roughness=roughness[0],
        matched_roughness=roughness[1],
        alternation=steps_s[2, 1:] @ steps_s[2, :-1] / (steps_s[2] @ steps_s[2] + _TINY),
        mean_blur=blurs[1].mean(),
        mean_misfit=np.log(misfits[0]).mean(),
        mean_size=beats[SIZE].mean(),
        disagreement=np.sqrt(abs(shifts_s[0] - shifts_s[1])).mean(),
        interval_spread=np.log(loose.spread),
        bandwidth=np.log(traces.highest_hz),
        upright=loose.upright,
    )
    features: Any = np.empty((len(described), len(table) - 1))
    for row, values in enumerate(described):
        features[row] = values
    return BeatTimes(ages_s.T, features.T)


def _match(
    signals: Floats, table: Floats, length: int, rate_hz: float, highest_hz: float
) -> tuple[Floats, Floats]:
    """The log likelihood of each signal, beat and shift; and how badly each beat fits unshifted."""
    orders, transform, delays = _harmonics(length, rate_hz, highest_hz)
    whole = table[:, TIME].astype(int)
    spectra = (signals[:, whole[:, None] + np.arange(length)] @ transform).view(complex)
    spectra *= np.exp((2j * np.pi / length * (table[:, TIME] - whole))[:, None] * orders)
    spectra[:2, table[:, SIGN] < 0] *= -1
    weights = table[:, TRUST, None] ** 2
    weighted = weights * spectra
    others = (weighted.sum(axis=1, keepdims=True) - weighted) / (weights.sum() - weights + _TINY)
    errors = abs(spectra - others) ** 2
    noise = errors.mean(axis=1, keepdims=True) + _TINY
    power = (abs(others) ** 2).mean(axis=1, keepdims=True) + _TINY
    misfits = (0.5 + 0.5 * errors / noise).mean(axis=2)
    # A harmonic that hardly stands out of the noise would only add its own.
    gains = np.maximum(2 * (1 - noise / len(table) / power) / noise, 0)
    return ((gains * spectra * others.conj()) @ delays).real / misfits[..., None], misfits


@lru_cache(maxsize=32)
def _harmonics(length: int, rate_hz: float, highest_hz: float) -> tuple[Floats, Floats, Complexes]:
    """Their orders; a tapered Fourier transform to them; and how each shift turns them."""
    orders, ages = np.arange(1.0, max(1, int(highest_hz / rate_hz * length)) + 1), np.arange(length)
    taper = np.minimum(1, np.minimum(ages + 0.5, length - ages - 0.5) / (_TAPER * length))
    transform = taper[:, None] * np.exp(-2j * np.pi / length * np.outer(ages, orders))
    delays = np.exp(2j * np.pi * rate_hz / length * np.outer(orders, _SHIFTS_S))
    return orders, transform.view(float), delays
