"""Reading and writing the history. Every call blocks, and raises only `HistoryError`."""

import math
import sqlite3
from collections.abc import Collection, Iterator, Mapping
from dataclasses import astuple, dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from vitald.history.file import check_whole, opened
from vitald.history.records import (
    Change,
    Checkpoint,
    DatedMinute,
    DatedStay,
    Entry,
    Redating,
    Retraction,
)
from vitald.summary.minutes import Minute
from vitald.summary.stays import Stay

# An export holds the file's lock for this many rows at a time, however slowly it is consumed.
_PAGE_ROWS = 5000
_OF_SENSOR = "(:sensor IS NULL OR sensor = :sensor)"
_STAYS = "SELECT sensor, start, end, summary, simulated, checkpoint IS NULL FROM stays"


@dataclass(frozen=True)
class Remembered:
    checkpoints: dict[str, Checkpoint]
    last_stays: dict[str, DatedStay]
    newest_s: int | None
    """The date of the minute that was written last."""


class Database:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._checked = False
        self._erasures_seen = 0

    def load(self) -> Remembered:
        """What a daemon goes on from. It makes the file if there is none."""
        with opened(self.path, create=True) as connection:
            check_whole(connection, self.path)
            self._checked = True
            self._erasures_seen = _last_erasure(connection)
            checkpoints = {}
            open_stays = "SELECT rowid, sensor, checkpoint FROM stays WHERE checkpoint NOT NULL"
            for row, sensor, text in connection.execute(open_stays).fetchall():
                try:
                    checkpoints[sensor] = _json(Checkpoint).validate_json(text)
                except ValidationError:  # Another version's. The stay ends where it was saved.
                    connection.execute("UPDATE stays SET checkpoint = NULL WHERE rowid = ?", [row])
            newest = connection.execute("SELECT start FROM minutes ORDER BY rowid DESC").fetchone()
            return Remembered(checkpoints, _last_stays(connection), newest and int(newest[0]))

    def save(
        self, entries: Mapping[str, Entry], expire_before_s: float | None = None
    ) -> tuple[Collection[str], dict[str, DatedStay]]:
        """All or nothing. Returns the sensors that have been erased since the last call, whose
        entries are dropped, and the last stay of each sensor that has one."""
        checked, self._checked = self._checked, False
        with opened(self.path, create=True) as connection:
            if not checked:
                check_whole(connection, self.path)
            connection.execute("BEGIN IMMEDIATE")
            since = "SELECT sensor FROM erasures WHERE rowid > ?"
            named = {sensor for (sensor,) in connection.execute(since, [self._erasures_seen])}
            erased = {sensor for sensor in entries if named & {sensor, None}}
            for sensor, entry in entries.items():
                if sensor not in erased:
                    _save_entry(connection, sensor, entry)
            if expire_before_s is not None:
                _delete(connection, None, expire_before_s)
            last_stays, last_erasure = _last_stays(connection), _last_erasure(connection)
            connection.execute("COMMIT")
        self._checked, self._erasures_seen = True, last_erasure
        return erased, last_stays

    def stays(self, sensor: str | None = None, since_s: float = -math.inf) -> list[DatedStay]:
        """Those that end at `since_s` or later, oldest first. One under way is among them."""
        query = f"{_STAYS} WHERE summary NOT NULL AND {_OF_SENSOR} AND end >= :since ORDER BY start"
        with opened(self.path) as connection:
            rows = connection.execute(query, {"sensor": sensor, "since": since_s})
            return [_dated_stay(row) for row in rows]

    def minutes(
        self, sensor: str | None = None, since_s: float = -math.inf, until_s: float = math.inf
    ) -> Iterator[DatedMinute]:
        query = (
            "SELECT start, rowid, sensor, present_s, away_s, moving_s, pause_s, heart_rate,"
            f" respiration_rate, hrv_rmssd_ms FROM minutes WHERE {_OF_SENSOR} AND start < :until"
            f" AND (start, rowid) > (:start, :row) ORDER BY start, rowid LIMIT {_PAGE_ROWS}"
        )
        keys = {"sensor": sensor, "until": until_s, "start": since_s, "row": 0}
        while True:
            with opened(self.path) as connection:
                rows = connection.execute(query, keys).fetchall()
                page = [DatedMinute(row[2], int(row[0]), Minute(*row[3:])) for row in rows]
            yield from page
            if len(rows) < _PAGE_ROWS:
                return
            keys["start"], keys["row"] = rows[-1][:2]

    def erase(self, sensor: str | None = None, before_s: float | None = None) -> tuple[int, int]:
        """Returns how many stays and minutes there were."""
        with opened(self.path) as connection:
            connection.execute("BEGIN IMMEDIATE")
            counts = _delete(connection, sensor, math.inf if before_s is None else before_s)
            if before_s is None:
                connection.execute("INSERT INTO erasures VALUES (?)", [sensor])
            connection.execute("COMMIT")
            return counts


