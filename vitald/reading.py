"""What vitald says about one second of signal."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, Self

from drivers.radar import Position


class Status(StrEnum):
    STARTING = "starting"
    ABSENT = "absent"
    MOVING = "moving"
    MEASURING = "measuring"
    POOR_SIGNAL = "poor_signal"
    BREATHING_PAUSE = "breathing_pause"
    SENSOR_FAULT = "sensor_fault"


@dataclass(frozen=True)
class Beat:
    """The interval between two certain heartbeats."""

    t: float
    """The beat that ends the interval, in seconds of signal."""
    interval_ms: int


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """Rates are per minute and confidences run from 0 to 1. None means not known."""

    status: Status
    reason: str | None = None
    """In plain words, why a rate is missing."""
    heart_rate: float | None = None
    heart_confidence: float | None = None
    respiration_rate: float | None = None
    respiration_confidence: float | None = None
    breath_depth_mm: float | None = None
    """Chest travel from the end of one breath out to the end of the next breath in."""
    distance_m: float | None = None
    beats: tuple[Beat, ...] = ()
    """The intervals that have just become certain. Each is listed once."""
    hrv_rmssd_ms: float | None = None
    hrv_sdnn_ms: float | None = None

    def without_rates(self) -> Self:
        return replace(
            self,
            status=Status.POOR_SIGNAL if self.status is Status.MEASURING else self.status,
            heart_rate=None,
            heart_confidence=None,
            respiration_rate=None,
            respiration_confidence=None,
            breath_depth_mm=None,
            beats=(),
            hrv_rmssd_ms=None,
            hrv_sdnn_ms=None,
        )

    def delayed(self, delay_s: int) -> Self:
        """On a count of seconds that began `delay_s` earlier."""
        beats = tuple(Beat(round(beat.t + delay_s, 3), beat.interval_ms) for beat in self.beats)
        return replace(self, beats=beats)


@dataclass(frozen=True, kw_only=True)
class Subject(Measurement):
    """One person, who keeps the same `id` while present."""

    id: int
    position_m: Position | None = None
    """x (across), y (away) and z (up) from the centre of the array."""
    null_phase_deg: float | None = None
    """With a phase shifter, the setting that hides this breather. The best one is 90° away."""


@dataclass(frozen=True, kw_only=True)
class Reading(Measurement):
    """The state after `t` whole seconds of signal. The top level repeats the main subject."""

    t: int
    presence: bool | None = None
    """None while the sensor cannot tell: at the start, and during a fault."""
    lost_samples: int = 0
    """Samples that went missing in this second."""
    subjects: tuple[Subject, ...] = ()

    def without_rates(self) -> Self:
        subjects = tuple(subject.without_rates() for subject in self.subjects)
        return replace(super().without_rates(), subjects=subjects)

    def delayed(self, delay_s: int) -> Self:
        subjects = tuple(subject.delayed(delay_s) for subject in self.subjects)
        return replace(super().delayed(delay_s), t=self.t + delay_s, subjects=subjects)

    def to_dict(self) -> dict[str, Any]:
        """Every key, as plain JSON types."""
        subjects = [{"id": subject.id, **_plain(subject)} for subject in self.subjects]
        leading = {"t": self.t, "status": self.status, "presence": self.presence}
        return {**leading, **_plain(self), "subjects": subjects}


def _plain(measurement: Measurement) -> dict[str, Any]:
    return {**vars(measurement), "beats": [vars(beat).copy() for beat in measurement.beats]}
