"""Finding a beat of unknown shape that recurs at uneven intervals.

The traces are taken to be white noise of unit variance, plus a copy of one template at each beat.
Variational EM alternates between the template, given where the beats probably are, and the
probability of a beat at each sample, given the template. Both are integrated out of the score, so
it estimates the log odds of "a beat at about this period" against noise, and scores of different
periods can be compared: half the rate pays for a template twice as long, and double the rate
cannot explain the odd harmonics.

One round is `fold`, `fit_template`, `likelihoods` and `place_beats`. Unsigned indices spare numba
its test for negative ones, which would keep it from vectorising.

Trace 0 is linear in the pulse, so its sign may flip with the echo's phase. The rest are envelopes.
"""

import numpy as np

from vitald.dsp.arrays import Floats, Singles
from vitald.dsp.jit import kernel, part

# What placing beats on whole samples adds to the spread of an interval, in samples.
_ROUNDING = 0.3
# The interval before an early beat, and the pause after it, lie between these shares of a period.
_EARLIEST, _LATEST = 0.55, 1.55
# The chance that a beat looks like nothing, as when a twitch hides it.
_HIDDEN_BEAT = 0.03
# Beats less likely than this would only blur the template.
_NEGLIGIBLE = 0.004
# Enough beats to raise a template out of the noise, and few enough to be evenly spaced.
_SEED_BEATS = 5
# Log odds so far below those of a hidden beat that the beat's sign is not known.
_HOPELESS = -9.0
# The prior log odds that a radar shows the bursts at all.
_NO_BURSTS_LOG_ODDS = 2.0


@kernel("f8[::1](f4[:, ::1], f8)", fastmath=True)
def seed_beats(traces: Singles, period: float) -> Floats:
    """Beat weights that mark the few evenly spaced beats which add up best."""
    count, length = traces.shape[1], int(period + 0.5)
    best_energy, best_start, best_period = -1.0, 0, period
    for trial in (0.975 * period, period, 1.025 * period):
        span = max(0, count - int((_SEED_BEATS - 1) * trial + 0.5))
        energy = np.zeros(span)
        for row in range(len(traces)):
            for index in range(span):
                total = 0.0
                for beat in range(_SEED_BEATS):
                    total += traces[row, np.uint64(index + int(beat * trial + 0.5))]
                energy[index] += total * total
        running = 0.0
        for end in range(span - 1):
            running += energy[end] - (energy[end - length] if end >= length else 0.0)
            if end >= length and running > best_energy:
                best_energy, best_start, best_period = running, end - length + 1, trial
    beats = np.zeros(count)
    for beat in range(_SEED_BEATS):
        beats[min(best_start + int(beat * best_period + 0.5), count - 1)] = 1
    return beats


