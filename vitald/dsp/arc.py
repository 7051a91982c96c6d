"""The arc that a moving reflector traces about the static part of an echo."""

import numpy as np

from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.jit import kernel, part

# A straight stroke is treated as a circle this many times larger than the stroke.
_FARTHEST_CENTRE = 300.0
# Scatter about the fitted circle below which it is surely the arc, and above which it is not.
_CLEAN_SCATTER, _CLOUD_SCATTER = 0.1, 0.3
# A stroke is seen from this many times its own spread, where its phase is linear in the motion.
_AFAR = 30


@part
def centroid(points: Complexes) -> complex:
    x = y = 0.0
    for index in range(len(points)):
        x, y = x + points[index].real, y + points[index].imag
    return complex(x / len(points), y / len(points))


@kernel("Tuple((c16, f8))(c16[::1])")
def fit_circle(points: Complexes) -> tuple[complex, float]:
    """Taubin's fit, which short arcs do not bias: the centre, and the scatter about the circle.

    The scatter is the root mean square distance from the circle, over that from the points' mean.
    """
    mean = centroid(points)
    xx = yy = xy = xz = yz = zz = 0.0
    for index in range(len(points)):
        x, y = (points[index] - mean).real, (points[index] - mean).imag
        z = x * x + y * y
        xx, yy, xy = xx + x * x, yy + y * y, xy + x * y
        xz, yz, zz = xz + x * z, yz + y * z, zz + z * z
    total = xx + yy
    if not total > 0:
        return mean, 1.0
    # In units of the spread, so that the fit does not depend on the scale of the data.
    spread = np.sqrt(total / len(points))
    xx, yy, xy = xx / total, yy / total, xy / total
    xz, yz = xz / (2 * total * spread), yz / (2 * total * spread)
    zz = (zz / (total * spread**2) - 1) / 4
    # The least eigenvalue of the moment matrix, by Newton's method from below.
    trace = 1 + zz
    minors = xx * yy + zz - xy * xy - xz * xz - yz * yz
    determinant = zz * (xx * yy - xy * xy) - xz * (xz * yy - xy * yz) + yz * (xz * xy - xx * yz)
    least = 0.0
    for _ in range(12):
        slope = (3 * least - 2 * trace) * least + minors
        if slope > 1e-12:
            least -= (((least - trace) * least + minors) * least - determinant) / slope
    a, b, c = zz - least, xx - least, yy - least
    # Every row of the adjugate lies along the eigenvector; the longest is the most precise.
    bend, normal = b * c - xy * xy, complex(xy * yz - xz * c, xz * xy - b * yz)
    longest = bend
    if a * c - yz * yz > longest:
        longest = a * c - yz * yz
        bend, normal = xy * yz - xz * c, complex(longest, xz * yz - a * xy)
    if a * b - xz * xz > longest:
        bend, normal = xz * xy - b * yz, complex(xz * yz - a * xy, a * b - xz * xz)
    bend = np.copysign(max(abs(bend), abs(normal) / _FARTHEST_CENTRE, 1e-30), bend)
    return mean - spread / bend * normal, np.sqrt(max(least, 0.0))


@part
def turns_about(points: Complexes, centre: complex) -> tuple[Complexes, Floats, Floats]:
    """Each point times the conjugate of the one before, the angle of that, and the geometric mean
    of the two radii. The first repeats the second.
    """
    count = len(points)
    turns, steps, radii = np.zeros(count, np.complex128), np.zeros(count), np.zeros(count)
    for index in range(count - 1):
        later = np.uint64(index + 1)
        before, point = points[index] - centre, points[later] - centre
        x = point.real * before.real + point.imag * before.imag
        y = point.imag * before.real - point.real * before.imag
        size = np.sqrt(x * x + y * y)
        # The library's arctangent does not vectorise. Halving the angle twice leaves a tangent
        # under 0.42, for which this series is good to 1e-6 rad.
        half = y / (size + abs(x) + 1e-300)
        quarter = half / (1 + np.sqrt(1 + half * half))
        series = 0.0
        for odd in range(15, 0, -2):
            series = 1 / odd - quarter * quarter * series
        angle = 4 * quarter * series
        turns[later], radii[later] = complex(x, y), np.sqrt(size)
        steps[later] = angle if x >= 0 else (np.pi if y >= 0 else -np.pi) - angle
    if count > 1:
        turns[0], steps[0], radii[0] = turns[1], steps[1], radii[1]
    return turns, steps, radii


@kernel("f8[::1](c16[::1], c16, b1)")
def travel(points: Complexes, centre: complex, along_arc: bool) -> Floats:
    """Round the centre from the first point: in radians, or `along_arc` in the echo's units.

    Unlike the phase, that distance hardly depends on how far off the centre is, and it makes
    little of the moments when the echo fades and the phase slips.
    """
    _, steps, radii = turns_about(points, centre)
    total = 0.0
    for index in range(len(steps)):
        if index:
            total += steps[index] * radii[index] if along_arc else steps[index]
        steps[index] = total
    return steps


def unwrapped_phase(centred: Complexes) -> Floats:
    """Radians from the first point, as the sum of each step's angle: extended DACM.

    The textbook step, (I dQ - Q dI) / (I² + Q²), is the sine of that angle, so it falls short when
    the echo moves fast.
    """
    return travel(centred, 0j, False)


@part
def moments(points: Complexes) -> tuple[complex, float, complex]:
    """The mean, and about it the mean of |z|² and of z². The last points along the long axis."""
    mean, share, xx, yy, xy = centroid(points), 1 / len(points), 0.0, 0.0, 0.0
    for index in range(len(points)):
        x, y = (points[index] - mean).real, (points[index] - mean).imag
        xx, yy, xy = xx + x * x * share, yy + y * y * share, xy + x * y * share
    return mean, xx + yy, complex(xx - yy, 2 * xy)


@part
def mean_radius(points: Complexes, centre: complex) -> float:
    total = 0.0
    for index in range(len(points)):
        point = points[index] - centre
        total += np.sqrt(point.real**2 + point.imag**2)
    return total / len(points)


@part
def static_part(echo: Complexes, fitted: int, thin: float) -> complex:
    """By the newest `fitted` points; or failing that, a point from which the motion is well seen.

    A cloud counts as a stroke if it is `thin`, from 0 (round) to 1 (a line).
    """
    newest = echo[max(0, len(echo) - fitted) :]
    centre, scatter = fit_circle(newest)
    if scatter < _CLEAN_SCATTER:
        return centre
    mean, power, squares = moments(newest)
    encloses, length = abs(centre - mean) < np.sqrt(2 * power), abs(squares)
    if length > thin * power and (encloses or scatter > _CLOUD_SCATTER):
        # A short stroke, widened by noise or by parts that lag. Look at it from afar and aside.
        along = np.sqrt(max(length + squares.real, 0.0) / 2)
        across = np.copysign(np.sqrt(max(length - squares.real, 0.0) / 2), squares.imag)
        return mean + complex(-_AFAR * across, _AFAR * along)
    # Several parts of the body, each at its own phase, average out about the static part.
    return centroid(echo) if scatter > _CLOUD_SCATTER else centre
