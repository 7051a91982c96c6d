"""What vitald says about one second of signal."""

from dataclasses import dataclass, field, fields, replace
from enum import StrEnum
from typing import Any, Self

from drivers.radar import Position

_INTERNAL = ("withheld_heart_rate", "withheld_respiration_rate", "withheld_asleep", "places")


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
    asleep: bool | None = None
    mixed: bool = False
    """The echo holds more than one body, so its values may be either's."""
    withheld_heart_rate: float | None = None
    """A rate outside its limits. It is not published, but a summary would be biased without it."""
    withheld_respiration_rate: float | None = None
    withheld_asleep: bool = False
    """It may be sleep or sitting still. A summary counts it once it has sleep that is certain."""

    def delayed(self, delay_s: int) -> Self:
        """On a count of seconds that began `delay_s` earlier."""
        beats = tuple(Beat(round(beat.t + delay_s, 3), beat.interval_ms) for beat in self.beats)
        return replace(self, beats=beats)


@dataclass(frozen=True, kw_only=True)
class Subject(Measurement):
    """One person."""

    id: int
    """That of their place, so whoever comes back to it has the same one again."""
    position_m: Position | None = None
    """x (across), y (away) and z (up) from the centre of the array."""
    null_phase_deg: float | None = None
    """With a phase shifter, the setting that hides this breather. The best one is 90° away."""
    zone: str | None = None
    """The first of the named zones that they are in."""


@dataclass(frozen=True, kw_only=True)
class ZoneState(Measurement):
    """A named zone: the keys of the subject whom it follows, and None while it has none."""

    presence: bool | None = None
    id: int | None = None
    position_m: Position | None = None
    null_phase_deg: float | None = None
    zone: str | None = None


@dataclass(frozen=True)
class Place:
    """Where someone is or was. It is plain data, with which a later monitor can go on."""

    id: int
    distance_m: float | None = None
    across_m: float | None = None
    heart_rate: float | None = None
    respiration_rate: float | None = None
    occupied_s: int = 0
    """Since they came after the last long absence."""
    vacant_s: int = 0


@dataclass(frozen=True, kw_only=True)
class Reading(Measurement):
    """The state after `t` whole seconds of signal. The top level repeats the main subject."""

    t: int
    presence: bool | None = None
    """None while the sensor cannot tell: at the start, and during a fault."""
    lost_samples: int = 0
    """Samples that went missing in this second."""
    main_id: int | None = None
    """Whom the top level follows. While they are away it has no rates."""
    subjects: tuple[Subject, ...] = ()
    zones: dict[str, ZoneState] = field(default_factory=dict, hash=False)
    places: tuple[Place, ...] = field(default=(), repr=False, compare=False)
    """The main one first, for `Monitor(places=)`."""

    def of_zone(self, name: str) -> "Reading":
        """As from a sensor that sees this zone alone."""
        if (zone := self.zones.get(name)) is None:
            return self._of(None, None)
        subject = next((one for one in self.subjects if one.id == zone.id), None)
        return self._of(subject, zone.presence, zone)

    def of_place(self, id: int) -> "Reading":
        """As from a sensor that sees this subject's place alone."""
        subject = next((one for one in self.subjects if one.id == id), None)
        return self._of(subject, None if self.presence is None else subject is not None)

    def _of(
        self, subject: Subject | None, presence: bool | None, seen: Measurement | None = None
    ) -> "Reading":
        seen = seen or subject or (self if presence is None else Measurement(status=Status.ABSENT))
        return Reading(
            t=self.t,
            presence=presence,
            lost_samples=self.lost_samples,
            main_id=subject.id if subject else None,
            subjects=(subject,) if subject else (),
            **{one.name: getattr(seen, one.name) for one in fields(Measurement)},
        )

    def delayed(self, delay_s: int) -> Self:
        subjects = tuple(subject.delayed(delay_s) for subject in self.subjects)
        zones = {name: zone.delayed(delay_s) for name, zone in self.zones.items()}
        return replace(super().delayed(delay_s), t=self.t + delay_s, subjects=subjects, zones=zones)

    def to_dict(self) -> dict[str, Any]:
        """Every published key, as plain JSON types."""
        subjects = [{"id": subject.id, **_plain(subject)} for subject in self.subjects]
        zones = {name: _plain(zone) for name, zone in self.zones.items()}
        leading = {"t": self.t, "status": self.status, "presence": self.presence}
        return {**leading, **_plain(self), "subjects": subjects, "zones": zones}


def _plain(measurement: Measurement) -> dict[str, Any]:
    plain = {**vars(measurement), "beats": [vars(beat).copy() for beat in measurement.beats]}
    for name in _INTERNAL:
        plain.pop(name, None)
    return plain
