"""The latest of every sensor, kept for browsers to fetch."""

import json
import math
import secrets
import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from vitald.options import Options
from vitald.outputs.base import Health, Update
from vitald.outputs.page.plots import plot_data
from vitald.reading import Reading

# Readings come each second. One that is older than this is no longer shown as current.
STALE_AFTER_S = 4.0
TREND_SPAN_S = 1800
TREND_STEP_S = 5
# Views cost the sensors some work, which stops this long after a browser last asked for one.
_WATCHED_FOR_S = 10.0


class ShownSensor(NamedTuple):
    origin: str
    """Where its samples come from: `radar`, `replay` or `simulation`."""
    options: Options


class _Sensor:
    def __init__(self, shown: ShownSensor) -> None:
        zones = [
            {"name": name, "x_m": zone.x_m, "distance_m": zone.distance_m}
            for name, zone in shown.options.zones.items()
        ]
        self.about = {"origin": shown.origin, "zone_m": shown.options.zone_m, "zones": zones}
        self.update: Update | None = None
        self.posted_s = -math.inf
        self.serial = 0
        # Serial, time, and the float32s [id, heart, respiration, id, ...], packed to stay small.
        self.trend: deque[tuple[int, float, bytes]] = deque(maxlen=TREND_SPAN_S // TREND_STEP_S)


class Board:
    """Every post gets a serial number, so that a browser can ask for what it has not seen."""

    def __init__(
        self,
        node: str,
        sensors: Mapping[str, ShownSensor],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.node = node
        self.origins = {name: shown.origin for name, shown in sensors.items()}
        self._sensors = {name: _Sensor(shown) for name, shown in sensors.items()}
        self._clock = clock
        self._run = secrets.token_hex(4)
        self._serial = 0
        self._asked_s = -math.inf

    @property
    def watched(self) -> bool:
        return self._clock() - self._asked_s < _WATCHED_FOR_S

    def post(self, update: Update) -> None:
        sensor = self._sensors[update.sensor]
        self._serial += 1
        sensor.update, sensor.posted_s, sensor.serial = update, self._clock(), self._serial
        if not sensor.trend or sensor.posted_s - sensor.trend[-1][1] > TREND_STEP_S - 0.5:
            rates = [(s.id, s.heart_rate, s.respiration_rate) for s in update.reading.subjects]
            packed = np.array(rates, np.float32).tobytes()
            sensor.trend.append((self._serial, sensor.posted_s, packed))

    def ages_s(self) -> dict[str, float]:
        """The age of each sensor's latest reading, if it has had one."""
        now_s = self._clock()
        return {name: now_s - s.posted_s for name, s in self._sensors.items() if s.update}

    def readings(self) -> dict[str, Reading]:
        """Those that are current."""
        since_s = self._clock() - STALE_AFTER_S
        sensors = self._sensors.items()
        return {name: s.update.reading for name, s in sensors if s.update and s.posted_s >= since_s}

    def state(self, health: Health, chosen: str | None = None, cursor: str = "") -> str:
        """As JSON: every sensor's reading, and the plots of one that are new since `cursor`."""
        self._asked_s = now_s = self._clock()
        if chosen not in self._sensors:
            chosen, cursor = next(iter(self._sensors), None), ""
        run, _, serial = cursor.partition("-")
        seen = int(serial) if run == self._run and serial.isdecimal() and len(serial) < 20 else 0
        sensors = [self._summary(name, health, now_s) for name in self._sensors]
        state = {
            "node": self.node,
            "run": self._run,
            "cursor": f"{self._run}-{self._serial}",
            "stale_after_s": STALE_AFTER_S,
            "trend_span_s": TREND_SPAN_S,
            "trend_step_s": TREND_STEP_S,
            "broker_connected": health.broker_connected,
            "history_fault": health.history_fault,
            "sensors": _finite(sensors),
            "chosen": None if chosen is None else self._detail(chosen, seen, now_s),
        }
        return json.dumps(state, separators=(",", ":"))

    def _summary(self, name: str, health: Health, now_s: float) -> dict[str, Any]:
        sensor = self._sensors[name]
        age_s = now_s - sensor.posted_s
        current = sensor.update if age_s <= STALE_AFTER_S else None
        return {
            "name": name,
            **sensor.about,
            "age_s": round(age_s, 3),
            "reading": current and current.reading.to_dict(),
            "health": vars(health.sensors[name]) if name in health.sensors else None,
        }

    def _detail(self, name: str, seen: int, now_s: float) -> dict[str, Any]:
        sensor = self._sensors[name]
        detail: dict[str, Any] = {
            "name": name,
            "trend": [
                {"age_s": round(now_s - posted_s, 2), "rates": _finite(_unpacked(rates))}
                for serial, posted_s, rates in sensor.trend
                if serial > seen
            ],
        }
        if sensor.update and sensor.serial > seen:
            view = sensor.update.view if now_s - sensor.posted_s <= STALE_AFTER_S else None
            detail["view"] = view and plot_data(view)
        return detail


def _unpacked(rates: bytes) -> Any:
    return np.frombuffer(rates, np.float32).astype(float).round(1).reshape(-1, 3).tolist()


def _finite(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {key: _finite(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(part) for part in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
