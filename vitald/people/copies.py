"""Ghost suppression by rates: counts each person once, though they show in several tracks.

Someone who moves throws echoes all over a room, and a wall gives back their breath and pulse. So
a further track counts only once it has shown rates of its own.
"""

from itertools import permutations

from vitald.people.person import Person, State

# Two views of one body agree within the first figure, and seldom differ by the second, per
# minute. The third is what agreeing weighs against differing: a faint view often miscounts breaths.
_HEART, _BREATH = (0.7, 1.8, 1.5), (0.3, 1.0, 0.5)
# Rates that differ count in full only if both are sure, and not at all at this confidence.
_DOUBTFUL = 0.75
# Evidence is in seconds of differing rates. With no rate to compare, it builds up slowly.
_ENOUGH_S, _MOST_S, _UNCOMPARED = 4.0, 8.0, 0.1
_ABREAST_M = 0.1
# A null can leave more of a strong pulse than there is of a faint one. Two hearts seldom keep as
# close as the first figure for the last one's seconds, and one heart is never as far as the second.
_ONE_HEART, _TWO_HEARTS, _ONE_HEART_S = 0.4, 1.0, 3


class CopyFilter:
    def __init__(self) -> None:
        self._counted: set[Person] = set()
        self._apart_s: dict[tuple[Person, Person], float] = {}
        self._one_heart_s: dict[tuple[Person, Person], int] = {}

    def step(self, present: list[Person]) -> list[Person]:
        """Those who count. Both lists have the strongest first."""
        confirmed = [person for person in present if person.state is State.CONFIRMED]
        self._counted.intersection_update(confirmed)
        earlier, self._apart_s = self._apart_s, {}
        for rank, person in enumerate(confirmed):
            if person in self._counted:
                continue
            twins = {}
            for host in () if person.evidence.distinct else self._counted:
                apart_s = earlier.get((person, host), 0) + _difference(person, host)
                self._apart_s[person, host] = max(-_MOST_S, min(apart_s, _MOST_S))
                if apart_s < _ENOUGH_S:
                    twins[host] = apart_s
            # The stronger of two views of one body is the body itself.
            if all(
                host in confirmed[rank:]
                and apart_s <= -_ENOUGH_S
                and not _are_abreast(person, host)
                for host, apart_s in twins.items()
            ):
                self._counted = self._counted - twins.keys() | {person}
        return [person for person in present if person in self._counted] or present[:1]

    def share_a_pulse(self, counted: list[Person]) -> set[Person]:
        """Those whose heart rate may be their neighbour's. Call once a second."""
        earlier, self._one_heart_s = self._one_heart_s, {}
        for one, other in permutations(counted, 2):
            rates = [person.at_rest and person.at_rest.model_heart.rate for person in (one, other)]
            gap = abs(rates[0] - rates[1]) if rates[0] and rates[1] else _TWO_HEARTS
            if gap < _TWO_HEARTS and _are_abreast(one, other):
                self._one_heart_s[one, other] = earlier.get((one, other), 0) + (gap < _ONE_HEART)
        return {one for (one, _), seconds in self._one_heart_s.items() if seconds >= _ONE_HEART_S}


def _are_abreast(one: Person, other: Person) -> bool:
    """Then neither is the other's echo, which would come by a longer path."""
    first, second = one.evidence, other.evidence
    along_m = abs((first.distance_m or 0) - (second.distance_m or 0))
    return abs((first.across_m or 0) - (second.across_m or 0)) > along_m + _ABREAST_M


def _difference(one: Person, other: Person) -> float:
    """Positive for two bodies, and negative for one."""
    own, others = one.at_rest, other.at_rest
    if not own or not (own.model_heart.rate or own.model_breath.rate):
        return 0.0
    if not others:
        return _UNCOMPARED
    votes = []
    for first, second, (same, apart, weight) in (
        (own.model_heart, others.model_heart, _HEART),
        (own.model_breath, others.model_breath, _BREATH),
    ):
        if first.rate and second.rate:
            least = min(first.confidence or 0, second.confidence or 0)
            sure, gap = max(0, (least - _DOUBTFUL) / (1 - _DOUBTFUL)), abs(first.rate - second.rate)
            votes.append(sure * (gap > apart) - weight * (gap < same))
    return sum(votes) if votes else _UNCOMPARED