@cache
def _json(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _text(value: Stay | Checkpoint) -> str:
    kind: type = type(value)
    return _json(kind).dump_json(value).decode()


def _dated_stay(row: tuple[Any, ...]) -> DatedStay:
    sensor, start_s, end_s, summary, simulated, finished = row
    stay = _json(Stay).validate_json(summary)
    return DatedStay(sensor, int(start_s), int(end_s), stay, bool(simulated), bool(finished))


def _last_stays(connection: sqlite3.Connection) -> dict[str, DatedStay]:
    """By the order of writing, which a wrong clock cannot upset."""
    over = "SELECT max(rowid) FROM stays WHERE summary NOT NULL AND checkpoint IS NULL"
    rows = connection.execute(f"{_STAYS} WHERE rowid IN ({over} GROUP BY sensor)")
    return {row[0]: _dated_stay(row) for row in rows}


def _last_erasure(connection: sqlite3.Connection) -> int:
    return int(connection.execute("SELECT ifnull(max(rowid), 0) FROM erasures").fetchone()[0])


def _delete(connection: sqlite3.Connection, sensor: str | None, before_s: float) -> tuple[int, int]:
    keys = {"sensor": sensor, "before": before_s}
    stays = connection.execute(f"DELETE FROM stays WHERE {_OF_SENSOR} AND end < :before", keys)
    minutes = f"DELETE FROM minutes WHERE {_OF_SENSOR} AND start < :before"
    return stays.rowcount, connection.execute(minutes, keys).rowcount


def _save_entry(connection: sqlite3.Connection, sensor: str, entry: Entry) -> None:
    connection.execute("DELETE FROM stays WHERE sensor = ? AND checkpoint NOT NULL", [sensor])
    for run, change in entry.changes:
        _apply(connection, run, change)
    if saved := entry.checkpoint:
        summary = _text(saved.tally.stay()) if saved.reportable else None
        row = (sensor, saved.start_s, saved.end_s, saved.simulated, summary, _text(saved))
        connection.execute("INSERT INTO stays VALUES (?, ?, ?, NULL, ?, ?, ?)", row)


def _apply(connection: sqlite3.Connection, run: int, change: Change) -> None:
    match change:
        case DatedMinute(sensor, start_s, minute):
            values = (sensor, start_s, run, *astuple(minute))
            connection.execute("INSERT INTO minutes VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", values)
        case DatedStay(sensor, start_s, end_s, stay, simulated):
            values = (sensor, start_s, end_s, run, simulated, _text(stay))
            connection.execute("INSERT INTO stays VALUES (?, ?, ?, ?, ?, ?, NULL)", values)
        case Retraction(start_s):
            connection.execute("DELETE FROM stays WHERE run = ? AND start = ?", (run, start_s))
        case Redating(since_s, by_s):
            for statement in (
                "UPDATE minutes SET start = start + ? WHERE run = ? AND start >= ?",
                "UPDATE stays SET start = start + ? WHERE run = ? AND start >= ?",
                # One that began in an earlier run keeps its start, so its end can only go so far.
                "UPDATE stays SET end = max(end + ?, start + json_extract(summary, '$.present_s'))"
                " WHERE run = ? AND end > ?",
            ):
                connection.execute(statement, (by_s, run, since_s))
