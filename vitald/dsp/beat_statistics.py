"""Numbers that describe a beat template and the beats that were placed with it."""

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.jit import kernel

# The columns of `list_beats`.
TIME, CERTAINTY, SIZE, BURST, SIGN, TRUST = range(6)


@kernel("f8[:, ::1](f8[:, ::1], f8[::1], f8[:, ::1], f8[::1], f8[::1])", fastmath=True)
def list_beats(
    traces: Floats, trust: Floats, template: Floats, beats: Floats, signs: Floats
) -> Floats:
    """A row for each peak of the probabilities `beats` whose template fits into the traces.

    `SIZE` and `BURST` are how much of the template each trace shows there, about 1 on average.
    """
    count, length = traces.shape[1], template.shape[1]
    reach, apart = max(1, length // 20), max(2, 9 * length // 20)
    energies = np.full(2, 1e-3)
    for row in range(len(template)):
        for value in template[row]:
            energies[row] += value * value
    table = np.zeros((count // apart + 1, 6))
    found, mark = 0, 0
    while mark < count - length:
        later = beats[mark + 1 : mark + apart]
        if beats[mark] < 0.02 or later.max() > beats[mark]:
            mark += 1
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
            flipped = row == 0 and signs[mark] < 0
            table[found, SIZE + row] = min(4.0, (-match if flipped else match) / energies[row])
        found, mark = found + 1, mark + apart
    return table[:found].copy()


@kernel("f8[::1](f8[:, ::1], f8, f8, f8[::1])", fastmath=True)
def beat_summary(table: Floats, end: float, period: float, spans: Floats) -> Floats:
    """Ten numbers for each of the `spans` before `end`: how many beats were found, how large and
    how even they are, and the same of their intervals.
    """
    summary = np.zeros((len(spans), 10))
    for which, span in enumerate(spans):
        row, due = summary[which], max(1.0, min(span, end) / period - 1)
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
    return summary.ravel()


@kernel("f8[::1](f8[:, ::1], f8[::1], f8[::1])", fastmath=True)
def beat_locking(table: Floats, cycles: Floats, orders: Floats) -> Floats:
    """How closely the beats keep to a slower wave, whose phase at each beat is `cycles`.

    For each of the `orders` of that wave: how much the beats' times, signs, sizes and intervals
    follow it, from 0 to about 1.
    """
    locking = np.zeros((len(orders), 4))
    count = len(table)
    if count < 4:
        return locking.ravel()
    sign, size = table[:, SIGN].mean(), table[:, SIZE].mean()
    period = (table[-1, TIME] - table[0, TIME]) / (count - 1)
    for which, order in enumerate(orders):
        times = signs = sizes = intervals = 0j
        spread = 1e-9
        for index in range(count):
            angle = 2 * np.pi * order * cycles[index]
            turn = complex(np.cos(angle), np.sin(angle)) / count
            times += turn * table[index, CERTAINTY]
            signs += turn * (table[index, SIGN] - sign)
            sizes += turn * (table[index, SIZE] - size)
            if index:
                longer = (table[index, TIME] - table[index - 1, TIME]) / period - 1
                longer = max(-0.2, min(longer, 0.2))
                intervals, spread = intervals + turn * longer, spread + abs(longer) / count
        locking[which, 0], locking[which, 1] = abs(times), abs(signs)
        locking[which, 2], locking[which, 3] = abs(sizes), abs(intervals) / spread
    return locking.ravel()


@kernel("f8[::1](f8[:, ::1], f8[:, ::1], f8)", fastmath=True)
def template_summary(template: Floats, harmonics: Floats, beat_hz: float) -> Floats:
    """21 numbers for each of two traces: the template's energy and crest; the shares of its first
    harmonics, of every second and third, of five bands and of the largest; and how like itself it
    is when shifted by up to half a beat, as when it holds two beats.
    """
    summary = np.zeros((2, 21))
    length = template.shape[1]
    for row in range(len(template)):
        out, shape, energy, peak = summary[row], template[row], 1e-9, 0.0
        for value in shape:
            energy, peak = energy + value * value, max(peak, value * value)
        out[0], out[1] = np.log(energy + 0.01), np.log(1 + peak * length / energy)
        total = harmonics[row].sum() + 1e-12
        for order in range(1, harmonics.shape[1]):
            share = harmonics[row, order] / total
            if order <= 6:
                out[1 + order] = np.sqrt(share)
            out[8] += share * (order % 2 == 0)
            out[9] += share * (order % 3 == 0)
            out[10 + min(4, max(0, int(np.log(order * beat_hz) / 0.56)))] += share
            out[15] = max(out[15], share)
        for shift in range((length + 4) // 5, length // 2 + 1):
            match = 0.0
            for age in range(length - shift):
                match += shape[age] * shape[age + shift]
            for age in range(shift):
                match += shape[length - shift + age] * shape[age]
            place = 16 + min(4, int((shift / length - 0.2) / 0.06))
            out[place] = max(out[place], match / energy)
    return summary.ravel()
