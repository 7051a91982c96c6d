"""Stays and nights as an output: told when they end, and kept with their minutes."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable

from vitald.history.file import HistoryError
from vitald.history.journal import Journal
from vitald.history.records import Change, DatedMinute, Entry, Row, Source
from vitald.history.settings import HistorySettings
from vitald.history.writer import Writer
from vitald.outputs.base import Update
from vitald.outputs.mqtt.output import MqttOutput
from vitald.outputs.threads import in_thread, since_boot_s, wait_for_event

log = logging.getLogger(__name__)

# Of signal. It is the most that a power cut takes, and spares an SD card.
_SAVE_EVERY_S = 180
# However fast a replay runs.
_LEAST_PAUSE_S = 1.0
# A save that failed is tried again even if no more readings come.
_RETRY_S = 180.0
# It and leaving the broker must fit in the 2 s that SIGTERM allows.
_LAST_SAVE_TIMEOUT_S = 1.2
# While the file cannot be written, each sensor's stays and this many of its minutes wait.
_MOST_WAITING_CHANGES = 5000
# No reading waits longer to be processed. One that seems to has the time of a clock since set.
_OLDEST_READING_S = 600


def read_clocks() -> tuple[float, float]:
    return time.time(), since_boot_s()


class Nights:
    """The file is touched only from a thread, and no failure of it reaches the daemon."""

    def __init__(
        self,
        journals: dict[str, Journal],
        history: HistorySettings | None,
        listener: MqttOutput,
        clocks: Callable[[], tuple[float, float]] = read_clocks,
    ) -> None:
        self.fault: str | None = None
        self.tried = asyncio.Event()
        """Set once the first attempt to read the history has succeeded or failed."""
        self._journals = journals
        self._kept = {
            journal.source: journal
            for journal in journals.values()
            if history and history.keeps(journal.source.origin)
        }
        self._writer = Writer(history, self._kept) if history and self._kept else None
        self._listener = listener
        self._clocks = clocks
        self._started_s = clocks()[1]
        self._waiting: dict[Source, list[tuple[int, Change]]] = {}
        self._unsaved_s = dict.fromkeys(journals, 0)
        self._loaded = False
        self._due, self._stopping = asyncio.Event(), asyncio.Event()
        self._task: asyncio.Task[None] | None = None

    async def start(self) -> None:
        if self._writer:
            self._task = asyncio.create_task(self._keep(self._writer))
        else:
            self.tried.set()

    def publish(self, update: Update) -> None:
        now_s, steady_s = self._clocks()
        journal, age_s = self._journals[update.sensor], now_s - update.time.timestamp()
        read_s = steady_s - age_s if 0 < age_s < _OLDEST_READING_S else steady_s
        if rows := journal.step(update.reading, read_s, now_s - steady_s):
            self._tell(rows)
        self._unsaved_s[update.sensor] += 1
        if self._unsaved_s[update.sensor] < _SAVE_EVERY_S:
            return
        # Only readings move these counts, so a save that is slow or fails puts off no other.
        if journal.source in self._kept:
            self._unsaved_s |= {source.sensor: 0 for source in self._kept}
            self._due.set()
        else:
            self._unsaved_s[update.sensor] = 0
            journal.take_entry()

    def retire(self, sensor: str) -> None:
        """The sensor's recording has ended, and its stay with it."""
        self._tell(self._journals[sensor].finish())
        self._due.set()

    async def stop(self) -> None:
        for journal in self._journals.values():
            goes_on = journal.source in self._kept and not journal.is_recording
            self._tell(journal.end_minute() if goes_on else journal.finish())
        self._stopping.set()
        self._due.set()
        hung = self._task and (await asyncio.wait([self._task], timeout=_LAST_SAVE_TIMEOUT_S))[1]
        if self._task and hung:
            log.warning("the history's disk does not answer, so its last minutes are lost")
            self._task.cancel()
        if hung or self.fault:  # No later run can go on with these stays.
            for journal in self._kept.values():
                self._tell(journal.finish())
        if self._writer:
            self._writer.close()

    def _tell(self, rows: Iterable[Row]) -> None:
        for row in rows:
            self._due.set()
            if row.own:
                self._listener.set_last(row, old=row.stay.end_t <= 0)

    async def _keep(self, writer: Writer) -> None:
        last = False
        await self._try(writer, save=False)
        self.tried.set()
        while not last:
            await wait_for_event(self._due, _RETRY_S if self.fault else None)
            self._due.clear()
            last = self._stopping.is_set()
            await self._try(writer, save=True)
            await wait_for_event(self._stopping, _LEAST_PAUSE_S)

    async def _try(self, writer: Writer, *, save: bool) -> None:
        fault = None
        try:
            if not self._loaded:
                await self._load(writer)
            if save:
                await self._save(writer)
        except Exception as error:
            known = isinstance(error, HistoryError)
            fault = str(error) if known else f"the history failed unexpectedly ({error!r})"
            if fault != self.fault:
                log.error("%s; monitoring goes on", fault, exc_info=not known)
            for journal in self._kept.values():
                self._take_entry(journal)
        if self.fault and not fault:
            log.info("the history is being kept again")
        self.fault = fault

    async def _load(self, writer: Writer) -> None:
        remembered, erasures = await in_thread(writer.load, "history")
        self._loaded = True
        for erasure in erasures:  # The broker may have been out of reach at the time.
            self._listener.withdraw(erasure.sensor, erasure.before_s)
        for source, journal in self._kept.items():
            own = [row for row in remembered[source].rows if row.own]
            for row in {(row.place.zone, type(row.stay)): row for row in own}.values():
                self._listener.set_last(row, old=True)
            self._tell(journal.resume(*remembered[source]))

    async def _save(self, writer: Writer) -> None:
        now_s, steady_s = self._clocks()
        entries = {source: self._take_entry(journal) for source, journal in self._kept.items()}
        erasures = await in_thread(
            lambda: writer.save(entries, now_s, steady_s - self._started_s), "history"
        )
        self._waiting = {}
        for erasure in erasures:
            self._listener.withdraw(erasure.sensor, erasure.reach_s)
            for source, journal in self._kept.items():
                if erasure.sensor in (None, source.sensor):
                    journal.forget(erasure.reach_s)

    def _take_entry(self, journal: Journal) -> Entry:
        """Its changes go on waiting until a save has succeeded."""
        source, entry = journal.source, journal.take_entry()
        earlier = self._waiting.get(source, [])
        older, newer = earlier[:-_MOST_WAITING_CHANGES], earlier[-_MOST_WAITING_CHANGES:]
        changes = [one for one in older if not isinstance(one[1], DatedMinute)] + newer
        changes += entry.changes
        self._waiting[source] = changes
        return entry._replace(changes=changes)
