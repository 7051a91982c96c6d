"""A radar knows where someone is, and never who. So an id belongs to a place."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import count

from vitald.options import Zone
from vitald.people.person import Person, State
from vitald.reading import Place

# Less than lies between two sleepers, and more than one of them moves by in coming back.
_SAME_PLACE_M = 0.4
# A place follows its occupant over about this long.
_SETTLING_S = 10
# A brief visit is waited for only this many times as long as it took.
_WAIT_PER_SECOND = 10
# Someone at the edge of a zone stays in it until this far out, rather than come and go.
_HYSTERESIS_M = 0.1
_MEANS = ("distance_m", "across_m", "heart_rate", "respiration_rate")


class Places:
    def __init__(
        self, known: Iterable[Place], zones: dict[str, Zone], most: int, stay_gap_s: float
    ) -> None:
        self.by_id = {place.id: place for place in known}
        self.ids: dict[Person, int] = {}
        """Of those who are present, in order of arrival."""
        self._zones = zones
        self._most = most
        self._stay_gap_s = stay_gap_s
        self._guessed: set[Person] = set()
        """Who is still on their way, so that their place is not sure."""

    def step(self, people: list[Person], twins: dict[Person, Person], located: bool) -> None:
        """`located` says that distances tell places apart."""
        lost = {person: number for person, number in self.ids.items() if person not in people}
        self.ids = {person: number for person, number in self.ids.items() if person in people}
        self._guessed.intersection_update(people)
        for person in people:
            here, confirmed = _place_of(person, located), person.state is State.CONFIRMED
            if person not in self.ids and twins.get(person) in lost:
                self.ids[person] = lost.pop(twins[person])
            elif person not in self.ids or (confirmed and person in self._guessed):
                self.ids.pop(person, None)
                self.ids[person] = self._choose(here, confirmed)
                (self._guessed.discard if confirmed else self._guessed.add)(person)
            if person not in self._guessed:
                self._occupy(self.ids[person], here, settled=person.at_rest is not None)
        occupied = {number for person, number in self.ids.items() if person not in self._guessed}
        for number, place in self.by_id.items():
            if number not in occupied:
                self.by_id[number] = replace(place, vacant_s=place.vacant_s + 1)

    def is_awaited(self, number: int) -> bool:
        """Whether a stay may still go on at this place."""
        place = self.by_id.get(number, Place(number))
        return place.vacant_s < min(self._stay_gap_s, _WAIT_PER_SECOND * place.occupied_s)

    def _choose(self, here: Place, confirmed: bool) -> int:
        vacant = [place for place in self.by_id.values() if place.id not in self.ids.values()]
        near = [p for p in vacant if _gap_m(p, here) < _SAME_PLACE_M or self._share_zone(p, here)]
        if choices := near if confirmed else vacant:
            return min(choices, key=lambda place: (_gap_m(place, here), _unlike(place, here))).id
        unused = next(n for n in count(1) if n not in self.by_id and n not in self.ids.values())
        given_up = [place for place in vacant if not self.is_awaited(place.id)]
        if unused > self._most and given_up:
            return self.by_id.pop(max(given_up, key=lambda place: place.vacant_s).id).id
        return unused

    def _share_zone(self, one: Place, other: Place) -> bool:
        return any(
            holds(zone, one.distance_m, one.across_m)
            and holds(zone, other.distance_m, other.across_m)
            for zone in self._zones.values()
        )

    def _occupy(self, number: int, here: Place, settled: bool) -> None:
        was = self.by_id.get(number, here)
        occupied_s = was.occupied_s + 1 if self.is_awaited(number) else 1
        # Someone who walks out does not take their place along.
        share = max(1 / _SETTLING_S, 1 / occupied_s) if settled else 0.0
        means = {name: _towards(getattr(was, name), getattr(here, name), share) for name in _MEANS}
        self.by_id[number] = Place(number, occupied_s=occupied_s, vacant_s=0, **means)


def holds(zone: Zone, distance_m: float | None, across_m: float | None, held: bool = False) -> bool:
    """`held` says that it did a second ago."""
    slack_m = _HYSTERESIS_M if held else 0.0
    return all(
        span is None or (value is not None and span[0] - slack_m <= value < span[1] + slack_m)
        for span, value in ((zone.distance_m, distance_m), (zone.x_m, across_m))
    )


def _place_of(person: Person, located: bool) -> Place:
    evidence, vitals = person.evidence, person.at_rest
    return Place(
        0,
        distance_m=evidence.distance_m if located else None,
        across_m=evidence.across_m,
        heart_rate=vitals.model_heart.rate if vitals else None,
        respiration_rate=vitals.model_breath.rate if vitals else None,
    )


def _towards(old: float | None, new: float | None, share: float) -> float | None:
    return old if new is None else new if old is None else old + share * (new - old)


def _gap(one: float | None, other: float | None) -> float:
    return 0.0 if one is None or other is None else abs(one - other)


def _gap_m(one: Place, other: Place) -> float:
    return math.hypot(_gap(one.distance_m, other.distance_m), _gap(one.across_m, other.across_m))


def _unlike(one: Place, other: Place) -> float:
    """Where a radar has no range, only their rates tell whose place was whose."""
    breaths = _gap(one.respiration_rate, other.respiration_rate)
    return _gap(one.heart_rate, other.heart_rate) + 4 * breaths
