"""Ghost suppression by rates: counts each person once, though they show in several tracks.

Someone who moves throws echoes all over a room, and a wall gives back their breath and pulse. So
a further track counts only once it has shown rates of its own.
"""

import math
from itertools import combinations

from vitald.people.person import Person, State
from vitald.radars.base import NOBODY
from vitald.vitals.rates import Estimate

# Two views of one body agree within the first figure, and seldom differ by the second, per
# minute. The third is what agreeing weighs against differing: a faint view often miscounts breaths.
_HEART, _BREATH = (0.7, 1.8, 1.5), (0.3, 1.0, 0.5)
# Rates that differ count in full only if both are sure, and not at all at this confidence.
_DOUBTFUL = 0.75
# Evidence is in seconds of differing rates. With no rate to compare, it builds up slowly. A long
# record outlasts a spell in which two people's rates agree.
_ENOUGH_S, _LEAST_S, _MOST_S, _UNCOMPARED = 4.0, -8.0, 60.0, 0.1
# Real ghosts are mostly 20 to 30 dB fainter than their source, and miscount for seconds on end.
# So each decibel between two tracks, from the first figure to the second, takes more seconds.
_ALIKE_DB, _GHOSTLY_DB, _S_PER_DB = 12.0, 20.0, 2.0
_ABREAST_M = 0.1
# A side that is this much fainter, and has the other's rates, is empty but for what a null leaves.
_LEAK_DB = 15.0
# A null can leave more of a strong pulse than there is of a faint one. Rates nearer than the first
# figure may be of one heart. They are, if one has jumped there by the second, or if they keep
# within the third for the last one's seconds without ever having been apart.
_TWO_HEARTS, _JUMP, _ONE_HEART, _ONE_HEART_S = 1.5, 4.0, 0.4, 3


class CopyFilter:
    def __init__(self) -> None:
        self.twins: dict[Person, Person] = {}
        """For a track that has been found to be another view of a body, the other view."""
        self._counted: set[Person] = set()
        self._apart_s: dict[frozenset[Person], float] = {}
        self._one_heart_s: dict[frozenset[Person], int] = {}
        self._own_rates: dict[Person, float] = {}

    def step(self, present: list[Person]) -> list[Person]:
        """Those who count. Both lists have the strongest first."""
        confirmed = [person for person in present if person.state is State.CONFIRMED]
        self._counted.intersection_update(confirmed)
        self.twins = {one: twin for one, twin in self.twins.items() if one in confirmed}
        earlier, self._apart_s = self._apart_s, {}
        for stronger, weaker in combinations(confirmed, 2):
            pair = frozenset((stronger, weaker))
            apart_s = earlier.get(pair, 0) + _difference(stronger, weaker, self._counted)
            self._apart_s[pair] = apart_s = max(_LEAST_S, min(apart_s, _MOST_S))
            # The stronger of two views of one body is the body itself.
            is_copy = apart_s <= -_ENOUGH_S and not weaker.evidence.distinct
            if is_copy and (stronger in self._counted or not _are_abreast(*pair)):
                self._counted.discard(weaker)
                self.twins |= {stronger: weaker, weaker: stronger}
        for person in confirmed:
            if person.evidence.distinct or all(
                host is person
                or self._apart_s[frozenset((person, host))] >= _needed_s(person, host)
                for host in self._counted
            ):
                self._counted.add(person)
        return [person for person in present if person in self._counted] or present[:1]

    def share_a_pulse(self, counted: list[Person]) -> set[Person]:
        """Those whose heart rate may be their neighbour's. Call once a second."""
        earlier, self._one_heart_s = self._one_heart_s, {}
        own = self._own_rates = {
            one: self._own_rates[one] for one in self._own_rates.keys() & counted
        }
        doubted = set()
        for two in combinations(counted, 2):
            pair = frozenset(two)
            rates = {one: rate for one in pair if (rate := _heart(one).rate)}
            if len(rates) < 2 or not _are_abreast(*pair):
                continue
            if (gap := max(rates.values()) - min(rates.values())) >= _TWO_HEARTS:
                own |= rates
                continue
            self._one_heart_s[pair] = seconds = earlier.get(pair, 0) + (gap < _ONE_HEART)
            less_sure = min(two, key=lambda one: _heart(one).confidence or 0)
            for one, rate in rates.items():
                if one in own and abs(rate - own[one]) <= _JUMP:
                    own[one] = rate
                elif one in own or (one is less_sure and seconds >= _ONE_HEART_S):
                    doubted.add(one)
        return doubted


def _heart(person: Person) -> Estimate:
    return (person.at_rest or NOBODY).model_heart


def _are_abreast(one: Person, other: Person) -> bool:
    """Then neither is the other's echo, which would come by a longer path."""
    first, second = one.evidence, other.evidence
    along_m = abs((first.distance_m or 0) - (second.distance_m or 0))
    return abs((first.across_m or 0) - (second.across_m or 0)) > along_m + _ABREAST_M


def _apart_db(one: Person, other: Person) -> float:
    return abs(10 * math.log10(one.evidence.strength / other.evidence.strength))


def _needed_s(one: Person, other: Person) -> float:
    beyond_db = min(max(_apart_db(one, other), _ALIKE_DB), _GHOSTLY_DB) - _ALIKE_DB
    return _ENOUGH_S + _S_PER_DB * beyond_db


def _difference(one: Person, other: Person, counted: set[Person]) -> float:
    """Positive for two bodies, and negative for one."""
    own, others = (person.at_rest or NOBODY for person in (one, other))
    votes = []
    for first, second, (same, apart, weight) in (
        (own.model_heart, others.model_heart, _HEART),
        (own.model_breath, others.model_breath, _BREATH),
    ):
        if first.rate and second.rate:
            least = min(first.confidence or 0, second.confidence or 0)
            sure, gap = max(0, (least - _DOUBTFUL) / (1 - _DOUBTFUL)), abs(first.rate - second.rate)
            votes.append(sure * (gap > apart) - weight * (gap < same))
    if not votes:
        newcomer = others if one in counted else own
        return _UNCOMPARED * bool(newcomer.model_heart.rate or newcomer.model_breath.rate)
    # Side by side, one rate in common is chance or a leak, and one that differs is enough.
    vote = max(votes) if (abreast := _are_abreast(one, other)) else sum(votes)
    if abreast and vote < 0 and _apart_db(one, other) > _LEAK_DB:
        return -math.inf
    # Sleepers fall into step, so breaths alone do not undo a count.
    by_breath_alone = not (own.model_heart.rate and others.model_heart.rate)
    return 0.0 if by_breath_alone and {one, other} <= counted else vote
