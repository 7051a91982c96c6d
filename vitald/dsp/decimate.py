"""Anti-aliased decimation of a stream."""

import numpy as np

from drivers.links import decimator
from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.jit import kernel

# Taps per output sample. With the Kaiser window below: flat to 0.8 of the new Nyquist frequency,
# 50 dB down from 1.2 of it, and a delay of 8 output samples.
_TAPS_PER_OUTPUT = 16
_KAISER_BETA = 4.5


class Decimator(decimator.Decimator):
    """Keeps every `factor`-th sample of each channel, from the first on."""

    def __init__(self, factor: int) -> None:
        super().__init__(factor, _TAPS_PER_OUTPUT, _KAISER_BETA)

    def feed(self, samples: Complexes) -> Complexes:
        if self.factor == 1 or not samples.shape[1]:
            return samples
        if self._pending is None:
            # As if the first value had always been there: a step would ring like a movement.
            start = samples[:, : self.factor].mean(axis=1, keepdims=True)
            self._pending = np.repeat(start, len(self._taps) - 1, axis=1)
        return super().feed(samples)

    def _filter(self, joined: Complexes) -> Complexes:
        return _filter_every(np.ascontiguousarray(joined, np.complex128), self._taps, self.factor)


@kernel("c16[:, ::1](c16[:, ::1], f8[::1], i8)")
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
