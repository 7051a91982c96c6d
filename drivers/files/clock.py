"""Mends time stamps, so that a fault of the clock does not cost the samples. No library does."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, count, islice

import numpy as np

from drivers.files.base import MAX_GAP_S, Floats, Source

BREAK_S = 2.0
"""Stands for a gap of unknown length. It is too long to be bridged, so no rate spans it."""
DAY_S, HOUR_S = 86400, 3600
# So many stamps in a row may be wrong. With more, it is the clock that has jumped.
_MOST_STRAYS = 8
# A clock that is set back by less, as by NTP, is not taken to have restarted.
_LONGEST_SETBACK_S = 0.1
_SHORTEST_TOLD_GAP_S = 1.0
# A host that was merely busy has caught up within this many frames.
_CATCH_UP_FRAMES = 32
# Counters start again at one of these, and count rows or a decimal part of a second.
_COUNTS = np.r_[2.0 ** np.arange(8, 65), 10.0 ** np.arange(2, 10)]
_TURNS_S = np.r_[np.outer(_COUNTS, (1, 1e-3, 1e-6, 1e-9)).ravel(), 60, HOUR_S, DAY_S / 2, DAY_S]


@dataclass
class Clock:
    source: Source
    step_s: float
    longest_step_s: float
    """The most that jitter makes of the usual step from stamp to stamp."""
    wall: bool = False
    """Whether it shows the time of day."""
    jumps_s: list[tuple[float, float]] = field(default_factory=list)
    """Where the clock was set, in mended time, and by how much more than the break shows."""

    def mended(self, batches: Iterator[Floats]) -> Iterator[Floats]:
        """Rows begin with a stamp in seconds and end with their line. Stamps then never fall."""
        held: list[Floats] = []  # The last few rows wait until what follows them is known.
        offset_s, begun = 0.0, False
        for batch in chain(batches, [None]):
            rows = np.vstack((held or [np.empty((0, 2))]) if batch is None else [*held, batch])
            end = len(rows) if batch is None else max(len(rows) - _MOST_STRAYS - 1, 0)
            steps, shifts = np.diff(rows[: end + 1, 0]), np.r_[offset_s, np.zeros(end)]
            for at in np.flatnonzero((steps < 0) | (steps > self.longest_step_s)).tolist():
                shifts[at + 1] = self._judge(rows[at:], shifts.sum(), at == 0 and not begun)
            rows[:end, 0] += shifts.cumsum()[:end]
            held, offset_s, begun = [rows[end:]], shifts.sum(), begun or end > 0
            yield rows[:end]

    def _judge(self, rows: Floats, offset_s: float, is_first: bool) -> float:
        """Mend the first step of these rows in place, or return how far to shift the rest."""
        stamps, line, tell = rows[:, 0], rows[1, -1], self.source.tell
        if 0 <= (step := float(stamps[1] - stamps[0])) <= self.longest_step_s:
            return 0
        lost, strays = step - self.step_s, _count_strays(stamps)
        turn, change = self._turn_s(step) if step < 0 else 0, self._change_s(stamps[0], lost)
        if strays == 1 or (strays and not turn and change >= 0):
            stamps[: strays + 2] = np.linspace(stamps[0], stamps[strays + 1], strays + 2)
            tell("times out of line", line, "the time is out of line: mended")
        elif change:
            cause = "taken for a clock change such as daylight saving: joined without a gap"
            tell("clock changes", line, f"time jumps by {change:+g} s, {cause}")
            return -change
        elif turn:
            tell("wraps", line, f"the time wraps around after {_length(turn)}: counting on")
            return turn
        elif (is_first or len(rows) == 2) and abs(step) > _SHORTEST_TOLD_GAP_S:
            at = 0 if is_first else 1  # It has only one neighbour.
            stamps[at] = stamps[1] - self.step_s if is_first else stamps[0] + self.step_s
            tell("times out of line", rows[at, -1], "the time is out of line: mended")
        elif -_LONGEST_SETBACK_S <= step < 0:
            tell("setbacks", line, f"time goes back by {_length(step)}: joined")
            return -lost
        elif step < 0 or step > MAX_GAP_S:
            what = "time goes back by" if step < 0 else "a gap of"
            cause = "the clock was set or the log began anew: going on after a break"
            tell("jumps of the clock", line, f"{what} {_length(step)}, so {cause}")
            pause = self.step_s * round((BREAK_S + 3 * self.longest_step_s) / self.step_s)
            self.jumps_s.append((stamps[0] + offset_s + self.step_s, step - pause))
            return pause - step
        elif lost >= _SHORTEST_TOLD_GAP_S:
            tell("gaps of a second or more", line, f"a gap of {_length(lost)}")
        return 0

    def _turn_s(self, step_s: float) -> float:
        """The time after which the clock started again, or 0 if this step back shows none."""
        turns = np.r_[_TURNS_S, _COUNTS * self.step_s]
        misses = abs(step_s + turns - self.step_s)
        fits = (misses <= self.longest_step_s) & (turns >= -step_s) & (turns > 2 * self.step_s)
        return float(turns[fits][misses[fits].argmin()]) if fits.any() else 0

    def _change_s(self, before_s: float, lost_s: float) -> float:
        """Clocks go forward on the hour. At another time, a logger has slept for that long."""
        change_s = (HOUR_S if lost_s > 0 else -HOUR_S) / (1 if abs(lost_s) > 0.75 * HOUR_S else 2)
        may_be = lost_s < 0 or (self.wall and -before_s % HOUR_S <= self.longest_step_s)
        return change_s if may_be and abs(lost_s - change_s) <= self.longest_step_s else 0


def _count_strays(stamps: Floats) -> int:
    """How many after the first lie outside the way from it to a later one."""
    before, first, *later = stamps[: _MOST_STRAYS + 2].tolist()
    passed = [then >= before and not before <= first <= then for then in later]
    return passed.index(True) + 1 if any(passed) else 0


def _length(time_s: float) -> str:
    size_s = abs(time_s)
    hours = f" ({size_s / HOUR_S:,.1f} h)".replace(".0 ", " ") if size_s >= HOUR_S / 2 else ""
    return (f"{size_s:.0f} s" if size_s >= 100 else f"{size_s:.3g} s") + hours


def losses(source: Source, times_s: Iterator[Floats], rate_hz: float) -> Iterator[tuple[int, int]]:
    """The index of each frame that follows a gap, and how many frames the gap holds.

    Stamps are often those of arrival, and so late by a varying time. A loss shows as a step in
    the least lateness, which a stall does not leave behind.
    """
    lines, clock = count(1), Clock(source, 1 / rate_hz, _CATCH_UP_FRAMES / rate_hz)
    known_s = (np.where(np.isfinite(one), one, -1) for one in times_s)  # Else out of line.
    batches = (np.c_[one, [*islice(lines, len(one))]] for one in known_s)
    mended = (row for rows in clock.mended(batches) for row in rows.tolist())
    lateness = ((time_s * rate_hz - line, int(line) - 1) for time_s, line in mended)
    ahead = deque(islice(lateness, _CATCH_UP_FRAMES))
    behind: deque[float] = deque(maxlen=_CATCH_UP_FRAMES)
    while ahead:
        late, index = ahead[0]
        if behind and late - behind[-1] > 0.5 and (lost := round(min(ahead)[0] - min(behind))) > 0:
            yield index, lost
            behind.clear()
        behind.append(ahead.popleft()[0])
        ahead.extend(islice(lateness, 1))
