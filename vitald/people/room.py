"""Everyone whom one sensor sees, as a reading."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from drivers.radar import Radar
from vitald.intake.checks import Verdict
from vitald.options import Options
from vitald.people.copies import CopyFilter
from vitald.people.person import Person, State, Values
from vitald.people.places import Places, holds
from vitald.radars.base import NOBODY, Evidence
from vitald.reading import Measurement, Place, Reading, Status, Subject, ZoneState
from vitald.sleep.tracker import SleepTracker

# The nearest or strongest changes only when another has had the better claim for this long, so
# that two who are alike in that do not take turns.
_TAKEOVER_S = 5
_HIDDEN = Measurement(status=Status.SENSOR_FAULT)
_AWAY: Values = {"status": Status.POOR_SIGNAL, "reason": "the first to come is away"}
_DELAYED: Values = {"status": Status.POOR_SIGNAL, "reason": "nobody is seen; absence_delay_s runs"}


class Room:
    def __init__(
        self, radar: Radar, options: Options, places: Iterable[Place], stay_gap_s: float
    ) -> None:
        self._options = options
        self._most = options.most_people(radar)
        self.places = Places(places, radar, options, stay_gap_s)
        self._copies = CopyFilter()
        self._tracks: dict[int, Person] = {}
        self._counted: list[Person] = []
        self._presence: bool | None = None
        self._main_id = next(filter(self.places.is_awaited, self.places.by_id), None)
        self._zone_ids: dict[str, int | None] = {}
        self._sleep: defaultdict[int, SleepTracker] = defaultdict(SleepTracker)
        self._gone_s = self._challenged_s = 0

    def step(self, t: int, found: list[Evidence], verdict: Verdict, lost_samples: int) -> Reading:
        """`found` has the strongest first."""
        self._count(found, verdict)
        self.places.step(self._counted)
        main_id = self._main_id = self._choose_main()
        shown = sorted(self.places.people, key=lambda number: number != main_id)[: self._most]
        nobody = self._nobody(found, verdict)
        top, subjects = _AWAY | {"presence": True} if shown else nobody, {}
        for number in shown:
            values = self._values(person := self.places.people[number], verdict, t)
            asleep = self._sleep[number].step(Measurement(**values))
            values = values | {"asleep": asleep, "withheld_asleep": self._sleep[number].withheld}
            subjects[number] = person.as_subject(number, values)
            top = values | {"presence": True} if number == main_id else top
        for number in self._sleep.keys() - shown:
            self._sleep[number].step(None if verdict.usable else _HIDDEN)
            if not self.places.is_awaited(number):
                del self._sleep[number]
        return Reading(
            t=t,
            lost_samples=lost_samples,
            main_id=main_id,
            subjects=tuple(subjects.values()),
            zones={name: self._zone(name, subjects, nobody) for name in self._options.zones},
            places=tuple(sorted(self.places.by_id.values(), key=lambda one: one.id != main_id)),
            **top,
        )

    def _count(self, found: list[Evidence], verdict: Verdict) -> None:
        if not verdict.usable:
            self._tracks, self._counted, self._presence = {}, [], None
            return
        # Once the room is known, a new track is at a place where nobody had been found.
        start = State.UNKNOWN if self._presence is None else State.ABSENT
        self._tracks = {e.track: self._tracks.get(e.track) or Person(start, e) for e in found}
        for person in self._tracks.values():
            stirs = self._counted and person.calm_s and person not in self._counted
            person.expected = bool(stirs) and self.places.expects(person)
        present = [self._tracks[e.track] for e in found if self._tracks[e.track].step(e, verdict)]
        if not present and self._counted and (last := self._counted[0]).present:
            # The last one's track is lost, which is no proof that they have left.
            self._tracks[last.evidence.track] = last
            nothing = replace(last.evidence, vitals=NOBODY, echo=None)
            present = [last] if last.step(nothing, verdict) else []
        self._gone_s = self._gone_s + 1 if self._counted and not present else 0
        if not 0 < self._gone_s <= self._options.absence_delay_s:
            self._counted, self._gone_s = self._copies.step(present), 0
        undecided = [person for person in self._tracks.values() if person.state is State.UNKNOWN]
        if self._presence or self._counted:
            while undecided:
                undecided.pop().state = State.ABSENT  # A departure goes straight to false.
        self._presence = None if undecided else bool(self._counted)

    def _values(self, person: Person, verdict: Verdict, t: int) -> Values:
        crowded = any(self._tracks.get(n) in self._counted for n in person.evidence.crowded_by)
        return _DELAYED if self._gone_s else person.values(self._options, verdict, t, crowded)

    def _nobody(self, found: list[Evidence], verdict: Verdict) -> Values:
        """What is said of a place at which nobody is counted."""
        if problem := verdict.problem:
            return {"status": problem.status, "reason": problem.reason}
        if verdict.clipped:  # It may hide a person.
            return {"status": Status.POOR_SIGNAL, "reason": verdict.clipped}
        if self._presence is None:
            reason = (found and found[0].obstacle) or "not yet sure that anyone is there"
            return {"status": Status.STARTING, "reason": reason}
        return {"status": Status.ABSENT, "presence": False}

    def _zone(self, name: str, subjects: dict[int, Subject], nobody: Values) -> ZoneState:
        inside = [number for number, person in self.places.people.items() if name in person.zones]
        place = self.places.by_id.get(self._zone_ids.get(name) or 0)
        may_wait = bool(place and holds(self._options.zones[name], place, held=True))
        number = self._zone_ids[name] = self._follow(self._zone_ids.get(name), inside, may_wait)
        values = vars(subjects[number]) if number in inside and number in subjects else _AWAY
        return ZoneState(**(values | {"presence": True} if inside else nobody) | {"zone": name})

    def _choose_main(self) -> int | None:
        rule, main_id, people = self._options.main_subject, self._main_id, self.places.people
        if rule == "longest" or not people:
            return self._follow(main_id, list(people), may_wait=True)
        nearest = min(people, key=lambda number: people[number].evidence.distance_m or math.inf)
        strongest = min(people, key=lambda number: self._counted.index(people[number]))
        best = nearest if rule == "nearest" else strongest
        self._challenged_s = self._challenged_s + 1 if best != main_id in people else 0
        return main_id if 0 < self._challenged_s < _TAKEOVER_S else best

    def _follow(self, number: int | None, present: list[int], may_wait: bool) -> int | None:
        """The same as before while they are there or awaited, and else the longest present."""
        if number in present or (number and may_wait and self.places.is_awaited(number)):
            return number
        return present[0] if present else None
