"""Counting the beats of a heart that speeds up and slows down.

Held to one period, a faint rhythm coasts through a surge and loses a beat. Here each interval has
one of a few paces, and mostly that of the interval before.
"""

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.beat_placing import BLOCKS_IN_RANGE, interval_chances, turn_round
from vitald.dsp.jit import kernel
from vitald.dsp.sums import weighted_sums

# The paces reach a quarter to either side, as a resting heart does when its owner stirs.
_PACES, _PACE_STEP = 7, 0.08
# The spread of intervals at one pace, and the odds of keeping it against a step to the next.
_SPREAD, _STAY = 0.04, 23
# Beats before the count begins, in which the pace is found.
_LEAD_BEATS = 4


@kernel("UniTuple(f8, 2)(f8[::1], f8, f8)")
def follow_pace(ratios: Floats, period: float, span: float) -> tuple[float, float]:
    """The mean period over the newest `span` samples, and the log odds of such beats against noise.

    `ratios` has the likelihood ratio of a beat at each sample.

    One forward pass is enough: beside the weight of each beat goes that weight times the count of
    beats so far. The count fades in and out over a period, so it has no steps.
    """
    span = min(span, float(len(ratios)))
    newest = ratios[max(0, len(ratios) - int(span + _LEAD_BEATS * period)) :]
    count, reach = len(newest), int(period * np.exp(_PACE_STEP * (_PACES - 1))) + 2
    # For each pace, the chances of its intervals, and the shortest and longest of those.
    chances, limits = np.zeros((_PACES, reach)), np.zeros((_PACES, 2), np.int64)
    # For each pace, weights and counts by turns, after `reach` samples from before the window.
    forward = np.zeros((_PACES, 2 * (reach + count)))
    for pace in range(_PACES):
        own = interval_chances(period * np.exp(_PACE_STEP * (pace - _PACES // 2)), _SPREAD, 0.0)
        limits[pace, 0], limits[pace, 1] = turn_round(own, chances[pace]), len(own) - 1
        for index in range(reach):
            forward[pace, 2 * index] = 1.0
    # No beat follows from another of its own block, so a block is worked on all at once.
    block = limits[0, 0]
    arriving, fades, counted_span = np.zeros((_PACES, 2 * block)), np.zeros(block), 0.0
    log_scale = -np.log(_PACES * period)
    for first in range(0, count, block):
        size = min(block, count - first)
        for index in range(size):
            age = count - first - index - 0.5
            fades[index] = max(0.0, min(1.0, min(age, span - age) / period))
            counted_span += fades[index]
        for pace in range(_PACES):
            shortest, longest = limits[pace, 0], limits[pace, 1]
            earlier = forward[pace, 2 * (reach + first - longest) :]
            weighted_sums(arriving[pace], chances[pace, : longest + 1 - shortest], earlier, 2)
        for pace in range(_PACES):
            quicker, slower = max(pace - 1, 0), min(pace + 1, _PACES - 1)
            start = 2 * (reach + first)
            for index in range(2 * size):
                beside = arriving[quicker, index] + arriving[slower, index]
                forward[pace, np.uint64(start + index)] = _STAY * arriving[pace, index] + beside
            for index in range(size):
                at, ratio = start + 2 * index, newest[np.uint64(first + index)] / (_STAY + 2)
                weight, beats = forward[pace, np.uint64(at)], forward[pace, np.uint64(at + 1)]
                forward[pace, np.uint64(at)] = ratio * weight
                forward[pace, np.uint64(at + 1)] = ratio * (beats + fades[index] * weight)
        if first % (BLOCKS_IN_RANGE * block) == 0:
            start, mass = 2 * (first + size), 0.0
            for pace in range(_PACES):
                for index in range(2 * reach):
                    mass += forward[pace, np.uint64(start + index)]
            log_scale += np.log(mass)
            for pace in range(_PACES):
                for index in range(2 * reach):
                    forward[pace, np.uint64(start + index)] *= 1 / mass
    # The last beat is one whose successor falls beyond the window.
    total = counted = 1e-300
    for pace in range(_PACES):
        usual = (limits[pace, 0] + limits[pace, 1] + 1) // 2
        for index in range(reach + count - usual, reach + count):
            total += forward[pace, 2 * index]
            counted += forward[pace, 2 * index + 1]
    return counted_span * total / counted, log_scale + np.log(total)
