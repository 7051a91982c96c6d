"""Anti-aliased decimation of audio, in NumPy alone."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drivers.base import Samples

# Heart sounds reach to 80 Hz, and mains hum at 100 or 120 Hz must stay where it can be filtered.
LOWEST_RATE_HZ = 400
# Flat to a quarter of the new rate, and 85 dB down wherever a tone would fold into that band.
_TAPS_PER_OUTPUT = 12
_KAISER_BETA = 9.0


def decimation_factor(rate_hz: int) -> int:
    """The largest that keeps `LOWEST_RATE_HZ`, or a near one that leaves a whole rate."""
    largest = max(1, rate_hz // LOWEST_RATE_HZ)
    factors = range(largest, largest // 2, -1)
    return next((factor for factor in factors if rate_hz % factor == 0), largest)


class AudioDecimator:
    """Gives the same output however the input is cut, and none until the filter is full."""

    def __init__(self, factor: int, channels: int) -> None:
        self._factor = factor
        length = _TAPS_PER_OUTPUT * factor
        taps = np.sinc((np.arange(length) - (length - 1) / 2) / factor)
        taps *= np.kaiser(length, _KAISER_BETA)
        self._taps = taps / taps.sum()
        self._pending = np.empty((channels, 0))

    def feed(self, samples: Samples) -> Samples:
        """Shape `(n, channels)` in, `(about n / factor, channels)` out."""
        joined = np.concatenate((self._pending, samples.T), axis=1)
        if joined.shape[1] < len(self._taps):
            self._pending = joined
            return np.empty((0, len(joined)))
        spans = sliding_window_view(joined, len(self._taps), axis=1)[:, :: self._factor]
        self._pending = joined[:, spans.shape[1] * self._factor :]
        kept: Samples = np.einsum("cnt,t->nc", spans, self._taps)
        return kept
