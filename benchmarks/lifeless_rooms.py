"""Simulated rooms with machines or cloth and nobody in them, none of which may make a stay.

    python -m benchmarks.lifeless_rooms --rooms 50 --hours 8

It prints a line for each room, and exits with 1 if any makes a stay.
"""

import argparse
import sys
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from benchmarks.nights import stays_in
from drivers.radar import Radar
from drivers.simulator import Mover, Scene, Simulation
from tests.vitals.scenes import CARRIERS_HZ, empty_room, has_a_rate
from vitald import Monitor

KINDS = (
    *("printer", "curtain", "mover", "blinking load", "loose folds", "swivelling fan"),
    *("fan and curtain", "aliased hum", "a compact swivel", "drift"),
)
_RATE_HZ = 50


def samples_of(kind: str, seed: int, radar: Radar, minutes: int) -> Iterator[NDArray]:
    """A minute at a time."""
    rng = np.random.default_rng(seed)
    if kind in ("printer", "blinking load"):
        times_s = np.arange(minutes * 60 * _RATE_HZ) / _RATE_HZ
        if kind == "printer":
            # Strokes to and fro at one speed, of a length that changes with the part's outline.
            lengths_m = np.repeat(rng.uniform(0.004, 0.02, minutes * 40), rng.integers(5, 30))
            turns_s = np.cumsum(lengths_m) / rng.uniform(0.006, 0.012)
            path_m = np.interp(times_s, turns_s, lengths_m / 2 * (-1) ** np.arange(len(turns_s)))
            echo = np.exp(4j * np.pi * path_m * radar.carrier_hz / 3e8)
        else:
            echo = rng.uniform(0.05, 0.5) * (1 + 1j) * (times_s / rng.uniform(1.5, 8) % 1 < 0.5)
        for minute in np.split(echo, minutes):
            yield minute + rng.normal(0, 0.02, (len(minute), 2)) @ (1, 1j)
        return
    mover = Mover(frequency_hz=rng.uniform(0.15, 0.5), travel_mm=rng.uniform(2, 9))
    scene = Scene(seed=seed, movers=(mover,)) if kind == "mover" else empty_room(kind, seed)
    simulation = Simulation(scene, radar)
    for _ in range(minutes):
        yield simulation.read_seconds(60)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rooms", type=int, default=50, help="default: 50")
    parser.add_argument("--hours", type=float, default=8, help="default: 8")
    parser.add_argument("--first-seed", type=int, default=52000)
    args = parser.parse_args()
    wrong = 0
    for room in range(args.rooms):
        kind, seed = KINDS[room % len(KINDS)], args.first_seed + room
        radar = Radar.cw(rate_hz=_RATE_HZ, carrier_hz=CARRIERS_HZ[seed % len(CARRIERS_HZ)])
        monitor, blocks = Monitor(radar), samples_of(kind, seed, radar, round(60 * args.hours))
        readings = [reading for block in blocks for reading in monitor.feed(block)]
        stays = stays_in(readings)
        wrong += bool(stays)
        present, rated = np.mean([(bool(r.presence), has_a_rate(r)) for r in readings], axis=0)
        shares = f"present in {present:.1%} of seconds, a rate in {rated:.1%}"
        print(f"seed {seed}, {kind}: {len(stays)} stays; {shares}", flush=True)
    print(f"\n{wrong} of {args.rooms} simulated rooms of {args.hours:g} h make a stay")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
