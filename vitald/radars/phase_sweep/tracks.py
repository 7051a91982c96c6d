"""Who the sweeps have found, kept under the same track from one survey to the next."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

from vitald.radars.phase_sweep.breathers import Breather
from vitald.radars.phase_sweep.dwell import apart_deg
from vitald.vitals.waveforms import Waveforms

_MOST_MISSES = 3
# A change of 4 breaths a minute is as unlikely as a move of the null by 40 degrees.
_DEG_PER_RATE = 10.0
_SAME_BREATHER_DEG = 100.0


@dataclass(eq=False)
class Track:
    id: int
    breather: Breather | None = None
    """None while they cannot be followed through a sweep."""
    null_deg: float | None = None
    confirmed: bool = False
    surveys: int = 0
    """How many have shown them."""
    misses: int = 0
    """How many in a row have not."""
    followed: Callable[[int], Waveforms] | None = None
    """Their breathing, if the latest dwells show it well enough to renew their rate."""


class Tracker:
    def __init__(self) -> None:
        self._ids = count()
        self.tracks: list[Track] = []

    def update(self, breathers: list[Breather]) -> None:
        """Take in a survey. Whoever it misses gets another chance, or more while still followed."""
        pairs = [(track, breather) for track in self.tracks for breather in breathers]
        pairs.sort(key=lambda pair: _difference_deg(pair[0].breather, pair[1]))
        found: dict[Breather, Track] = {}
        for track, breather in pairs:
            alike = _difference_deg(track.breather, breather) <= _SAME_BREATHER_DEG
            free = breather not in found and track not in found.values()
            if free and (alike or (track.confirmed and len(breathers) <= len(self.tracks))):
                found[breather] = track
        missed = [track for track in self.tracks if track.confirmed and track not in found.values()]
        self.tracks = []
        for breather in breathers:
            track = found.get(breather) or Track(next(self._ids))
            track.breather, track.surveys, track.misses = breather, track.surveys + 1, 0
            track.null_deg = breather.null_deg
            self.tracks.append(track)
        for track in missed:
            track.misses += 1
            if track.misses <= (_MOST_MISSES if track.followed else 1):
                self.tracks.append(track)

    def keep_one(self) -> Track:
        self.tracks = self.tracks[:1] or [Track(next(self._ids))]
        return self.tracks[0]


def _difference_deg(known: Breather | None, found: Breather) -> float:
    if known is None:
        return _SAME_BREATHER_DEG
    return _DEG_PER_RATE * abs(known.rate - found.rate) + apart_deg(known.null_deg, found.null_deg)
