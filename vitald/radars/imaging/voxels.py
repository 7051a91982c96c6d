"""The voxels of the room, and images on them."""

import math

import numpy as np

from drivers.radar import LIGHT_M_PER_S
from vitald.dsp.arrays import Floats, Integers, SingleComplexes, Singles
from vitald.dsp.backprojection import BackProjector
from vitald.radars.imaging.aperture import Aperture
from vitald.radars.view import MapView

# This much resolves a chest, 0.2 m, in range. The middle of a wider band is enough to find people.
_WIDEST_BAND_HZ = 750e6
_LONGEST_STEP_M = 0.25
# The field of view: 64 degrees off the axis, and a storey above and below the array.
_WIDEST_SINE = 0.9
_HIGHEST_M = 1.8
# Bounds time and memory. An array that resolves more than this is sampled more coarsely.
_MOST_CELLS = 240_000
# Refining takes this many points to either side of a voxel, as far as the next voxel.
_CLOSE_POINTS = 3
_MAP_STEP_M = 0.1


class Voxels:
    """A grid in range and in the sines of the two angles, in which resolution is the same all over.

    There are two voxels to a resolution cell. An axis along which the array has no extent has one.
    """

    def __init__(self, aperture: Aperture) -> None:
        self._aperture = aperture
        off_centre_hz = abs(aperture.freqs_hz - np.median(aperture.freqs_hz))
        half_band_hz = max(_WIDEST_BAND_HZ / 2, np.unique(off_centre_hz)[:3].max())
        self._band = off_centre_hz <= half_band_hz
        freqs_hz = aperture.freqs_hz[self._band]
        self._projector = BackProjector(freqs_hz, aperture.longest_path_m)

        range_step_m = min(LIGHT_M_PER_S / (4 * np.ptp(freqs_hz)), _LONGEST_STEP_M)
        self._ranges_m = np.arange(range_step_m / 2, aperture.reach_m, range_step_m)
        extent_m = (np.ptp(aperture.tx_m, axis=0) + np.ptp(aperture.rx_m, axis=0))[[0, 2]]
        halves = 2 * _WIDEST_SINE * extent_m / aperture.wavelength_m
        surplus = len(self._ranges_m) * np.prod(2 * halves + 1) / _MOST_CELLS
        halves = np.rint(halves / math.sqrt(max(surplus, 1))).astype(int)
        self.resolves_angle = bool(halves.any())
        self._steps = np.r_[range_step_m, _WIDEST_SINE / np.maximum(halves, 1) * (halves > 0)]
        self._across, self._up = (
            np.arange(-half, half + 1) * step
            for half, step in zip(halves, self._steps[1:], strict=True)
        )
        ranges_m, across, up = np.ix_(self._ranges_m, self._across, self._up)
        self._used = (np.hypot(across, up) <= _WIDEST_SINE + 1e-9) & (
            abs(ranges_m * up) <= _HIGHEST_M
        )
        self.points_m = _cartesian(self._places(np.flatnonzero(self._used)))
        self._paths = self._paths_to(self.points_m)

    def sweeps(self, gated: SingleComplexes) -> SingleComplexes:
        """The part of the band that is imaged, scaled so that a point's image is its norm."""
        sweeps = self._aperture.ungate(gated)[..., self._band]
        return np.ascontiguousarray(sweeps) / math.sqrt(math.prod(sweeps.shape[1:]))

    def images(self, sweeps: SingleComplexes, points_m: Floats | None = None) -> SingleComplexes:
        """A row for each sweep, over the voxels or else over the given points."""
        paths = self._paths if points_m is None else self._paths_to(points_m)
        return np.stack([self._projector.image(sweep, *paths) for sweep in sweeps])

    def within(self, point_m: Floats, radius_m: float) -> Integers:
        """The voxels this near a point, or within two steps of it where the grid is coarse."""
        step_m = max(self._steps[0], float(np.linalg.norm(point_m)) * self._steps[1:].max())
        squares = np.square(self.points_m - point_m) @ np.ones(3)
        return np.flatnonzero(squares <= max(max(radius_m, 2 * step_m) ** 2, squares.min()))

    def cube(self, image: Singles) -> Singles:
        """The image by range, across and up, with 0 outside the field of view."""
        cube = np.zeros(self._used.shape, np.float32)
        cube[self._used] = image
        return cube

    def around(self, cells: Integers) -> Floats:
        """Close points about each flat index into the cube, in metres."""
        near = np.arange(-_CLOSE_POINTS, _CLOSE_POINTS + 1) / _CLOSE_POINTS
        axes = (np.unique(near * step) for step in self._steps)
        offsets = np.stack(np.meshgrid(*axes), -1).reshape(-1, 3)
        return _cartesian(self._places(cells)[:, None] + offsets).reshape(-1, 3)

    def from_above(self, images: list[Singles]) -> MapView:
        cube = self.cube(np.max([np.zeros(len(self.points_m), np.float32), *images], axis=0))
        y_m = np.arange(0, self._aperture.reach_m, _MAP_STEP_M)
        x_m = _MAP_STEP_M * np.arange(-(len(y_m) // 2), len(y_m) // 2 + 1, dtype=np.float64)
        ranges_m = np.maximum(np.hypot(x_m, y_m[:, None]), 1e-9)
        rows = (ranges_m / self._steps[0]).astype(int)
        columns = np.rint(np.interp(x_m / ranges_m, self._across, np.arange(len(self._across))))
        seen = (rows < len(cube)) & (abs(x_m) <= _WIDEST_SINE * ranges_m)
        plane = cube.max(axis=2)[np.minimum(rows, len(cube) - 1), columns.astype(int)] * seen
        return MapView(x_m, y_m, plane.astype(float) / (plane.max() or 1))

    def _places(self, cells: Integers) -> Floats:
        """The range and both sines of each flat index into the cube."""
        far, aside, high = np.unravel_index(cells, self._used.shape)
        return np.column_stack((self._ranges_m[far], self._across[aside], self._up[high]))

    def _paths_to(self, points_m: Floats) -> tuple[Singles, Singles]:
        out_m, back_m = self._aperture.path_lengths_m(points_m)
        return self._projector.legs(out_m), self._projector.legs(back_m)


def _cartesian(cells: Floats) -> Floats:
    ranges_m, across, up = np.moveaxis(cells, -1, 0)
    ahead = np.sqrt(np.maximum(1 - across**2 - up**2, 0))
    points_m: Floats = ranges_m[..., None] * np.stack((across, ahead, up), axis=-1)
    return points_m
