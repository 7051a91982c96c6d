"""The latest of every sensor, kept for browsers to fetch."""

import math
import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from pydantic_core import to_json

from vitald.options import Options
from vitald.outputs.base import Health, Update
from vitald.outputs.page.plots import plot_data

# Readings come each second. One that is older than this is no longer shown as current.
STALE_AFTER_S = 4.0
TREND_SPAN_S = 1800
TREND_STEP_S = 5
_TREND_KEYS = "id", "heart_rate", "respiration_rate"
# Views cost the sensors some work, which stops this long after a browser last asked for one.
_WATCHED_FOR_S = 10.0


class ShownSensor(NamedTuple):
    origin: str
    """Where its samples come from: `radar`, `replay` or `simulation`."""
    options: Options


class Board:
    """`publish` only stores. Browsers come and fetch, so none can hold up the daemon."""

    def __init__(
        self,
        node: str,
        sensors: Mapping[str, ShownSensor],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.node, self.sensors, self._clock = node, sensors, clock
        self._latest: dict[str, tuple[float, Update]] = {}
        self._trends: dict[str, deque[tuple[float, Any]]] = {
            name: deque(maxlen=TREND_SPAN_S // TREND_STEP_S) for name in sensors
        }
        self._asked_s = -math.inf

    @property
    def wants_view(self) -> bool:
        return self._clock() - self._asked_s < _WATCHED_FOR_S

    def publish(self, update: Update) -> None:
        now_s, trend = self._clock(), self._trends[update.sensor]
        self._latest[update.sensor] = now_s, update
        if not trend or now_s - trend[-1][0] > TREND_STEP_S - 0.5:
            rates = [{key: getattr(s, key) for key in _TREND_KEYS} for s in update.reading.subjects]
            trend.append((now_s, rates))

    def ages_s(self) -> dict[str, float]:
        """The age of each sensor's latest reading, if it has had one."""
        return {name: self._clock() - posted_s for name, (posted_s, _) in self._latest.items()}

    def current(self) -> dict[str, Update]:
        names = [name for name, age_s in self.ages_s().items() if age_s <= STALE_AFTER_S]
        return {name: self._latest[name][1] for name in names}

    def state(self, health: Health, chosen: str = "", since_s: float = 0) -> bytes:
        """As JSON: every sensor's reading, and one's plots where newer than an earlier `now_s`."""
        self._asked_s = self._clock()
        ages_s, current = self.ages_s(), self.current()
        view = current[chosen].view if chosen in current else None
        sensors = [
            {
                "name": name,
                "origin": origin,
                "zone_m": options.zone_m,
                "zones": [(n, zone.x_m, zone.distance_m) for n, zone in options.zones.items()],
                "age_s": ages_s.get(name),
                "reading": current[name].reading.to_dict() if name in current else None,
                "health": health.sensors.get(name),
            }
            for name, (origin, options) in self.sensors.items()
        ]
        state = {
            "node": self.node,
            "now_s": self._asked_s,
            "stale_after_s": STALE_AFTER_S,
            "trend_span_s": TREND_SPAN_S,
            "trend_step_s": TREND_STEP_S,
            "broker_connected": health.broker_connected,
            "history_fault": health.history_fault,
            "sensors": sensors,
            "trend": [point for point in self._trends.get(chosen, ()) if point[0] > since_s],
        }
        if not view or self._latest[chosen][0] > since_s:
            state["view"] = view and plot_data(view)
        return to_json(state, inf_nan_mode="null")
