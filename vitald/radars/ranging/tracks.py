"""Follows the peaks of motion from second to second."""

import math
from dataclasses import dataclass
from itertools import count

from vitald.radars.ranging.angles import AngleFinder, body_width_m
from vitald.radars.ranging.motion import MotionProfile, Peak

# What a walker covers in a second.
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
# A sleeper beside a far stronger one may give no peak for hours, and an empty side may be returned
# to. So two sides are kept until both have been quiet for this long.
_KEEP_SIDES_S = 1800
_MOST_TRACKS = 24
# Bodies nearer than this in range share bins, so only their angles tell them apart.
_ABREAST_M = 0.35
# One sleeper's turn scatters peaks over the other's side, which must not drag that track along.
# Nor must a held breath or a faint chest, so the second gain holds while nobody has stirred.
_ABREAST_GAIN, _RESTING_GAIN = 0.08, 0.01


@dataclass(eq=False)
class Track:
    id: int
    distance_m: float
    strength: float
    """Power of its motion over the last several seconds."""
    anchor_m: float
    """Where it was when `steady_s` began to count."""
    across_m: float = 0.0
    up_m: float = 0.0
    rapid: float = 0.0
    """Power of its rapid motion lately, which walking has and breathing has not."""
    steady_s: int = 0
    """How long it has been in motion at about the same place."""
    active_s: int = 0
    quiet_s: int = 0
    shown_s: int = 0
    """How long it has counted as a thing of its own. Zero while it may be another's echo."""
    has_partner: bool = False
    """Another that counts lies beside it."""
    crowded_by: tuple[int, ...] = ()

    @property
    def is_active(self) -> bool:
        return self.quiet_s <= _REST_S

    @property
    def is_settled(self) -> bool:
        return self.active_s >= _SETTLED_AFTER_S

    def move_towards(self, peak: Peak, most_gain: float = 1.0) -> None:
        """Faint motion says little about where a strong mover is, and so moves it little."""
        if peak.power:
            gain = min(most_gain, peak.power / (peak.power + self.strength))
            self.distance_m += gain * (peak.distance_m - self.distance_m)
            self.across_m += gain * (peak.across_m - self.across_m)
            self.up_m += gain * (peak.up_m - self.up_m)

    def gap_m(self, other: "Track | Peak") -> float:
        return math.hypot(self.distance_m - other.distance_m, self.across_m - other.across_m)

    def is_abreast(self, other: "Track") -> bool:
        """Whether the two lie side by side."""
        across_m = abs(self.across_m - other.across_m)
        along_m = abs(self.distance_m - other.distance_m)
        return along_m < _ABREAST_M and across_m > 0.6 * body_width_m(self.distance_m)

    def is_resolved(self, other: "Track") -> bool:
        """Whether they lie side by side, and far enough apart for a null to part them."""
        return self.is_abreast(other) and self.gap_m(other) > 1.3 * body_width_m(self.distance_m)


