"""A beam for each person that shuts out the others.

A voxel also holds the sidelobes of the neighbours, whose breath is ten times its own heartbeat.
So each body is modelled as a cloud of points, a frame is shared out among all the clouds by least
squares, and a person's beam reads their own share alone.
"""

import numpy as np

from vitald.dsp.arrays import SingleComplexes
from vitald.radars.imaging.aperture import Aperture
from vitald.radars.imaging.motion import Motion
from vitald.radars.imaging.search import BODY_M, Place
from vitald.radars.imaging.tracks import Track

# The spread of a chest: across, away and up.
_SPREAD_M = np.array([0.07, 0.05, 0.08])
_CLOUD_PAIRS = 20
_HALF_CLOUD_M = _SPREAD_M * np.random.default_rng(0).standard_normal((_CLOUD_PAIRS, 3))
_CLOUD_M = np.vstack((np.zeros(3), _HALF_CLOUD_M, -_HALF_CLOUD_M))
# Half the power at the middle, and the rest spread evenly.
_AMPLITUDES = np.sqrt(np.r_[0.5, np.full(2 * _CLOUD_PAIRS, 0.25 / _CLOUD_PAIRS)])
# Nulls go no deeper than this, against the weakest person: deeper ones only cost signal.
_NULL_DEPTH = 3e-4
# This much of a steering vector is kept at each search, so that one with hardly a breath in it does
# not turn the beam towards a neighbour.
_KEPT = 0.5


def aim(
    aperture: Aperture, tracks: list[Track], others: list[Place], motion: Motion | None, now_s: int
) -> None:
    """Point each track's beam at it, with nulls on the rest and on `others`."""
    if not tracks:
        return
    apart = [p for p in others if all(p.gap_m(t) >= BODY_M for t in tracks)]
    unit = min(track.power for track in tracks)
    clouds = np.vstack([_cloud(aperture, place, unit) for place in (*tracks, *apart)])
    noise = motion.noise * motion.scale**2 / unit if motion else 0
    matched = clouds.conj()  # Each point's matched filter.
    sharing = _sharing(matched @ clouds.T, noise)
    shares = sharing @ (matched @ motion.space_vectors.T) * motion.scale if motion else None
    for index, track in enumerate(tracks):
        own = slice(index * len(_CLOUD_M), (index + 1) * len(_CLOUD_M))
        if track.walked_s is not None:
            track.steering = None
        elif track.seen_s == now_s and shares is not None:
            # The first principal component of the person's motion: a body is no single point.
            before = [] if track.steering is None else [_KEPT * track.steering]
            rows = np.vstack((shares[own].T @ clouds[own], *before))
            track.steering = np.linalg.eigh(rows @ rows.conj().T)[1][:, -1].conj() @ rows
        steering = clouds[own][0] if track.steering is None else track.steering
        beam = (matched[own] @ steering @ sharing[own].conj() @ clouds).conj()
        # Turned to match the last beam, so that the echo looks the same from second to second.
        turn = np.exp(1j * np.angle(np.vdot(beam, beam if track.beam is None else track.beam)))
        track.beam = (beam * turn / np.linalg.norm(beam)).astype(np.complex64)


def _cloud(aperture: Aperture, place: Place, unit: float) -> SingleComplexes:
    """A row for each point."""
    sizes = (_AMPLITUDES * np.sqrt(place.power / unit)).astype(np.float32)
    return np.asarray(aperture.echoes(place.position_m + _CLOUD_M) * sizes[:, None])


def _sharing(overlaps: SingleComplexes, noise: float) -> SingleComplexes:
    """From what each point's matched filter reads to what that point returned."""
    # Single precision must not be asked for more than it holds beside a strong mover.
    loading = max(noise, _NULL_DEPTH, 1e-6 * float(overlaps.diagonal().real.max()))
    return np.asarray(np.linalg.inv(overlaps + loading * np.eye(len(overlaps))), np.complex64)
