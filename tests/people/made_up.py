"""Evidence without a signal behind it."""

import math
from dataclasses import replace

from drivers.simulator.presets import RADARS
from vitald.intake.checks import Verdict
from vitald.options import Options
from vitald.people.room import Room
from vitald.radars.base import Evidence, only_rates
from vitald.reading import Measurement, Status
from vitald.vitals.rates import Estimate

RADAR = replace(RADARS["fmcw"], rx_m=((0.0025, 0, 0), (0, 0, 0.0025), (0, 0, 0)))
GAP = Verdict(False, Measurement(status=Status.SENSOR_FAULT, reason="no samples arrived"))


def seen(track=0, heart=None, x=0.0, y=1.0, p=1.0, moving=0.0):
    vitals = only_rates(Estimate(heart, heart and 0.99), Estimate(), p, moving)
    return Evidence(track, vitals, distance_m=math.hypot(x, y), position_m=(x, y, 0.0))


class Script:
    def __init__(self, places=(), stay_gap_s=1800, **options):
        self._room, self._t = Room(RADAR, Options(**options), places, stay_gap_s), 0

    def run(self, seconds, *found, verdict=None):
        times, self._t = range(self._t + 1, self._t + seconds + 1), self._t + seconds
        return [self._room.step(t, list(found), verdict or Verdict(True), 0) for t in times]


def hearts(reading):
    return {subject.id: subject.heart_rate for subject in reading.subjects}
