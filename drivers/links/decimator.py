"""Anti-aliased decimation of a stream."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drivers.base import Samples


class Decimator:
    """Gives the same output however the input is cut, and none until the filter is full."""

    def __init__(self, factor: int, taps_per_output: int, kaiser_beta: float) -> None:
        self.factor = factor
        half = taps_per_output * factor // 2
        taps = np.sinc(np.arange(-half, half + 1) / factor) * np.kaiser(2 * half + 1, kaiser_beta)
        self._taps: Samples = taps / taps.sum()
        self._pending: Samples | None = None

    def feed(self, samples: Samples) -> Samples:
        """Shape `(channels, n)` in, `(channels, about n / factor)` out."""
        pending = samples[:, :0] if self._pending is None else self._pending
        joined = np.concatenate((pending, samples), 1, dtype=np.result_type(samples, self._taps))
        kept = self._filter(joined) if joined.shape[1] >= len(self._taps) else joined[:, :0]
        self._pending = joined[:, kept.shape[1] * self.factor :].copy()
        return kept

    def _filter(self, joined: Samples) -> Samples:
        spans = sliding_window_view(joined, len(self._taps), axis=1)[:, :: self.factor]
        kept: Samples = np.einsum("cnt,t->cn", spans, self._taps)
        return kept
