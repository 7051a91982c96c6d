"""What the daemon tells its outputs. They live on the event loop, so none may block."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from vitald.radars.view import View
from vitald.reading import Reading


class Update(NamedTuple):
    """One reading of one sensor: each second of signal, or of the clock during a fault."""

    sensor: str
    reading: Reading
    time: datetime
    """UTC."""
    view: View | None = None
    """Only while the page is being watched."""
    late: bool = False
    """Processing is catching up, so newer readings follow at once."""
    most_people: int | None = None
    """How many the monitor follows, once there is one."""


@dataclass(frozen=True)
class SensorHealth:
    fault: str | None
    lag_s: float
    """Signal that waits in the ring buffer."""
    lost_samples: int
    reconnects: int
    readings: int
    measured_rate_hz: float | None
    recording_fault: str | None = None


@dataclass(frozen=True)
class Health:
    progressing: bool
    """No sensor's processing is stuck. A missing device or broker does not count as stuck."""
    broker_connected: bool
    broker_reconnects: int
    sensors: dict[str, SensorHealth]
    history_fault: str | None = None
