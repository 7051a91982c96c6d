"""A finished night for the demo. Measuring one takes a minute, so its readings are made up."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from drivers.simulator.night import Night, plan_night
from drivers.simulator.scene import Span
from vitald.history.journal import Journal
from vitald.history.records import Source
from vitald.history.settings import HistorySettings
from vitald.history.writer import Writer
from vitald.reading import Reading, Status, Subject, ZoneState
from vitald.summary.stays import StayRules
from vitald.summary.tally import PAUSE_SHOWN_AFTER_S

_SEED = 3
_RISING_HOUR = 7
# How long the rates take to return after a movement.
_SETTLING_S = 20
# And sleep, after going to bed.
_DROWSY_S = 840


def write_last_night(path: Path, node: str, sensor: str, zones: Sequence[str]) -> None:
    """It is summed up and stored like any other, and marked as simulated."""
    night = plan_night(_SEED)
    morning = (datetime.now() - timedelta(hours=_RISING_HOUR)).replace(hour=_RISING_HOUR, minute=0)
    began_s = morning.timestamp() - night.length_s
    journal = Journal(Source(node, sensor, "simulation"), StayRules())
    partners = [plan_night(_SEED + n) for n in range(1, len(zones))]
    for each in zip(*map(made_up_readings, (night, *partners)), strict=True):
        in_zones = {zone: _as_zone(one) for zone, one in zip(zones, each, strict=False)}
        journal.step(replace(each[0], zones=in_zones), began_s + each[0].t, 0)
    journal.finish()
    Writer(HistorySettings(path=path), []).save({journal.source: journal.take_entry()}, 0, 0)


def _as_zone(reading: Reading) -> ZoneState:
    own = vars(reading.subjects[0]) if reading.subjects else {"status": reading.status}
    return ZoneState(presence=reading.presence, **own)


def made_up_readings(night: Night) -> Iterator[Reading]:
    """What a flawless monitor would say, with some scatter on the rates."""
    sleeper, rng = night.sleeper, np.random.default_rng(night.scene.seed)
    seconds = np.arange(1, int(night.length_s) + 1)

    def during(spans: tuple[Span, ...], from_s: float = 0, longer_s: float = 0) -> list[bool]:
        inside = np.zeros(len(seconds), bool)
        for start_s, length_s in spans:
            inside |= (seconds >= start_s + from_s) & (seconds < start_s + length_s + longer_s)
        return list(inside.tolist())

    def scattered(changes: tuple[tuple[float, float], ...], share: float) -> list[float]:
        slow = np.interp(seconds, seconds[::30], rng.normal(1, share, len(seconds[::30])))
        return list((np.interp(seconds, *np.array(changes).T) * slow).round(1).tolist())

    out = ((0, night.start_s), *sleeper.trips, (night.end_s, night.length_s))
    away, turning = during(out), during(sleeper.turns)
    settling = during((*out, *sleeper.turns), longer_s=_SETTLING_S)
    awake = during(out, longer_s=_DROWSY_S)
    pausing, covered = during(sleeper.holds, PAUSE_SHOWN_AFTER_S), during(sleeper.covered)
    hearts = scattered(sleeper.heart_changes, 0.015)
    breaths = scattered(sleeper.respiration_changes, 0.03)
    rmssds = scattered(tuple((s, 2500 / rate) for s, rate in sleeper.heart_changes), 0.1)
    for index, t in enumerate(seconds.tolist()):
        if away[index]:
            yield Reading(t=t, status=Status.ABSENT, presence=False)
            continue
        seen: dict[str, Any] = {"asleep": not awake[index]}
        if settling[index]:
            seen["status"] = Status.MOVING if turning[index] else Status.POOR_SIGNAL
        else:
            seen["status"] = Status.BREATHING_PAUSE if pausing[index] else Status.MEASURING
            seen["respiration_rate"] = None if pausing[index] else breaths[index]
            if not covered[index]:
                seen |= {"heart_rate": hearts[index], "hrv_rmssd_ms": rmssds[index]}
        yield Reading(t=t, presence=True, main_id=1, subjects=(Subject(id=1, **seen),), **seen)