class Tracker:
    def __init__(self, motion: MotionProfile, angles: AngleFinder | None) -> None:
        self._motion = motion
        self._angles = angles
        self._ids = count()
        self._tracks: list[Track] = []

    def step(self, peaks: list[Peak], elapsed_s: int, stirred: bool) -> list[Track]:
        """Every track. More than a second passes between steps only while all are steady."""
        tracks, motion = self._tracks, self._motion
        if self._angles:
            for track in tracks:
                beside = (other.shown_s and other.is_abreast(track) for other in tracks)
                track.has_partner = bool(track.shown_s) and any(beside)
            pairs_m = [t.distance_m for t in tracks if t.is_active and t.has_partner]
            peaks = self._angles.split(peaks, pairs_m if len(pairs_m) > 1 else ())
        for track in tracks:
            if track.shown_s and not track.has_partner:  # It could follow the wrong one of two.
                self._follow_walker(track, peaks)
        unclaimed = tracks.copy()
        abreast_gain = elapsed_s * (_ABREAST_GAIN if stirred else _RESTING_GAIN)
        for peak in peaks:
            near = [t for t in unclaimed if self._is_near(t, peak)]
            if near := near or [t for t in unclaimed if self._is_on_its_side(t, peak)]:
                unclaimed.remove(track := min(near, key=lambda t: (not t.shown_s, t.gap_m(peak))))
            elif len(tracks) < _MOST_TRACKS:
                tracks.append(track := _track_at(peak, next(self._ids)))
            else:
                continue
            track.move_towards(peak, abreast_gain if track.has_partner else 1.0)
            if abs(track.distance_m - track.anchor_m) > motion.body_m:
                track.anchor_m, track.steady_s = track.distance_m, 0
            track.steady_s += elapsed_s
            track.active_s += elapsed_s
            track.quiet_s = 0
        for track in unclaimed:
            track.quiet_s += 1
            track.steady_s = track.steady_s + 1 if track.is_active else 0
        for track in tracks:
            index = motion.bin_at(track.distance_m)
            share = self._share(track, peaks) if self._angles else 1.0
            power, rapid = share * motion.power.item(index), share * motion.rapid.item(index)
            track.strength += elapsed_s * _STRENGTH_SMOOTHING * (power - track.strength)
            track.rapid = max(rapid, _RAPID_FADE * track.rapid)
        self._tracks = [track for track in tracks if not self._has_ended(track)]
        return self._tracks

    def _is_near(self, track: Track, other: Track | Peak, bodies: float = 1.0) -> bool:
        along = abs(track.distance_m - other.distance_m) / self._motion.body_m
        across = abs(track.across_m - other.across_m) / body_width_m(track.distance_m)
        return max(along, across) <= bodies

    def _share(self, track: Track, peaks: list[Peak]) -> float:
        """Of the motion at its distance, that which comes from its side."""
        others = sum(
            peak.power
            for peak in peaks
            if abs(peak.distance_m - track.distance_m) <= self._motion.body_m
            and not self._is_near(track, peak)
        )
        own = sum(peak.power for peak in peaks if self._is_near(track, peak))
        return own / (own + others) if others else 1.0

    def _is_on_its_side(self, track: Track, peak: Peak) -> bool:
        """Angles show two bodies at one distance at most, so there a third peak is a stray one."""
        return abs(track.distance_m - peak.distance_m) <= self._motion.body_m and any(
            track.is_abreast(other)
            and (peak.across_m > other.across_m) == (track.across_m > other.across_m)
            and (not track.shown_s or not self._is_near(other, peak))
            for other in self._tracks
        )

    def _follow_walker(self, track: Track, peaks: list[Peak]) -> None:
        """If its motion has just gone, move it to the place where that has turned up."""
        left = self._motion.latest.item(self._motion.bin_at(track.distance_m))
        if track.rapid > _WALKED_OFF * left:
            # Young tracks along the way are the walker's own echoes.
            least = max(_WALKED_OFF * left, track.rapid / _WALKED_OFF**2)
            others = [t for t in self._tracks if t.shown_s or t.steady_s > _REST_S]
        elif track.steady_s <= _WALKING_S and not track.quiet_s:
            least, others = left, self._tracks
        else:
            return
        # Someone who comes to bed must not take over the track of whoever lies there.
        aside_m = body_width_m(track.distance_m) if track.is_settled else _STRIDE_M
        for peak in peaks:
            within_reach = peak.power > least and track.gap_m(peak) <= _STRIDE_M
            within_reach &= abs(peak.across_m - track.across_m) <= aside_m
            if within_reach and not any(self._explains(other, peak) for other in others):
                track.distance_m = track.anchor_m = peak.distance_m
                track.across_m, track.strength, track.steady_s = peak.across_m, peak.power, 0
                return

    def _explains(self, track: Track, peak: Peak) -> bool:
        is_usual = track.shown_s > 0 or peak.power < _WALKED_OFF * track.strength
        return is_usual and self._is_near(track, peak)

    def _has_ended(self, track: Track) -> bool:
        """Whether nobody is there, or another track with a better claim is."""
        quiet_s, keep_s = track.quiet_s, _KEEP_PASSER_S if track.shown_s else _REST_S
        if track.shown_s and track.is_settled:
            keep_s = _KEEP_SIDES_S if track.has_partner else _KEEP_SETTLED_S
            quiet_s = min([quiet_s, *(t.quiet_s for t in self._tracks if t.is_abreast(track))])
        elders = [t for t in self._tracks if (t.shown_s, -t.id) > (track.shown_s, -track.id)]
        # Angles show two bodies at one distance at most, so a third is a phase that has wrapped.
        gaps_m = [abs(t.distance_m - track.distance_m) for t in elders if t.has_partner]
        is_third = len(gaps_m) > 1 and sorted(gaps_m)[1] < self._motion.body_m / 2
        return quiet_s > keep_s or is_third or any(self._is_near(track, t, 0.7) for t in elders)


class FixedTracker(Tracker):
    """For a few bins, which one body fills: no bin shows the noise, so there is always a track."""

    def step(self, peaks: list[Peak], elapsed_s: int, stirred: bool) -> list[Track]:
        peak = self._motion.peak_at(int(self._motion.power.argmax()))
        if self._angles:
            peak = self._angles.split([peak])[0]
        (track,) = self._tracks = self._tracks or [_track_at(peak, 0)]
        track.move_towards(peak)
        track.strength += _STRENGTH_SMOOTHING * (peak.power - track.strength)
        return self._tracks


def _track_at(peak: Peak, id: int) -> Track:
    return Track(id, peak.distance_m, peak.power, peak.distance_m, peak.across_m, peak.up_m)
