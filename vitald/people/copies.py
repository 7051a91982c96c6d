"""Ghost suppression by rates: counts each person once, though they show in several tracks.

Someone who moves throws echoes all over a room, and a wall gives back their breath and pulse. So
a further track counts only once it has shown rates of its own.
"""

import math
from dataclasses import dataclass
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
# A side that is this much fainter, and has the other's rates, is empty but for what a null leaves.
_LEAK_DB = 15.0
# A null can leave more of a strong pulse than there is of a faint one. Rates nearer than the first
# figure may be of one heart. They are, if one has jumped there by the second, or if they keep
# within the third for the last one's seconds without ever having been apart.
_TWO_HEARTS, _JUMP, _ONE_HEART, _ONE_HEART_S = 1.5, 4.0, 0.4, 3
# Within this time of a movement, a track may still hold the echoes that it threw.
_CALM_S = 4


@dataclass
class _Pair:
    apart_s: float = 0.0
    one_heart_s: int = 0


class CopyFilter:
    def __init__(self) -> None:
        self._pairs: dict[frozenset[Person], _Pair] = {}

    def step(self, present: list[Person]) -> list[Person]:
        """Those who count. Both lists have the strongest first."""
        earlier, self._pairs = self._pairs, {}
        for stronger, weaker in combinations(present, 2):
            two = frozenset((stronger, weaker))
            pair = self._pairs[two] = earlier.get(two) or _Pair()
            if not stronger.state is weaker.state is State.CONFIRMED:
                continue
            pair.apart_s = max(_LEAST_S, min(pair.apart_s + _vote(stronger, weaker), _MOST_S))
            # The stronger of two views of one body is the body itself.
            is_copy = pair.apart_s <= -_ENOUGH_S and not weaker.evidence.distinct
            abreast = _are_abreast(stronger, weaker)
            if is_copy and not abreast:
                weaker.counted, weaker.twin, stronger.twin = False, stronger, weaker
            elif is_copy and stronger.counted:
                weaker.counted = False  # It may be a faint partner, so their ids stay apart.
            elif abreast and stronger.counted and weaker.counted:
                _doubt_a_shared_pulse(pair, stronger, weaker)
        for person in present:
            if not person.counted:
                self._admit(person, [host for host in present if host.counted])
        return [person for person in present if person.counted or person.returned] or present[:1]

    def _admit(self, person: Person, hosts: list[Person]) -> None:
        """Whoever comes back to their place is present soon, but has no rates until counted."""
        proved, may_be, plain = person.state is State.CONFIRMED, True, person.expected
        for host in hosts:
            apart_s = self._pairs[frozenset((person, host))].apart_s
            faint_db = min(max(_apart_db(person, host), _ALIKE_DB), _GHOSTLY_DB) - _ALIKE_DB
            proved &= person.evidence.distinct or apart_s >= _ENOUGH_S + _S_PER_DB * faint_db
            fainter_db = _apart_db(person, host) * (
                person.evidence.strength < host.evidence.strength
            )
            # The first rates of a side are those of the leak that it held while it was empty.
            may_be &= apart_s > -_ENOUGH_S or (fainter_db < _LEAK_DB and _are_abreast(person, host))
            plain &= fainter_db < _ALIKE_DB and min(person.calm_s, host.calm_s) > _CALM_S
        person.counted = proved
        person.returned = may_be and (person.returned or plain)
        if person.returned and not proved:
            person.at_rest = NOBODY


def _doubt_a_shared_pulse(pair: _Pair, *two: Person) -> None:
    rates = {one: rate for one in two if (rate := one.at_rest.model_heart.rate)}
    if len(rates) < 2:
        return
    gap = max(rates.values()) - min(rates.values())
    pair.one_heart_s = pair.one_heart_s + (gap < _ONE_HEART) if gap < _TWO_HEARTS else 0
    less_sure = min(two, key=lambda one: one.at_rest.model_heart.confidence or 0)
    for one, rate in rates.items():
        if gap >= _TWO_HEARTS or (one.own_rate and abs(rate - one.own_rate) <= _JUMP):
            one.own_rate = rate
        elif one.own_rate or (one is less_sure and pair.one_heart_s >= _ONE_HEART_S):
            doubt = Estimate(doubt="this pulse may be the partner's")
            one.at_rest = one.at_rest._replace(heart=doubt)


def _are_abreast(one: Person, other: Person) -> bool:
    """Then neither is the other's echo, which would come by a longer path."""
    first, second = one.evidence, other.evidence
    along_m = abs((first.distance_m or 0) - (second.distance_m or 0))
    return abs((first.across_m or 0) - (second.across_m or 0)) > along_m + 0.1


def _apart_db(one: Person, other: Person) -> float:
    return abs(10 * math.log10(one.evidence.strength / other.evidence.strength))


def _vote(one: Person, other: Person) -> float:
    """Positive for two bodies, and negative for one."""
    own, others = one.at_rest, other.at_rest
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
        newcomer = others if one.counted else own
        return _UNCOMPARED * bool(newcomer.model_heart.rate or newcomer.model_breath.rate)
    # Side by side, one rate in common is chance or a leak, and one that differs is enough.
    vote = max(votes) if (abreast := _are_abreast(one, other)) else sum(votes)
    if abreast and vote < 0 and _apart_db(one, other) > _LEAK_DB:
        return -math.inf
    # Sleepers fall into step, so breaths alone do not undo a count.
    by_breath_alone = not (own.model_heart.rate and others.model_heart.rate)
    return 0.0 if by_breath_alone and one.counted and other.counted else vote
