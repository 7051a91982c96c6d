"""Numbers that describe a beat template and the beats that were placed with it."""

import numpy as np

from vitald.dsp.arrays import Floats, Singles
from vitald.dsp.jit import CONSTANT, kernel, part

# The columns of `list_beats`.
TIME, CERTAINTY, SIZE, BURST, SIGN, TRUST = range(6)
# A count that makes up beats repeats in groups of these sizes: 3 for a bigeminy at 3/2 of its rate.
_GROUPS = (2, 3, 4, 5)
# An early beat is looked for between these shares of a period before its place.
_EARLIEST, _LEAST_EARLY = 0.55, 0.12
# A skipped beat is looked for no nearer than this share of a period to those that were counted.
_BETWEEN = 0.25
# A twitch counts as no more than this many usual beats, or it would swamp their mean.
_LARGEST = 4.0


@kernel("f8[:, ::1](f4[:, ::1], f8[::1], f8[:, ::1], f8[::1], f8[::1])", fastmath=True)
def list_beats(
    traces: Singles, trust: Floats, template: Floats, beats: Floats, signs: Floats
) -> Floats:
    """A row for each peak of the probabilities `beats` whose template fits into the traces.

    `SIZE` and `BURST` are how much of the template each trace shows there, about 1 on average.
    """
    count, length = traces.shape[1], template.shape[1]
    reach, apart = max(1, length // 20), max(2, 9 * length // 20)
    energies = np.zeros(2)
    for row in range(len(template)):
        for age in range(length):
            energies[row] += template[row, age] * template[row, age]
    table = np.zeros((count // apart + 1, 6))
    found, mark = 0, 0
    while mark < count - length:
        later = 1
        while later < apart and beats[mark] >= 0.02 and beats[mark + later] <= beats[mark]:
            later += 1
        if later < apart:
            mark += later  # None of those passed is as high.
            continue
        mass = moment = 0.0
        for index in range(max(0, mark - reach), mark + reach + 1):
            mass, moment = mass + beats[index], moment + beats[index] * index
        table[found, TIME], table[found, CERTAINTY] = moment / mass, mass
        table[found, SIGN], table[found, TRUST] = signs[mark], trust[mark + length // 2]
        for row in range(len(template)):
            match = 0.0
            for age in range(length):
                match += template[row, age] * traces[row, mark + age]
            size = match / (energies[row] + 1e-3)
            upturned = row == 0 and signs[mark] < 0
            table[found, SIZE + row] = min(_LARGEST, -size if upturned else size)
        found, mark = found + 1, mark + apart
    return table[:found]


@part(f"f8[::1](f8[:, ::1], f8, f8, {CONSTANT}, f8)", fastmath=True)
def beat_summary(
    table: Floats, end: float, period: float, spans_s: Floats, rate_hz: float
) -> Floats:
    """Ten numbers for each of the `spans_s` before `end`: how many beats were found, how large and
    how even they are, and the same of their intervals.
    """
    summary = np.zeros(10 * len(spans_s))
    for which in range(len(spans_s)):
        row, span = summary[10 * which :], spans_s[which] * rate_hz
        due = max(1.0, min(span, end) / period - 1)
        intervals, before = 1e-9, 0.0
        for index in range(len(table)):
            if table[index, TIME] < end - span:
                continue
            row[0] += table[index, CERTAINTY] / due
            row[1] += table[index, SIZE] / due
            row[2] += table[index, BURST] / due
            row[3] += abs(table[index, SIZE] - 1) / due
            row[4] += abs(table[index, BURST] - 1) / due
            row[5] += table[index, TRUST] / due
            if index:
                longer = (table[index, TIME] - table[index - 1, TIME]) / period - 1
                longer = max(-0.5, min(longer, 0.5))
                row[6], row[7] = row[6] + longer, row[7] + abs(longer)
                row[8], row[9] = row[8] + abs(longer - before), max(row[9], abs(longer))
                intervals, before = intervals + 1, longer
        row[6] = np.tanh(10 * row[6] / intervals)
        row[7], row[8] = np.sqrt(row[7] / intervals), np.sqrt(row[8] / intervals)
    return summary


@part("f8[::1](f8[:, ::1], f8)", fastmath=True)
def beat_pattern(table: Floats, period: float) -> Floats:
    """How the beats' sizes, bursts and intervals covary with those one, two and three beats
    before, as signed roots. Early beats repeat in twos or threes, and so do beats that a count
    makes up to fill the pauses after them.
    """
    count, pattern = len(table) - 1, np.zeros(9)
    if count < 6:
        return pattern
    values = np.zeros(count)
    for row in range(3):
        mean = 0.0
        for index in range(count):
            interval = (table[index + 1, TIME] - table[index, TIME]) / period
            values[index] = table[index + 1, SIZE + row] if row < 2 else min(interval, 2.0)
            mean += values[index] / count
        for lag in range(1, 4):
            total = 0.0
            for index in range(lag, count):
                total += (values[index] - mean) * (values[index - lag] - mean) / (count - lag)
            pattern[3 * row + lag - 1] = total / np.sqrt(abs(total) + 1e-6)
    return pattern


@part("f8[:, ::1](f4[:, ::1], f8[:, ::1], f8[:, ::1], i8)", fastmath=True)
def _matches_before(traces: Singles, template: Floats, table: Floats, reach: int) -> Floats:
    """How much of a usual beat there is at each beat, and up to `reach` samples before it."""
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


@part("f8[::1](f4[:, ::1], f8[:, ::1], f8[:, ::1], f8)", fastmath=True)
def beat_gaps(traces: Singles, template: Floats, table: Floats, period: float) -> Floats:
    """Four numbers on the mean group of each size in `_GROUPS`: how much of a usual beat is in its
    weakest place, the most that is found before that place and how many periods before, and the
    most that is found between any of its beats.

    An even count finds little in the place of an early beat, but the beat is there before it. Where
    the count has made a beat up there is none, and where it has skipped one, that lies between.
    """
    near, far = int(_LEAST_EARLY * period) + 1, int(_EARLIEST * period)
    margin = int(_BETWEEN * period) + 1
    reach = max(far, int(period) - margin)
    matches, gaps = _matches_before(traces, template, table, reach), np.zeros(4 * len(_GROUPS))
    for which, group in enumerate(_GROUPS):
        if len(table) <= 2 * group:
            break
        means, counts, place = np.zeros((group, reach + 1)), np.zeros(group), 0
        for index in range(1, len(table)):
            place = (place + round((table[index, TIME] - table[index - 1, TIME]) / period)) % group
            counts[place] += 1
            for before in range(reach + 1):
                change = matches[index, before] - means[place, before]
                means[place, before] += change / counts[place]
        weakest, best, between = 0, far, 0.0
        for place in range(group):
            if means[place, 0] < means[weakest, 0]:
                weakest = place
            for before in range(margin, reach + 1):
                between = max(between, means[place, before])
        for before in range(near, far):
            if means[weakest, before] > means[weakest, best]:
                best = before
        row = gaps[4 * which :]
        row[0], row[1] = means[weakest, 0], means[weakest, best]
        row[2], row[3] = best / period, min(between, _LARGEST)
    return gaps


@part("f8[::1](f8[:, ::1], f8, f8, f8[::1], f8, UniTuple(i8, 5))", fastmath=True)
def beat_locking(
    table: Floats,
    now: float,
    rate_hz: float,
    starts_s: Floats,
    wave_hz: float,
    halves: tuple[int, ...],
) -> Floats:
    """How closely the beats keep to a slower wave, whose cycles begin `starts_s` from the sample
    `now`, and go on at `wave_hz` before and after those. A start after now is none.

    For each order of that wave, given in `halves`: how much the beats' times, signs, sizes and
    intervals follow it, from 0 to about 1.
    """
    count = len(table)
    locking = np.zeros(4 * len(halves))
    if count < 4:
        return locking
    sign = size = 0.0
    for index in range(count):
        sign, size = sign + table[index, SIGN] / count, size + table[index, SIZE] / count
    period = (table[count - 1, TIME] - table[0, TIME]) / (count - 1)
    sums, cycle, spread = np.zeros((len(locking), 2)), 0, 1e-9
    for index in range(count):
        time_s = (table[index, TIME] - now) / rate_hz
        while cycle + 1 < len(starts_s) and starts_s[cycle + 1] <= time_s:
            cycle += 1
        since_s, pace_hz = time_s - starts_s[cycle] if starts_s[0] <= 0 else time_s, wave_hz
        if since_s > 0 and cycle + 1 < len(starts_s) and starts_s[cycle + 1] <= 0:
            pace_hz = 1 / (starts_s[cycle + 1] - starts_s[cycle])
        angle = np.pi * (cycle + since_s * pace_hz)
        cosine, sine = np.cos(angle), np.sin(angle)
        longer = (table[index, TIME] - table[index - 1, TIME]) / period - 1 if index else 0.0
        longer = max(-0.2, min(longer, 0.2))
        spread += abs(longer) / count
        own = table[index, CERTAINTY], table[index, SIGN] - sign, table[index, SIZE] - size, longer
        for which in range(len(halves)):
            x, y = 1 / count, 0.0
            for _ in range(halves[which]):
                x, y = x * cosine - y * sine, x * sine + y * cosine
            for column in range(4):
                sums[4 * which + column, 0] += x * own[column]
                sums[4 * which + column, 1] += y * own[column]
    for place in range(len(locking)):
        length = np.sqrt(sums[place, 0] * sums[place, 0] + sums[place, 1] * sums[place, 1])
        locking[place] = length / spread if place % 4 == 3 else length
    return locking


@part("f8[::1](f8[:, ::1], f8[:, ::1], f8)", fastmath=True)
def template_summary(template: Floats, harmonics: Floats, beat_hz: float) -> Floats:
    """16 numbers for each of two traces: the template's energy and crest; the shares of its first
    harmonics, of every second and third and of the largest; their mean frequency and its spread;
    and how like itself it is when shifted by up to half a beat, as when it holds two beats.
    """
    summary = np.zeros(2 * 16)
    length = template.shape[1]
    for row in range(len(template)):
        out, shape, energy, peak = summary[16 * row :], template[row], 1e-9, 0.0
        for value in shape:
            energy, peak = energy + value * value, max(peak, value * value)
        out[0], out[1] = np.log(energy + 0.01), np.log(1 + peak * length / energy)
        total = 1e-12
        for order in range(harmonics.shape[1]):
            total += harmonics[row, order]
        for order in range(1, harmonics.shape[1]):
            share = harmonics[row, order] / total
            if not share:
                continue
            if order <= 4:
                out[1 + order] = np.sqrt(share)
            out[6] += share * (order % 2 == 0)
            out[7] += share * (order % 3 == 0)
            out[8], pitch = max(out[8], share), np.log(order * beat_hz)
            out[9], out[10] = out[9] + share * pitch, out[10] + share * pitch * pitch
        out[10] = np.sqrt(abs(out[10] - out[9] * out[9]))
        for shift in range((length + 4) // 5, length // 2 + 1):
            match = 0.0
            for age in range(length - shift):
                match += shape[age] * shape[age + shift]
            for age in range(shift):
                match += shape[length - shift + age] * shape[age]
            place = 11 + min(4, int((shift / length - 0.2) / 0.06))
            out[place] = max(out[place], match / energy)
    return summary
