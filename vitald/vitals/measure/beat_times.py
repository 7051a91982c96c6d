"""When each beat of a rhythm came, to a fraction of a sample, by several means."""

from dataclasses import dataclass

import numpy as np

from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.beat_statistics import BURST, CERTAINTY, SIGN, SIZE, TIME, TRUST
from vitald.vitals.measure.pulse_traces import PulseTraces
from vitald.vitals.measure.rhythm import Rhythm

_FEWEST_BEATS = 8
# A beat is looked for this far to either side of where the rhythm put it.
_SHIFTS_S = np.linspace(-0.036, 0.036, 25)
# The whole template is matched but for this share at each end, where the neighbours intrude.
_TAPER = 0.15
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
    table = table[table[:, TIME] < len(traces.trust) - length - 1]
    if len(table) < _FEWEST_BEATS:
        return None
    starts = table[:, TIME].astype(int)
    pieces = np.vstack((traces.linear_trace(), traces.values))[
        :, starts[:, None] + np.arange(length)
    ]
    pieces[:2] *= np.where(table[:, SIGN, None] < 0, -1, 1)
    ramp = np.minimum(np.arange(length) + 0.5, np.arange(length, 0, -1) - 0.5) / (_TAPER * length)
    harmonics = max(1, int(traces.highest_hz / rate_hz * length))
    spectra = np.fft.rfft(pieces * np.minimum(ramp, 1))[..., 1 : harmonics + 1]
    turning = 2j * np.pi * rate_hz / length * np.arange(1, harmonics + 1)
    spectra *= np.exp(np.outer((table[:, TIME] - starts) / rate_hz, turning))

    scores, misfits = _match(spectra, turning, table[:, TRUST])
    # The traces share much of their noise, so together they count for less than their sum.
    views = np.stack((scores[0], scores[1:].sum(axis=0), scores.sum(axis=0) / 2, scores[-1]))
    shifts_s, spreads_s = _posterior(views)
    # The middle of the template's energy stays with the beat, wherever the cycle was cut.
    energy = (rhythm.template**2).sum(axis=0)
    middle = energy @ np.arange(length) / (energy.sum() + _TINY)
    placed_s = (len(traces.trust) - table[:, TIME] - middle) / rate_hz
    ages_s = np.vstack((placed_s, placed_s - shifts_s[:3])).T
    each_beat = np.column_stack(
        (
            table[:, [CERTAINTY, SIZE, BURST, TRUST]],
            np.log(spreads_s.T + 2e-4),
            np.arcsinh(views.max(axis=-1).T),
            np.log(misfits[:2].T),
            np.sqrt(abs(np.vstack((shifts_s[:3], shifts_s[0] - shifts_s[1::2])).T)),
        )
    )
    overall = [traces.highest_hz, rhythm.spread, len(table), rhythm.upright]
    overall = [*np.log(overall), np.arcsinh(rhythm.log_odds / len(table))]
    return BeatTimes(ages_s, _interval_features(-np.diff(ages_s, axis=0), each_beat, overall))


def _match(spectra: Complexes, turning: Complexes, trust: Floats) -> tuple[Floats, Floats]:
    """The log likelihood of each trace, beat and shift against the mean of the other beats, and
    how badly each fits unshifted.
    """
    weights = trust[:, None] ** 2
    weighted = weights * spectra
    others = (weighted.sum(axis=1, keepdims=True) - weighted) / (weights.sum() - weights + _TINY)
    errors = abs(spectra - others) ** 2
    noise = errors.mean(axis=1, keepdims=True) + _TINY
    misfits = 0.5 + 0.5 * (errors / noise).mean(axis=-1)
    # A harmonic that hardly stands out of the noise would only add its own.
    power = (abs(others) ** 2).mean(axis=1, keepdims=True) + _TINY
    gain = np.maximum(0, 1 - noise / len(trust) / power) / noise
    matches = spectra * others.conj() * gain @ np.exp(np.outer(turning, _SHIFTS_S))
    return 2 * matches.real / misfits[..., None], misfits


def _posterior(scores: Floats) -> tuple[Floats, Floats]:
    """The mean and spread of the shift."""
    scores = scores - 2 * (_SHIFTS_S / _SHIFTS_S[-1]) ** 2
    chances = np.exp(scores - scores.max(axis=-1, keepdims=True))
    chances /= chances.sum(axis=-1, keepdims=True)
    mean = chances @ _SHIFTS_S
    return mean, np.sqrt(abs(chances @ _SHIFTS_S**2 - mean**2))


def _interval_features(intervals_s: Floats, each_beat: Floats, overall: list[float]) -> Floats:
    """Those of the beats at both ends, of the interval among its neighbours, and of them all."""
    usual_s = np.sort(intervals_s[:, 0])[len(intervals_s) // 2]
    off = intervals_s[:, :1] / usual_s - 1
    around = np.vstack((0, off, 0))
    beside = np.hstack((around[:-2], around[2:]))
    apart = np.hstack((off, off - beside, off + beside, intervals_s[:, 1:] - intervals_s[:, :1]))
    own = np.hstack((np.sqrt(abs(apart)), off))
    steps = np.diff(intervals_s, axis=0).clip(-0.15, 0.15)
    whole = np.concatenate(
        (
            each_beat.mean(axis=0),
            own.mean(axis=0),
            np.log(abs(steps).mean(axis=0) + 1e-3),
            # Errors of timing make neighbouring intervals err in opposite ways.
            (steps[1:] * steps[:-1]).sum(axis=0) / ((steps**2).sum(axis=0) + _TINY),
            [np.log(usual_s), *overall],
        )
    )
    return np.hstack((each_beat[:-1], each_beat[1:], own, np.tile(whole, (len(own), 1))))
