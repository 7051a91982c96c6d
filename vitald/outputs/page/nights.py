"""What the page shows of the history: a month of one place, and one night by the minute."""

import asyncio
import json
import math
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from vitald.history.database import Database
from vitald.history.file import HistoryError
from vitald.history.records import DAY_S, Place, Row
from vitald.history.settings import HistorySettings
from vitald.outputs.threads import in_thread
from vitald.summary.accumulator import usual_values

_MONTH_S = 30 * DAY_S
# The usual range is the middle four fifths of the nights that a night's `usual` is taken from.
_USUAL_QUANTILES = 0.1, 0.9
_LONGEST_DRAWN_S = 7 * DAY_S
_MOST_STAYS = 300
_CLOCK_STEP_S = 300
_OFF = "No history is kept. To keep nights, set `history: true` in the configuration."


class NightsReader:
    def __init__(self, history: HistorySettings | None, node: str) -> None:
        self._database = history and Database(history.path)
        self._node = node
        self._reading: asyncio.Future[str] | None = None

    async def read(self, query: Mapping[str, str]) -> str:
        """As JSON, which is `null` if the history is still at the query's `revision`.

        Its `place` or else its `sensor` chooses the place, `before` the month, and `stay` the
        start of the night or nap to draw.
        """
        if not (database := self._database):
            return json.dumps({"problem": _OFF})
        # One thread at most, even if the disk hangs and browsers give up and ask again.
        while self._reading and not self._reading.done():
            await asyncio.wait([self._reading])
        self._reading = in_thread(lambda: self._answer(database, query), "page history")
        return await asyncio.shield(self._reading)

    def _answer(self, database: Database, query: Mapping[str, str]) -> str:
        revision = ""
        try:
            file = database.path.stat()
            revision = f"{file.st_ino}-{file.st_ctime_ns}-{file.st_size}"
        except FileNotFoundError:
            return "{}"
        except OSError:
            pass  # Opening it names the cause.
        if revision and revision == query.get("revision"):
            return "null"
        try:
            places = database.places()
            answer: dict[str, Any] = {"revision": revision, "places": list(map(asdict, places))}
            if places:
                place = max(places, key=lambda place: self._preference(database, place, query))
                before_s, stay_s = seconds_in(query, "before"), seconds_in(query, "stay")
                answer |= {"place": place.id, **_month(database, place.id, before_s, stay_s)}
        except HistoryError as error:
            answer = {"problem": str(error)}
        return json.dumps(answer, separators=(",", ":"))

    def _preference(
        self, database: Database, place: Place, query: Mapping[str, str]
    ) -> tuple[bool, ...]:
        return (
            str(place.id) == query.get("place"),
            place.sensor == query.get("sensor"),
            place.node == self._node,
            place.origin == query.get("origin"),
            # What was kept before zones were named must not hide what has been kept since.
            bool(database.nights(place=place.id, since_s=time.time() - 2 * DAY_S, limit=1)),
            bool(database.nights(place=place.id, limit=1)),
        )


def seconds_in(query: Mapping[str, str], key: str) -> float | None:
    text = query.get(key, "")
    return float(text) if re.fullmatch(r"\d{1,12}(\.\d+)?", text) else None


def _month(
    database: Database, place: int, before_s: float | None, stay_s: float | None
) -> dict[str, Any]:
    def latest(before_s: float) -> Row | None:
        kinds = (database.nights, database.stays)
        rows = [row for kind in kinds for row in kind(place=place, before_s=before_s, limit=1)]
        return max(rows, key=lambda row: row.end_s, default=None)

    # The month ends with the newest stay, however old that is and whatever the clock says.
    newest = latest(math.inf)
    last = latest(before_s) if before_s else newest
    shown = _starting_at(database, place, stay_s) if stay_s else None
    if shown and not (last and last.end_s - _MONTH_S <= shown.end_s <= last.end_s):
        last = shown
    if not (last := last or newest):
        return {}
    since_s, until_s = last.end_s - _MONTH_S, last.end_s + 1
    nights = database.nights(place=place, before_s=until_s, limit=_MOST_STAYS // 3)
    # The night around a stay that ends in this month may end in the next.
    around = nights + database.nights(place=place, since_s=until_s, before_s=until_s + _MONTH_S)
    naps = [
        stay
        for stay in database.stays(place=place, since_s=since_s, before_s=until_s)
        if not any(night.start_s <= stay.start_s <= night.end_s for night in around)
    ][-_MOST_STAYS:]
    listed = [(n, night) for n, night in enumerate(nights) if night.end_s >= since_s]
    if stay_s is None:
        shown = listed[-1][1] if listed else last
    return {
        "nights": [_shown(night) | {"range": _usual_range(nights[:n])} for n, night in listed],
        "naps": list(map(_shown, naps)),
        "earlier": since_s if latest(since_s) else None,
        "until": None if last == newest else until_s,
        "shown": shown and _shown(shown) | _timeline(database, shown),
    }


def _starting_at(database: Database, place: int, start_s: float) -> Row | None:
    """A night starts with its first stay, and goes first."""
    span: dict[str, Any] = {"place": place, "since_s": start_s, "before_s": start_s + 12 * _MONTH_S}
    rows = (row for kind in (database.nights, database.stays) for row in kind(**span))
    return next((row for row in rows if row.start_s == start_s), None)


def _local_s(time_s: float) -> float:
    """The daemon's own clock, which a browser in any zone shows by taking it for UTC."""
    return time_s + time.localtime(time_s).tm_gmtoff


def _shown(row: Row) -> dict[str, Any]:
    times = {"start_s": row.start_s, "end_s": row.end_s}
    return row.to_dict() | times | {"clock_s": list(map(_local_s, times.values()))}


def _timeline(database: Database, row: Row) -> dict[str, Any]:
    since_s = max(row.start_s, row.end_s - _LONGEST_DRAWN_S)
    minutes = database.minutes(place=row.place.id, since_s=since_s - 59, before_s=row.end_s)
    marks_s = range(since_s + -since_s % _CLOCK_STEP_S, row.end_s, _CLOCK_STEP_S)
    return {
        "drawn_from_s": since_s,
        "time_zone": time.localtime(row.end_s).tm_zone,
        "marks_s": [(time_s, _local_s(time_s)) for time_s in marks_s],
        "minutes": [{"start_s": one.start_s, **vars(one.minute)} for one in minutes],
    }


def _usual_range(before: Sequence[Row]) -> dict[str, list[float]]:
    values = usual_values([row.stay for row in before]).items()
    return {name: np.quantile(some, _USUAL_QUANTILES).round(1).tolist() for name, some in values}
