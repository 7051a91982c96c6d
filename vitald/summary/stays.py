"""A night in bed or a long sitting, summed up from its readings in constant memory."""

from bisect import bisect_left, insort
from collections import deque
from dataclasses import dataclass, field, replace
from typing import Annotated, Self

from pydantic import Field

from drivers.base import Settings
from vitald.reading import Reading, Status
from vitald.summary.spread import Spread

VITALS = ("heart_rate", "respiration_rate", "hrv_rmssd_ms")
"""The keys of a reading that are summed up."""

# Where no departure was seen, as in a fault or a power cut, a stay is held open this many gaps.
_UNSEEN_GAPS = 4
# Nobody gets up and comes back sooner, so a shorter absence is no trip.
_SHORTEST_TRIP_S = 10
# The status shows a pause once it has lasted this long. So that much belongs to its length, and
# a second showing any sooner is still the same pause.
PAUSE_SHOWN_AFTER_S = 10
# A median stands for the stay only if it rests on this many seconds, and this share of the stay.
_LEAST_VALUES, _LEAST_COVERAGE = 30, 0.05
# The lowest median is of five minutes, of which half must have a value.
_WINDOW_S, _LEAST_IN_WINDOW = 300, 150


class StayRules(Settings):
    stay_gap_s: Annotated[float, Field(ge=1, le=86400)] = 1800
    """A stay ends at a departure after which nobody comes for this long."""
    stay_least_s: Annotated[float, Field(ge=0, le=86400)] = 600
    """A stay with less presence than this is not reported."""


@dataclass(frozen=True)
class Figures:
    """Of one vital sign. None means too little evidence."""

    median: float | None
    lowest: float | None
    """The lowest median of any five minutes that are well covered."""
    coverage: float
    """The share of the time present that has a value."""


@dataclass(frozen=True, kw_only=True)
class Stay:
    """Seconds in which the sensor could not tell are neither present nor away."""

    start_t: int
    end_t: int
    present_s: int
    away_s: int
    times_away: int
    moving_s: int
    shared_s: int
    """With several people there. The figures are those of whoever was the main subject."""
    pauses: int
    longest_pause_s: int | None
    heart_rate: Figures
    respiration_rate: Figures
    hrv_rmssd_ms: Figures


@dataclass
class VitalTally(Spread):
    lowest: float | None = None

    def figures(self, present_s: int) -> Figures:
        count = self.counts.total()
        coverage = count / present_s
        if count < _LEAST_VALUES or coverage < _LEAST_COVERAGE:
            return Figures(None, None, round(coverage, 2))
        lowest = None if self.lowest is None else round(self.lowest, 1)
        return Figures(round(self.median(), 1), lowest, round(coverage, 2))


@dataclass
class Tally:
    """A stay so far. It is plain data, so that it can be saved and taken up again."""

    start_t: int
    end_t: int
    present_s: int = 0
    away_s: int = 0
    times_away: int = 0
    moving_s: int = 0
    shared_s: int = 0
    pauses: int = 0
    longest_pause_s: int = 0
    vitals: dict[str, VitalTally] = field(default_factory=lambda: {n: VitalTally() for n in VITALS})
    left_t: int | None = None
    """When the room was first seen empty since `end_t`."""
    empty_s: int = 0
    """Since `end_t`. It becomes time away only if somebody comes back."""
    pause_t: tuple[int, int] | None = None
    """The start and end of the latest pause."""

    def copy(self) -> Self:
        vitals = {name: replace(one, counts=one.counts.copy()) for name, one in self.vitals.items()}
        return replace(self, vitals=vitals)

    def put_back(self, seconds: int) -> None:
        """Move all of it into the past, for time that the count of seconds has missed."""
        self.start_t -= seconds
        self.end_t -= seconds
        if self.left_t is not None:
            self.left_t -= seconds
        self.pause_t = None

    def stay(self) -> Stay:
        return Stay(
            start_t=self.start_t,
            end_t=self.end_t,
            present_s=self.present_s,
            away_s=self.away_s,
            times_away=self.times_away,
            moving_s=self.moving_s,
            shared_s=self.shared_s,
            pauses=self.pauses,
            longest_pause_s=self.longest_pause_s or None,
            **{name: self.vitals[name].figures(self.present_s) for name in VITALS},
        )


