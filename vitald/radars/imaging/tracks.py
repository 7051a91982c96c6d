"""Who is where, from one search to the next."""

import math
from dataclasses import dataclass
from itertools import count, product

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.radars.imaging.search import BODY_M, Detection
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
class Place:
    """Somewhere that motion comes from."""

    position_m: Floats
    power: float


@dataclass(eq=False)
class Track(Place):
    id: int
    seen_s: int
    """When it last moved, if only to breathe."""
    walked_s: int | None = None
    """When it last took a step. None once it has been found sitting."""
    shifted_s: float = -math.inf
    """When it last made a large movement in its seat."""


class Tracker:
    """Times are whole seconds of signal."""

    def __init__(self) -> None:
        self.tracks: list[Track] = []
        self._ids = count(1)
        self._newcomers: list[Detection] = []
        self._vacated: list[tuple[int, Place]] = []

    @property
    def has_newcomers(self) -> bool:
        return bool(self._newcomers)

    @property
    def vacated(self) -> list[Place]:
        """Seats that people have left, but where they still breathe in the history."""
        return [place for _, place in self._vacated]

    def settle(self, detections: list[Detection], now_s: int) -> None:
        """Take in the breathing detections of a search. A new one must show in two running."""
        detections, unmatched = list(detections), list(self.tracks)
        # The seated choose first, or a walker could take the place of someone they passed.
        pairs = sorted(
            product(detections, unmatched),
            key=lambda pair: (pair[1].walked_s is not None, distance_m(*pair)),
        )
        for detection, track in pairs:
            reach_m = _WALKING_M if _is_walking(track, now_s) else _SEATED_M
            if (
                detection in detections
                and track in unmatched
                and distance_m(detection, track) < reach_m
            ):
                detections.remove(detection)
                unmatched.remove(track)
                weight = _SMOOTHING if track.walked_s is None else 1
                track.position_m = track.position_m + weight * (
                    detection.position_m - track.position_m
                )
                track.power += weight * (detection.power - track.power)
                track.seen_s, track.walked_s = now_s, None
        doubted, self._newcomers = self._newcomers, []
        for detection in detections:
            if any(distance_m(detection, earlier) < BODY_M for earlier in doubted):
                self._start(detection, now_s)
            else:
                self._newcomers.append(detection)
        self._merge()

    def stir(self, detection: Detection, now_s: int, may_start: bool) -> None:
        """Take in the place of a large movement: someone shifts in their seat, or walks."""
        self._newcomers = []
        nearby = sorted(self.tracks, key=lambda track: distance_m(detection, track))
        walkers = [
            t for t in nearby if _is_walking(t, now_s) and distance_m(detection, t) < _WALKING_M
        ]
        stepping = [t for t in walkers if t.walked_s == now_s - 1]
        # Whoever gets up moves in their seat first, which tells them from someone coming near.
        rising = [
            t for t in nearby if t.shifted_s == now_s - 1 and distance_m(detection, t) < _RISING_M
        ]
        if nearby and distance_m(detection, nearby[0]) < BODY_M and not stepping:
            track = nearby[0]
            if track.walked_s is None:
                track.seen_s = track.shifted_s = now_s
                return
        elif likeliest := stepping or rising or walkers:
            track = likeliest[0]
            if track.walked_s is None:
                self._vacated.append((now_s, Place(track.position_m, track.power)))
        else:
            if may_start:
                self._start(detection, now_s, walked_s=now_s)
            return
        track.position_m, track.seen_s, track.walked_s = detection.position_m, now_s, now_s

    def forget(self, now_s: int) -> None:
        self._vacated = [entry for entry in self._vacated if now_s - entry[0] < HISTORY_S]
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

    def _merge(self) -> None:
        """Of two tracks on one body, keep the seated one, or else the older."""
        kept: list[Track] = []
        for track in sorted(self.tracks, key=lambda track: (track.walked_s is not None, track.id)):
            if all(distance_m(track, other) >= BODY_M for other in kept):
                kept.append(track)
        self.tracks = kept


def distance_m(one: Detection | Place, other: Detection | Place) -> float:
    return float(np.linalg.norm(one.position_m - other.position_m))


def _is_walking(track: Track, now_s: int) -> bool:
    return track.walked_s is not None and now_s - track.walked_s <= _WALKING_S
