"""Finding a beat of unknown shape that recurs at uneven intervals.

The traces are taken to be white noise of unit variance, plus a copy of one template at each beat.
Variational EM alternates between the template, given where the beats probably are, and the
probability of a beat at each sample, given the template. Both are integrated out of the score, so
it estimates the log odds of "a beat at about this period" against noise, and scores of different
periods can be compared: half the rate pays for a template twice as long, and double the rate
cannot explain the odd harmonics.

Trace 0 is linear in the pulse, so its sign may flip with the echo's phase. The rest are envelopes.
"""

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.jit import kernel

# What placing beats on whole samples adds to the spread of an interval, in samples.
_ROUNDING = 0.3
# The interval before an early beat, and the pause after it, lie between these shares of a period.
_EARLIEST, _LATEST = 0.55, 1.55
# The chance that a beat looks like nothing, as when a twitch hides it.
_HIDDEN_BEAT = 0.03
# Beats less likely than this are left out of sums, which makes them sparse.
_NEGLIGIBLE = 0.004
# Enough beats to raise a template out of the noise, and few enough to be evenly spaced.
_SEED_BEATS = 5
# Log odds so far below those of a hidden beat that the exponential is not worth computing.
_HOPELESS = -9.0
# The prior log odds that a radar shows the bursts at all.
_NO_BURSTS_LOG_ODDS = 2.0


@kernel("f8[::1](f8[:, ::1], f8)", fastmath=True)
def seed_beats(traces: Floats, period: float) -> Floats:
    """Beat weights that mark the few evenly spaced beats which add up best."""
    count, length = traces.shape[1], int(period + 0.5)
    best_energy, best_start, best_period = -1.0, 0, period
    for trial in (0.975 * period, period, 1.025 * period):
        span = count - int((_SEED_BEATS - 1) * trial + 0.5)
        if span <= length:
            continue
        energy = np.zeros(span)
        for row in range(len(traces)):
            total = np.zeros(span)
            for beat in range(_SEED_BEATS):
                shifted = traces[row, int(beat * trial + 0.5) :]
                for index in range(span):
                    total[index] += shifted[index]
            for index in range(span):
                energy[index] += total[index] ** 2
        running = energy[:length].sum()
        for start in range(1, span - length):
            running += energy[start + length - 1] - energy[start - 1]
            if running > best_energy:
                best_energy, best_start, best_period = running, start, trial
    beats = np.zeros(count)
    for beat in range(_SEED_BEATS):
        beats[min(best_start + int(beat * best_period + 0.5), count - 1)] = 1
    return beats


