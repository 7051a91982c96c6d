"""Phase by the extended differentiate-and-cross-multiply method (DACM)."""

import numpy as np

from vitald.dsp.arrays import Complexes, Floats


def dacm(centred: Complexes) -> Floats:
    """Radians turned about the origin since the first sample, along the last axis.

    The textbook step, (I dQ - Q dI) / (I² + Q²), is the sine of the angle turned, so it falls
    short when the echo moves fast. Here the cross product is set against the dot product instead,
    which is the same for small steps and exact up to half a turn.
    """
    phase = np.zeros(centred.shape)
    steps = np.angle(centred[..., 1:] * centred[..., :-1].conj())
    np.cumsum(steps, axis=-1, out=phase[..., 1:])
    return phase
