"""Whole nights before a simulated radar, with real heartbeats and a real night's events.

The beats are those of the test parts of `night_stages` and `night_beats`. The pauses, shallow
breaths and awakenings are those of `night_events`. The breaths themselves are simulated.
"""

from collections import Counter
from concurrent.futures import Executor
from pathlib import Path

import numpy as np

import vitald
from benchmarks.accuracy.real import Rows, interval_cell, percent, rate_cell
from drivers.radar import Radar
from drivers.simulator import Person, Scene, Simulation
from drivers.simulator.physiology import Lungs, Recorded
from training.split import recordings_in

NIGHTS = 20
_LEAD_S, _FILL_RATE_HZ = 30, 25
# A pause counts after 10 s, so only longer ones can be expected to show.
_PLAIN_PAUSE_S, _LATE_S = 15, 12


def table(recordings: Path, pool: Executor) -> Rows:
    hearts = [
        path
        for name in ("night_stages", "night_beats")
        for path in recordings_in(recordings / name, "test")
    ]
    scripts = np.resize(recordings_in(recordings / "night_events", "test"), NIGHTS)
    scores, counts = zip(*pool.map(_night, hearts[:NIGHTS], scripts, range(NIGHTS)), strict=True)
    figures = vitald.Score.pooled(dict(enumerate(scores))).figures()
    person, pauses = figures["person"], sum(counts, Counter())
    yield [f"{NIGHTS} nights, {person['seconds'] / 3600:.0f} h", "Result"]
    yield ["Heart rate", rate_cell(figures["heart"])]
    yield ["Beat intervals", interval_cell(figures["intervals"])]
    yield ["RMSSD", rate_cell(figures["rmssd"])]
    yield [
        "Present; called absent",
        f"{percent(person['present'], 2)}; {percent(person['called_absent'], 2)}",
    ]
    yield [
        f"Pauses of {_PLAIN_PAUSE_S} s or more that were shown",
        f"{pauses['shown']} of {pauses['true']}",
    ]
    yield [
        "Shallow or obstructed stretches shown as a pause",
        f"{pauses['shallow']} of {pauses['events']}",
    ]
    yield ["Pauses shown outside any event", str(pauses["invented"])]


def _night(heart_path: Path, script_path: Path, seed: int) -> tuple[vitald.Score, Counter[str]]:
    rng, beats_s, script = (
        np.random.default_rng([seed, *b"real night"]),
        np.load(heart_path)["beats_s"],
        np.load(script_path),
    )
    duration_s = int(min(beats_s[-1], 30 * len(script["stage"]))) - 2 * _LEAD_S
    events = np.c_[script["event_start_s"], script["event_length_s"]]
    events, central = (
        one[events.sum(axis=1) < duration_s] for one in (events, script["event_kind"] == "APNEA-C")
    )
    wakes_s = 30 * np.flatnonzero(np.diff(1 * (script["stage"] == 0)) > 0)
    person = Person(
        distance_m=rng.uniform(0.6, 1.2),
        heart_rate=60 / np.median(np.diff(beats_s)),
        respiration_rate=rng.uniform(11, 18),
        breath_depth_mm=rng.uniform(3, 6),
        pulse_depth_mm=rng.uniform(0.12, 0.35),
        fidgets_per_minute=0.1,
        turns=tuple(
            (at_s, rng.uniform(4, 12)) for at_s in wakes_s[wakes_s > 0] if rng.random() < 0.5
        ),
        holds=tuple(map(tuple, events[central])),
    )
    lungs, times_s = Lungs(person, rng), np.arange(-15, duration_s + _LEAD_S, 1 / _FILL_RATE_HZ)
    depths = np.ones(len(times_s))
    for start_s, length_s in events[~central]:
        depths -= rng.uniform(0.3, 0.7) * np.interp(
            times_s - start_s, (-2, 0, length_s, length_s + 2), (0, 1, 1, 0)
        )
    fill = depths.clip(0.3) * lungs.fill(times_s)
    recorded = Recorded(times_s, fill, np.array(lungs.starts_s), beats_s - _LEAD_S)
    radar = Radar.cw(rate_hz=(50, 20)[seed % 4 == 3], carrier_hz=(24e9, 60e9)[seed % 2])
    simulation, monitor = (
        Simulation(Scene(seed=seed, people=(person,)), radar, recorded),
        vitald.Monitor(radar),
    )
    readings = [
        one for _ in range(duration_s // 60) for one in monitor.feed(simulation.read_seconds(60))
    ]

    paused = np.array([one.status is vitald.Status.BREATHING_PAUSE for one in readings])
    shown_s = 2 + np.flatnonzero(np.diff(1 * paused) > 0)
    during = (events[:, :1] <= shown_s) & (shown_s <= events.sum(axis=1)[:, None] + _LATE_S)
    plain = central & (events[:, 1] >= _PLAIN_PAUSE_S)
    pauses = Counter(
        true=plain.sum(),
        shown=during[plain].any(axis=1).sum(),
        events=(~central).sum(),
        shallow=during[~central].any(axis=1).sum(),
        invented=(~during.any(axis=0)).sum(),
    )
    truth = {"ref_from_s": 25.0, "ref_beats_s": recorded.beats_s, "ref_each_beat": True}
    return vitald.score(readings, vitald.References.from_arrays(truth)), pauses
