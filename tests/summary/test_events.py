from tests.summary.readings import ASLEEP, AWAKE, readings
from vitald.reading import Reading, Status, Subject
from vitald.summary.events import EventFinder

EMPTY = Reading(t=0, status=Status.ABSENT, presence=False)
STARTING = Reading(t=0, status=Status.STARTING)
FAULT = Reading(t=0, status=Status.SENSOR_FAULT, reason="unplugged")


def people(*ids, status=Status.MEASURING, respiration_rate=14.0):
    subjects = tuple(Subject(id=n, status=status, respiration_rate=respiration_rate) for n in ids)
    return Reading(t=0, status=status, presence=True, subjects=subjects)


def events(*readings):
    finder = EventFinder()
    return [(e.event_type, e.subject) for reading in readings for e in finder.step(reading)]


def test_each_person_arrives_and_departs_once():
    found = events(STARTING, EMPTY, people(1), people(1, 2), people(1, 2), people(2), EMPTY)
    assert found == [("arrival", 1), ("arrival", 2), ("departure", 1), ("departure", 2)]


def test_a_fault_is_no_departure():
    found = events(people(1), FAULT, FAULT, STARTING, people(1))
    assert found == [("arrival", 1), ("fault", None), ("recovered", None)]


def test_who_left_during_a_fault_departs_after_it():
    assert events(people(1), FAULT, STARTING, EMPTY)[-1] == ("departure", 1)


def test_breathing_has_resumed_only_when_it_is_measured_again():
    pause = people(1, status=Status.BREATHING_PAUSE, respiration_rate=None)
    unclear = people(1, status=Status.POOR_SIGNAL, respiration_rate=None)
    assert events(people(1), pause, pause, unclear)[1:] == [("breathing_pause", 1)]
    assert events(pause, unclear, people(1), people(1))[2:] == [("breathing_resumed", 1)]


def test_sleep_and_wake_are_told_once_they_last_and_getting_up_at_once():
    runs = [(100, AWAKE), (60, ASLEEP), (30, AWAKE), (600, ASLEEP), (90, AWAKE), (300, ASLEEP)]
    finder = EventFinder()
    some = readings(
        *runs, (200, AWAKE), (200, ASLEEP), (1, {"status": "absent", "presence": False})
    )
    assert [(event.event_type, event.t) for one in some for event in finder.step(one)] == [
        *(("arrival", 1), ("fell_asleep", 370), ("woke", 1360)),
        *(("fell_asleep", 1560), ("woke", 1581), ("departure", 1581)),
    ]
