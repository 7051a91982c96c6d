"""Where things move: Li's cumulant image and CFAR, taken one source at a time.

Sidelobes, grating lobes and reflections off the walls can be nearly as strong as the person who
causes them, but they move in step with that person. So once the strongest is detected, its motion
is taken out of every voxel, and they all go with it. What remains is searched again.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vitald.dsp.arrays import Complexes, Floats, Integers, SingleComplexes, Singles
from vitald.dsp.cumulant import fourth_cumulant
from vitald.dsp.regions import region_peaks
from vitald.radars.imaging.motion import Motion
from vitald.radars.imaging.voxels import Voxels

BODY_M = 0.33
"""Detections closer than this are one body. People who sit side by side are 0.5 m apart."""

# Calibrated on images of pure noise, of which under one in a hundred passes.
_CFAR_FACTOR = 800.0
_CFAR_GUARD, _CFAR_REACH = 2, 8
# A voxel that straddles the true peak can read this much lower than a grating lobe does.
_CANDIDATE_SHARE = 0.1
_MOST_CANDIDATES = 6
# A near tie between a lobe and its grating lobe goes to the one more ahead, and more level.
_AHEAD_EXPONENT = 0.5
_LEVEL_M = 2.0
# A body speckles, so its position is not its peak but the centroid of what lies this near the peak
# and above this share of its power.
_BLOB_M = 0.45
_CENTROID_SHARE = 0.2
# A large body seen through an unknown wall still focuses better than this; noise does not.
_LEAST_FOCUS = 0.1
# A breath of 1 mm changes an echo at 1 GHz by three times this.
_MOST_DRIFT = 0.005


@dataclass(eq=False)
class Place:
    """Somewhere that motion comes from. Powers are in the unit of the frames."""

    position_m: Floats
    power: float

    def gap_m(self, other: "Place") -> float:
        return math.dist(self.position_m, other.position_m)


@dataclass(eq=False)
class Detection(Place):
    """A place whose motion no stronger detection explains. Its power is of that motion."""

    blob: Singles
    """Its power in each voxel, as a share of the highest."""
    time_vector: Complexes
    """Of length 1, and orthogonal to the time vectors of the detections before it."""
    is_false: bool
    """It is noise, or all that happens is that the radar's gain or phase wanders."""


def detect(voxels: Voxels, motion: Motion) -> Iterator[Detection]:
    """Strongest first."""
    sweeps = voxels.sweeps(motion.space_vectors)
    still = voxels.sweeps(motion.still[None])[0]
    images = voxels.images(sweeps)
    time_vectors = motion.time_vectors
    while len(sweeps):
        cumulants = fourth_cumulant(np.ascontiguousarray(time_vectors, np.complex64), images)
        if not len(cells := peaks(voxels.cube(abs(cumulants)))):
            break
        peak_m, values = _refine(voxels, sweeps, cells)
        # Turn the modes so that the first is this point's motion and the others are free of it.
        turn = np.linalg.qr(values[:, None], mode="complete")[0]
        time_vectors, images = time_vectors @ turn, turn.conj().T @ images
        sweeps = np.tensordot(turn.conj().T, sweeps, 1)
        power = float(np.sum(abs(values) ** 2))
        # The share of this time vector's power which comes from here: 1 for a point.
        focus = power / float(sweeps[0].size * np.sum(abs(sweeps[0]) ** 2))
        is_false = focus < _LEAST_FOCUS or _is_drift(sweeps[0], still)
        position_m, blob = _blob(voxels, images, peak_m)
        yield Detection(position_m, power * motion.scale**2, blob, time_vectors[:, 0], is_false)
        time_vectors, sweeps, images = time_vectors[:, 1:], sweeps[1:], images[1:]


def peaks(cube: Singles) -> Integers:
    """The cells that may be the true place of the strongest source, by CFAR."""
    floor = _CANDIDATE_SHARE * float(cube.max())
    return region_peaks(cube, floor, _CFAR_FACTOR, _CFAR_GUARD, _CFAR_REACH)[:_MOST_CANDIDATES]


def _refine(
    voxels: Voxels, sweeps: SingleComplexes, cells: Integers
) -> tuple[Floats, SingleComplexes]:
    """The point that moves most in or about these cells, and the image of each mode there."""
    points_m = voxels.around(cells)
    close = voxels.images(sweeps, points_m)
    ahead = points_m[:, 1] / np.maximum(np.linalg.norm(points_m, axis=1), 1e-9)
    favour = abs(ahead) ** _AHEAD_EXPONENT / (1 + (points_m[:, 2] / _LEVEL_M) ** 2)
    best = np.argmax(np.sum(abs(close) ** 2, axis=0) * favour)
    return points_m[best], close[:, best]


def _blob(voxels: Voxels, images: SingleComplexes, peak_m: Floats) -> tuple[Floats, Singles]:
    """The centroid and the image of what moves as the first mode about its peak."""
    near = voxels.within(peak_m, _BLOB_M)
    powers = abs(images[:, near]).astype(float) ** 2
    own = powers[0] ** 2 / powers.sum(axis=0)
    blob = np.zeros(len(voxels.points_m), np.float32)
    blob[near] = shares = own / own.max()
    weights = np.maximum(shares - _CENTROID_SHARE, 0)
    return np.average(voxels.points_m[near], axis=0, weights=weights), blob


def _is_drift(shape: SingleComplexes, still: SingleComplexes) -> bool:
    """Whether the change is mostly a faint copy of the whole still scene."""
    shape_size, still_size = np.linalg.norm(shape), np.linalg.norm(still)
    faint = shape_size < _MOST_DRIFT * still_size
    return bool(faint and abs(np.vdot(still, shape)) ** 2 > (shape_size * still_size) ** 2 / 2)
