"""One sensor's readings as dated stays and minutes, through restarts and changes of the clock.

Lengths are counted in seconds of signal, and the clock only dates them. A Pi has no battery: it
boots with a clock that is behind, and is set right some time later. So in the first day of a run,
a step of the clock re-dates what that run has written, and never what earlier ones have. Whether
a saved stay goes on depends on how long the daemon was down, so that is decided anew at each step,
from the run's first readings.
"""

import secrets
from dataclasses import replace
from typing import NamedTuple

from vitald.history.records import (
    DAY_S,
    Change,
    Checkpoint,
    DatedMinute,
    DatedStay,
    Entry,
    Redating,
    Retraction,
)
from vitald.reading import Reading
from vitald.summary.minutes import sum_up_minute
from vitald.summary.stays import Stay, StayFinder, StayRules

# Time enough for a router to come back after a power cut, and the clock to be set.
_KEPT_READINGS = 900
# Later than this, a clock that leaps ahead more likely belongs to a machine that was paused.
_YOUNG_RUN_S = DAY_S
# Smaller changes of the clock are its ordinary discipline.
_LEAST_STEP_S = 2.0
# Signal and clock may part by this much in the ordinary course of buffering.
_MOST_SLIP_S = 60.0


class _Second(NamedTuple):
    reading: Reading
    elapsed_s: float
    """Since the run began."""
    missed_s: int
    """Time just before it that `t` has not counted, as in a suspend."""


