"""Stays as an output: told when they end, and kept with their minutes if history is on."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable
from typing import Protocol

from vitald.history.database import Database
from vitald.history.file import HistoryError
from vitald.history.journal import Journal
from vitald.history.records import DAY_S, Change, DatedStay, Entry
from vitald.history.settings import HistorySettings
from vitald.outputs.base import Update
from vitald.outputs.threads import in_thread, wait_for_event

log = logging.getLogger(__name__)

# Of signal. It is the most that a power cut takes, and spares an SD card.
_SAVE_EVERY_S = 180
# However fast a replay runs.
_LEAST_PAUSE_S = 1.0
# It must fit in the 2 s that SIGTERM allows.
_LAST_SAVE_TIMEOUT_S = 1.5
# While the file cannot be written, each sensor's stays and about a day of its minutes wait.
_MOST_WAITING_CHANGES = 1500
# A clock has to run this long without a step before anything is deleted on its word.
_TRUSTED_AFTER_S = 3600.0
_CLOCK_STEP_S = 60.0


class StayListener(Protocol):
    def set_last_stay(self, sensor: str, stay: DatedStay | None) -> None:
        """None means that none is left, so whatever shows one should stop."""


def read_clocks() -> tuple[float, float]:
    """The time of day, and a steady clock that goes on through a suspend where there is one."""
    steady = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
    return time.time(), time.clock_gettime(steady)


class Nights:
    """The file is touched only from a thread, and no failure of it reaches the daemon."""

    wants_view = False

    def __init__(
        self,
        journals: dict[str, Journal],
        history: HistorySettings | None,
        listener: StayListener,
        clocks: Callable[[], tuple[float, float]] = read_clocks,
    ) -> None:
        self.fault: str | None = None
        self._journals = journals
        self._history = history
        self._listener = listener
        self._clocks = clocks
        self._waiting: dict[str, list[tuple[int, Change]]] = {name: [] for name in journals}
        self._unsaved_s = dict.fromkeys(journals, 0)
        self._told: set[str] = set()
        self._loaded = False
        self._due, self._stopping = asyncio.Event(), asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        now_s, self._steady_since_s = clocks()
        self._offset_s = now_s - self._steady_since_s
        self._expire_before_s: float | None = None
        self._expired_s = self._steady_since_s

    async def start(self) -> None:
        if self._history:
            self._task = asyncio.create_task(self._keep(self._history))
        else:
            for journal in self._journals.values():
                journal.resume(None)

    def publish(self, update: Update) -> None:
        now_s, steady_s = self._clocks()
        offset_s, sensor = now_s - steady_s, update.sensor
        if abs(offset_s - self._offset_s) > _CLOCK_STEP_S:
            self._offset_s, self._steady_since_s = offset_s, steady_s
        self._tell(self._journals[sensor].step(update.reading, update.time.timestamp(), offset_s))
        self._unsaved_s[sensor] += 1
        if self._unsaved_s[sensor] >= _SAVE_EVERY_S:
            self._due.set()
            if not self._history:
                self._take_entries()

    def retire(self, sensor: str) -> None:
        """The sensor's recording has ended, and its stay with it."""
        self._tell(self._journals[sensor].finish())
        self._due.set()

    async def stop(self) -> None:
        for sensor, journal in self._journals.items():
            if self._history and not self.fault:
                journal.end_minute()
            else:
                self.retire(sensor)  # No later run could go on with its stay.
        self._stopping.set()
        self._due.set()
        if self._task and (await asyncio.wait([self._task], timeout=_LAST_SAVE_TIMEOUT_S))[1]:
            log.warning("the history's disk does not answer, so its last minutes are lost")
            self._task.cancel()

    def _tell(self, stays: Iterable[DatedStay]) -> None:
        for stay in stays:
            self._told.add(stay.sensor)
            self._listener.set_last_stay(stay.sensor, stay)
            self._due.set()

    async def _keep(self, history: HistorySettings) -> None:
        database, last = Database(history.path), False
        await self._try(database, history, save=False)
        while not last:
            await self._due.wait()
            self._due.clear()
            last = self._stopping.is_set()
            await self._try(database, history, save=True)
            await wait_for_event(self._stopping, _LEAST_PAUSE_S)

    async def _try(self, database: Database, history: HistorySettings, *, save: bool) -> None:
        fault = None
        try:
            if not self._loaded:
                await self._load(database, history)
            if save:
                await self._save(database, history)
        except Exception as error:
            known = isinstance(error, HistoryError)
            fault = str(error) if known else f"the history failed unexpectedly ({error!r})"
            if fault != self.fault:
                log.error("%s; monitoring goes on", fault, exc_info=not known)
            self._take_entries()
        if self.fault and not fault:
            log.info("the history is being kept again")
        self.fault = fault

    async def _load(self, database: Database, history: HistorySettings) -> None:
        remembered = await in_thread(database.load, "history")
        self._loaded = True
        for sensor, journal in self._journals.items():
            if sensor not in self._told:
                self._listener.set_last_stay(sensor, remembered.last_stays.get(sensor))
            self._tell(journal.resume(remembered.checkpoints.get(sensor)))
        if remembered.newest_s is not None:
            # The clock may be far ahead, but not so what was written before this start.
            surely_s = min(self._clocks()[0], remembered.newest_s)
            self._expire_before_s = surely_s - history.max_age_days * DAY_S

    async def _save(self, database: Database, history: HistorySettings) -> None:
        now_s, steady_s = self._clocks()
        steady = abs(now_s - steady_s - self._offset_s) <= _CLOCK_STEP_S
        if steady and steady_s - max(self._steady_since_s, self._expired_s) >= _TRUSTED_AFTER_S:
            self._expire_before_s = now_s - history.max_age_days * DAY_S
            self._expired_s = steady_s
        entries, expire_before_s = self._take_entries(), self._expire_before_s
        erased, last_stays = await in_thread(
            lambda: database.save(entries, expire_before_s), "history"
        )
        self._expire_before_s = None
        self._waiting = {sensor: [] for sensor in self._journals}
        for sensor, journal in self._journals.items():
            if sensor in erased:
                journal.forget()
            # A stay that has ended during this save is not in the file yet.
            if sensor not in last_stays and not journal.has_unsaved_stay:
                self._listener.set_last_stay(sensor, None)

    def _take_entries(self) -> dict[str, Entry]:
        """Their changes go on waiting until a save has succeeded."""
        entries = {}
        for sensor, journal in self._journals.items():
            entry = journal.take_entry()
            changes = self._waiting[sensor] + entry.changes if self._history else []
            older, newer = changes[:-_MOST_WAITING_CHANGES], changes[-_MOST_WAITING_CHANGES:]
            self._waiting[sensor] = [one for one in older if isinstance(one[1], DatedStay)] + newer
            entries[sensor] = Entry(self._waiting[sensor], entry.checkpoint)
            self._unsaved_s[sensor] = 0
        return entries
