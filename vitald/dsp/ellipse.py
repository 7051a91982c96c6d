"""Correction of I/Q imbalance, which squeezes an echo's circle into an ellipse."""

import math

import numpy as np

from vitald.dsp.arrays import Complexes

# Axes in a ratio of about 1.8. No receiver is worse, so such a fit is of something else.
_FLATTEST = 0.55
# Keeps the fit of a line or a point from failing.
_RIDGE = 1e-9 * np.eye(5)


def balanced(points: Complexes) -> Complexes | None:
    """The points mapped from their ellipse on to a circle about zero. Needs a long arc."""
    points = points - points.sum() / len(points)
    points *= 1 / (math.sqrt(np.vdot(points, points).real / len(points)) or 1)
    x, y = points.real, points.imag
    xx, yy = x * x, y * y
    terms = np.array((xx - yy, 2 * x * y, x, y, np.ones(len(x))))
    # |z|² = Re(conj(squeeze) z²) + Re(conj(shift) z) + constant
    fit = np.linalg.solve(terms @ terms.T + _RIDGE, terms @ (xx + yy)).tolist()
    squeeze, shift = complex(fit[0], fit[1]), complex(fit[2], fit[3])
    if abs(squeeze) > _FLATTEST:
        return None
    centred = points - (shift + squeeze * shift.conjugate()) / (2 * (1 - abs(squeeze) ** 2))
    circle: Complexes = centred - squeeze / (1 + math.sqrt(1 - abs(squeeze) ** 2)) * centred.conj()
    return circle