@kernel("Tuple((f8[:, ::1], f8))(f8[:, ::1], f8[::1], f8[::1], f8[::1], i8, i8)", fastmath=True)
def _fold(
    traces: Floats, trust: Floats, beats: Floats, signs: Floats, offset: int, length: int
) -> tuple[Floats, float]:
    """The sum of the beats, each from `offset` after its mark, and how many went into it."""
    count = traces.shape[1]
    total = np.zeros((len(traces), length))
    weight = 0.0
    for mark in range(count):
        start = mark + offset
        if beats[mark] > _NEGLIGIBLE and start >= 0 and start + length <= count:
            gain = trust[start + length // 2]
            weight += beats[mark] * gain**2
            for row in range(len(traces)):
                share = beats[mark] * gain * (signs[mark] if row == 0 else 1.0)
                beat = traces[row, start : start + length]
                for age in range(length):
                    total[row, age] += share * beat[age]
    return total, weight


@kernel("i8(f8[:, ::1])", fastmath=True)
def _quiet_point(folded: Floats) -> int:
    """Where to cut the cycle, so that uneven intervals stretch the rest and not the beat."""
    length = folded.shape[1]
    reach = max(1, length // 6)
    best, least = 0, np.inf
    for cut in range(-(length // 2), length - length // 2):
        energy = 0.0
        for age in range(cut - reach, cut + reach):
            energy += folded[0, age % length] ** 2
            for row in range(1, len(folded)):
                energy += max(folded[row, age % length], 0.0) ** 2
        if cut == 0:
            energy *= 0.7  # stay put unless another cut is clearly better
        if energy < least:
            best, least = cut, energy
    return best


@kernel("Tuple((f8[:, ::1], f8[:, ::1], f8, f8))(f8[:, ::1], f8, f8[:, ::1])", fastmath=True)
def _template(folded: Floats, weight: float, prior: Floats) -> tuple[Floats, Floats, float, float]:
    """The posterior mean, its harmonics' power, its variance and its divergence from the prior."""
    length = folded.shape[1]
    angles = 2 * np.pi * np.arange(length) / length
    cosines, sines = np.cos(angles), np.sin(angles)
    template, harmonics = np.zeros(folded.shape), np.zeros((len(folded), length // 2 + 2))
    uncertainty = divergence = 0.0
    for row in range(len(folded)):
        gain = 0.0
        before = uncertainty, divergence
        for harmonic in range(1, (length + 1) // 2):
            expected = prior[row, 2 * harmonic * prior.shape[1] // length]
            if expected <= 0:
                continue
            variance = expected / (1 + weight * expected)
            real = imag = 0.0
            turn = 0
            for age in range(length):
                real += variance * folded[row, age] * cosines[turn]
                imag += variance * folded[row, age] * sines[turn]
                turn += harmonic if turn + harmonic < length else harmonic - length
            for age in range(length):
                template[row, age] += 2 * (real * cosines[turn] + imag * sines[turn]) / length
                turn += harmonic if turn + harmonic < length else harmonic - length
            power = harmonics[row, harmonic] = (real**2 + imag**2) / length
            uncertainty += 2 * variance
            divergence += (variance + power) / expected - 1 - np.log(variance / expected)
            gain += power / variance + np.log(variance / expected)
        # A radar too noisy or too far away shows no bursts, and need not pay for their template.
        if row and gain < -_NO_BURSTS_LOG_ODDS:
            template[row, :] = 0
            harmonics[row, :] = 0
            uncertainty, divergence = before[0], before[1] + _NO_BURSTS_LOG_ODDS
    return template, harmonics, uncertainty, divergence


@kernel("f8[::1](f8[:, ::1], f8[::1], f8[:, ::1], f8, f8, f8[::1])", fastmath=True)
def _likelihoods(
    traces: Floats,
    trust: Floats,
    template: Floats,
    uncertainty: float,
    upright: float,
    signs: Floats,
) -> Floats:
    """The likelihood ratio of a beat that starts at each sample. Fills `signs`."""
    count, length = traces.shape[1], template.shape[1]
    linear, envelope = np.zeros(count), np.zeros(count)
    cost = np.zeros(length + 1)
    for age in range(length):
        cost[age + 1] = cost[age] + 0.5 * uncertainty / length
        for row in range(len(traces)):
            value, later = template[row, age], traces[row, age:]
            match = envelope if row else linear
            cost[age + 1] += 0.5 * value**2
            for start in range(count - age):
                match[start] += value * later[start]
    ratios = np.empty(count)
    for start in range(count):
        gain = trust[min(start + length // 2, count - 1)]
        common = gain * envelope[start] - gain**2 * cost[min(length, count - start)]
        if common + gain * abs(linear[start]) < _HOPELESS:
            ratios[start], signs[start] = _HIDDEN_BEAT, 1.0 if upright == 1 else 0.0
            continue
        ratio = upright * np.exp(min(common + gain * linear[start], 80.0))
        flipped = 0.0
        if upright < 1:
            flipped = (1 - upright) * np.exp(min(common - gain * linear[start], 80.0))
        ratios[start] = (1 - _HIDDEN_BEAT) * (ratio + flipped) + _HIDDEN_BEAT
        signs[start] = (ratio - flipped) / (ratio + flipped + 1e-300)
    return ratios


@kernel("f8[::1](f8[::1], f8, f8, f8, f8[::1], f8[:, ::1])", fastmath=True)
def _place_beats(
    ratios: Floats, period: float, spread: float, stray: float, beats: Floats, intervals: Floats
) -> Floats:
    """Forward and backward passes. Fills `beats`, and `intervals` with moments 0 to 2 of the
    interval that ends at each sample. Returns the log odds of all that precedes each sample.
    """
    count = len(ratios)
    deviation = np.hypot(spread * period, _ROUNDING)
    shortest, longest = max(2, int(period - 3 * deviation)), int(period + 3 * deviation) + 1
    if stray:
        shortest, longest = max(2, int(_EARLIEST * period)), int(_LATEST * period) + 2
    chances = np.exp(-0.5 * ((np.arange(longest, shortest - 1, -1) - period) / deviation) ** 2)
    chances = (1 - stray) * chances / chances.sum() + stray / len(chances)
    # `forward` is shifted by `longest`, to make room for the beats before the window.
    forward = np.full(count + longest, 1 / period)
    origins = np.empty((count, len(chances)))
    totals, scales = np.empty(count), np.empty(count)
    log_scale = 0.0
    # Unsigned indices spare numba its test for negative ones.
    for start in range(count):
        total = 1e-200
        for step in range(len(chances)):
            origins[start, step] = origin = chances[step] * forward[np.uint64(start + step)]
            total += origin
        totals[start] = total
        forward[start + longest] = total * ratios[start]
        if start % 8 == 7:
            recent = forward[start + 1 : start + longest + 1]
            mass = recent.sum()
            for step in range(longest):
                recent[step] *= 1 / mass
            log_scale += np.log(mass)
        scales[start] = log_scale

    # The last beat is one whose successor falls beyond the window.
    beats[:] = 0
    for step in range(len(chances)):
        for start in range(max(0, count - longest + step), count):
            beats[start] += chances[step] * forward[start + longest]
    mass = beats.sum()
    beats /= mass
    scales[count - 1] += np.log(mass)
    for start in range(count - 1, -1, -1):
        if beats[start] > 1e-6:
            part = beats[start] / totals[start]
            number = lengths = squares = 0.0
            for step in range(max(0, longest - start), len(chances)):
                interval = longest - step
                share = part * origins[start, step]
                beats[np.uint64(start - interval)] += share
                number += share
                lengths += share * interval
                squares += share * interval**2
            intervals[0, start], intervals[1, start], intervals[2, start] = number, lengths, squares
    return scales


@kernel(
    "Tuple((f8[:, ::1], f8[:, ::1], f8[::1], f8, UniTuple(f8, 4)))"
    "(f8[:, ::1], f8[::1], f8[:, ::1], f8[::1], f8[::1], f8, f8, f8, f8, i8)"
)
def refine_beats(
    traces: Floats,
    trust: Floats,
    prior: Floats,
    beats: Floats,
    signs: Floats,
    period: float,
    spread: float,
    stray: float,
    upright: float,
    latest: int,
) -> tuple[Floats, Floats, Floats, float, tuple[float, float, float, float]]:
    """One round of EM, which updates `beats` (probabilities) and `signs` in place.

    `trust` is the size that a beat would have at each sample, from 0 to 1. `prior` is the expected
    power of each trace's template from zero to the Nyquist frequency. `period` is in samples,
    `spread` is relative to it, `stray` is the share of intervals that keep to no rhythm, and
    `upright` is the share of beats whose sign is not flipped.

    Returns the template and the power of its harmonics; the log odds of all up to each sample, and
    what the template's freedom takes from them; and the intervals' number, mean and variance, and
    their mean over the `latest` samples.
    """
    length = int(period + 0.5)
    folded, weight = _fold(traces, trust, beats, signs, 0, length)
    offset = _quiet_point(folded)
    if offset:
        folded, weight = _fold(traces, trust, beats, signs, offset, length)
    template, harmonics, uncertainty, divergence = _template(folded, weight, prior)
    ratios = _likelihoods(traces, trust, template, uncertainty, upright, signs)
    intervals = np.zeros((3, len(beats)))
    running = _place_beats(ratios, period, spread, stray, beats, intervals)
    number = intervals[0].sum() + 1e-9
    mean = (intervals[1].sum() + 1e-9 * period) / number
    variance = max(0.0, intervals[2].sum() / number - mean**2)
    lately = (intervals[1, -latest:].sum() + 1e-9 * period) / (intervals[0, -latest:].sum() + 1e-9)
    return template, harmonics, running, divergence, (number, mean, variance, lately)
