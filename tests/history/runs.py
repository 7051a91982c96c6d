"""Runs of a daemon against a real file, on clocks that the test sets."""

from tests.summary.readings import readings
from vitald.history.database import Database
from vitald.history.journal import Journal
from vitald.summary.stays import StayRules

EVENING_S = 1_772_406_000  # 2026-03-01T23:00Z
HOUR_S = 3600


class Run:
    """It begins at the true time `true_s`, with a clock that is off by `error_s`."""

    def __init__(self, path, true_s=EVENING_S, error_s=0, sensor="bed", driver="serial_adc"):
        self.true_s, self.error_s = true_s, error_s
        self.t = 0
        self.told = []
        self.journal = Journal(sensor, StayRules(), driver)
        self._sensor = sensor
        self._database = Database(path)
        self.journal.resume(self._database.load().checkpoints.get(sensor))

    def live(self, *runs, pace=1):
        for reading in readings(*runs, after_t=self.t):
            self.t, self.true_s = reading.t, self.true_s + pace
            self.told += self.journal.step(reading, self.true_s + self.error_s, self.error_s)
        return self

    def set_clock(self, error_s=0):
        self.error_s = error_s
        return self

    def save(self):
        self._database.save({self._sensor: self.journal.take_entry()})
        return self

    def finish(self):
        self.told += self.journal.finish()
        return self.save()