@part("Tuple((f8[:, ::1], f8))(f4[:, ::1], f8[::1], f8[::1], f8[::1], i8)", fastmath=True)
def fold(
    traces: Singles, trust: Floats, beats: Floats, signs: Floats, length: int
) -> tuple[Floats, float]:
    """The sum of the beats, and how many went into it.

    The cycle is cut at its quietest, so that uneven intervals stretch the rest and not the beat.
    """
    count, reach = traces.shape[1], max(1, length // 6)
    folded, shares = np.zeros((len(traces), length)), np.zeros((2, count), np.float32)
    offset, weight = 0, 0.0
    for is_cut in (False, True):
        first, end = max(0, offset), min(count - length + 1, count + offset)
        weight = 0.0
        for start in range(end - first):
            mark = np.uint64(first + start - offset)
            gain = trust[np.uint64(first + start + length // 2)]
            share = beats[mark] * gain if beats[mark] > _NEGLIGIBLE else 0.0
            shares[0, start], shares[1, start] = share * signs[mark], share
            weight += share * gain
        for row in range(len(traces)):
            for age in range(length):
                total = np.float32(0)
                for start in range(end - first):
                    total += shares[row, start] * traces[row, np.uint64(first + age + start)]
                folded[row, age] = total
        if is_cut:
            break
        energies = np.zeros(length + 2 * reach)
        for place in range(len(energies)):
            age = (place - length // 2 - reach) % length
            for row in range(len(traces)):
                if row == 0 or folded[row, age] > 0:
                    energies[place] += folded[row, age] * folded[row, age]
        least, energy = 1e300, 0.0
        for place in range(len(energies) - 1):
            cut = place + 1 - 2 * reach - length // 2
            energy += energies[place] - (energies[place - 2 * reach] if place >= 2 * reach else 0.0)
            # Stay put unless another cut is clearly better.
            weighed = 0.7 * energy if cut == 0 else energy
            if place >= 2 * reach - 1 and weighed < least:
                offset, least = cut, weighed
        if offset == 0:
            break
    return folded, weight


@part("Tuple((f8[:, ::1], f8[:, ::1], f8, f8))(f8[:, ::1], f8, f8[:, ::1])", fastmath=True)
def fit_template(
    folded: Floats, weight: float, prior: Floats
) -> tuple[Floats, Floats, float, float]:
    """The posterior mean, its harmonics' power, its variance and its divergence from the prior.

    `prior` is the power expected of each trace's template from zero to the Nyquist frequency.
    """
    length = folded.shape[1]
    circle = np.zeros((2, length))
    cosine, sine = np.cos(2 * np.pi / length), np.sin(2 * np.pi / length)
    x, y = 1.0, 0.0
    for age in range(length):
        circle[0, age], circle[1, age] = x, y
        x, y = x * cosine - y * sine, x * sine + y * cosine
    template, harmonics = np.zeros(folded.shape), np.zeros((len(folded), length // 2 + 2))
    uncertainty = divergence = 0.0
    for row in range(len(folded)):
        gain = own_uncertainty = own_divergence = 0.0
        for harmonic in range(1, (length + 1) // 2):
            expected = prior[row, 2 * harmonic * prior.shape[1] // length]
            if expected <= 0:
                continue
            variance = expected / (1 + weight * expected)
            real = imag = 0.0
            turn = 0
            for age in range(length):
                real += variance * folded[row, age] * circle[0, np.uint64(turn)]
                imag += variance * folded[row, age] * circle[1, np.uint64(turn)]
                turn += harmonic if turn + harmonic < length else harmonic - length
            for age in range(length):
                wave = real * circle[0, np.uint64(turn)] + imag * circle[1, np.uint64(turn)]
                template[row, age] += 2 * wave / length
                turn += harmonic if turn + harmonic < length else harmonic - length
            power = harmonics[row, harmonic] = (real * real + imag * imag) / length
            narrowing = np.log(variance / expected)
            own_uncertainty += 2 * variance
            own_divergence += (variance + power) / expected - 1 - narrowing
            gain += power / variance + narrowing
        # A radar too noisy or too far away shows no bursts, and need not pay for their template.
        if row and gain < -_NO_BURSTS_LOG_ODDS:
            for age in range(length):
                template[row, age] = harmonics[row, age // 2 + 1] = 0.0
            own_uncertainty, own_divergence = 0.0, _NO_BURSTS_LOG_ODDS
        uncertainty, divergence = uncertainty + own_uncertainty, divergence + own_divergence
    return template, harmonics, uncertainty, divergence


@part("f8[::1](f4[:, ::1], f8[::1], f8[:, ::1], f8, f8, f8[::1])", fastmath=True)
def likelihoods(
    traces: Singles,
    trust: Floats,
    template: Floats,
    uncertainty: float,
    upright: float,
    signs: Floats,
) -> Floats:
    """The likelihood ratio of a beat that starts at each sample. Fills `signs`.

    `trust` is the size that a beat would have at each sample, from 0 to 1, and `upright` the share
    of beats whose sign is not flipped.
    """
    count, length = traces.shape[1], template.shape[1]
    matches = np.zeros((2, count), np.float32)
    # The odds of a beat upright and flipped. At first, what is paid for one that is cut short.
    terms = np.zeros((2, count))
    cost = 0.0
    for age in range(length):
        cost += 0.5 * uncertainty / length
        for row in range(len(traces)):
            value = np.float32(template[row, age])
            cost += 0.5 * value * value
            if value:
                for start in range(count - age):
                    matches[row, start] += value * traces[row, np.uint64(age + start)]
        terms[1, max(0, count - 1 - age)] = cost
    ratios = np.zeros(count)
    for start in range(count):
        gain = trust[count - 1]
        if start + length // 2 < count:
            gain = trust[np.uint64(start + length // 2)]
        paid = cost if start < count - length else terms[1, start]
        common, linear = gain * (matches[1, start] - gain * paid), gain * matches[0, start]
        terms[0, start], terms[1, start] = common + linear, common - linear
        signs[start] = 1.0 if upright == 1 or common + abs(linear) > _HOPELESS else 0.0
    for row in range(1 if upright == 1 else 2):
        for start in range(count):
            # The library's exponential does not vectorise. This one is good to a millionth.
            small = min(max(terms[row, start], -60.0), 80.0) / 256
            power = 1.0
            for order in range(7, 0, -1):
                power = 1 + power * small * (1 / order)
            for _ in range(8):
                power *= power
            terms[row, start] = power
    for start in range(count):
        ratio, flipped = upright * terms[0, start], (1 - upright) * terms[1, start]
        ratios[start] = (1 - _HIDDEN_BEAT) * (ratio + flipped) + _HIDDEN_BEAT
        signs[start] *= (ratio - flipped) / (ratio + flipped)
    return ratios


@part("f8[::1](f8, f8, f8)", fastmath=True)
def interval_chances(period: float, spread: float, stray: float) -> Floats:
    """The probability of each interval, in samples, from zero up to the longest.

    `spread` is relative to the `period`, and `stray` is the share that keep to no rhythm.
    """
    deviation = np.sqrt(spread * spread * period * period + _ROUNDING * _ROUNDING)
    shortest, longest = max(2, int(period - 3 * deviation)), int(period + 3 * deviation) + 1
    if stray:
        shortest, longest = max(2, int(_EARLIEST * period)), int(_LATEST * period) + 2
    chances, total = np.zeros(longest + 1), 0.0
    for interval in range(shortest, longest + 1):
        apart = (interval - period) / deviation
        chances[interval] = np.exp(-0.5 * apart * apart)
        total += chances[interval]
    for interval in range(shortest, longest + 1):
        even = 1 / (longest + 1 - shortest)
        chances[interval] = (1 - stray) * chances[interval] / total + stray * even
    return chances


@part("UniTuple(f8, 5)(f8[::1], f8[::1], f8, i8, f8[::1], f8[::1])", fastmath=True)
def place_beats(
    ratios: Floats,
    chances: Floats,
    period: float,
    latest: int,
    beats: Floats,
    recent: Floats,
) -> tuple[float, float, float, float, float]:
    """Forward and backward passes. Fills `beats` with the probability of one at each sample, and
    turns each number of samples in `recent` into the log odds of the rhythm's going on through
    the last so many.

    Returns the log odds of it all; the intervals' number, mean and variance; and their mean over
    the `latest` samples.
    """
    count, longest, shortest = len(ratios), len(chances) - 1, 0
    while chances[shortest] == 0:
        shortest += 1
    # No beat follows from another of its own block, so a block is worked on all at once.
    block = shortest - shortest % 8 if shortest >= 8 else shortest
    blocks = (count + block - 1) // block
    # `forward` is shifted by `longest`, to make room for the beats before the window.
    forward, totals, masses = np.zeros(count + longest), np.zeros(count), np.zeros(blocks)
    for index in range(longest):
        forward[index] = 1 / period
    spans = np.zeros(len(recent))
    for which in range(len(spans)):
        spans[which], recent[which] = recent[which], 0.0
    log_scale = 0.0
    for turn in range(blocks):
        first, size = turn * block, min(block, count - turn * block)
        for interval in range(shortest, longest + 1):
            chance, earlier = chances[interval], first + longest - interval
            for index in range(size):
                totals[np.uint64(first + index)] += chance * forward[np.uint64(earlier + index)]
        for index in range(size):
            start = np.uint64(first + index)
            totals[start] += 1e-150
            forward[start + np.uint64(longest)] = totals[start] * ratios[start]
        # The last turn is for the block's end, where all is scaled to keep it within range.
        for which in range(len(spans) + 1):
            end = first + size if which == len(spans) else (count - int(spans[which]) + 1) // 8 * 8
            if first < end <= first + size:
                masses[turn] = 0.0
                for index in range(longest):
                    masses[turn] += forward[np.uint64(end + index)]
                if which < len(spans):
                    recent[which] = log_scale + np.log(masses[turn])
        scale = 1 / masses[turn]
        log_scale -= np.log(scale)
        for index in range(longest):
            forward[np.uint64(first + size + index)] *= scale

    # The last beat is one whose successor falls beyond the window.
    for start in range(count):
        beats[start] = 0.0
    beyond = mass = 0.0
    for interval in range(longest, 0, -1):
        beyond += chances[interval]
        if interval <= count:
            beats[count - interval] = beyond * forward[count + longest - interval]
            mass += beats[count - interval]
    for start in range(max(0, count - longest), count):
        beats[start] /= mass
    log_odds = log_scale + np.log(mass)
    for which in range(len(spans)):
        recent[which] = log_odds - recent[which]

    number, lengths, squares = 1e-9, 1e-9 * period, 0.0
    late_number, late_lengths = number, lengths
    top = count
    while top:
        turn = (top - 1) // block
        if top == count or top % block == 0:
            scale = masses[turn]
            for index in range(longest):
                forward[np.uint64(top + index)] *= scale
        first = count - latest if turn * block < count - latest < top else turn * block
        for index in range(top - first):
            totals[np.uint64(first + index)] = (
                beats[np.uint64(first + index)] / totals[np.uint64(first + index)]
            )
        for interval in range(shortest, longest + 1):
            chance, start, together = chances[interval], max(first, interval), 0.0
            for index in range(top - start):
                origin = start + index - interval
                share = totals[np.uint64(start + index)] * forward[np.uint64(origin + longest)]
                beats[np.uint64(origin)] += chance * share
                together += share
            together *= chance
            number, lengths = number + together, lengths + together * interval
            squares += together * interval * interval
        if first >= count - latest:
            late_number, late_lengths = number, lengths
        top = first
    mean = lengths / number
    return (
        log_odds,
        number,
        mean,
        max(0.0, squares / number - mean * mean),
        late_lengths / late_number,
    )
