"""Multiresolution by the maximal overlap discrete wavelet transform, for signals of any length."""

from functools import cache

import numpy as np
import pywt

from vitald.dsp.arrays import Floats
from vitald.dsp.jit import kernel


def mra(signal: Floats, levels: int, wavelet: str = "sym4", *, periodic: bool = False) -> Floats:
    """Zero-phase bands `(levels + 1, n)` that add up to the signal: finest first, smooth last.

    Row j holds about `rate / 2**(j + 2)` to `rate / 2**(j + 1)`. The ends are mirrored, so that
    old samples do not wrap around on to the newest, unless `periodic`.
    """
    return resolve(np.ascontiguousarray(signal, float), levels, half_band(wavelet), periodic)


@cache
def half_band(wavelet: str) -> Floats:
    """The odd lags of the scaling filter's autocorrelation. Lag 0 is a half; even lags are zero.

    Analysis followed by synthesis is this one symmetric filter, so the multiresolution takes a
    single short pass a level, and each detail is the difference of two smooths.
    """
    low = np.array(pywt.Wavelet(wavelet).dec_lo) / np.sqrt(2)
    return np.correlate(low, low, "full")[len(low) :: 2].copy()


@kernel("f8[:, ::1](f8[::1], i8, f8[::1], b1)")
def resolve(signal: Floats, levels: int, odd_taps: Floats, periodic: bool) -> Floats:
    """`mra` for other kernels, with the taps of `half_band`."""
    count = len(signal)
    rows = np.empty((levels + 1, count))
    for index in range(count):
        rows[0, index] = signal[index]
    period = count if periodic else 2 * count
    for level in range(levels):
        detail, smooth = rows[level], rows[level + 1]
        reach = (2 * len(odd_taps) - 1) << level
        padded = np.empty(count + 2 * reach)
        source = -reach % period
        for index in range(len(padded)):
            padded[index] = detail[source if source < count else period - 1 - source]
            source = source + 1 if source + 1 < period else 0
        for index in range(count):
            smooth[index] = 0.5 * detail[index]
        for tap in range(len(odd_taps)):
            lag = (2 * tap + 1) << level
            before, after, weight = padded[reach - lag :], padded[reach + lag :], odd_taps[tap]
            for index in range(count):
                smooth[index] += weight * (before[index] + after[index])
        for index in range(count):
            detail[index] -= smooth[index]
    return rows
