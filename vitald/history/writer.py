"""A daemon's side of the history. Every call blocks, and raises only `HistoryError`."""

import logging
import os
import sqlite3
from collections.abc import Collection, Mapping
from dataclasses import astuple
from typing import NamedTuple

from pydantic import ValidationError

from vitald.history.database import delete, json_of, places_in, rows_in
from vitald.history.file import HistoryError, check_whole, lock, opened
from vitald.history.records import (
    DAY_S,
    Change,
    Checkpoint,
    DatedMinute,
    Entry,
    Erasure,
    Place,
    Row,
    Source,
)
from vitald.history.settings import HistorySettings
from vitald.summary.accumulator import USUAL_NIGHTS
from vitald.summary.stays import Night
from vitald.summary.tally import utc_text

log = logging.getLogger(__name__)

_HOUR_S = 3600
_SOURCE = "(node, sensor, origin) = (:node, :sensor, :origin)"
_UNSETTLED = f"NOT settled AND place_id IN (SELECT id FROM places WHERE {_SOURCE})"
_IN_USE = (
    "is in use by another daemon with this node and sensor; give one its own node, and restart"
)


class Remembered(NamedTuple):
    checkpoint: Checkpoint | None
    rows: list[Row]
    """The latest finished ones of each place, in the order of writing, which no clock upsets."""


