"""What the samples of a working radar never do: repeat exactly, or go beyond all bounds."""

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.jit import kernel

# Bounds the work on a signal that is flat for long stretches, which matches itself at every lag.
_CLOSE_MATCH = 32
_MOST_CLOSE_MATCHES = 8


@kernel("b1(f4[::1], f8)", "b1(f8[::1], f8)")
def all_within(values: Floats, limit: float) -> bool:
    """A NaN is not."""
    within = True
    for index in range(len(values)):
        within &= abs(values[index]) < limit
    return within


@kernel("f8(f8[:, ::1], f8, f8)")
def most_at_rails(rows: Floats, low: float, high: float) -> float:
    """The largest share of a row that lies at or beyond `low` or `high`."""
    most = 0
    for row in range(len(rows)):
        count = 0
        for index in range(rows.shape[1]):
            count += not low < rows[row, index] < high
        most = max(most, count)
    return float(most / rows.shape[1])


@kernel("i8(f8[:, ::1], f8[:, ::1], i8)")
def tops_met_again(rows: Floats, tops: Floats, turn: int) -> int:
    """A bit for each row and for its negative: whether its top is the highest of earlier turns.

    `tops` keeps those of the latest turns. The last one does not count, as a rest may span two.
    """
    met, now = 0, turn % tops.shape[1]
    for place in range(2 * len(rows)):
        top = highest = -np.inf
        for index in range(rows.shape[1]):
            top = max(top, -rows[place // 2, index] if place % 2 else rows[place // 2, index])
        for age in range(2, min(turn, tops.shape[1]) + 1):
            highest = max(highest, tops[place, now - age])
        tops[place, now] = top
        met += (top == highest) << place
    return int(met)


@kernel("i8(f8[:, ::1], f8[::1])")
def flat_columns(values: Floats, sums: Floats) -> int:
    """A bit for each column that never changes. Adds each row's sum to `sums`."""
    flat = 0
    for column in range(values.shape[1]):
        changes = False
        for row in range(len(values)):
            sums[row] += values[row, column]
            changes |= values[row, column] != values[0, column]
        flat += (not changes) << column
    return int(flat)


@kernel("b1(f8[::1], f8[::1])")
def repeats(earlier: Floats, latest: Floats) -> bool:
    """Whether `latest` is an exact copy of a stretch that starts within `earlier`."""
    close_matches = 0
    for lag in range(1, len(earlier) + 1):
        matched = 0
        for index in range(len(latest) - 1, -1, -1):
            if latest[index] != (latest[index - lag] if index >= lag else earlier[index - lag]):
                break
            matched += 1
        if matched == len(latest):
            return True
        close_matches += matched >= _CLOSE_MATCH
        if close_matches == _MOST_CLOSE_MATCHES:
            break
    return False
