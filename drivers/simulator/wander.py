"""Random motion that is a pure function of time."""

from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Wander:
    """A sum of sines of random phase, with a root mean square of 1."""

    def __init__(self, rng: np.random.Generator, frequencies_hz: Floats, weights: Floats) -> None:
        self._amplitudes = weights * np.sqrt(2 / np.sum(weights**2))
        self._frequencies_hz = frequencies_hz
        self._phases = rng.uniform(0, 2 * np.pi, len(frequencies_hz))
        self.peak = float(self._amplitudes.sum())

    @classmethod
    def pink(cls, rng: np.random.Generator, low_hz: float, high_hz: float, sines: int = 8) -> Self:
        """Stronger at the slow end of the band, as natural drifts are."""
        frequencies_hz = np.exp(rng.uniform(np.log(low_hz), np.log(high_hz), sines))
        return cls(rng, frequencies_hz, 1 / frequencies_hz)

    def at(self, times_s: Floats) -> Floats:
        angles = 2 * np.pi * times_s[:, None] * self._frequencies_hz + self._phases
        values: Floats = (np.sin(angles) * self._amplitudes).sum(axis=1)
        return values


class Loop:
    """Columns of motion that are drawn once, and that repeat long after any window has passed."""

    RATE_HZ = 64
    LENGTH = 1 << 15

    def __init__(self, table: Floats) -> None:
        self._table = np.vstack((table, table[:1]))

    @classmethod
    def noise(
        cls, rng: np.random.Generator, gain: Callable[[Floats], Floats], columns: int
    ) -> Self:
        """Gaussian, with a root mean square of 1 and this amplitude at each frequency in Hz."""
        frequencies_hz = np.linspace(0, cls.RATE_HZ / 2, cls.LENGTH // 2 + 1)[1:]
        spectra = np.zeros((columns, cls.LENGTH // 2 + 1), np.complex128)
        white = rng.standard_normal((columns, cls.LENGTH)).view(np.complex128)
        spectra[:, 1:] = white * gain(frequencies_hz)
        table = np.fft.irfft(spectra).T
        return cls(table / table.std(axis=0))

    def at(self, times_s: Floats) -> Floats:
        """Shape `(times, columns)`."""
        whole, part = np.divmod(times_s * self.RATE_HZ, 1)
        before = whole.astype(int) % self.LENGTH
        start = self._table[before]
        values: Floats = start + part[:, None] * (self._table[before + 1] - start)
        return values


def smooth_step(progress: Floats) -> Floats:
    """From 0 to 1 as `progress` goes from 0 to 1, starting and ending at rest."""
    return 0.5 - 0.5 * np.cos(np.pi * np.clip(progress, 0, 1))
