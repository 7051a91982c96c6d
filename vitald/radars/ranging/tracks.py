"""Follows the peaks of motion from second to second."""

from dataclasses import dataclass
from itertools import count

from vitald.radars.ranging.motion import MotionProfile, Peak

# What a walker covers between two looks.
_STRIDE_M = 1.5
# A walker's motion falls by this much where they were, and exceeds that by as much where they are.
_WALKED_OFF = 10.0
# Whoever has been in one place for no longer than this is still on their way.
_WALKING_S = 2
# The memory of rapid motion fades by this each second, so a walker is sought for a few seconds.
_RAPID_FADE = 0.3
_STRENGTH_SMOOTHING = 0.15
# The rest between two slow breaths is not the end of the motion.
_REST_S = 4
# A passer-by is kept until the departure has been seen. Whoever has settled may be holding their
# breath with a pulse too faint to detect, and is kept for longer.
_SETTLED_AFTER_S = 15
_KEEP_PASSER_S = 30
_KEEP_SETTLED_S = 120
_MOST_TRACKS = 24


@dataclass(eq=False)
class Track:
    id: int
    distance_m: float
    strength: float
    """Power of its motion over the last several seconds."""
    anchor_m: float
    """Where it was when `steady_s` began to count."""
    rapid: float = 0.0
    """Power of its rapid motion lately, which walking has and breathing has not."""
    steady_s: int = 0
    """How long it has been in motion at about the same place."""
    active_s: int = 0
    quiet_s: int = 0
    shown_s: int = 0
    """How long it has counted as a thing of its own. Zero while it may be another's echo."""

    @property
    def is_active(self) -> bool:
        return self.quiet_s <= _REST_S

    @property
    def has_expired(self) -> bool:
        if not self.shown_s:
            return not self.is_active
        settled = self.active_s >= _SETTLED_AFTER_S
        return self.quiet_s > (_KEEP_SETTLED_S if settled else _KEEP_PASSER_S)

    def move_towards(self, peak: Peak) -> None:
        """Faint motion says little about where a strong mover is, and so moves it little."""
        if peak.power:
            gain = peak.power / (peak.power + self.strength)
            self.distance_m += gain * (peak.distance_m - self.distance_m)


class Tracker:
    def __init__(self, motion: MotionProfile) -> None:
        self._motion = motion
        self._ids = count()
        self._tracks: list[Track] = []

    def step(self) -> list[Track]:
        """Every track, after the latest second of motion."""
        peaks = self._motion.peaks()
        self._follow_walkers(peaks)
        unclaimed = list(self._tracks)
        for peak in peaks:
            near = [t for t in unclaimed if self._is_near(t.distance_m, peak.distance_m)]
            if near:
                track = min(near, key=lambda t: (not t.shown_s, _gap_m(t, peak)))
                unclaimed.remove(track)
                self._follow(track, peak)
            elif len(self._tracks) < _MOST_TRACKS:
                track = Track(next(self._ids), peak.distance_m, peak.power, peak.distance_m)
                self._tracks.append(track)
                self._follow(track, peak)
        for track in unclaimed:
            track.quiet_s += 1
            track.steady_s = track.steady_s + 1 if track.is_active else 0
        for track in self._tracks:
            index = self._motion.bin_at(track.distance_m)
            power, rapid = float(self._motion.power[index]), float(self._motion.rapid[index])
            track.strength += _STRENGTH_SMOOTHING * (power - track.strength)
            track.rapid = max(rapid, _RAPID_FADE * track.rapid)
        self._tracks = [t for t in self._tracks if not (t.has_expired or self._is_overrun(t))]
        return self._tracks

    def _is_near(self, one_m: float, other_m: float) -> bool:
        return abs(one_m - other_m) <= self._motion.body_m

    def _follow(self, track: Track, peak: Peak) -> None:
        track.move_towards(peak)
        if not self._is_near(track.distance_m, track.anchor_m):
            track.anchor_m, track.steady_s = track.distance_m, 0
        track.steady_s += 1
        track.active_s += 1
        track.quiet_s = 0

    def _follow_walkers(self, peaks: list[Peak]) -> None:
        """Move each track whose motion has just gone to the place where it has turned up."""
        for track in (track for track in self._tracks if track.shown_s):
            left = float(self._motion.latest[self._motion.bin_at(track.distance_m)])
            if track.rapid > _WALKED_OFF * left:
                # Young tracks along the way are the walker's own echoes.
                least = max(_WALKED_OFF * left, track.rapid / _WALKED_OFF**2)
                others = [t for t in self._tracks if t.shown_s or t.steady_s > _REST_S]
            elif track.steady_s <= _WALKING_S and not track.quiet_s:
                least, others = left, self._tracks
            else:
                continue
            for peak in peaks:
                within_reach = peak.power > least and _gap_m(track, peak) <= _STRIDE_M
                if within_reach and not any(self._explains(other, peak) for other in others):
                    track.distance_m = track.anchor_m = peak.distance_m
                    track.strength, track.steady_s = peak.power, 0
                    break

    def _explains(self, track: Track, peak: Peak) -> bool:
        is_usual = track.shown_s > 0 or peak.power < _WALKED_OFF * track.strength
        return is_usual and self._is_near(track.distance_m, peak.distance_m)

    def _is_overrun(self, track: Track) -> bool:
        """Whether another track with a better claim is at the same place."""
        return any(
            abs(other.distance_m - track.distance_m) < 0.7 * self._motion.body_m
            and (other.shown_s, -other.id) > (track.shown_s, -track.id)
            for other in self._tracks
        )


class FixedTracker:
    """For a few bins, which one body fills: no bin shows the noise, so there is always a track."""

    def __init__(self, motion: MotionProfile) -> None:
        self._motion = motion
        self._track: Track | None = None

    def step(self) -> list[Track]:
        peak = self._motion.peak_at(int(self._motion.power.argmax()))
        track = self._track = self._track or Track(0, peak.distance_m, peak.power, peak.distance_m)
        track.move_towards(peak)
        track.strength += _STRENGTH_SMOOTHING * (peak.power - track.strength)
        return [track]


def _gap_m(track: Track, peak: Peak) -> float:
    return abs(track.distance_m - peak.distance_m)
