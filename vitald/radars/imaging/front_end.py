"""From sweeps to an echo for each person."""

import math

import numpy as np

from drivers.radar import Radar
from vitald.dsp.arrays import Complexes, SingleComplexes
from vitald.dsp.decimate import Decimator
from vitald.dsp.history import History
from vitald.errors import UserError
from vitald.options import Options
from vitald.radars.base import Evidence, Second, check_reach, in_zone
from vitald.radars.imaging.aperture import Aperture
from vitald.radars.imaging.beams import aim
from vitald.radars.imaging.bodies import bodies, may_breathe
from vitald.radars.imaging.motion import ArtefactDetector, Motion, principal_motion
from vitald.radars.imaging.search import Detection, Place, detect
from vitald.radars.imaging.tracks import Track, Tracker
from vitald.radars.imaging.voxels import Voxels
from vitald.radars.view import MapView
from vitald.vitals.echo import HISTORY_S, Echo, decimation

# A search covers the time since the last large movement: at least a breath, at most several.
_SHORTEST_S, _LONGEST_S = 6, 20
# Frames are averaged down to about this rate for a search, which is after breathing only.
_SEARCH_RATE_HZ = 4.0
# People who sit stay where they are, so searches are this far apart, and more on a fine grid.
_SEARCH_EVERY_S = 2
_VOXELS_PER_S = 25_000
_MOST_HISTORY_BYTES = 1e9


class ImagingFrontEnd:
    def __init__(self, radar: Radar, options: Options) -> None:
        self._aperture = Aperture(radar, options.zone_m)
        check_reach(options, min(self._aperture.zone_m[1], self._aperture.reach_m))
        self._decimator = Decimator(decimation(radar.rate_hz))
        self._rate_hz = radar.rate_hz / self._decimator.factor
        capacity = round(_LONGEST_S * self._rate_hz)
        if (needed := 8 * capacity * self._aperture.size) > _MOST_HISTORY_BYTES:
            raise UserError(
                f"imaging out to {self._aperture.reach_m:.1f} m with this radar would take "
                f"{needed / 1e9:.1f} GB: end zone_m nearer, or use fewer antennas or less bandwidth"
            )
        self._history = History(capacity, (self._aperture.size,), np.complex64)
        self._voxels = Voxels(self._aperture)
        self._artefacts = ArtefactDetector()
        self._tracker = Tracker()
        self._search_every_s = max(
            _SEARCH_EVERY_S, math.ceil(len(self._voxels.points_m) / _VOXELS_PER_S)
        )
        self._now_s = self._calm_since_s = self._searched_s = 0
        self._bodies: list[Detection] = []
        self._mover: Detection | None = None

    def step(self, second: Second) -> list[Evidence]:
        self._now_s += 1
        frames = self._aperture.gate(np.asarray(second.samples, np.complex64)).T
        if self._decimator.factor > 1:
            frames = self._decimator.feed(frames.astype(np.complex128)).astype(np.complex64)
        self._history.append(frames)
        self._tracker.forget(self._now_s)
        self._mover = self._find_mover(frames) if self._artefacts.step(frames) else None
        if self._mover:
            self._calm_since_s = self._now_s
            self._tracker.stir(self._mover, self._now_s, may_start=self._in_zone(self._mover))
        searching = self._now_s >= max(self._calm_since_s + _SHORTEST_S, self._next_search_s())
        if aimed_anew := bool(self._mover or searching):
            motion = self._search() if searching else None
            others = [*self._bodies, *self._tracker.vacated]
            aim(self._aperture, self._tracker.tracks, others, motion, self._now_s)
        found = []
        for track in sorted(self._tracker.tracks, key=lambda track: -track.power):
            if self._in_zone(track):
                found.append(self._evidence(track, frames, aimed_anew))
            else:
                track.signal = None
        return found

    def view(self) -> MapView:
        """Everything that moves, each as bright as the next, without its lobes and reflections."""
        return self._voxels.from_above(
            [detection.blob for detection in (*self._bodies, self._mover) if detection]
        )

    def _next_search_s(self) -> int:
        if self._tracker.newcomers:
            return self._searched_s + _SEARCH_EVERY_S
        tracks = self._tracker.tracks
        confirmed = tracks and all(track.seen_s == self._searched_s for track in tracks)
        settled = confirmed and self._searched_s - self._calm_since_s >= _LONGEST_S
        # Searches are most of the cost. While they only confirm who is known, they do not overlap.
        return self._searched_s + max(self._search_every_s, _LONGEST_S if settled else 0)

    def _find_mover(self, frames: SingleComplexes) -> Detection | None:
        """Whoever moved most in this second. None if it was noise or the radar itself."""
        motion = principal_motion(frames)
        strongest = next(detect(self._voxels, motion), None) if motion else None
        return strongest if strongest and not strongest.is_false else None

    def _search(self) -> Motion | None:
        self._searched_s = self._now_s
        run = max(1, int(self._rate_hz / _SEARCH_RATE_HZ))
        calm_s = min(self._now_s - self._calm_since_s, _LONGEST_S)
        count = min(int(calm_s * self._rate_hz), len(self._history))
        window = self._history.latest(count - count % run)
        runs = window.reshape(len(window), -1, run)
        motion = principal_motion(runs @ np.full(run, 1 / run, np.complex64))
        self._bodies = bodies(list(detect(self._voxels, motion))) if motion else []
        self._tracker.settle(
            [s for s in self._bodies if self._in_zone(s) and may_breathe(s, self._rate_hz / run)],
            self._now_s,
        )
        return motion

    def _in_zone(self, place: Place) -> bool:
        return in_zone(self._aperture.zone_m, math.hypot(*place.position_m))

    def _evidence(self, track: Track, frames: SingleComplexes, aimed_anew: bool) -> Evidence:
        assert track.beam is not None
        if before := track.signal:
            before.append(track.beam @ frames)
        if aimed_anew or not track.signal:
            recent = track.beam @ self._history.latest()
            track.signal = History(round(HISTORY_S * self._rate_hz), (1,))
            track.signal.append(_joined(before.latest()[0], recent) if before else recent)
        x_m, y_m, z_m = track.position_m.tolist()
        return Evidence(
            track.id,
            echo=Echo(track.signal.latest(), self._rate_hz, self._aperture.wavelength_m),
            distance_m=math.hypot(x_m, y_m, z_m),
            position_m=(x_m, y_m, z_m) if self._voxels.resolves_angle else None,
        )


def _joined(whole: Complexes, recent: SingleComplexes) -> Complexes:
    """`recent` through a new beam, after the older part of `whole` at its gain and with no step."""
    older, same = whole[: len(whole) - len(recent)], whole[len(whole) - len(recent) :]
    moving = same - same.mean()
    gain = np.vdot(moving, recent - recent.mean()) / (np.vdot(moving, moving).real or 1)
    return np.concatenate((recent[0] + gain * (older - same[0]), recent))
