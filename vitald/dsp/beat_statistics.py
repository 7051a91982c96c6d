"""Numbers that describe a beat template and the beats that were placed with it."""

import numpy as np

from vitald.dsp.arrays import Floats, Singles
from vitald.dsp.jit import kernel, part
from vitald.dsp.statistics import mean

# The columns of `list_beats`.
TIME, CERTAINTY, SIZE, SIGN, TRUST = range(5)
# An early beat is looked for between these shares of a period before its place.
_EARLIEST, _LEAST_EARLY = 0.55, 0.12
# A skipped beat is looked for no nearer than this share of a period to those that were counted.
_BETWEEN = 0.25
# A twitch counts as no more than this many usual beats, or it would swamp their mean.
_LARGEST = 4.0


@kernel("f8[:, ::1](f4[:, ::1], f8[::1], f8[:, ::1], f8[::1], f8[::1])")
def list_beats(
    traces: Singles, trust: Floats, template: Floats, beats: Floats, signs: Floats
) -> Floats:
    """A row for each peak of the probabilities `beats` whose template fits into the traces.

    `SIZE` is how much of the template the first trace shows there, about 1 on average.
    """
    count, length = traces.shape[1], template.shape[1]
    reach, apart = max(1, length // 20), max(2, 9 * length // 20)
    table = np.zeros((count // apart + 1, 5))
    found, mark = 0, 0
    while mark < count - length:
        later = 1
        while later < apart and beats[mark] >= 0.02 and beats[mark + later] <= beats[mark]:
            later += 1
        if later < apart:
            mark += later  # None of those passed is as high.
            continue
        mass, moment, match, energy = 0.0, 0.0, 0.0, 1e-3
        for index in range(max(0, mark - reach), mark + reach + 1):
            mass, moment = mass + beats[index], moment + beats[index] * index
        for age in range(length):
            match += template[0, age] * traces[0, mark + age]
            energy += template[0, age] * template[0, age]
        table[found, TIME], table[found, CERTAINTY] = moment / mass, mass
        table[found, SIGN], table[found, TRUST] = signs[mark], trust[mark + length // 2]
        size = (-match if signs[mark] < 0 else match) / energy
        table[found, SIZE] = max(2 - _LARGEST, min(size, _LARGEST))
        found, mark = found + 1, mark + apart
    return table[:found]


@part
def timing_drift(times: Floats, period: float) -> float:
    """The mean distance of beats from a perfectly even pace, which may skip some."""
    counts, tilt, squares, drift = np.zeros(len(times)), 0.0, 1e-9, 0.0
    for index in range(1, len(times)):
        counts[index] = counts[index - 1] + round((times[index] - times[index - 1]) / period)
    middle, middle_time = mean(counts), mean(times)
    for index in range(len(times)):
        tilt += (counts[index] - middle) * times[index]
        squares += (counts[index] - middle) ** 2
    for index in range(len(times)):
        drift += abs(times[index] - middle_time - tilt / squares * (counts[index] - middle))
    return drift / max(1, len(times))


@part
def matches_before(traces: Singles, template: Floats, table: Floats, period: float) -> Floats:
    """How much of a usual beat there is at each beat, and at each sample of the gap before it."""
    reach = max(int(_EARLIEST * period), int(period) - int(_BETWEEN * period) - 1)
    length, matches, usual = template.shape[1], np.zeros((len(table), reach + 1)), 1e-3
    for index in range(len(table)):
        mark = min(round(table[index, TIME]), traces.shape[1] - length)
        for row in range(len(template)):
            sign = -1.0 if row == 0 and table[index, SIGN] < 0 else 1.0
            for before in range(min(reach, mark) + 1):
                match = 0.0
                for age in range(length):
                    match += template[row, age] * traces[row, np.uint64(mark - before + age)]
                matches[index, before] += sign * match
        usual += abs(matches[index, 0]) / len(table)
    for index in range(len(table)):
        for before in range(reach + 1):
            matches[index, before] /= usual
    return matches


@part
def mean_group(
    matches: Floats, times: Floats, period: float, size: int
) -> tuple[float, float, float, float]:
    """Of the mean group of `size` beats: how much of a beat is in its weakest place; the most that
    is found before that place, and how many periods before; and the most between any two beats.

    An even count finds little in the place of an early beat, but the beat is there before it. Where
    the count has made a beat up there is none, and where it has skipped one, that lies between.
    """
    if len(times) <= 2 * size:
        return 0.0, 0.0, 0.0, 0.0
    means, counts, place = np.zeros((size, matches.shape[1])), np.zeros(size), 0
    for index in range(1, len(times)):
        place = (place + round((times[index] - times[index - 1]) / period)) % size
        counts[place] += 1
        for before in range(matches.shape[1]):
            means[place, before] += (matches[index, before] - means[place, before]) / counts[place]
    weakest, best, between = 0, int(_EARLIEST * period), 0.0
    for place in range(size):
        weakest = place if means[place, 0] < means[weakest, 0] else weakest
        for before in range(int(_BETWEEN * period) + 1, matches.shape[1]):
            between = max(between, means[place, before])
    for before in range(int(_LEAST_EARLY * period) + 1, best):
        best = before if means[weakest, before] > means[weakest, best] else best
    return means[weakest, 0], means[weakest, best], best / period, min(between, _LARGEST)


@part
def cycles_at(times: Floats, starts: Floats, length: float) -> Floats:
    """How far a slow wave has come at each time. Beyond its `starts`, a cycle has this `length`."""
    cycles, cycle = np.zeros(len(times)), 0
    for index in range(len(times)):
        while cycle + 1 < len(starts) and starts[cycle + 1] <= times[index]:
            cycle += 1
        since = times[index] - (starts[cycle] if len(starts) else 0.0)
        within = since > 0 and cycle + 1 < len(starts)
        cycles[index] = cycle + since / (starts[cycle + 1] - starts[cycle] if within else length)
    return cycles


@part
def locking(values: Floats, less: float, cycles: Floats, order: float) -> float:
    """The amplitude with which `values`, each `less` this much, follow a harmonic of a wave."""
    x = y = 0.0
    for index in range(len(values)):
        value, angle = values[index] - less, 2 * np.pi * order * cycles[index]
        x, y = x + value * np.cos(angle), y + value * np.sin(angle)
    return float(np.sqrt(x * x + y * y)) / max(4, len(values))


@part
def harmonic_summary(powers: Floats, beat_hz: float) -> tuple[float, float, float]:
    """The total, the even harmonics' share, and the mean log frequency."""
    total, even, pitch = 1e-12, 0.0, 0.0
    for order in range(1, len(powers)):
        total, even = total + powers[order], even + powers[order] * (order % 2 == 0)
        pitch += powers[order] * np.log(order * beat_hz)
    return total, even / total, pitch / total


@part
def template_shape(shape: Floats) -> tuple[float, float, float]:
    """Its energy, its crest factor, and how like itself it is a quarter to half a beat on."""
    length, energy, peak, likeness = len(shape), 1e-9, 0.0, 0.0
    for value in shape:
        energy, peak = energy + value * value, max(peak, value * value)
    for shift in range(int(0.26 * length) + 1, int(0.46 * length) + 1):
        match = 0.0
        for age in range(length):
            match += shape[age] * shape[age - shift]
        likeness = max(likeness, match / energy)
    return energy, peak * length / energy, likeness