def presence_of(reading: Reading) -> bool | None:
    return None if reading.status == Status.SENSOR_FAULT else reading.presence


class StayFinder:
    """Follows the main subject of one sensor. No I/O and no clock."""

    def __init__(self, rules: StayRules, tally: Tally | None = None) -> None:
        self.tally = tally
        """Of the stay that is under way."""
        self._rules = rules
        self._windows = {name: _Window() for name in VITALS}

    def step(self, reading: Reading) -> Stay | None:
        """Returns the stay that is now known to be over, if it is one to report."""
        present = presence_of(reading)
        if self.tally and present is False:
            self.tally.empty_s += 1
            if self.tally.left_t is None:
                self.tally.left_t = reading.t - 1
        over = self.finish() if self._is_over(reading.t - 1 if present else reading.t) else None
        if present:
            self._add(reading)
        return over

    @property
    def is_long_enough(self) -> bool:
        return self.tally is not None and self.tally.present_s >= self._rules.stay_least_s

    def so_far(self) -> Stay | None:
        """The stay under way, once it is long enough to report."""
        return self.tally.stay() if self.tally and self.is_long_enough else None

    def finish(self) -> Stay | None:
        """End the stay under way, as at the end of a recording."""
        stay, self.tally = self.so_far(), None
        self._windows = {name: _Window() for name in VITALS}
        return stay

    def _is_over(self, t: int) -> bool:
        tally, gap_s = self.tally, self._rules.stay_gap_s
        if tally is None:
            return False
        has_left = tally.left_t is not None and t - tally.left_t >= gap_s
        return has_left or t - tally.end_t >= _UNSEEN_GAPS * gap_s

    def _add(self, reading: Reading) -> None:
        t = reading.t
        tally = self.tally = self.tally or Tally(start_t=t - 1, end_t=t)
        tally.away_s += tally.empty_s
        tally.times_away += tally.empty_s >= _SHORTEST_TRIP_S
        tally.end_t, tally.left_t, tally.empty_s = t, None, 0
        tally.present_s += 1
        tally.moving_s += reading.status == Status.MOVING
        tally.shared_s += len(reading.subjects) > 1
        if reading.status == Status.BREATHING_PAUSE:
            _add_pause(tally, t)
        for name, vital in tally.vitals.items():
            vital.add(value := getattr(reading, name))
            median = self._windows[name].median_with(t, value)
            if median is not None and t - tally.start_t >= _WINDOW_S:
                vital.lowest = median if vital.lowest is None else min(vital.lowest, median)


def _add_pause(tally: Tally, t: int) -> None:
    began_t = t - PAUSE_SHOWN_AFTER_S
    if tally.pause_t and began_t <= tally.pause_t[1]:
        began_t = tally.pause_t[0]
    else:
        tally.pauses += 1
    tally.pause_t = began_t, t
    tally.longest_pause_s = max(tally.longest_pause_s, t - began_t)


class _Window:
    def __init__(self) -> None:
        self._timed: deque[tuple[int, float]] = deque()
        self._sorted: list[float] = []

    def median_with(self, t: int, value: float | None) -> float | None:
        """Of the five minutes that end with this second, if they are well covered."""
        if value is not None:
            self._timed.append((t, value))
            insort(self._sorted, value)
        while self._timed and self._timed[0][0] <= t - _WINDOW_S:
            del self._sorted[bisect_left(self._sorted, self._timed.popleft()[1])]
        count = len(self._sorted)
        if count < _LEAST_IN_WINDOW:
            return None
        return (self._sorted[(count - 1) // 2] + self._sorted[count // 2]) / 2
