"""Readings written as runs: so many seconds of this, then so many of that."""

from vitald.reading import Reading, Status, Subject

ASLEEP = {
    **{"status": Status.MEASURING, "presence": True, "asleep": True},
    **{"heart_rate": 60, "respiration_rate": 13},
}
AWAKE = ASLEEP | {"asleep": False}
UNCLEAR = {"status": Status.POOR_SIGNAL, "presence": True}
MOVING = {"status": Status.MOVING, "presence": True}
PAUSED = {"status": Status.BREATHING_PAUSE, "presence": True}
EMPTY = {"status": Status.ABSENT, "presence": False}
STARTING = {"status": Status.STARTING}
FAULT = {"status": Status.SENSOR_FAULT}


def subject(t, id=1, presence=True, wavers=True, **fields):
    """Breathing wavers about its rate, as a machine's would not."""
    if wavers and fields.get("respiration_rate"):
        fields["respiration_rate"] += (0, 0.2, 0, -0.2)[t % 4]
    return Subject(id=id, **fields)


def readings(*runs, after_t=0):
    """Each run is a number of seconds and their fields, or those of several people."""
    for seconds, *people in runs:
        for t in range(after_t + 1, after_t + seconds + 1):
            if not people[0].get("presence"):
                yield Reading(t=t, **people[0])
                continue
            subjects = tuple(subject(t, **fields) for fields in people)
            shared = {
                k: getattr(subjects[0], k) for k in people[0].keys() - {"id", "presence", "wavers"}
            }
            yield Reading(t=t, presence=True, main_id=1, subjects=subjects, **shared)
        after_t += seconds
