"""How well each beat matches the others when it is shifted by a fraction of a sample."""

from functools import lru_cache

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.dsp.beat_statistics import SIGN, TIME, TRUST
from vitald.dsp.jit import part
from vitald.dsp.sums import weighted_sums

# A beat is looked for this far to either side of where the rhythm put it.
REACH_S, SHIFTS = 0.036, 25
# The whole beat is matched but for this share at each end, where the neighbours intrude.
_TAPER = 0.15
_TINY = 1e-12


@lru_cache(maxsize=32)
def harmonic_basis(length: int, rate_hz: float, highest_hz: float) -> tuple[Floats, Floats]:
    """A tapered Fourier transform to a beat's harmonics, and how each shift turns them back.

    Both are flat matrices, with real and imaginary parts in turn.
    """
    orders, ages = np.arange(1.0, max(1, int(highest_hz / rate_hz * length)) + 1), np.arange(length)
    taper = np.minimum(1, np.minimum(ages + 0.5, length - ages - 0.5) / (_TAPER * length))
    shifts = np.linspace(-REACH_S, REACH_S, SHIFTS) * rate_hz
    waves, turns = (np.exp(-2j * np.pi / length * np.outer(at, orders)) for at in (ages, shifts))
    return (taper[:, None] * waves).view(float).ravel(), turns.view(float).T.ravel()


@part
def match_beats(
    signal: Floats, signed: bool, table: Floats, transform: Floats, turns: Floats
) -> tuple[Floats, Floats]:
    """The log likelihood of each beat and shift; and how badly each beat fits unshifted."""
    count, width = len(table), len(turns) // SHIFTS
    length, weight = len(transform) // width, _TINY
    spectra, others = np.zeros((count, width)), np.zeros((count, width))
    total, noise, power = np.zeros(width), np.zeros(width // 2), np.zeros(width // 2)
    for beat in range(count):
        whole, own = int(table[beat, TIME]), spectra[beat]
        weighted_sums(own, signal[whole : whole + length], transform, width)
        angle = 2 * np.pi / length * (table[beat, TIME] - whole)
        cosine, sine = np.cos(angle), np.sin(angle)
        x, y = -1.0 if signed and table[beat, SIGN] < 0 else 1.0, 0.0
        for at in range(0, width, 2):
            x, y = x * cosine - y * sine, x * sine + y * cosine
            own[at], own[at + 1] = own[at] * x - own[at + 1] * y, own[at] * y + own[at + 1] * x
        weight += table[beat, TRUST] ** 2
        for at in range(width):
            total[at] += table[beat, TRUST] ** 2 * own[at]
    for beat in range(count):
        share = table[beat, TRUST] ** 2
        for at in range(width):
            others[beat, at] = other = (total[at] - share * spectra[beat, at]) / (weight - share)
            noise[at >> 1] += ((spectra[beat, at] - other) ** 2 + _TINY / 2) / count
            power[at >> 1] += (other * other + _TINY / 2) / count
    scores, misfits = np.zeros((count, SHIFTS)), np.zeros(count)
    for beat in range(count):
        for at in range(0, width, 2):
            x, y, level = spectra[beat, at], spectra[beat, at + 1], noise[at >> 1]
            u, v = others[beat, at], others[beat, at + 1]
            misfits[beat] += (1 + ((x - u) ** 2 + (y - v) ** 2) / level) / width
            # A harmonic that hardly stands out of the noise would only add its own.
            gain = max(2 * (1 - level / count / power[at >> 1]) / level, 0.0)
            total[at], total[at + 1] = gain * (x * u + y * v), gain * (y * u - x * v)
        for at in range(width):
            total[at] /= misfits[beat]
        weighted_sums(scores[beat], total, turns, SHIFTS)
    return scores, misfits
