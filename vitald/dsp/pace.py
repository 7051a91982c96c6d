"""Counting the beats of a heart that speeds up and slows down.

Held to one period, a faint rhythm coasts through a surge and loses a beat. Here each interval has
one of a few paces, and mostly that of the interval before.
"""

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.beat_placing import interval_chances
from vitald.dsp.jit import kernel
from vitald.dsp.rows import put

# The paces reach a quarter to either side, as a resting heart does when its owner stirs.
_PACES, _PACE_STEP = 7, 0.08
# The spread of intervals at one pace, and the chance of each step to the next pace.
_SPREAD, _CHANGE = 0.04, 0.04
# Beats before the count begins, in which the pace is found.
_LEAD_BEATS = 4


@kernel("f8(f8[::1], f8, f8)", fastmath=True)
def mean_period(ratios: Floats, period: float, span: float) -> float:
    """Over the newest `span` samples, given the likelihood ratio of a beat at each sample.

    One forward pass is enough: beside the weight of each beat goes that weight times the count of
    beats so far. The count fades in and out over a period, so it has no steps.
    """
    span = min(span, float(len(ratios)))
    newest = ratios[max(0, len(ratios) - int(span + _LEAD_BEATS * period)) :]
    count, reach = len(newest), int(period * np.exp(_PACE_STEP * _PACES)) + 4
    chances, periods, block = np.zeros((_PACES, reach)), np.zeros(_PACES), 0
    # For each pace, weights and counts by turns, after `reach` samples from before the window.
    forward = np.zeros((_PACES, 2 * (reach + count)))
    for pace in range(_PACES):
        periods[pace] = period * np.exp(_PACE_STEP * (pace - _PACES // 2))
        put(chances[pace], 0, interval_chances(periods[pace], _SPREAD, 0.0), 0.0)
        for index in range(reach):
            forward[pace, 2 * index] = 1.0
    # No beat follows from another of its own block, so a block is worked on all at once.
    while not chances[0, block]:
        block += 1
    arriving, fades, counted_span = np.zeros((_PACES, 2 * block)), np.zeros(block), 0.0
    for first in range(0, count, block):
        size, mass = min(block, count - first), 0.0
        for index in range(size):
            age = count - first - index - 0.5
            fades[index] = max(0.0, min(1.0, min(age, span - age) / period))
            counted_span += fades[index]
        for pace in range(_PACES):
            for index in range(2 * size):
                arriving[pace, index] = 0.0
            for interval in range(block, reach):
                chance, earlier = chances[pace, interval], 2 * (reach + first - interval)
                for index in range(2 * size if chance else 0):
                    arriving[pace, index] += chance * forward[pace, np.uint64(earlier + index)]
        for pace in range(_PACES):
            own, out = arriving[pace], forward[pace, 2 * (reach + first) :]
            quicker, slower = arriving[max(pace - 1, 0)], arriving[min(pace + 1, _PACES - 1)]
            for index in range(2 * size):
                out[index] = own[index] + _CHANGE * (
                    quicker[index] + slower[index] - 2 * own[index]
                )
            for index in range(size):
                ratio = newest[np.uint64(first + index)]
                out[2 * index + 1] = ratio * (out[2 * index + 1] + fades[index] * out[2 * index])
                out[2 * index] *= ratio
            for index in range(reach):
                mass += forward[pace, np.uint64(2 * (first + size + index))]
        for pace in range(_PACES):
            for index in range(2 * reach):
                forward[pace, np.uint64(2 * (first + size) + index)] *= 1 / mass
    # The last beat is one whose successor falls beyond the window.
    weight = beats = 1e-300
    for pace in range(_PACES):
        for index in range(reach + count - int(periods[pace] + 0.5), reach + count):
            weight += forward[pace, 2 * index]
            beats += forward[pace, 2 * index + 1]
    return counted_span * weight / beats
