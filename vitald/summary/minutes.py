"""A minute of readings in one row."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from vitald.reading import Reading, Status
from vitald.summary.stays import VITALS, presence_of

# Fewer seconds with a value than this do not speak for a minute.
_LEAST_VALUES = 10


@dataclass(frozen=True)
class Minute:
    """Seconds in each state, and the medians of the main subject."""

    present_s: int
    away_s: int
    moving_s: int
    pause_s: int
    heart_rate: float | None
    respiration_rate: float | None
    hrv_rmssd_ms: float | None


def sum_up_minute(readings: Sequence[Reading]) -> Minute:
    present = [reading for reading in readings if presence_of(reading)]
    medians = {}
    for name in VITALS:
        values = [value for reading in present if (value := getattr(reading, name)) is not None]
        medians[name] = round(median(values), 1) if len(values) >= _LEAST_VALUES else None
    return Minute(
        present_s=len(present),
        away_s=sum(presence_of(reading) is False for reading in readings),
        moving_s=sum(reading.status == Status.MOVING for reading in present),
        pause_s=sum(reading.status == Status.BREATHING_PAUSE for reading in present),
        **medians,
    )
