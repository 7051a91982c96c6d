"""Readings cut into stretches: a minute at most, in which nobody comes or goes."""

from bisect import bisect_left, insort
from collections import deque
from dataclasses import dataclass, field, replace

from vitald.reading import Measurement, Reading, Status
from vitald.summary.stays import VITALS, Spot
from vitald.summary.tally import SHORTEST_TRIP_S, Moment, Tally

# The lowest median is of five minutes, of which half must have a value.
_WINDOW_S, _LEAST_IN_WINDOW = 300, 150
# Readings come this unevenly in the ordinary course of buffering.
_MOST_SLIP_S = 5


@dataclass
class Stretch:
    start: Moment
    end: Moment
    seen: list[str | None]
    """The zones in which the sensor could tell. None is all that it sees, if it has no zones."""
    people: list[Tally]
    main_id: int | None
    seconds: int = 0
    ends_minute: bool = False
    alive: list[Spot] = field(default_factory=list)
    """Those of its people who are known to be more than a machine or cloth."""

    def of(self, spot: Spot) -> Tally | None:
        return next((tally for tally in self.people if tally.spot == spot), None)

    def adjoins(self, later: Moment) -> bool:
        return abs(later.s - self.end.s) <= _MOST_SLIP_S

    def moved(self, by: Moment) -> "Stretch":
        """A copy."""
        people = [tally.moved(by) for tally in self.people]
        start, end = self.start.moved(by), self.end.moved(by)
        return replace(self, start=start, end=end, people=people, alive=self.alive.copy())


class Cutter:
    """A second is only put by. Counting a stretch in one go finds the processor's caches warm."""

    def __init__(self, longest_s: float) -> None:
        self._longest_s = longest_s
        self._stretch: Stretch | None = None
        self._seconds: list[tuple[int, int, dict[Spot, Measurement]]] = []
        self._windows: dict[Spot, _Windows] = {}

    def step(self, reading: Reading, time_s: int) -> list[Stretch]:
        """Returns the stretches that are complete."""
        (seen, people), t, done = _look(reading), reading.t, []
        if self._stretch:
            _, last_s, before = self._seconds[-1]
            changed = seen != self._stretch.seen or people.keys() != before.keys()
            if changed or abs(time_s - 1 - last_s) > _MOST_SLIP_S:
                done = self.cut()
        if not self._stretch:
            start = Moment(t - 1, time_s - 1)
            tallies = [Tally(spot, start, start) for spot in sorted(people, key=lambda s: s[1])]
            self._stretch = Stretch(start, start, seen, tallies, reading.main_id)
        self._seconds.append((t, time_s, people))
        if t % 60 == 0 or len(self._seconds) >= self._longest_s:
            done += self.cut(ends_minute=t % 60 == 0)
        return done

    def cut(self, *, ends_minute: bool = False) -> list[Stretch]:
        stretch, seconds, self._stretch, self._seconds = self._stretch, self._seconds, None, []
        if not stretch:
            return []
        for tally in stretch.people:
            spot, windows = tally.spot, self._windows.get(tally.spot)
            for t, time_s, people in seconds:
                in_company = spot[0] is None and len(people) > 1
                tally.add(Moment(t, time_s), people[spot], in_company=in_company)
                if windows is None or not 0 < t - windows.last_t <= SHORTEST_TRIP_S:
                    windows = self._windows[spot] = _Windows(t - 1)
                windows.count(t, people[spot], tally)
        end = Moment(*seconds[-1][:2])
        return [replace(stretch, end=end, seconds=len(seconds), ends_minute=ends_minute)]


def _look(reading: Reading) -> tuple[list[str | None], dict[Spot, Measurement]]:
    if reading.status == Status.SENSOR_FAULT or (reading.presence is None and not reading.zones):
        return [], {}
    if zones := reading.zones.items():
        seen: list[str | None] = [name for name, zone in zones if zone.presence is not None]
        return seen, {(name, 1): zone for name, zone in zones if zone.presence}
    return [None], {(None, one.id): one for one in reading.subjects} if reading.subjects else {}


class _Windows:
    """The last five minutes of each vital, since an arrival."""

    def __init__(self, since_t: int) -> None:
        self.last_t = self._since_t = since_t
        self._timed: dict[str, deque[tuple[int, float]]] = {name: deque() for name in VITALS}
        self._sorted: dict[str, list[float]] = {name: [] for name in VITALS}

    def count(self, t: int, person: Measurement, tally: Tally) -> None:
        self.last_t = t
        if person.mixed:
            return
        for name, vital in tally.vitals.items():
            timed, values = self._timed[name], self._sorted[name]
            value, withheld = getattr(person, name), getattr(person, f"withheld_{name}", None)
            vital.add(value, withheld)
            if (value := withheld if value is None else value) is not None:
                timed.append((t, value))
                insort(values, value)
            while timed and timed[0][0] <= t - _WINDOW_S:
                del values[bisect_left(values, timed.popleft()[1])]
            if (count := len(values)) >= _LEAST_IN_WINDOW and t - self._since_t >= _WINDOW_S:
                vital.lower((values[(count - 1) // 2] + values[count // 2]) / 2)
