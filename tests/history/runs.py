"""Runs of a daemon against a real file, on clocks that the test sets."""

from tests.summary.readings import readings
from vitald.history.journal import Journal
from vitald.history.records import Source
from vitald.history.settings import HistorySettings
from vitald.history.writer import Writer
from vitald.summary.stays import StayRules

EVENING_S = 1_772_406_000  # 2026-03-01T23:00Z
HOUR_S = 3600
ORIGINS = {"file": "replay", "simulator": "simulation"}


class Run:
    """It begins at the true time `true_s`, with a clock that is off by `error_s`."""

    def __init__(
        self,
        path,
        true_s=EVENING_S,
        error_s=0,
        sensor="bed",
        driver="serial_adc",
        node="pi",
        recording=None,
        max_age_days=None,
        **rules,
    ):
        self.true_s, self.error_s, self._began_s = true_s, error_s, true_s
        self.t = 0
        self.told = []
        source = Source(node, sensor, ORIGINS.get(driver, "radar"))
        self.journal = Journal(source, StayRules(**rules), recording)
        self._writer = Writer(HistorySettings(path=path, max_age_days=max_age_days), [source])
        try:
            self.remembered = self._writer.load()[0][source]
        finally:
            self._writer.close()
        self.journal.resume(*self.remembered)

    def live(self, *runs, pace=1):
        for reading in readings(*runs, after_t=self.t):
            self.t, self.true_s = reading.t, self.true_s + pace
            self.told += self.journal.step(reading, self.true_s, self.error_s)
        return self

    def set_clock(self, error_s=0):
        self.error_s = error_s
        return self

    def save(self):
        self.told += self.journal.end_minute()
        entries = {self.journal.source: self.journal.take_entry()}
        self._writer.save(entries, self.true_s + self.error_s, self.true_s - self._began_s)
        return self

    def finish(self):
        self.told += self.journal.finish()
        return self.save()
