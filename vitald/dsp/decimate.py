"""Anti-aliased decimation of a stream."""

from functools import cache

import numpy as np

from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.jit import kernel

# Taps per output sample. With the Kaiser window below: flat to 0.8 of the new Nyquist frequency,
# 50 dB down from 1.2 of it, and a delay of 8 output samples.
_TAPS_PER_OUTPUT = 16
_KAISER_BETA = 4.5


class Decimator:
    """Keeps every `factor`-th sample of each channel, whatever the lengths it is fed."""

    def __init__(self, factor: int) -> None:
        self.factor = factor
        self._taps = _low_pass(factor)
        self._pending: Complexes | None = None

    def feed(self, samples: Complexes) -> Complexes:
        """Shape `(channels, n)` in, `(channels, about n / factor)` out."""
        if self.factor == 1 or not samples.shape[1]:
            return samples
        if self._pending is None:
            # As if the first value had always been there: a step would ring like a movement.
            start = samples[:, : self.factor].mean(axis=1, keepdims=True)
            self._pending = np.repeat(start, len(self._taps) - 1, axis=1)
        joined = np.concatenate((self._pending, samples), axis=1, dtype=np.complex128)
        kept = _filter_every(np.ascontiguousarray(joined), self._taps, self.factor)
        self._pending = joined[:, kept.shape[1] * self.factor :].copy()
        return kept


@cache
def _low_pass(factor: int) -> Floats:
    half = _TAPS_PER_OUTPUT * factor // 2
    taps: Floats = np.sinc(np.arange(-half, half + 1) / factor)
    taps *= np.kaiser(len(taps), _KAISER_BETA)
    taps /= taps.sum()
    return taps


@kernel("c16[:, ::1](c16[:, ::1], f8[::1], i8)", fastmath=True)
def _filter_every(samples: Complexes, taps: Floats, factor: int) -> Complexes:
    count = max(0, (samples.shape[1] - len(taps)) // factor + 1)
    kept = np.empty((samples.shape[0], count), np.complex128)
    for channel in range(samples.shape[0]):
        for index in range(count):
            span = samples[channel, index * factor : index * factor + len(taps)]
            real = imag = 0.0
            for tap in range(len(taps)):
                real += taps[tap] * span[tap].real
                imag += taps[tap] * span[tap].imag
            kept[channel, index] = complex(real, imag)
    return kept
