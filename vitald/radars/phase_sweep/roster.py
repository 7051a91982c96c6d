"""Who the sweeps have found, kept under the same track from one survey to the next."""

from dataclasses import dataclass, replace
from itertools import count

from vitald.options import Options
from vitald.radars.phase_sweep.breathers import Breather
from vitald.radars.phase_sweep.dwell import Dwell
from vitald.radars.phase_sweep.following import Followed, follow
from vitald.reading import Measurement, Status
from vitald.vitals.status import within

_LEAST_CLARITY = 0.7
# It takes more to be counted as a breather than to keep a rate.
_CONFIRMING_CLARITY = 0.8
_LEAST_STRENGTH = 0.5
_SHORTEST_FOLLOWED_S = 15.0
_SHORTEST_SEEN_S = 13.0
_MOST_MISSES = 3
# A change of 4 breaths a minute is as unlikely as a move of the null by 40 degrees.
_DEG_PER_RATE = 10.0
_SAME_BREATHER_DEG = 100.0

SWEEPING = "the phase shifter is sweeping"


@dataclass(eq=False)
class Entry:
    track: int
    breather: Breather | None = None
    """None while they cannot be followed through a sweep."""
    null_deg: float | None = None
    present: bool = False
    surveys: int = 0
    """How many have shown them."""
    misses: int = 0
    """How many in a row have not."""
    followed: Followed | None = None


class Roster:
    def __init__(self, options: Options) -> None:
        self._limits = options.respiration_limits
        self._tracks = count()
        self.entries: list[Entry] = []

    def update(self, breathers: list[Breather]) -> None:
        """Take in a survey. Whoever it misses gets another chance, or more while still followed."""
        pairs = [(entry, breather) for entry in self.entries for breather in breathers]
        pairs.sort(key=lambda pair: _difference_deg(pair[0].breather, pair[1]))
        found: dict[Breather, Entry] = {}
        for entry, breather in pairs:
            alike = _difference_deg(entry.breather, breather) <= _SAME_BREATHER_DEG
            free = breather not in found and entry not in found.values()
            if free and (alike or (entry.present and len(breathers) <= len(self.entries))):
                found[breather] = entry
        missed = [
            replace(entry, misses=entry.misses + 1)
            for entry in self.entries
            if entry.present
            and entry not in found.values()
            and entry.misses < (_MOST_MISSES if entry.followed else 1)
        ]
        self.entries = []
        for breather in breathers:
            entry = found.get(breather) or Entry(next(self._tracks))
            entry.breather, entry.surveys, entry.misses = breather, entry.surveys + 1, 0
            entry.null_deg = breather.null_deg
            self.entries.append(entry)
        self.entries += missed

    def keep_one(self) -> Entry:
        self.entries = self.entries[:1] or [Entry(next(self._tracks))]
        return self.entries[0]

    def forget_breathers(self) -> None:
        """After a movement the same people are there, but their nulls have to be found again."""
        for entry in self.entries:
            entry.breather = entry.followed = entry.null_deg = None

    def follow(self, dwells: list[Dwell]) -> None:
        for entry in self.entries:
            entry.followed = None
        known = [(entry, entry.breather) for entry in self.entries if entry.breather]
        if not known or sum(dwell.length_s for dwell in dwells) < _SHORTEST_FOLLOWED_S:
            return
        results = follow(dwells, [breather for _, breather in known])
        for (entry, breather), followed in zip(known, results, strict=True):
            if (
                followed.clarity >= _LEAST_CLARITY
                and followed.strength >= _LEAST_STRENGTH
                and followed.seen_s >= _SHORTEST_SEEN_S
            ):
                entry.followed = followed
                entry.breather = replace(breather, rate=followed.rate)
                proven = breather.distinct or entry.surveys > 1
                entry.present |= proven and followed.clarity >= _CONFIRMING_CLARITY

    def measurement(self, entry: Entry) -> Measurement:
        if entry.followed is None:
            reason = "this breathing is faint or uneven" if entry.breather else SWEEPING
            return Measurement(status=Status.POOR_SIGNAL, reason=reason)
        if not within(entry.followed.rate, self._limits):
            reason = "the respiration rate is outside respiration_limits"
            return Measurement(status=Status.POOR_SIGNAL, reason=reason)
        return Measurement(
            status=Status.MEASURING,
            reason=f"no heart rate while {SWEEPING}",
            respiration_rate=entry.followed.rate,
            respiration_confidence=entry.followed.clarity,
        )


def _difference_deg(known: Breather | None, found: Breather) -> float:
    if known is None:
        return _SAME_BREATHER_DEG
    return _DEG_PER_RATE * abs(known.rate - found.rate) + found.degrees_from(known.null_deg)
