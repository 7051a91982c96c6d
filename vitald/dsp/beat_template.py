"""Finding a beat of unknown shape that recurs at uneven intervals.

The traces are taken to be white noise of unit variance, plus a copy of one template at each beat.
Variational EM alternates between the template, given where the beats probably are, and the
probability of a beat at each sample, given the template. Both are integrated out of the score, so
it estimates the log odds of "a beat at about this period" against noise, and scores of different
periods can be compared: half the rate pays for a template twice as long, and double the rate
cannot explain the odd harmonics.

One round is `fold`, `fit_template`, `likelihoods` and `beat_placing.place_beats`.

Trace 0 is linear in the pulse, so its sign may flip with the echo's phase. The rest are envelopes.
"""

import numpy as np

from vitald.dsp.arrays import Floats, Singles
from vitald.dsp.jit import kernel, part
from vitald.dsp.sums import weighted_sums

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


@kernel("f8[::1](f4[:, ::1], f8)")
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


@part
def fold(
    traces: Singles, trust: Floats, beats: Floats, signs: Floats, length: int
) -> tuple[Floats, float]:
    """The sum of the beats, and how many went into it.

    The cycle is cut at its quietest, so that uneven intervals stretch the rest and not the beat.
    """
    count, reach = traces.shape[1], max(1, length // 6)
    offset = 0
    for is_cut in (False, True):
        folded, weight = np.zeros((len(traces), length)), 0.0
        for start in range(max(0, offset), min(count - length + 1, count + offset)):
            mark = np.uint64(start - offset)
            if beats[mark] > _NEGLIGIBLE:
                gain = trust[np.uint64(start + length // 2)]
                weight += beats[mark] * gain * gain
                for row in range(len(traces)):
                    share = beats[mark] * gain * (1.0 if row else signs[mark])
                    for age in range(length):
                        folded[row, age] += share * traces[row, np.uint64(start + age)]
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


@part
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


@part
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
            cost += 0.5 * template[row, age] * template[row, age]
        terms[1, max(0, count - 1 - age)] = cost
    shape, padded = np.zeros(length, np.float32), np.zeros(count + length, np.float32)
    for row in range(len(traces)):
        for age in range(length):
            shape[age] = template[row, age]
        for start in range(count):
            padded[start] = traces[row, start]
        weighted_sums(matches[row], shape, padded, 1)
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
        exponentiate(terms[row])
    for start in range(count):
        ratio, flipped = upright * terms[0, start], (1 - upright) * terms[1, start]
        ratios[start] = (1 - _HIDDEN_BEAT) * (ratio + flipped) + _HIDDEN_BEAT
        signs[start] *= (ratio - flipped) / (ratio + flipped)
    return ratios


@part
def exponentiate(values: Floats) -> None:
    """In place, and good to a millionth. The library's exponential does not vectorise."""
    for index in range(len(values)):
        small, power = min(max(values[index], -60.0), 80.0) / 256, 1.0
        for order in range(7, 0, -1):
            power = 1 + power * small * (1 / order)
        for _ in range(8):
            power *= power
        values[index] = power


@kernel("f4[:, ::1](f4[:, ::1], f8[:, ::1], f8[::1])")
def without_beats(traces: Singles, template: Floats, beats: Floats) -> Singles:
    """The traces less each beat at its own size and sign, brought back to unit variance."""
    rest, count = traces.copy(), traces.shape[1]
    for row in range(len(traces)):
        for mark in range(count):
            if beats[mark] > _NEGLIGIBLE:
                length, match, energy = min(template.shape[1], count - mark), 0.0, 1.0
                for age in range(length):
                    match += template[row, age] * traces[row, np.uint64(mark + age)]
                    energy += template[row, age] * template[row, age]
                size = beats[mark] * match / energy
                for age in range(length):
                    rest[row, np.uint64(mark + age)] -= size * template[row, age]
        power = 1e-30
        for index in range(count):
            power += rest[row, index] * rest[row, index]
        for index in range(count):
            rest[row, index] *= np.sqrt(count / power)
    return rest
