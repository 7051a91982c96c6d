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


@dataclass
class _Person:
    pausing: bool = False
    not_resumed: bool = False
    asleep: bool = False
    otherwise_s: int = 0
    """For how long they have been awake while held to be asleep, or the reverse."""


class EventFinder:
    """Follows one sensor's readings, across faults."""

    def __init__(self) -> None:
        self._faulty = self._mismatched = False
        self._people: dict[int, _Person] = {}

    def step(self, reading: Reading, rate_mismatch: str | None = None) -> list[Event]:
        events, t, people = [], reading.t, self._people
        faulty = reading.status == Status.SENSOR_FAULT
        if faulty and not self._faulty:
            events.append(Event(EventType.FAULT, t, reason=reading.reason))
        if self._faulty and not faulty:
            events.append(Event(EventType.RECOVERED, t))
        if rate_mismatch and not self._mismatched:
            events.append(Event(EventType.RATE_MISMATCH, t, reason=rate_mismatch))
        self._faulty, self._mismatched = faulty, bool(rate_mismatch)
        # While the sensor cannot tell, nobody is said to have come or gone.
        if reading.presence is None or not (people or reading.subjects):
            return events
        for gone in sorted(people.keys() - {subject.id for subject in reading.subjects}):
            if people.pop(gone).asleep:
                events.append(Event(EventType.WOKE, t, gone))
            events.append(Event(EventType.DEPARTURE, t, gone))
        for subject in reading.subjects:
            if (person := people.get(subject.id)) is None:
                person = people[subject.id] = _Person()
                events.append(Event(EventType.ARRIVAL, t, subject.id))
            otherwise = subject.asleep == (not person.asleep)
            person.otherwise_s = person.otherwise_s + 1 if otherwise else 0
            if person.otherwise_s >= LASTING_S:
                person.asleep, person.otherwise_s = not person.asleep, 0
                kind = EventType.FELL_ASLEEP if person.asleep else EventType.WOKE
                events.append(Event(kind, t, subject.id))
            was_pausing, person.pausing = person.pausing, subject.status == Status.BREATHING_PAUSE
            if person.pausing and not was_pausing:
                person.not_resumed = True
                events.append(Event(EventType.BREATHING_PAUSE, t, subject.id))
            # A pause may also end in movement or a poor signal, which is no proof of a breath.
            if person.not_resumed and not person.pausing and subject.respiration_rate is not None:
                person.not_resumed = False
                events.append(Event(EventType.BREATHING_RESUMED, t, subject.id))
        return events
