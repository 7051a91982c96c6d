"""Mends time stamps, so that a fault of the clock does not cost the samples. No library does."""

import math
from collections import Counter

import numpy as np

from drivers.files.base import MAX_GAP_S, Floats

BREAK_S = 2.0
"""Stands for a gap of unknown length. It is too long to be bridged, so no rate spans it."""
_DAY_S, _HOUR_S = 86400, 3600
_CLOCK_CHANGES_S = (_HOUR_S, _HOUR_S / 2)
# So many stamps in a row may be wrong. With more, it is the clock that has jumped.
_MOST_STRAYS = 8
# A clock that is set back by less, as by NTP, is not taken to have restarted.
_LONGEST_SETBACK_S = 0.1
_SHORTEST_TOLD_GAP_S = 1.0
_MOST_TOLD = 3
# Where counters start again: in their own ticks, or as milliseconds or microseconds in seconds.
_MODULI = np.r_[
    np.outer(2.0 ** np.arange(8, 65), (1, 1e-3, 1e-6)).ravel(),
    np.outer((1, 60, _HOUR_S, _DAY_S / 2, _DAY_S), 10.0 ** np.arange(10)).ravel(),
]


class Clock:
    """Takes rows that begin with a stamp and end with their line. The stamps then never fall.

    `step` is the usual one from stamp to stamp and `longest_step` the most that jitter makes of
    it, both in the stamps' unit. A `wall` clock shows the time of day.
    """

    def __init__(
        self, notes: list[str], step: float, longest_step: float, unit_s: float, wall: bool = False
    ) -> None:
        self.jumps: list[tuple[float, float]] = []
        """Where the clock was set, in mended time, and by how much more than the break shows."""
        self._notes = notes
        self._step, self._longest, self._unit_s, self._wall = step, longest_step, unit_s, wall
        self._held: Floats | None = None
        self._begun, self._offset = False, 0.0
        self._told: Counter[str] = Counter()

    def mend(self, rows: Floats, final: bool = False) -> Floats:
        """The last few rows come out of the next call, when what follows them is known."""
        rows = rows.copy() if self._held is None else np.vstack([self._held, rows])
        stamps, lines = rows[:, 0], rows[:, -1]
        end = len(rows) if final else max(len(rows) - _MOST_STRAYS - 1, 0)
        shifts = np.zeros(end + 1)
        steps = np.diff(stamps[: end + 1])
        for at in np.flatnonzero((steps < 0) | (steps > self._longest)).tolist():
            lone = (at == 0 and not self._begun, final and at + 2 == len(rows))
            offset = self._offset + shifts.sum()
            shifts[at + 1] = self._judge(stamps[at:], lines[at:], offset, *lone)
        offsets = self._offset + np.cumsum(shifts)
        self._held, self._offset = rows[end:].copy(), float(offsets[-1])
        self._begun |= end > 0
        stamps[:end] += offsets[:end]
        if final:
            self._notes += [
                f"{kind}: {n:,} in all" for kind, n in self._told.items() if n > _MOST_TOLD
            ]
        return rows[:end]

    def _judge(
        self, stamps: Floats, lines: Floats, offset: float, is_first: bool, is_last: bool
    ) -> float:
        """Mend the first step of `stamps` in place, or return how far to shift the rest."""
        before, after = stamps[:2].tolist()
        step, line = float(after - before), float(lines[1])
        if 0 <= step <= self._longest:
            return 0
        strays, turn = _count_strays(stamps), self._turn(before, step)
        if strays == 1 or (strays and not turn):
            stamps[: strays + 2] = np.linspace(before, stamps[strays + 1], strays + 2)
            self._tell("times out of line", line, f"the time {after:.12g} is out of line: mended")
            return 0
        if turn:
            return self._unwrapped(before, step, turn, line)
        step_s = step * self._unit_s
        if (is_first or is_last) and abs(step_s) > _SHORTEST_TOLD_GAP_S:
            stamps[int(is_last)] = before + self._step if is_last else after - self._step
            self._tell("times out of line", lines[int(is_last)], "the time is out of line: mended")
            return 0
        if -_LONGEST_SETBACK_S <= step_s < 0:
            self._tell("setbacks", line, f"time goes back by {_length(step_s)}: joined")
            return self._step - step
        if step_s < 0 or step_s > MAX_GAP_S:
            what = "time goes back by" if step_s < 0 else "a gap of"
            cause = "the clock was set or the log began anew: going on after a break"
            self._tell("jumps of the clock", line, f"{what} {_length(step_s)}, so {cause}")
            steps = round((BREAK_S / self._unit_s + 3 * self._longest) / self._step)
            self.jumps.append((before + offset + self._step, step - steps * self._step))
            return steps * self._step - step
        return self._gap(before, step, line)

    def _turn(self, before: float, step: float) -> float:
        """The count at which the clock started again, or 0 if this step shows none."""
        if step >= 0:
            return 0
        if self._is_dateless(before):
            turn = _HOUR_S if before < _HOUR_S else _DAY_S
            if -step > 0.75 * turn:
                return turn
        moduli = np.r_[np.divide(_CLOCK_CHANGES_S, self._unit_s), _MODULI]
        misses = abs(step + moduli - self._step)
        fits = (misses <= self._longest) & (step + moduli >= 0) & (moduli > 2 * self._step)
        return float(moduli[fits][misses[fits].argmin()]) if fits.any() else 0

    def _is_dateless(self, stamp: float) -> bool:
        return self._wall and self._unit_s == 1 and stamp < _DAY_S

    def _unwrapped(self, before: float, step: float, turn: float, line: float) -> float:
        turn_s = turn * self._unit_s
        if self._is_dateless(before) and turn in (_HOUR_S, _DAY_S) and before < turn:
            return turn + self._gap(before, step + turn, line)  # Midnight, or the full hour.
        if any(math.isclose(turn_s, change_s) for change_s in _CLOCK_CHANGES_S):
            self._tell_clock_change(line, "back", turn_s)
        else:
            self._tell("wraps", line, f"the time wraps around at {turn:.12g}: counting on")
        return turn

    def _gap(self, before: float, step: float, line: float) -> float:
        lost_s, slack_s = (step - self._step) * self._unit_s, self._longest * self._unit_s
        text = f"a gap of {_length(lost_s)}"
        for change_s in _CLOCK_CHANGES_S:
            if abs(lost_s - change_s) <= slack_s:
                # Clocks change on the hour. At another time, a logger has slept for that long.
                if self._wall and -before * self._unit_s % _HOUR_S <= slack_s:
                    self._tell_clock_change(line, "forward", change_s)
                    return -change_s / self._unit_s
                text += ", which is kept, though a clock change would look the same"
        if step > self._longest and lost_s >= _SHORTEST_TOLD_GAP_S:
            self._tell("gaps of a second or more", line, text)
        return 0

    def _tell_clock_change(self, line: float, direction: str, change_s: float) -> None:
        cause = "taken for a clock change such as daylight saving: joined without a gap"
        self._tell("clock changes", line, f"time jumps {direction} by {_length(change_s)}, {cause}")

    def _tell(self, kind: str, line: float, text: str) -> None:
        self._told[kind] += 1
        if self._told[kind] <= _MOST_TOLD:
            self._notes.append(f"line {line:.0f}: {text}")


def _count_strays(stamps: Floats) -> int:
    """How many after the first lie outside the way from it to a later one."""
    before, first, *later = stamps[: _MOST_STRAYS + 2].tolist()
    counts = (
        n for n, then in enumerate(later, 1) if then >= before and not before <= first <= then
    )
    return next(counts, 0)


def _length(time_s: float) -> str:
    size_s = abs(time_s)
    hours = f" ({size_s / _HOUR_S:,.1f} h)".replace(".0 ", " ") if size_s >= _HOUR_S / 2 else ""
    return (f"{size_s:.0f} s" if size_s >= 100 else f"{size_s:.3g} s") + hours
