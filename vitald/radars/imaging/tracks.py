"""Who is where, from one search to the next."""

import math
from dataclasses import dataclass
from itertools import count, product

from vitald.dsp.arrays import SingleComplexes
from vitald.dsp.history import History
from vitald.radars.imaging.search import BODY_M, Detection, Place
from vitald.vitals.echo import HISTORY_S

_MOST_TRACKS = 10
# How far from a track a detection may be and still be the same person: seated, rising, and walking.
_SEATED_M, _RISING_M, _WALKING_M = 0.4, 1.0, 1.6
# A track counts as walking for this long after its last step.
_WALKING_S = 12
# A track outlasts the last sign of motion by this long: after a walk, and where it sat, since
# someone who has stopped breathing is still there.
_LINGER_S, _HOLD_S = 30, 120
_SMOOTHING = 0.3


@dataclass(eq=False)
class Track(Place):
    id: int
    seen_s: int
    """When it last moved, if only to breathe."""
    walked_s: int | None = None
    """When it last took a step. None once it has been found sitting."""
    shifted_s: float = -math.inf
    """When it last made a large movement in its seat."""
    steering: SingleComplexes | None = None
    beam: SingleComplexes | None = None
    """Of length 1. Its product with a gated frame is this track's echo."""
    signal: History | None = None
    """That echo while it is in the zone, which reaches further back than the frames."""


class Tracker:
    """Times are whole seconds of signal."""

    def __init__(self) -> None:
        self.tracks: list[Track] = []
        self._ids = count(1)
        self.newcomers: list[Detection] = []
        self.vacated: dict[Place, int] = {}
        """Seats that people have left and when, for they still breathe there in the history."""

    def settle(self, detections: list[Detection], now_s: int) -> None:
        """Take in the breathing detections of a search. A new one must show in two running."""
        detections, unmatched = list(detections), list(self.tracks)
        # The seated choose first, or a walker could take the place of someone they passed.
        pairs = sorted(
            product(detections, unmatched),
            key=lambda pair: (pair[1].walked_s is not None, pair[0].gap_m(pair[1])),
        )
        for detection, track in pairs:
            reach_m = _WALKING_M if _is_walking(track, now_s) else _SEATED_M
            if detection in detections and track in unmatched and detection.gap_m(track) < reach_m:
                detections.remove(detection)
                unmatched.remove(track)
                weight = _SMOOTHING if track.walked_s is None else 1
                track.position_m = (1 - weight) * track.position_m + weight * detection.position_m
                track.power += weight * (detection.power - track.power)
                track.seen_s, track.walked_s = now_s, None
        doubted, self.newcomers = self.newcomers, []
        for detection in detections:
            if any(detection.gap_m(earlier) < BODY_M for earlier in doubted):
                self._start(detection, now_s)
            else:
                self.newcomers.append(detection)
        # Of two tracks on one body, keep the seated one, or else the older.
        by_claim = sorted(self.tracks, key=lambda track: (track.walked_s is not None, track.id))
        self.tracks = []
        for track in by_claim:
            if all(track.gap_m(other) >= BODY_M for other in self.tracks):
                self.tracks.append(track)

    def stir(self, detection: Detection, now_s: int, may_start: bool) -> None:
        """Take in the place of a large movement: someone shifts in their seat, or walks."""
        self.newcomers = []
        nearby = sorted(self.tracks, key=detection.gap_m)
        walkers = [t for t in nearby if _is_walking(t, now_s) and detection.gap_m(t) < _WALKING_M]
        stepping = [t for t in walkers if t.walked_s == now_s - 1]
        # Whoever gets up moves in their seat first, which tells them from someone coming near.
        rising = [t for t in nearby if t.shifted_s == now_s - 1 and detection.gap_m(t) < _RISING_M]
        if nearby and detection.gap_m(nearby[0]) < BODY_M and not stepping:
            track = nearby[0]
            if track.walked_s is None:
                track.seen_s = track.shifted_s = now_s
                return
        elif likeliest := stepping or rising or walkers:
            track = likeliest[0]
            if track.walked_s is None:
                self.vacated[Place(track.position_m, track.power)] = now_s
        else:
            if may_start:
                self._start(detection, now_s, walked_s=now_s)
            return
        track.position_m, track.seen_s, track.walked_s = detection.position_m, now_s, now_s

    def forget(self, now_s: int) -> None:
        self.vacated = {
            seat: at_s for seat, at_s in self.vacated.items() if now_s - at_s < HISTORY_S
        }
        self.tracks = [
            track
            for track in self.tracks
            if now_s - track.seen_s <= (_HOLD_S if track.walked_s is None else _LINGER_S)
        ]

    def _start(self, detection: Detection, now_s: int, walked_s: int | None = None) -> None:
        if len(self.tracks) == _MOST_TRACKS:
            self.tracks.remove(min(self.tracks, key=lambda track: (track.seen_s, track.power)))
        self.tracks.append(
            Track(detection.position_m, detection.power, next(self._ids), now_s, walked_s)
        )


def _is_walking(track: Track, now_s: int) -> bool:
    return track.walked_s is not None and now_s - track.walked_s <= _WALKING_S
