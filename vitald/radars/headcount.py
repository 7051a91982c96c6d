"""Counts each person once, though they show in several places.

Someone who moves throws echoes all over a room, and a wall gives back their breath and pulse. So
a further place counts only once it has shown rates of its own.
"""

from collections import defaultdict

from vitald.radars.base import Finding
from vitald.reading import Measurement

# Two views of one body agree within the first figure, and seldom differ by the second, per
# minute. The third is what agreeing weighs against differing: a faint view often miscounts breaths.
_RATES = {"heart": (0.7, 1.8, 1.5), "respiration": (0.3, 1.0, 0.5)}
# Rates that differ count in full only if both are sure, and not at all at this confidence.
_DOUBTFUL = 0.75
# Evidence is in seconds of differing rates. With no rate to compare, it builds up slowly.
_ENOUGH_S, _MOST_S, _UNCOMPARED = 4.0, 8.0, 0.1


class Headcount:
    def __init__(self) -> None:
        self._counted: set[int] = set()
        self._apart_s: defaultdict[tuple[int, int], float] = defaultdict(float)

    def step(self, findings: list[Finding], proven: dict[int, Measurement]) -> list[Finding]:
        """`findings` come strongest first. `proven` holds the judge's rates for the tracks that
        have had one: those of the papers' methods differ even between two views of one body.
        """
        self._counted &= proven.keys()
        for pair in [pair for pair in self._apart_s if not proven.keys() >= set(pair)]:
            del self._apart_s[pair]
        tracks = [finding.track for finding in findings]
        for place, track in enumerate(tracks):
            if track in proven.keys() - self._counted:
                self._admit(track, tracks[place + 1 :], proven)
        stirring = [finding.track for finding in findings if finding.present]
        shown = self._counted or set(stirring[:1])
        return [finding for finding in findings if not finding.present or finding.track in shown]

    def _admit(self, newcomer: int, weaker: list[int], proven: dict[int, Measurement]) -> None:
        twins = []
        for host in self._counted:
            pair = newcomer, host
            apart_s = self._apart_s[pair] + _difference(proven[newcomer], proven[host])
            self._apart_s[pair] = apart_s = max(-_MOST_S, min(apart_s, _MOST_S))
            if apart_s < _ENOUGH_S:
                twins.append((host, apart_s))
        # The stronger of two views of one body is the body itself.
        if all(host in weaker and apart_s <= -_ENOUGH_S for host, apart_s in twins):
            self._counted -= {host for host, _ in twins}
            self._counted.add(newcomer)
            for host, _ in twins:
                del self._apart_s[newcomer, host]


def _difference(one: Measurement, other: Measurement) -> float:
    """Positive for two bodies, and negative for one."""
    votes = []
    for name, (same, apart, weight) in _RATES.items():
        if (rate := getattr(one, f"{name}_rate")) and (others := getattr(other, f"{name}_rate")):
            least = min(getattr(view, f"{name}_confidence") for view in (one, other))
            sure = max(0, (least - _DOUBTFUL) / (1 - _DOUBTFUL))
            votes.append(sure * (abs(rate - others) > apart) - weight * (abs(rate - others) < same))
    has_a_rate = one.heart_rate or one.respiration_rate
    return float(sum(votes)) if votes else _UNCOMPARED * bool(has_a_rate)
