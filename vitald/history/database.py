"""Reading and erasing the history. Every call blocks, and raises only `HistoryError`."""

import math
import sqlite3
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from vitald.history.file import opened
from vitald.history.records import DatedMinute, Place, Row
from vitald.summary.stays import Minute, Night, Stay

# An export holds the file's lock for this many rows at a time, however slowly it is consumed.
_PAGE_ROWS = 20_000
_CHOSEN = (
    "place_id IN (SELECT id FROM places"
    " WHERE (:sensor IS NULL OR sensor = :sensor) AND (:place IS NULL OR id = :place))"
)
json_of: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)


class Database:
    """`place` is the `id` of one of the `places`. Rows come oldest first."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def places(self) -> list[Place]:
        with opened(self.path) as connection:
            return list(places_in(connection).values())

    def stays(
        self,
        sensor: str | None = None,
        since_s: float = -math.inf,
        before_s: float = math.inf,
        *,
        place: int | None = None,
        limit: int = -1,
        nights: bool = False,
    ) -> list[Row]:
        """Chosen by their end, and with those under way. `limit` keeps the newest."""
        condition = (
            f"{_CHOSEN} AND night = :night AND end >= :since AND end < :before"
            " ORDER BY start DESC LIMIT :limit"
        )
        keys = {"sensor": sensor, "place": place, "since": since_s, "before": before_s}
        with opened(self.path) as connection:
            return rows_in(connection, condition, keys | {"night": nights, "limit": limit})[::-1]

    def nights(self, *chosen: Any, **keys: Any) -> list[Row]:
        return self.stays(*chosen, **keys, nights=True)

    def minutes(
        self,
        sensor: str | None = None,
        since_s: float = -math.inf,
        before_s: float = math.inf,
        *,
        place: int | None = None,
    ) -> Iterator[DatedMinute]:
        query = (
            "SELECT start, place_id, run, present_s, away_s, moving_s, pause_s,"
            " heart_tenths / 10.0, respiration_tenths / 10.0, rmssd_tenths / 10.0, asleep_s"
            f" FROM minutes WHERE +{_CHOSEN} AND start < :before"
            " AND (start, place_id, run) > (:start, :id, :run)"
            f" ORDER BY start, place_id, run LIMIT {_PAGE_ROWS}"
        )
        keys = dict(sensor=sensor, place=place, before=before_s, start=since_s, id=0, run=0)  # noqa: C408
        while True:
            with opened(self.path) as connection:
                connection.execute("BEGIN")
                rows, places = connection.execute(query, keys).fetchall(), places_in(connection)
                page = [DatedMinute(places[row[1]], int(row[0]), Minute(*row[3:])) for row in rows]
            yield from page
            if len(rows) < _PAGE_ROWS:
                return
            keys["start"], keys["id"], keys["run"] = rows[-1][:3]

    def erase(self, sensor: str | None = None, before_s: float = math.inf) -> tuple[int, int]:
        whole = before_s == math.inf
        with opened(self.path) as connection:
            connection.execute("BEGIN IMMEDIATE")
            counts = delete(connection, sensor, before_s)
            noted = (sensor, time.time() if whole else before_s, whole)
            connection.execute("INSERT INTO erasures VALUES (?, ?, ?)", noted)
            if whole:
                connection.execute("DELETE FROM places WHERE sensor = ifnull(?, sensor)", [sensor])
            connection.execute("COMMIT")
            return counts


def places_in(connection: sqlite3.Connection) -> dict[int, Place]:
    rows = connection.execute("SELECT node, sensor, origin, zone, place, id FROM places")
    return {row[-1]: Place(*row) for row in rows}


def rows_in(connection: sqlite3.Connection, condition: str, keys: dict[str, Any]) -> list[Row]:
    query = f"SELECT place_id, night, summary, own, finished, settled FROM stays WHERE {condition}"
    rows, places = connection.execute(query, keys).fetchall(), places_in(connection)
    return [
        Row(places[id], json_of(Night if night else Stay).validate_json(text), *map(bool, flags))
        for id, night, text, *flags in rows
        if id in places  # Or it has been erased in between.
    ]


def delete(
    connection: sqlite3.Connection, sensor: str | None, before_s: float, ran_h: float = math.inf
) -> tuple[int, int]:
    """What is dated before then, and was written before the daemon had run so long.

    Returns the numbers of stays and of minutes.
    """
    keys = {"sensor": sensor, "place": None, "before": before_s, "ran": ran_h}
    old = "< :before AND ran_h < :ran"
    stays, _, minutes, _ = (
        connection.execute(f"DELETE FROM {rows}", keys).rowcount
        for rows in (
            f"stays WHERE {_CHOSEN} AND NOT night AND end {old}",
            f"stays WHERE {_CHOSEN} AND end {old}",
            f"minutes WHERE +{_CHOSEN} AND start {old}",
            f"checkpoints WHERE sensor = ifnull(:sensor, sensor) AND end {old}",
        )
    )
    return stays, minutes
