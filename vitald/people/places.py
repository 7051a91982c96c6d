"""A radar knows where someone is, and never who. So an id belongs to a place."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import count

from drivers.radar import Radar
from vitald.options import Options, Zone
from vitald.people.person import Person, State
from vitald.radars.base import Evidence
from vitald.reading import Place

# Less than lies between two sleepers, and more than one of them moves by in coming back.
_SAME_PLACE_M = 0.4
# A place follows its occupant over about this long.
_SETTLING_S = 10
# A brief visit is waited for only this many times as long as it took.
_WAIT_PER_SECOND = 10
# Someone at the edge of a zone stays in it until this far out, rather than come and go.
_HYSTERESIS_M = 0.1


class Places:
    def __init__(
        self, known: Iterable[Place], radar: Radar, options: Options, gap_s: float
    ) -> None:
        self.by_id = {place.id: place for place in known}
        self.people: dict[int, Person] = {}
        """Those who are present, by id and in order of arrival."""
        self._zones = options.zones
        self._most = options.most_people(radar)
        self._stay_gap_s = gap_s
        # A module gives a distance, but has only one echo.
        self._same_place_m = math.inf if radar.kind == "iq" else _SAME_PLACE_M

    def step(self, counted: list[Person]) -> None:
        before = self.people
        self.people = {number: one for number, one in before.items() if one in counted}
        for person in counted:
            seen, held = person.evidence, person.zones
            person.zones = [name for name, z in self._zones.items() if holds(z, seen, name in held)]
            if person not in before.values():
                # A body and its ghost may take turns to be counted.
                taken = [n for n in before if before[n] is person.twin and n not in self.people]
                self.people |= dict.fromkeys(taken, person)
                person.placed = bool(taken)
            if not person.placed:
                self.people = {n: one for n, one in self.people.items() if one is not person}
                self.people[self._choose(person)] = person
        for number in dict.fromkeys((*self.by_id, *self.people)):
            if number in self.people and self.people[number].placed:
                self._occupy(number, self.people[number])
            elif place := self.by_id.get(number):
                self.by_id[number] = replace(place, vacant_s=place.vacant_s + 1)

    def is_awaited(self, number: int) -> bool:
        """Whether a stay may still go on at this place."""
        place = self.by_id.get(number) or Place(number)
        return place.vacant_s < min(self._stay_gap_s, _WAIT_PER_SECOND * place.occupied_s)

    def expects(self, person: Person) -> bool:
        return any(self.is_awaited(place.id) for place in self._vacant_near(person))

    def _vacant_near(self, person: Person) -> list[Place]:
        zones = [zone for zone in self._zones.values() if holds(zone, person.evidence)]
        return [
            place
            for place in self.by_id.values()
            if place.id not in self.people
            and (_gap(place, person)[0] < self._same_place_m or any(holds(z, place) for z in zones))
        ]

    def _choose(self, person: Person) -> int:
        """Someone who is still on their way has the nearest vacant place for now."""
        person.placed = person.state is State.CONFIRMED
        vacant = [place for place in self.by_id.values() if place.id not in self.people]
        if choices := self._vacant_near(person) if person.placed else vacant:
            return min(choices, key=lambda place: _gap(place, person)).id
        unused = next(n for n in count(1) if n not in self.by_id and n not in self.people)
        given_up = [place for place in vacant if not self.is_awaited(place.id)]
        if unused > self._most and given_up:
            return self.by_id.pop(max(given_up, key=lambda place: place.vacant_s).id).id
        return unused

    def _occupy(self, number: int, person: Person) -> None:
        was, here, vitals = self.by_id.get(number) or Place(number), person.evidence, person.at_rest
        occupied_s = was.occupied_s + 1 if self.is_awaited(number) else 1
        # Someone who walks out does not take their place along.
        share = max(1 / _SETTLING_S, 1 / occupied_s) if vitals.person else 0.0
        self.by_id[number] = Place(
            number,
            _towards(was.distance_m, here.distance_m, share),
            _towards(was.across_m, here.across_m, share),
            _towards(was.heart_rate, vitals.model_heart.rate, share),
            _towards(was.respiration_rate, vitals.model_breath.rate, share),
            occupied_s,
        )


def holds(zone: Zone, thing: Evidence | Place, held: bool = False) -> bool:
    """`held` says that it did a second ago."""
    slack_m = _HYSTERESIS_M if held else 0.0
    return all(
        span is None or (value is not None and span[0] - slack_m <= value < span[1] + slack_m)
        for span, value in ((zone.distance_m, thing.distance_m), (zone.x_m, thing.across_m))
    )


def _towards(old: float | None, new: float | None, share: float) -> float | None:
    return old if new is None else new if old is None else old + share * (new - old)


def _gap(place: Place, person: Person) -> tuple[float, float]:
    """In metres, and in rates, which alone tell whose place was whose where there is no range."""
    along_m, across_m, heart, breath = (
        0.0 if one is None or other is None else abs(one - other)
        for one, other in (
            (place.distance_m, person.evidence.distance_m),
            (place.across_m, person.evidence.across_m),
            (place.heart_rate, person.at_rest.model_heart.rate),
            (place.respiration_rate, person.at_rest.model_breath.rate),
        )
    )
    return math.hypot(along_m, across_m), heart + 4 * breath
