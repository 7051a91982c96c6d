"""A beam for each person that shuts out the others.

A voxel also holds the sidelobes of the neighbours, whose breath is ten times its own heartbeat.
So each body is modelled as a cloud of points, a frame is shared out among all the clouds by least
squares, and a person's beam reads their own share alone.
"""

import numpy as np

from vitald.dsp.arrays import SingleComplexes
from vitald.radars.imaging.aperture import Aperture
from vitald.radars.imaging.motion import Motion
from vitald.radars.imaging.search import BODY_M
from vitald.radars.imaging.tracks import Place, Track, distance_m

# The spread of a chest: across, away and up.
_SPREAD_M = np.array([0.07, 0.05, 0.08])
_CLOUD_PAIRS = 20
# Nulls go no deeper than this, against the weakest person: deeper ones only cost signal.
_NULL_DEPTH = 3e-4
# This much of a steering vector is kept at each search, so that one with hardly a breath in it does
# not turn the beam towards a neighbour.
_KEPT = 0.5


class Beams:
    def __init__(self, aperture: Aperture) -> None:
        self._aperture = aperture
        half_m = _SPREAD_M * np.random.default_rng(0).standard_normal((_CLOUD_PAIRS, 3))
        self._cloud_m = np.vstack((np.zeros(3), half_m, -half_m))
        # Half the power at the middle, and the rest spread evenly.
        self._amplitudes = np.sqrt(np.r_[0.5, np.full(2 * _CLOUD_PAIRS, 0.25 / _CLOUD_PAIRS)])
        self._steerings: dict[int, SingleComplexes] = {}
        self.weights: dict[int, SingleComplexes] = {}
        """By track, of length 1. Their product with a gated frame is that track's echo."""

    def aim(
        self, tracks: list[Track], others: list[Place], motion: Motion | None, now_s: int
    ) -> None:
        """Point a beam at each track, with nulls on the rest and on `others`."""
        if not tracks:
            self._steerings, self.weights = {}, {}
            return
        apart = [p for p in others if all(distance_m(p, t) >= BODY_M for t in tracks)]
        unit = min(track.power for track in tracks)
        clouds = self._clouds([*tracks, *apart], unit)
        noise = motion.noise * motion.scale**2 / unit if motion else 0
        each = np.split(clouds, len(tracks) + len(apart))
        sharing = _sharing(np.hstack([_read(clouds, cloud.T) for cloud in each]), noise)
        shares = sharing @ _read(clouds, motion.space_vectors.T) * motion.scale if motion else None
        steerings, weights = {}, {}
        for index, track in enumerate(tracks):
            own = slice(index * len(self._cloud_m), (index + 1) * len(self._cloud_m))
            if track.walked_s is None:
                # What the person's motion looks like: a body is no single point.
                if track.id in self._steerings:
                    steerings[track.id] = self._steerings[track.id]
                if track.seen_s == now_s and shares is not None:
                    before = [_KEPT * steerings[track.id]] if track.id in steerings else []
                    steerings[track.id] = _strongest(
                        np.vstack((shares[own].T @ clouds[own], *before))
                    )
            steering = steerings.get(track.id, clouds[own][0])
            beam = (_read(clouds[own], steering) @ sharing[own].conj() @ clouds).conj()
            weights[track.id] = _in_phase(beam / np.linalg.norm(beam), self.weights.get(track.id))
        self._steerings, self.weights = steerings, weights

    def _clouds(self, places: list[Place | Track], unit: float) -> SingleComplexes:
        """A row for each point of each place."""
        clouds = np.empty((len(places), len(self._cloud_m), self._aperture.size), np.complex64)
        for cloud, place in zip(clouds, places, strict=True):
            cloud[:] = self._aperture.echoes(place.position_m + self._cloud_m)
            cloud *= (self._amplitudes * np.sqrt(place.power / unit)).astype(np.float32)[:, None]
        return clouds.reshape(-1, self._aperture.size)


def _read(clouds: SingleComplexes, frames: SingleComplexes) -> SingleComplexes:
    """Each point's matched filter. It copies the frames, which are far smaller than the clouds."""
    return np.asarray(clouds @ frames.conj()).conj()


def _sharing(overlaps: SingleComplexes, noise: float) -> SingleComplexes:
    """From what each point's matched filter reads to what that point returned."""
    # Single precision must not be asked for more than it holds beside a strong mover.
    loading = max(noise, _NULL_DEPTH, 1e-6 * float(overlaps.diagonal().real.max()))
    return np.asarray(np.linalg.inv(overlaps + loading * np.eye(len(overlaps))), np.complex64)


def _strongest(rows: SingleComplexes) -> SingleComplexes:
    """The first principal component."""
    strongest: SingleComplexes = np.linalg.eigh(rows @ rows.conj().T)[1][:, -1].conj() @ rows
    return strongest


def _in_phase(beam: SingleComplexes, before: SingleComplexes | None) -> SingleComplexes:
    """Turned to match the last beam, so that the echo looks the same from second to second."""
    if before is None:
        return beam
    return np.asarray(beam * np.exp(1j * np.angle(np.vdot(beam, before))), np.complex64)
