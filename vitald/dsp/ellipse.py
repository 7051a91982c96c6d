"""Correction of I/Q imbalance, which squeezes an echo's circle into an ellipse."""

import numpy as np

from vitald.dsp.arrays import Complexes

# Axes in a ratio of about 1.8. No receiver is worse, so such a fit is of something else.
_FLATTEST = 0.55


def balanced(points: Complexes) -> Complexes | None:
    """The points mapped from their ellipse on to a circle about zero. Needs a long arc."""
    points = (points - points.mean()) / (points.std() or 1)
    squares = points**2
    terms = np.array([squares.real, squares.imag, points.real, points.imag, np.ones(len(points))])
    # |z|² = Re(conj(squeeze) z²) + Re(conj(shift) z) + constant
    fit = np.linalg.lstsq(terms @ terms.T, terms @ abs(points) ** 2, rcond=None)[0]
    squeeze, shift = complex(fit[0], fit[1]), complex(fit[2], fit[3])
    if abs(squeeze) > _FLATTEST:
        return None
    centred = points - (shift + squeeze * shift.conjugate()) / (2 * (1 - abs(squeeze) ** 2))
    circle: Complexes = centred - squeeze / (1 + np.sqrt(1 - abs(squeeze) ** 2)) * centred.conj()
    return circle
