"""What the page shows of the history."""

import asyncio
import json
import time
from dataclasses import astuple, fields

from vitald.history.database import Database
from vitald.history.file import HistoryError
from vitald.history.records import DAY_S, Row
from vitald.history.settings import HistorySettings
from vitald.outputs.threads import in_thread
from vitald.summary.stays import Minute

_NIGHTS = 30
# Last night is the longest stay that ended in this time, so that a nap does not take its place.
_LAST_NIGHT_WITHIN_S = 18 * 3600
# Of a stay that is longer, only the end is drawn.
_LONGEST_DRAWN_S = DAY_S
_MOST_STAYS = 300
_OFF = "History is off. To keep nights, add `history: true` to the configuration."


class NightsReader:
    def __init__(self, history: HistorySettings | None) -> None:
        self._database = history and Database(history.path)
        self._reading: asyncio.Future[str] | None = None

    async def read(self, sensor: str, chosen: str) -> str:
        """As JSON. `chosen` is the start of a stay; any other text chooses last night."""
        if not (database := self._database):
            return json.dumps({"problem": _OFF})
        # One thread at most, even if the disk hangs and browsers give up and ask again.
        while self._reading and not self._reading.done():
            await asyncio.wait([self._reading])
        self._reading = in_thread(lambda: _nights(database, sensor, chosen), "page history")
        return await asyncio.shield(self._reading)


def _nights(database: Database, sensor: str, chosen: str) -> str:
    try:
        stays = database.stays(sensor)[-_MOST_STAYS:]
        # The newest stay is shown however old it is, and whatever the clock says.
        until_s = min(time.time(), max((stay.end_s for stay in stays), default=0))
        stays = [stay for stay in stays if stay.end_s > until_s - _NIGHTS * DAY_S]
        shown = _choose(stays, chosen, until_s)
        minutes = []
        if shown:
            since_s = max(shown.start_s, shown.end_s - _LONGEST_DRAWN_S) - 59
            minutes = list(database.minutes(sensor, since_s, shown.end_s))
    except HistoryError as error:
        return json.dumps({"problem": str(error)})
    nights = {
        "problem": None,
        "nights": _NIGHTS,
        "stays": [stay.to_dict() for stay in stays],
        "shown": shown and stays.index(shown),
        "columns": ["start_s", *(field.name for field in fields(Minute))],
        "minutes": [(one.start_s, *astuple(one.minute)) for one in minutes],
    }
    return json.dumps(nights, separators=(",", ":"))


def _choose(stays: list[Row], chosen: str, until_s: float) -> Row | None:
    named = [stay for stay in stays if str(stay.start_s) == chosen]
    recent = [stay for stay in stays if stay.end_s > until_s - _LAST_NIGHT_WITHIN_S]
    return max(named or recent, key=lambda dated: dated.stay.present_s, default=None)
