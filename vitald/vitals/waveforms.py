"""A person's breathing and pulse, for people to look at."""

from dataclasses import dataclass

from vitald.dsp.arrays import Floats


@dataclass(frozen=True)
class Waveforms:
    """One person's latest half minute at most, newest sample last, in arbitrary units."""

    subject_id: int
    rate_hz: float
    breathing: Floats
    pulse: Floats
