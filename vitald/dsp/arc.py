"""The arc that a moving reflector traces about the static part of an echo."""

import numpy as np

from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.jit import kernel

# A straight stroke is treated as a circle this many times larger than the stroke.
_FARTHEST_CENTRE = 300.0


@kernel("Tuple((c16, f8))(c16[::1])", fastmath=True)
def fit_circle(points: Complexes) -> tuple[complex, float]:
    """Taubin's fit, which short arcs do not bias: the centre, and the scatter about the circle.

    The scatter is the root mean square distance from the circle, over that from the points' mean.
    """
    mean = 0j
    for point in points:
        mean += point
    mean = complex(mean.real / len(points), mean.imag / len(points))
    xx = yy = xy = xz = yz = zz = 0.0
    for point in points:
        x, y = (point - mean).real, (point - mean).imag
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


@kernel("c16[::1](c16[::1])", fastmath=True)
def turns(centred: Complexes) -> Complexes:
    """Each point times the conjugate of the one before. The first repeats the second."""
    result = np.empty(len(centred), np.complex128)
    for index in range(len(centred) - 1):
        before, point = centred[index], centred[np.uint64(index + 1)]
        result[np.uint64(index + 1)] = point * complex(before.real, -before.imag)
    if len(centred):
        result[0] = result[1] if len(centred) > 1 else 0j
    return result


@kernel("Tuple((f8[::1], f8[::1]))(c16[::1])", fastmath=True)
def steps_and_radii(turns: Complexes) -> tuple[Floats, Floats]:
    """The angle of each turn, and the geometric mean of the two radii that made it."""
    steps, radii = np.empty(len(turns)), np.empty(len(turns))
    for index in range(len(turns)):
        x, y = turns[index].real, turns[index].imag
        size = np.sqrt(x * x + y * y)
        radii[index] = np.sqrt(size)
        # The library's arctangent does not vectorise. Halving the angle twice leaves a tangent
        # under 0.42, for which this series is good to 1e-6 rad.
        half = y / (size + abs(x) + 1e-300)
        quarter = half / (1 + np.sqrt(1 + half * half))
        series = 0.0
        for odd in range(15, 0, -2):
            series = 1 / odd - quarter * quarter * series
        angle = 4 * quarter * series
        steps[index] = angle if x >= 0 else (np.pi if y >= 0 else -np.pi) - angle
    return steps, radii


def unwrapped_phase(centred: Complexes) -> Floats:
    """Arctangent demodulation, in radians from the first point."""
    return _added_up(steps_and_radii(turns(centred))[0])


def path_along_arc(centred: Complexes) -> Floats:
    """Distance travelled round the centre, in the echo's units.

    Unlike the phase it hardly depends on how far off the centre is, and it makes little of the
    moments when the echo fades and the phase slips.
    """
    steps, radii = steps_and_radii(turns(centred))
    steps *= radii
    return _added_up(steps)


@kernel("f8[::1](f8[::1])")
def _added_up(steps: Floats) -> Floats:
    """In place, from zero at the first."""
    total = 0.0
    for index in range(len(steps)):
        total += steps[index] if index else 0.0
        steps[index] = total
    return steps


@kernel("Tuple((c16, f8, c16))(c16[::1])", fastmath=True)
def moments(points: Complexes) -> tuple[complex, float, complex]:
    """The mean, and about it the mean of |z|² and of z². The last points along the long axis."""
    share = 1 / len(points)
    mean_x = mean_y = xx = yy = xy = 0.0
    for point in points:
        mean_x, mean_y = mean_x + point.real * share, mean_y + point.imag * share
    for point in points:
        x, y = point.real - mean_x, point.imag - mean_y
        xx, yy, xy = xx + x * x * share, yy + y * y * share, xy + x * y * share
    return complex(mean_x, mean_y), xx + yy, complex(xx - yy, 2 * xy)


@kernel("f8(c16[::1], i8)", fastmath=True)
def mean_radius(centred: Complexes, step: int) -> float:
    """Of every `step`-th point."""
    total = 0.0
    for index in range(0, len(centred), step):
        x, y = centred[index].real, centred[index].imag
        total += np.sqrt(x * x + y * y)
    return total / ((len(centred) + step - 1) // step)
