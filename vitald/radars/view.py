"""What the radar sees right now, for people to look at. No rate is computed from these."""

from dataclasses import dataclass
from typing import TypeAlias

from vitald.dsp.arrays import Complexes, Floats
from vitald.vitals.waveforms import Waveforms


@dataclass(frozen=True)
class IqView:
    """The latest seconds of a CW echo. With a single channel the imaginary part is zero."""

    points: Complexes
    single_channel: bool


@dataclass(frozen=True)
class RangeView:
    """Motion against distance, in dB over the noise."""

    distances_m: Floats
    motion_db: Floats


@dataclass(frozen=True)
class MapView:
    """Motion seen from above, from 0 to 1, of shape `(len(y_m), len(x_m))`."""

    x_m: Floats
    y_m: Floats
    motion: Floats


RadarView: TypeAlias = IqView | RangeView | MapView


@dataclass(frozen=True)
class View:
    waveforms: tuple[Waveforms, ...]
    radar: RadarView | None
