"""Tables from simulated scenes, with seeds that no training, test or choice has used."""

from concurrent.futures import Executor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.accuracy.real import Rows, percent
from drivers.radar import Radar
from tests.radars.two_hearts.couples import SHAPES, draw_couple
from tests.radars.two_hearts.test_chain import PAIRS, SCORED, PairTally, feed
from tests.vitals.hard_scenes import KINDS, verdicts
from tests.vitals.scenes import EMPTY_ROOMS, has_a_rate, in_an_empty_room

SEEDS = range(52000, 52096)
_ROOM_S = 120


def hard_scenes(_: Path, pool: Executor) -> Rows:
    yield ["Scene", "Wrong seconds", "With a heart rate", "With a respiration rate"]
    for kind in KINDS:
        rows = np.vstack(list(pool.map(partial(verdicts, kind), SEEDS)))
        wrong, heart, breath = (rows[:, :3] > 0).mean(axis=0)
        yield [kind[0].upper() + kind[1:], percent(wrong, 1), percent(heart), percent(breath)]


def empty_rooms(_: Path, pool: Executor) -> Rows:
    yield ["In the room", "Rooms that got a rate", "Seconds with a rate", "Seconds called present"]
    for kind in EMPTY_ROOMS:
        rooms = np.array(list(pool.map(partial(_room, kind), SEEDS)))
        rated, present = rooms.mean(axis=(0, 1))
        yield [
            kind.capitalize(),
            str(rooms[..., 0].any(axis=1).sum()),
            percent(rated, 1),
            percent(present, 1),
        ]


def _room(kind: str, seed: int) -> list[tuple[bool, bool]]:
    readings = in_an_empty_room(kind, seed, _ROOM_S, (10, 20, 80, 200))
    return [(has_a_rate(reading), bool(reading.presence)) for reading in readings]


def two_hearts(_: Path, pool: Executor) -> Rows:
    yield ["Beat", "One channel, 1 mm breaths", "4 mm", "I/Q, 1 mm", "4 mm", "One person as two"]
    names = "Nearly a sine", "A few harmonics", "Smooth pulses", "With valve sounds"
    for name, shape in zip(names, SHAPES, strict=True):
        cells = pool.map(partial(_pairs, shape), (1, 1, 2, 2), (1, 4, 1, 4))
        yield [
            name,
            *cells,
            percent(np.mean(list(pool.map(partial(_doubled, shape), SEEDS[:16]))), 1),
        ]


def _pairs(shape: str, channels: int, depth_mm: float) -> str:
    rng, tally = np.random.default_rng([SEEDS[0], channels, int(depth_mm)]), PairTally()
    radar = Radar.cw(rate_hz=50, carrier_hz=24.125e9, channels=channels)
    for pair in 4 * PAIRS:
        couple = draw_couple(rng, radar, SCORED[-1], pair, shape, depth_mm)
        for reading in feed(couple)[SCORED[0] - 1 :]:
            tally.add_reading(reading, couple.heart_rates(reading.t))
    return f"{percent(float(np.mean(tally.both)))}, {percent(tally.wrong, 1)}"


def _doubled(shape: str, seed: int) -> list[bool]:
    rng, radar = np.random.default_rng(seed), Radar.cw(rate_hz=50, carrier_hz=24.125e9, channels=1)
    alone = draw_couple(rng, radar, 60, [rng.uniform(55, 100)], shape, (1, 4)[seed % 2])
    return [len(reading.subjects) > 1 for reading in feed(alone)]
