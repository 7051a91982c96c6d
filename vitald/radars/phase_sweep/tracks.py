"""Who the sweeps have found, kept under the same track from one survey to the next."""

from dataclasses import dataclass, replace
from itertools import count

from vitald.radars.phase_sweep.breathers import Breather
from vitald.radars.phase_sweep.dwell import Dwell
from vitald.radars.phase_sweep.following import Followed, follow

# It takes more to be counted as a breather than to keep a rate.
_CONFIRMING_CLARITY = 0.8
_SHORTEST_FOLLOWED_S = 15.0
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
    followed: Followed | None = None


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
        missed = [
            replace(track, misses=track.misses + 1)
            for track in self.tracks
            if track.confirmed
            and track not in found.values()
            and track.misses < (_MOST_MISSES if track.followed else 1)
        ]
        self.tracks = []
        for breather in breathers:
            track = found.get(breather) or Track(next(self._ids))
            track.breather, track.surveys, track.misses = breather, track.surveys + 1, 0
            track.null_deg = breather.null_deg
            self.tracks.append(track)
        self.tracks += missed

    def keep_one(self) -> Track:
        self.tracks = self.tracks[:1] or [Track(next(self._ids))]
        return self.tracks[0]

    def forget_breathers(self) -> None:
        """After a movement the same people are there, but their nulls have to be found again."""
        for track in self.tracks:
            track.breather = track.followed = track.null_deg = None

    def follow(self, dwells: list[Dwell]) -> None:
        for track in self.tracks:
            track.followed = None
        known = [(track, track.breather) for track in self.tracks if track.breather]
        if not known or sum(dwell.length_s for dwell in dwells) < _SHORTEST_FOLLOWED_S:
            return
        results = follow(dwells, [breather for _, breather in known])
        for (track, breather), followed in zip(known, results, strict=True):
            if followed:
                track.followed = followed
                track.breather = replace(breather, rate=followed.rate)
                sure = breather.distinct or track.surveys > 1
                track.confirmed |= sure and followed.clarity >= _CONFIRMING_CLARITY


def _difference_deg(known: Breather | None, found: Breather) -> float:
    if known is None:
        return _SAME_BREATHER_DEG
    return _DEG_PER_RATE * abs(known.rate - found.rate) + found.degrees_from(known.null_deg)
