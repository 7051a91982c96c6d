"""What a front end hands to the vitals."""

from dataclasses import dataclass

import numpy as np

from vitald.dsp.arrays import Complexes, Floats

# How much of the past an echo carries: three breaths at the slowest rate, and a little more.
HISTORY_S = 40.0
# The beat shows at up to 18 Hz, so front ends decimate no further than this.
MIN_ECHO_RATE_HZ = 36.0
# Changes over this time show a breath well, and drift hardly.
_LAG_S = 0.5


def decimation(rate_hz: float) -> int:
    """The factor by which a front end thins out samples that come this fast."""
    return max(1, int(rate_hz / MIN_ECHO_RATE_HZ))


@dataclass(slots=True)
class Echo:
    """The recent past of one place where there may be a person.

    The front end hands over the whole window every second, cut from its own history, so a change
    of range bin or voxel never puts a step into the signal. It is valid until the next second.
    """

    samples: Complexes
    """Shape `(channels, n)`, strongest channel first, newest sample last, up to `HISTORY_S`.

    Channels are bins, receivers or voxels. Static clutter may be left in: each channel traces an
    arc about an unknown centre.
    """
    rate_hz: float
    wavelength_m: float
    single_channel: bool = False
    """The radar has no Q: the imaginary part is zero, and the phase cannot be unwrapped."""

    def __post_init__(self) -> None:
        self.samples = np.ascontiguousarray(self.samples, complex)

    @property
    def duration_s(self) -> float:
        return float(self.samples.shape[1] / self.rate_hz)

    def activity(self) -> Floats:
        """The power of the strongest channel's changes in each second, oldest first."""
        lag, second = round(_LAG_S * self.rate_hz), round(self.rate_hz)
        changes = self.samples[0, lag:] - self.samples[0, :-lag]
        by_second = changes[len(changes) % second :].reshape(-1, second)
        powers: Floats = np.square(abs(by_second)).sum(axis=1)
        return powers
