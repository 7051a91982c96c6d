"""Where the beats probably are, given how like one each sample looks and how far apart they come.

Unsigned indices spare numba its test for negative ones, which would keep it from vectorising.
"""

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.jit import part
from vitald.dsp.sums import weighted_sums

# What placing beats on whole samples adds to the spread of an interval, in samples.
_ROUNDING = 0.3
# Intervals that keep to no rhythm have this log-normal spread, within these shares of a period.
# Narrower limits skip the earliest beats of a fibrillation, and make one up in its longest gaps.
_STRAY_SPREAD, _EARLIEST, _LATEST = 0.25, 0.45, 2.0
BLOCKS_IN_RANGE = 4
"""So many of the clearest beats multiply a weight by e³²⁰, so weights are scaled this often."""


@part
def interval_chances(period: float, spread: float, stray: float) -> Floats:
    """The probability of each interval, in samples, from zero up to the longest.

    `spread` is relative to the `period`, and `stray` is the share that keep to no rhythm.
    """
    deviation = np.sqrt(spread * spread * period * period + _ROUNDING * _ROUNDING)
    shortest, longest = max(2, int(period - 3 * deviation)), int(period + 3 * deviation) + 1
    if stray:
        shortest, longest = max(2, int(_EARLIEST * period)), int(_LATEST * period) + 2
    chances, strays, total, all_strays = np.zeros(longest + 1), np.zeros(longest + 1), 0.0, 1e-300
    for interval in range(shortest, longest + 1):
        apart = (interval - period) / deviation
        chances[interval] = np.exp(-0.5 * apart * apart)
        if stray:
            apart = np.log(interval / period) / _STRAY_SPREAD + _STRAY_SPREAD / 2
            strays[interval] = np.exp(-0.5 * apart * apart) / interval
        total, all_strays = total + chances[interval], all_strays + strays[interval]
    for interval in range(shortest, longest + 1):
        chances[interval] *= (1 - stray) / total
        chances[interval] += stray * strays[interval] / all_strays
    return chances


@part
def turn_round(chances: Floats, out: Floats) -> int:
    """Fills `out` with those from the longest interval down to the shortest, which it returns."""
    shortest = 0
    while chances[shortest] == 0:
        shortest += 1
    for index in range(len(chances) - shortest):
        out[index] = chances[len(chances) - 1 - index]
    return shortest


@part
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
    count, longest, turned = len(ratios), len(chances) - 1, np.zeros(len(chances))
    shortest = turn_round(chances, turned)
    turned = turned[: longest + 1 - shortest]
    # No beat follows from another of its own block, so a block is worked on all at once. Weights
    # share one scale throughout a stretch of blocks.
    block = shortest - shortest % 8 if shortest >= 8 else shortest
    stretch = BLOCKS_IN_RANGE * block
    stretches = (count + stretch - 1) // stretch
    # `forward` is shifted by `longest`, to make room for the beats before the window.
    forward, totals, masses = np.zeros(count + longest), np.zeros(count), np.zeros(stretches)
    for index in range(longest):
        forward[index] = 1 / period
    spans = np.zeros(len(recent))
    for which in range(len(spans)):
        spans[which], recent[which] = recent[which], 0.0
    log_scale = 0.0
    for turn in range(stretches):
        begin, top = turn * stretch, min(count, (turn + 1) * stretch)
        for first in range(begin, top, block):
            size = min(block, count - first)
            weighted_sums(totals[first : first + size], turned, forward[first:], 1)
            for index in range(size):
                at = np.uint64(first + index)
                totals[at] += 1e-150
                forward[at + np.uint64(longest)] = totals[at] * ratios[at]
        # The last of these is for the stretch's end, where all is scaled to keep it within range.
        for which in range(len(spans) + 1):
            end = top if which == len(spans) else (count - int(spans[which]) + 1) // 8 * 8
            if begin < end <= top:
                masses[turn] = 0.0
                for index in range(longest):
                    masses[turn] += forward[np.uint64(end + index)]
                if which < len(spans):
                    recent[which] = log_scale + np.log(masses[turn])
        scale = 1 / masses[turn]
        log_scale -= np.log(scale)
        for index in range(longest):
            forward[np.uint64(top + index)] *= scale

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
    # Each beat hands its probability back to those that it may have followed.
    handed, passed, pairs = np.zeros(count + longest), np.zeros(block), np.zeros(len(turned))
    top = counted = count
    while top:
        turn, first = (top - 1) // stretch, (top - 1) // block * block
        if top == count or top % stretch == 0:
            for index in range(longest):
                forward[np.uint64(top + index)] *= masses[turn]
                handed[np.uint64(top + index)] /= masses[turn]
        first = count - latest if first < count - latest < top else first
        weighted_sums(passed[: top - first], chances[shortest:], handed[first + shortest :], 1)
        for index in range(top - first):
            at = np.uint64(first + index)
            beats[at] += forward[at + np.uint64(longest)] * passed[index]
            handed[at] = beats[at] / totals[at]
        if first % stretch == 0 or first == count - latest:
            for index in range(longest if first < longest else 0):
                forward[index] = 0.0  # Intervals that begin before the window are not counted.
            weighted_sums(pairs, handed[first:counted], forward[first:], 1)
            for index in range(len(pairs)):
                together, interval = turned[index] * pairs[index], longest - index
                number, lengths = number + together, lengths + together * interval
                squares += together * interval * interval
            if first >= count - latest:
                late_number, late_lengths = number, lengths
            counted = first
        top = first
    mean = lengths / number
    variance = max(0.0, squares / number - mean * mean)
    return log_odds, number, mean, variance, late_lengths / late_number
