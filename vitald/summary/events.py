"""What happened between one reading and the next."""

from dataclasses import dataclass
from enum import StrEnum

from vitald.reading import Reading, Status
from vitald.summary.tally import LASTING_S


class EventType(StrEnum):
    ARRIVAL = "arrival"
    DEPARTURE = "departure"
    BREATHING_PAUSE = "breathing_pause"
    BREATHING_RESUMED = "breathing_resumed"
    FELL_ASLEEP = "fell_asleep"
    WOKE = "woke"
    FAULT = "fault"
    RECOVERED = "recovered"
    RATE_MISMATCH = "rate_mismatch"


@dataclass(frozen=True)
class Event:
    event_type: EventType
    t: int
    subject: int | None = None
    reason: str | None = None


class EventFinder:
    """Follows one sensor's readings, across faults."""

    def __init__(self) -> None:
        self._faulty = False
        self._mismatched = False
        self._present: set[int] = set()
        self._pausing: set[int] = set()
        self._not_resumed: set[int] = set()
        self._asleep: set[int] = set()
        self._otherwise_s: dict[int, int] = {}
        """For how long each has been awake while held to be asleep, or the reverse."""

    def step(self, reading: Reading, rate_mismatch: str | None = None) -> list[Event]:
        events = []
        faulty = reading.status == Status.SENSOR_FAULT
        if faulty and not self._faulty:
            events.append(Event(EventType.FAULT, reading.t, reason=reading.reason))
        if self._faulty and not faulty:
            events.append(Event(EventType.RECOVERED, reading.t))
        if rate_mismatch and not self._mismatched:
            events.append(Event(EventType.RATE_MISMATCH, reading.t, reason=rate_mismatch))
        self._faulty, self._mismatched = faulty, bool(rate_mismatch)
        # While the sensor cannot tell, nobody is said to have come or gone.
        if reading.presence is not None:
            events += self._about_people(reading)
        return events

    def _about_people(self, reading: Reading) -> list[Event]:
        present = {subject.id for subject in reading.subjects}
        paused = {s.id for s in reading.subjects if s.status == Status.BREATHING_PAUSE}
        # A pause may also end in movement or a poor signal, which is no proof of a breath.
        resumed = {
            subject.id
            for subject in reading.subjects
            if subject.id in self._not_resumed - paused and subject.respiration_rate is not None
        }
        self._otherwise_s = {
            subject.id: self._otherwise_s.get(subject.id, 0) + 1
            for subject in reading.subjects
            if subject.asleep == (subject.id not in self._asleep)
        }
        changed = {one for one, seconds in self._otherwise_s.items() if seconds >= LASTING_S}
        asleep = (self._asleep ^ changed) & present
        changes = {
            EventType.FELL_ASLEEP: asleep - self._asleep,
            EventType.WOKE: self._asleep - asleep,
            EventType.DEPARTURE: self._present - present,
            EventType.ARRIVAL: present - self._present,
            EventType.BREATHING_PAUSE: paused - self._pausing,
            EventType.BREATHING_RESUMED: resumed,
        }
        self._present, self._pausing, self._asleep = present, paused, asleep
        self._otherwise_s |= dict.fromkeys(changed, 0)
        self._not_resumed = ((self._not_resumed | paused) & present) - resumed
        return [
            Event(event_type, reading.t, subject)
            for event_type, subjects in changes.items()
            for subject in sorted(subjects)
        ]
