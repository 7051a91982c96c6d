"""Where things move: Li's cumulant image and CFAR, taken one source at a time.

Sidelobes, grating lobes and reflections off the walls can be nearly as strong as the person who
causes them, but they move in step with that person. So once the strongest spot is found, its course
in time is taken out of every voxel, and they all go with it. What remains is searched again.
"""

from dataclasses import dataclass

import numpy as np

from vitald.dsp.arrays import Complexes, Floats, Integers, SingleComplexes, Singles
from vitald.dsp.cumulant import fourth_cumulant
from vitald.dsp.regions import region_peaks
from vitald.radars.imaging.motion import Motion
from vitald.radars.imaging.voxels import Glow, Voxels

BODY_M = 0.33
"""Spots closer than this are one body. People who sit side by side are 0.5 m apart."""

# Calibrated on images of pure noise, of which under one in a hundred passes.
_CFAR_FACTOR = 800.0
_CFAR_GUARD, _CFAR_REACH = 2, 8
# A voxel that straddles the true peak can read this much lower than a grating lobe does.
_RIVAL_SHARE = 0.1
_MOST_RIVALS = 6
# A near tie between a lobe and its grating lobe goes to the one more ahead, and more level.
_AHEAD_EXPONENT = 0.5
_LEVEL_M = 2.0
# A body speckles, so its position is not its peak but the centroid of what lies this near the peak
# and above this share of its power.
_GLOW_M = 0.45
_CENTROID_SHARE = 0.2
# A breath of 1 mm changes an echo at 1 GHz by three times this.
_MOST_DRIFT = 0.005


@dataclass(frozen=True, eq=False)
class Spot:
    """A place whose motion no stronger spot explains. Powers are in the unit of the frames."""

    position_m: Floats
    glow: Glow
    course: Complexes
    """Of length 1, and orthogonal to the courses of the spots before it."""
    power: float
    """Of that course, here."""
    focus: float
    """The share of that course's power which comes from here: 1 for a point."""
    drift: bool
    """All that happens is that the radar's gain or phase wanders, and furniture with it."""


def find_spots(voxels: Voxels, motion: Motion, most: int | None = None) -> list[Spot]:
    """The spots in the order found, strongest first."""
    sweeps = voxels.sweeps(motion.shapes)
    still = voxels.sweeps(motion.still[None])[0]
    images = voxels.images(sweeps)
    courses = motion.courses
    spots: list[Spot] = []
    while len(cells := peaks(_cumulant_cube(voxels, courses, images))):
        peak_m, values = _look_closely(voxels, sweeps, cells)
        # Turn the modes so that the first is this point's course and the others are free of it.
        turn = np.linalg.qr(values[:, None], mode="complete")[0]
        courses, images = courses @ turn, turn.conj().T @ images
        sweeps = np.tensordot(turn.conj().T, sweeps, 1)
        power = float(np.sum(abs(values) ** 2))
        glow = _glow(voxels, images, peak_m)
        weights = np.maximum(glow.shares - _CENTROID_SHARE, 0)
        spots.append(
            Spot(
                position_m=np.average(voxels.points_m[glow.voxels], axis=0, weights=weights),
                glow=glow,
                course=courses[:, 0],
                power=power * motion.scale**2,
                focus=power / float(sweeps[0].size * np.sum(abs(sweeps[0]) ** 2)),
                drift=_is_drift(sweeps[0], still),
            )
        )
        if len(sweeps) == 1 or len(spots) == most:
            break
        courses, sweeps, images = courses[:, 1:], sweeps[1:], images[1:]
    return spots


def peaks(cube: Singles) -> Integers:
    """The cells that may be the true place of the strongest source, by CFAR."""
    floor = _RIVAL_SHARE * float(cube.max())
    return region_peaks(cube, floor, _CFAR_FACTOR, _CFAR_GUARD, _CFAR_REACH)[:_MOST_RIVALS]


def _cumulant_cube(voxels: Voxels, courses: Complexes, images: SingleComplexes) -> Singles:
    return voxels.cube(abs(fourth_cumulant(np.ascontiguousarray(courses, np.complex64), images)))


def _look_closely(
    voxels: Voxels, sweeps: SingleComplexes, cells: Integers
) -> tuple[Floats, SingleComplexes]:
    """The point that moves most in or about these cells, and the image of each mode there."""
    points_m = voxels.around(cells)
    close = voxels.images(sweeps, points_m)
    ahead = points_m[:, 1] / np.maximum(np.linalg.norm(points_m, axis=1), 1e-9)
    favour = abs(ahead) ** _AHEAD_EXPONENT / (1 + (points_m[:, 2] / _LEVEL_M) ** 2)
    best = np.argmax(np.sum(abs(close) ** 2, axis=0) * favour)
    return points_m[best], close[:, best]


def _glow(voxels: Voxels, images: SingleComplexes, peak_m: Floats) -> Glow:
    """What moves as the first mode about its peak."""
    near = voxels.within(peak_m, _GLOW_M)
    powers = abs(images[:, near]).astype(float) ** 2
    own = powers[0] ** 2 / powers.sum(axis=0)
    return Glow(near, own / own.max())


def _is_drift(shape: SingleComplexes, still: SingleComplexes) -> bool:
    """Whether the change is mostly a faint copy of the whole still scene."""
    shape_size, still_size = np.linalg.norm(shape), np.linalg.norm(still)
    faint = shape_size < _MOST_DRIFT * still_size
    return bool(faint and abs(np.vdot(still, shape)) ** 2 > (shape_size * still_size) ** 2 / 2)
