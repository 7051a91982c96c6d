"""Everyone whom one sensor sees, as a reading."""

import math
from collections.abc import Iterable
from dataclasses import replace

from drivers.radar import Radar
from vitald.intake.checks import Verdict
from vitald.options import Options
from vitald.people.copies import CopyFilter
from vitald.people.person import Person, State, Values, rounded
from vitald.people.places import Places, holds
from vitald.radars.base import NOBODY, Evidence
from vitald.reading import Measurement, Place, Reading, Status, Subject, ZoneState
from vitald.sleep import SleepTracker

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
        self._located = radar.kind != "iq"
        self._places = Places(places, options.zones, self._most, stay_gap_s)
        self._copies = CopyFilter()
        self._people: dict[int, Person] = {}
        """By track."""
        self._counted: list[Person] = []
        self._presence: bool | None = None
        self._main_id = next(filter(self._places.is_awaited, self._places.by_id), None)
        self._zone_ids: dict[str, int | None] = dict.fromkeys(options.zones)
        self._inside: dict[str, list[int]] = {name: [] for name in options.zones}
        self._sleep: dict[int, SleepTracker] = {}
        self._gone_s = self._challenged_s = 0

    @property
    def ids(self) -> dict[int, int]:
        """The id of each track that is counted."""
        return {person.evidence.track: number for person, number in self._places.ids.items()}

    def step(self, t: int, found: list[Evidence], verdict: Verdict, lost_samples: int) -> Reading:
        """`found` has the strongest first."""
        self._count(found, verdict)
        self._places.step(self._counted, self._copies.twins, self._located)
        people = {number: person for person, number in self._places.ids.items()}
        self._main_id = main_id = self._choose_main(people)
        for person in self._copies.share_a_pulse(self._counted):
            person.doubt_heart("this pulse may be the partner's")
        said = {
            number: self._values(people[number], verdict, t)
            for number in sorted(people, key=lambda number: number != main_id)[: self._most]
        }
        self._add_sleep(said, verdict)
        self._fill_zones(people)
        own = {number: self._own_keys(number, people[number].evidence) for number in said}
        presence, nobody = self._without_anyone(found, verdict)
        zones = {}
        for name, inside in self._inside.items():
            if (number := self._zone_ids[name]) in inside and number in said:
                values = said[number] | own[number]
            else:
                values = _AWAY if inside else nobody
            values = values | {"zone": name}
            zones[name] = ZoneState(presence=bool(inside) or presence, **values)
        return Reading(
            t=t,
            presence=bool(said) or presence,
            lost_samples=lost_samples,
            main_id=main_id,
            subjects=tuple(Subject(**said[number], **own[number]) for number in said),
            zones=zones,
            places=tuple(sorted(self._places.by_id.values(), key=lambda one: one.id != main_id)),
            **said.get(main_id or 0, _AWAY if said else nobody),
        )

    def _count(self, found: list[Evidence], verdict: Verdict) -> None:
        if not verdict.usable:
            self._people, self._counted, self._presence = {}, [], None
            return
        # Once the room is known, a new track is at a place where nobody had been found.
        start = State.UNKNOWN if self._presence is None else State.ABSENT
        self._people = {e.track: self._people.get(e.track) or Person(start, e) for e in found}
        for evidence in found:
            self._people[evidence.track].step(evidence, verdict)
        present = [person for person in self._people.values() if person.present]
        if not present and self._counted and (last := self._counted[0]).present:
            # The last one's track is lost, which is no proof that they have left.
            last.step(replace(last.evidence, vitals=NOBODY, activity=None), verdict)
            self._people[last.evidence.track] = last
            present = [last] if last.present else []
        counted = self._copies.step(present)
        self._gone_s = self._gone_s + 1 if self._counted and not counted else 0
        if not 0 < self._gone_s <= self._options.absence_delay_s:
            self._counted, self._gone_s = counted, 0
        undecided = [person for person in self._people.values() if person.state is State.UNKNOWN]
        if self._presence or self._counted:
            for person in undecided:
                person.state = State.ABSENT  # A departure goes straight from true to false.
            self._presence = bool(self._counted)
        else:
            self._presence = None if undecided else False

    def _values(self, person: Person, verdict: Verdict, t: int) -> Values:
        crowded = any(one.evidence.track in person.evidence.crowded_by for one in self._counted)
        return _DELAYED if self._gone_s else person.values(self._options, verdict, t, crowded)

    def _without_anyone(
        self, found: list[Evidence], verdict: Verdict
    ) -> tuple[bool | None, Values]:
        """The presence and values of a place at which nobody is counted."""
        if problem := verdict.problem:
            return None, {"status": problem.status, "reason": problem.reason}
        if verdict.clipped:  # It may hide a person.
            return None, {"status": Status.POOR_SIGNAL, "reason": verdict.clipped}
        if self._presence is None:
            reason = (found and found[0].obstacle) or "not yet sure that anyone is there"
            return None, {"status": Status.STARTING, "reason": reason}
        return False, {"status": Status.ABSENT}

    def _choose_main(self, people: dict[int, Person]) -> int | None:
        rule, main_id = self._options.main_subject, self._main_id
        if rule == "longest" or not people:
            return self._follow(main_id, list(people), may_wait=True)
        claims = {
            number: person.evidence.distance_m or math.inf
            if rule == "nearest"
            else self._counted.index(person)
            for number, person in people.items()
        }
        best = min(claims, key=claims.__getitem__)
        self._challenged_s = self._challenged_s + 1 if best != main_id in people else 0
        return main_id if 0 < self._challenged_s < _TAKEOVER_S else best

    def _follow(self, number: int | None, present: list[int], may_wait: bool) -> int | None:
        """The same as before while they are there or awaited, and else the longest present."""
        if number in present or (number and may_wait and self._places.is_awaited(number)):
            return number
        return present[0] if present else None

    def _add_sleep(self, said: dict[int, Values], verdict: Verdict) -> None:
        for number in said.keys() - self._sleep.keys():
            self._sleep[number] = SleepTracker()
        for number, tracker in list(self._sleep.items()):
            if number in said:
                said[number] = said[number] | {"asleep": tracker.step(Measurement(**said[number]))}
            elif self._places.is_awaited(number):
                tracker.step(None if verdict.usable else _HIDDEN)
            else:
                del self._sleep[number]

    def _fill_zones(self, people: dict[int, Person]) -> None:
        for name, zone in self._options.zones.items():
            self._inside[name] = inside = [
                number
                for number, person in people.items()
                if holds(
                    zone,
                    person.evidence.distance_m,
                    person.evidence.across_m,
                    number in self._inside[name],
                )
            ]
            place = self._places.by_id.get(self._zone_ids[name] or 0)
            may_wait = bool(place and holds(zone, place.distance_m, place.across_m, True))
            self._zone_ids[name] = self._follow(self._zone_ids[name], inside, may_wait)

    def _own_keys(self, number: int, evidence: Evidence) -> Values:
        position_m = evidence.position_m
        return {
            "id": number,
            "position_m": position_m and tuple(rounded(part, 2) for part in position_m),
            "null_phase_deg": evidence.null_phase_deg,
            "zone": next((name for name in self._inside if number in self._inside[name]), None),
        }