class Journal:
    """No I/O, and no clock but the times that it is given."""

    def __init__(self, sensor: str, rules: StayRules, driver_type: str) -> None:
        self._sensor = sensor
        self._rules = rules
        self._simulated = driver_type == "simulator"
        self._replayed = driver_type in ("simulator", "file")
        self._run = _new_run()
        self._changes: list[tuple[int, Change]] = []
        self._finder = StayFinder(rules)
        self._start_s = self._end_s = 0
        self._minute: list[_Second] = []
        self._latest: _Second | None = None
        self._clock_began_s = self._began_s = 0
        """When the run began: by the clock, and as it is dated."""
        self._offset_s = self._late_step_s = 0.0
        self._saved: Checkpoint | None = None
        self._kept: list[_Second] | None = []
        self._over: list[DatedStay] = []
        """The stays that have ended within the kept seconds."""

    @property
    def has_unsaved_stay(self) -> bool:
        return any(isinstance(change, DatedStay) for _, change in self._changes)

    def resume(self, saved: Checkpoint | None) -> list[DatedStay]:
        """Go on from what the last run left. Like `step`, it returns the stays that have ended."""
        if saved is None:
            self._kept = None
        elif self._kept is None or saved.simulated != self._simulated:
            self._kept = None
            if saved.reportable:
                stay = saved.tally.stay()
                over = DatedStay(self._sensor, saved.start_s, saved.end_s, stay, saved.simulated)
                self._changes.append((_new_run(), over))
        else:
            self._saved = saved
            if self._latest:
                self._redate()
                return self._go_over_again()
        return []

    def step(self, reading: Reading, time_s: float, offset_s: float) -> list[DatedStay]:
        """`offset_s` is the clock less a steady one, so it changes when the clock is set."""
        if self._latest is None:
            self._clock_began_s, self._offset_s = round(time_s) - reading.t, offset_s
            self._began_s = self._dated_beginning_s()
            over = self._go_over_again()
        else:
            over = self._follow_clock(reading.t, offset_s)
        second = self._latest = self._place(reading, time_s)
        if second.missed_s:
            self.end_minute()
        self._minute.append(second)
        if reading.t % 60 == 0:
            self.end_minute()
        over += self._follow_stay(second)
        if self._kept is not None:
            self._kept.append(second)
            if len(self._kept) > _KEPT_READINGS:
                self._kept = None
        if self._kept is None and self._saved and self._start_s != self._saved.start_s:
            self._let_go_of_saved()
        return over

    def finish(self) -> list[DatedStay]:
        """End the stay under way, as at the end of a recording."""
        self.end_minute()
        self._kept = None
        return self._end_stay(self._finder.finish())

    def end_minute(self) -> None:
        if seconds := self._minute:
            start_s = self._began_s + round(seconds[0].elapsed_s) - 1
            minute = sum_up_minute([second.reading for second in seconds])
            self._changes.append((self._run, DatedMinute(self._sensor, start_s, minute)))
            self._minute = []

    def forget(self) -> None:
        """Drop all that is known of the past."""
        self._finder, self._start_s = StayFinder(self._rules), 0
        self._changes, self._minute, self._kept = [], [], None

    def take_entry(self) -> Entry:
        """The changes since the last one was taken. It shares nothing with this journal."""
        changes, self._changes = self._changes, []
        if self._latest is None:
            return Entry(changes, self._saved)
        if self._finder.tally is None:
            return Entry(changes, None)
        checkpoint = Checkpoint(
            t=self._latest.reading.t,
            time_s=self._began_s + self._latest.elapsed_s,
            start_s=self._start_s,
            end_s=self._end_s,
            tally=self._finder.tally.copy(),
            simulated=self._simulated,
            reportable=self._finder.is_long_enough,
        )
        return Entry(changes, checkpoint)

    def _follow_clock(self, t: int, offset_s: float) -> list[DatedStay]:
        step_s, self._offset_s = round(offset_s - self._offset_s), offset_s
        if abs(step_s) < _LEAST_STEP_S or (step_s > 0 and t > _YOUNG_RUN_S):
            return []
        self._clock_began_s += step_s
        self._late_step_s = step_s
        self._redate()
        return self._go_over_again() if self._saved and self._kept is not None else []

    def _place(self, reading: Reading, time_s: float) -> _Second:
        latest = self._latest
        elapsed_s = latest.elapsed_s + reading.t - latest.reading.t if latest else reading.t
        slip_s = time_s - self._clock_began_s - elapsed_s
        # Readings that were on their way when the clock was set still carry its old time.
        if abs(slip_s + self._late_step_s) < abs(slip_s):
            slip_s += self._late_step_s
        else:
            self._late_step_s = 0
        if slip_s > _MOST_SLIP_S:
            return _Second(reading, elapsed_s + slip_s, round(slip_s))
        if not self._replayed:
            return _Second(reading, elapsed_s + slip_s, 0)
        if slip_s < -_MOST_SLIP_S and reading.t <= _YOUNG_RUN_S:
            # A quick replay keeps its length, and is dated so as to end in the present.
            self._clock_began_s += round(slip_s)
            self._redate()
        return _Second(reading, elapsed_s, 0)

    def _dated_beginning_s(self) -> int:
        """No clock can put this run before the stay that it goes on with."""
        if self._saved is None:
            return self._clock_began_s
        return max(self._clock_began_s, round(self._saved.time_s))

    def _redate(self) -> None:
        since_s, self._began_s = self._began_s, self._dated_beginning_s()
        if not (by_s := self._began_s - since_s):
            return
        if self._latest and self._latest.reading.t <= _YOUNG_RUN_S:
            self._changes.append((self._run, Redating(since_s, by_s)))

        def moved(start_s: int) -> int:
            return start_s + by_s if start_s >= since_s else start_s

        self._start_s, self._end_s = moved(self._start_s), moved(self._end_s - 1) + 1
        self._over = [replace(over, start_s=moved(over.start_s)) for over in self._over]

    def _go_over_again(self) -> list[DatedStay]:
        """Follow the kept seconds anew, from the saved stay."""
        if (saved := self._saved) is None:
            return []
        earlier, self._over = self._over, []
        self._changes += [(self._run, Retraction(over.start_s)) for over in earlier]
        tally = saved.tally.copy()
        tally.put_back(saved.t + self._began_s - round(saved.time_s))
        self._finder = StayFinder(self._rules, tally)
        self._start_s, self._end_s = saved.start_s, saved.end_s
        ended = [over for second in self._kept or () for over in self._follow_stay(second)]
        told = {over.start_s for over in earlier}
        return [over for over in ended if over.start_s not in told]

    def _let_go_of_saved(self) -> None:
        """Its stay is over, so the clock alone dates what follows, as if in a new run."""
        self._saved = None
        if by_s := self._clock_began_s - self._began_s:
            self._run, self._began_s = _new_run(), self._clock_began_s
            if self._finder.tally:
                self._start_s, self._end_s = self._start_s + by_s, self._end_s + by_s

    def _follow_stay(self, second: _Second) -> list[DatedStay]:
        if (tally := self._finder.tally) and second.missed_s:
            tally.put_back(second.missed_s)
        stay = self._finder.step(second.reading)
        current = self._finder.tally
        over = self._end_stay(stay) if current is not tally else []
        if current and current.end_t == second.reading.t:
            self._end_s = self._began_s + round(second.elapsed_s)
            if current is not tally:
                self._start_s = self._end_s - 1
        return over

    def _end_stay(self, stay: Stay | None) -> list[DatedStay]:
        start_s, self._start_s = self._start_s, 0
        if stay is None:
            return []
        over = DatedStay(self._sensor, start_s, self._end_s, stay, self._simulated)
        self._changes.append((self._run, over))
        if self._kept is not None:
            self._over.append(over)
        return [over]


def _new_run() -> int:
    return secrets.randbits(47)