class Writer:
    def __init__(self, settings: HistorySettings, sources: Collection[Source]) -> None:
        self._path, self._max_age_days = settings.path, settings.max_age_days
        self._sources = sources
        self._lock: int | None = None
        self._in_use = self._checked = False
        self._erasures_seen = 0
        self._ran_before_s = 0.0
        self._expired_h = -1

    def load(self) -> tuple[dict[Source, Remembered], list[Erasure]]:
        """What a daemon goes on from. It makes the file if there is none."""
        with opened(self._path, create=True) as connection:
            # For good: once the other daemon has stopped, the stay would still be its own.
            if self._lock is None and not self._in_use:
                self._lock = lock(self._path, self._sources)
                self._in_use = self._lock is None
            if self._in_use:
                raise HistoryError(self._path, _IN_USE)
            check_whole(connection, self._path)
            connection.execute("BEGIN IMMEDIATE")
            erasures = _erasures(connection)
            remembered = {one: _remember(connection, one) for one in self._sources}
            (self._ran_before_s,) = connection.execute("SELECT seconds FROM running").fetchone()
            connection.execute("COMMIT")
        self._checked, self._erasures_seen = True, len(erasures)
        return remembered, erasures

    def save(self, entries: Mapping[Source, Entry], now_s: float, ran_s: float) -> list[Erasure]:
        """All or nothing. Returns what has been erased or has expired since the last call.

        `ran_s` is the time since this daemon started, by a steady clock.
        """
        checked, self._checked = self._checked, False
        ran_s += self._ran_before_s
        with opened(self._path, create=True) as connection:
            if not checked:
                check_whole(connection, self._path)
            connection.execute("BEGIN IMMEDIATE")
            connection.execute("UPDATE running SET seconds = max(seconds, ?)", [ran_s])
            ran_h = int(connection.execute("SELECT seconds FROM running").fetchone()[0] // _HOUR_S)
            erasures = _erasures(connection)
            new = erasures[self._erasures_seen :]
            # They reach what was waiting in memory, but no later row of the file: it may be a
            # backup that was put back, whose erasures are long past.
            for source, entry in entries.items():
                if not any(one.whole and one.sensor in (None, source.sensor) for one in new):
                    _save_entry(connection, source, entry, ran_h)
            for erasure in (one for one in new if not one.whole):
                delete(connection, erasure.sensor, erasure.before_s)
            new += self._expire(connection, now_s, ran_h)
            connection.execute("COMMIT")
        self._checked, self._erasures_seen, self._expired_h = True, len(erasures), ran_h
        return new

    def close(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def _expire(self, connection: sqlite3.Connection, now_s: float, ran_h: int) -> list[Erasure]:
        """A row must be too old both by the clock and by the time that daemons have run since."""
        if self._max_age_days is None or ran_h == self._expired_h:
            return []
        before_s = now_s - self._max_age_days * DAY_S
        counts = delete(connection, None, before_s, ran_h - self._max_age_days * 24)
        if not any(counts):
            return []
        message = "max_age_days: deleting %d stays and %d minutes from before %s"
        log.info(message, *counts, utc_text(int(before_s)))
        (oldest_s,) = connection.execute("SELECT min(end) FROM stays").fetchone()
        return [Erasure(None, min(before_s, oldest_s or before_s), whole=False)]


def _erasures(connection: sqlite3.Connection) -> list[Erasure]:
    return [Erasure(*row) for row in connection.execute("SELECT * FROM erasures ORDER BY rowid")]


def _remember(connection: sqlite3.Connection, source: Source) -> Remembered:
    keys, checkpoint = source._asdict(), None
    connection.execute("UPDATE places SET node = :node WHERE node = '' AND sensor = :sensor", keys)
    saved = connection.execute(f"SELECT state FROM checkpoints WHERE {_SOURCE}", keys).fetchone()
    try:
        checkpoint = saved and json_of(Checkpoint).validate_json(saved[0])
    except ValidationError:  # Another version's. Its stay ends where it was saved.
        connection.execute(f"UPDATE stays SET finished = 1, settled = 1 WHERE {_UNSETTLED}", keys)
    latest = (
        "rowid IN (SELECT row FROM (SELECT stays.rowid AS row, row_number() OVER"
        " (PARTITION BY place_id, night ORDER BY stays.rowid DESC) AS age FROM stays JOIN places"
        f" ON id = place_id WHERE finished AND {_SOURCE}) WHERE age <= {USUAL_NIGHTS + 1})"
        " ORDER BY rowid"
    )
    return Remembered(checkpoint, rows_in(connection, latest, keys))


def _save_entry(connection: sqlite3.Connection, source: Source, entry: Entry, ran_h: int) -> None:
    ids = {place: id for id, place in places_in(connection).items()}

    def id_of(place: Place) -> int | None:
        if place not in ids:
            insert = "INSERT INTO places VALUES (NULL, ?, ?, ?, ?, ?)"
            ids[place] = connection.execute(insert, astuple(place)[:-1]).lastrowid or 0
        return ids[place]

    def apply(run: int | None, change: Change) -> None:
        match change:
            case DatedMinute(place, start_s, minute):
                *counts, heart, breath, rmssd, asleep_s = vars(minute).values()
                tenths = [None if v is None else round(10 * v) for v in (heart, breath, rmssd)]
                values = [start_s, id_of(place), run, ran_h, *counts, *tenths, asleep_s]
                connection.execute(f"REPLACE INTO minutes VALUES (?{', ?' * 11})", values)
            case Row(place, stay, own, finished, settled):
                values = [change.start_s, change.end_s, id_of(place), run, ran_h]
                values += [isinstance(stay, Night), own, finished, settled, _text(stay)]
                connection.execute(f"INSERT INTO stays VALUES (?{', ?' * 9})", values)
            case _:
                own_places = f"+place_id IN (SELECT id FROM places WHERE {_SOURCE})"
                for table in ("minutes", "stays"):
                    retract = f"DELETE FROM {table} WHERE run = :run AND {own_places}"
                    connection.execute(retract, keys | {"run": run})

    keys = source._asdict()
    connection.execute(f"DELETE FROM stays WHERE {_UNSETTLED}", keys)
    connection.execute(f"DELETE FROM checkpoints WHERE {_SOURCE}", keys)
    for run, change in (*entry.changes, *((None, row) for row in entry.under_way)):
        apply(run, change)
    if saved := entry.checkpoint:
        row = (*source, saved.progress.end_s or saved.now.s, ran_h, _text(saved))
        connection.execute("INSERT INTO checkpoints VALUES (?, ?, ?, ?, ?, ?)", row)


def _text(value: object) -> str:
    return json_of(type(value)).dump_json(value).decode()
