"""Variational mode decomposition (Dragomiretskiy and Zosso, 2014)."""

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.jit import kernel

_MOST_ROUNDS = 498


def vmd(
    signal: Floats, starts: Floats, alpha: float, tolerance: float = 1e-7
) -> tuple[Floats, Floats]:
    """The modes, a row for each of `starts`, and their centres. Frequencies are cycles a sample.

    A mode falls to half at `alpha ** -0.5` from its centre. The modes need not add up to the
    signal (no dual ascent), which is the form of the method that tolerates noise.
    """
    count = len(signal)
    spectrum = np.fft.rfft(np.concatenate((signal, signal[::-1])))[:count]
    # The spectrum of a mirrored signal is real but for a known delay, and every update multiplies
    # by a real gain, so the rounds need no complex arithmetic.
    delay = np.exp(0.5j * np.pi / count * np.arange(count))
    cosines = np.ascontiguousarray((spectrum * delay.conj()).real)
    centres = np.array(starts, dtype=np.float64)
    bands = _share_out(cosines, centres, alpha, 2 * count * tolerance)
    return np.fft.irfft(bands * delay, 2 * count)[:, :count], centres


@kernel("f8[:, ::1](f8[::1], f8[::1], f8, f8)")
def _share_out(left: Floats, centres: Floats, alpha: float, tolerance: float) -> Floats:
    """Move the spectrum in `left` into the modes, and each of `centres` to its mode's centroid."""
    frequencies = np.arange(len(left)) * (0.5 / len(left))
    bands = np.zeros((len(centres), len(left)))
    for _ in range(_MOST_ROUNDS):
        change = 0.0
        for mode in range(len(centres)):
            band, centre = bands[mode], centres[mode]
            power = moment = 0.0
            for line in range(len(left)):
                offered = left[line] + band[line]
                taken = offered / (1 + alpha * (frequencies[line] - centre) ** 2)
                change += (taken - band[line]) ** 2
                power += taken * taken
                moment += taken * taken * frequencies[line]
                band[line], left[line] = taken, offered - taken
            if power > 0:
                centres[mode] = moment / power
        if change <= tolerance:
            break
    return bands
