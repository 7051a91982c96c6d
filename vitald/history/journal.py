"""One sensor's readings as dated rows, through restarts and changes of the clock.

Lengths are counted in seconds of signal, and the clock only dates them. A Pi has no battery: it
boots with a wrong clock, which is set some time later. So a run keeps its first day's stretches,
and at each step of the clock does all its work again, from what the last run saved.
"""

import pickle
import secrets
from collections.abc import Iterable
from dataclasses import replace

from vitald import reading
from vitald.history.records import (
    DAY_S,
    Change,
    Checkpoint,
    DatedMinute,
    Entry,
    Place,
    Retraction,
    Row,
    Source,
    time_of,
)
from vitald.summary.accumulator import Accumulator, Found, FoundMinute, Progress
from vitald.summary.stays import Night, StayRules
from vitald.summary.stretches import Cutter, Stretch
from vitald.summary.tally import Moment

# Later than this, a clock that leaps ahead more likely belongs to a machine that was paused.
_YOUNG_RUN_S, _MOST_KEPT = DAY_S, 5000
# Smaller changes of the clock are its ordinary discipline.
_LEAST_STEP_S = 2.0
_MOST_AHEAD_S = 60


class Journal:
    """No I/O, and no clock but the times that it is given. Methods return the rows to publish."""

    def __init__(self, source: Source, rules: StayRules, recording: int | None = None) -> None:
        """`recording` stands for a replay's content. Its rows replace those of its last replay."""
        self.source = source
        self.is_recording = recording is not None
        self._rules = rules
        self._run = secrets.randbits(31) if recording is None else recording
        self._changes: list[tuple[int, Change]] = [(self._run, Retraction())] * self.is_recording
        self._cutter = Cutter(rules.stay_gap_s)
        self._accumulator = Accumulator(rules)
        self._saved: Checkpoint | None = None
        self._nights: list[Night] = []
        self._kept: list[bytes] | None = []
        """Stretches, which take a fifth of the memory when pickled."""
        self._now: Moment | None = None
        self._places: tuple[reading.Place, ...] = ()
        self._began_s = self._clock_s = 0
        self._offset_s = 0.0
        self._behind_s = 0
        """How far the clock is behind the saved stay that this run goes on with."""

    def resume(self, saved: Checkpoint | None, rows: list[Row]) -> list[Row]:
        """Go on from what the last run left."""
        self._saved = saved if saved and saved.run != self._run else None
        self._nights = [row.stay for row in rows if isinstance(row.stay, Night) and row.settled]
        self._accumulator.nights[:0] = self._nights
        if self._kept is not None:
            return self._redo(0) if self._now else []
        if saved:
            self._note(Accumulator(self._rules, saved.progress, self._nights).finish())
        return []

    def places(self, time_s: float) -> tuple[reading.Place, ...]:
        """Where the last run knew of people, for the first monitor of this one."""
        if not (saved := self._saved):
            return ()
        down_s = max(0, round(time_s) - saved.now.s)
        return tuple(replace(one, vacant_s=one.vacant_s + down_s) for one in saved.places)

    def step(self, now: reading.Reading, steady_s: float, offset_s: float) -> list[Row]:
        """The reading's time is `steady_s + offset_s`. The offset changes when the clock is set."""
        self._clock_s, self._places = round(steady_s + offset_s), now.places or self._places
        told = []
        if self._now is None:
            self._began_s, self._offset_s = self._clock_s - now.t, offset_s
            told = self._redo(0)
        elif abs(step_s := offset_s - self._offset_s) >= _LEAST_STEP_S:
            self._offset_s = offset_s
            told = self._follow_clock(round(step_s))
        time_s = self._clock_s
        if self.source.origin != "radar":
            # A quick replay keeps its length, and is dated so as to end in the present.
            if self._began_s + now.t > time_s + _MOST_AHEAD_S:
                told += self._catch_up(self._began_s + now.t, now.t // 4)
            time_s = self._began_s + now.t
        self._now = Moment(now.t, time_s)
        if now.t > _YOUNG_RUN_S or len(self._kept or ()) > _MOST_KEPT:
            self._kept = None
        if stretches := self._cutter.step(now, time_s):
            told += self._add(stretches)
        return told

    def end_minute(self) -> list[Row]:
        return self._add(self._cutter.cut(ends_minute=True))

    def finish(self) -> list[Row]:
        """End what is under way, as at the end of a recording."""
        if self._now is None:
            return []
        told = self.end_minute() + self._catch_up(self._now.s, _MOST_AHEAD_S)
        self._kept = None
        return told + self._note(self._accumulator.finish())

    def forget(self, before_s: float) -> None:
        """What ended before then has been deleted, and must not be written again."""
        accumulator = self._accumulator
        for nights in (self._nights, accumulator.nights):
            nights[:] = [one for one in nights if time_of(one.end) >= before_s]
        if self._saved and self._saved.now.s < before_s:
            self._saved = None
        if self._now and self._began_s < before_s:
            self._kept = None
        if (accumulator.progress.end_s or 0) < before_s:
            accumulator.progress = Progress()
        if self._now and self._now.s < before_s:
            self._cutter, self._changes = Cutter(self._rules.stay_gap_s), []

    def take_entry(self) -> Entry:
        """The changes since the last one was taken. It shares nothing with this journal."""
        changes, self._changes = self._changes, []
        if self._now:
            progress = self._accumulator.progress.moved(Moment(0, 0))
            now = self._now.moved(Moment(0, self._behind_s))
            saved: Checkpoint | None = Checkpoint(self._run, now, progress, self._places)
        else:
            saved = self._saved
        so_far = saved.progress if saved else None
        under_way = Accumulator(self._rules, so_far, self._accumulator.nights)
        return Entry(changes, saved, [self._row(one) for one in under_way.under_way()])

    def _follow_clock(self, step_s: int) -> list[Row]:
        told = self._add(self._cutter.cut())
        if self._kept is not None:
            return told + self._redo(step_s)
        # Written rows stay as they are. A step ahead is time unseen, and one back moves the stay.
        if step_s < 0:
            self._accumulator.progress = self._accumulator.progress.moved(Moment(0, step_s))
            self._run = secrets.randbits(31)
        self._began_s += step_s
        return told

    def _catch_up(self, time_s: int, most_ahead_s: int) -> list[Row]:
        if self._kept is None or time_s - self._clock_s <= most_ahead_s:
            return []
        return self._add(self._cutter.cut()) + self._redo(self._clock_s - time_s)

    def _redo(self, by_s: int) -> list[Row]:
        by = Moment(0, by_s)
        self._began_s, self._now = self._began_s + by_s, self._now and self._now.moved(by)
        kept, self._kept = self._kept or [], []
        progress, self._behind_s = None, 0
        if saved := self._saved:
            self._behind_s = max(0, saved.now.s - self._began_s)
            down_s = self._began_s + self._behind_s - saved.now.s
            progress = saved.progress.moved(Moment(-saved.now.t - down_s, 0))
        self._accumulator = Accumulator(self._rules, progress, self._nights)
        if kept:
            self._changes.append((self._run, Retraction()))
        return self._add(pickle.loads(stretch).moved(by) for stretch in kept)

    def _add(self, stretches: Iterable[Stretch]) -> list[Row]:
        told = []
        for stretch in stretches:
            if self._kept is not None:
                self._kept.append(pickle.dumps(stretch))
            progress = self._accumulator.progress
            if self._behind_s and not (progress.waiting or any(s.stay for s in progress.series)):
                # The saved stay is over, so the clock alone dates what follows.
                self._accumulator.progress = progress.moved(Moment(0, -self._behind_s))
                self._behind_s = 0
            told += self._note(self._accumulator.add(stretch.moved(Moment(0, self._behind_s))))
        return told

    def _note(self, found: list[Found | FoundMinute]) -> list[Row]:
        told = []
        for one in found:
            if isinstance(one, FoundMinute):
                minute = DatedMinute(Place(*self.source, *one.spot), one.start_s, one.minute)
                self._changes.append((self._run, minute))
                continue
            told.append(row := self._row(one))
            if row.settled:
                self._changes.append((self._run, row))
        return told

    def _row(self, found: Found) -> Row:
        return Row(Place(*self.source, found.stay.zone, found.stay.place), *found)
