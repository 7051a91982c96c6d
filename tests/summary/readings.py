"""Readings written as runs: so many seconds of this, then so many of that."""

from vitald.reading import Reading, Status

ASLEEP = {"status": Status.MEASURING, "presence": True, "heart_rate": 60, "respiration_rate": 13}
UNCLEAR = {"status": Status.POOR_SIGNAL, "presence": True}
MOVING = {"status": Status.MOVING, "presence": True}
PAUSED = {"status": Status.BREATHING_PAUSE, "presence": True}
EMPTY = {"status": Status.ABSENT, "presence": False}
STARTING = {"status": Status.STARTING}
FAULT = {"status": Status.SENSOR_FAULT}


def readings(*runs, after_t=0):
    """Each run is a number of seconds and their fields."""
    for seconds, fields in runs:
        for t in range(after_t + 1, after_t + seconds + 1):
            yield Reading(t=t, **fields)
        after_t += seconds
