"""Two sleepers at one range, on seeds that no test uses: `python -m benchmarks.couples`."""

import argparse
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from drivers.simulator import Scene, Simulation
from tests.radars.ranging.couples import BGT60, PROFILES, alone, couple, describe, night, tally
from training.split import recordings_in
from vitald import Monitor, Radar

FIRST_SEED = 5000
TRIAL_S = 120
# The real recordings last 40 s.
HALF_REAL_FROM_S = 25


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--couples", type=int, default=40, help="of each kind (40)")
    parser.add_argument("--nights", type=int, default=20, help="(20)")
    parser.add_argument("--hours", type=float, default=8, help="of each night, from 0.25 (8)")
    parser.add_argument("--real", type=Path, metavar="FOLDER", help="the set ti_profiles")
    parser.add_argument("--seed", type=int, default=FIRST_SEED, help="the first (%(default)s)")
    args = parser.parse_args()
    seeds = range(args.seed, args.seed + args.couples)
    kinds = {
        "couples": couple,
        "breathing in step": lambda seed: couple(seed, right={"in_step": True}),
        "with a pet": lambda seed: couple(seed, pet=True),
        "0.3 m apart": lambda seed: couple(seed, apart_m=0.3),
        "alone": lambda seed: alone(couple(seed), seed % 2),
    }
    if args.couples:
        for name, draw in kinds.items():
            report(name, [draw(seed) for seed in seeds], TRIAL_S)
        costs_s = [cost_s(scene) for scene in (alone(couple(FIRST_SEED)), couple(FIRST_SEED))]
        print("processor time a second: {:.2f} ms for one, {:.2f} for two".format(*costs_s))
    if args.nights:
        length_s = round(3600 * args.hours)
        report("nights", [night(args.seed + n, length_s) for n in range(args.nights)], length_s)
    if args.real:
        print(f"half real: {describe(sum(half_real(args.real), Counter()))}")


def report(name: str, scenes: list[Scene], duration_s: int) -> None:
    counts = sum((tally(scene, PROFILES, duration_s) for scene in scenes), Counter[str]())
    print(f"{name}: {describe(counts)}", flush=True)


def cost_s(scene: Scene) -> float:
    samples = Simulation(scene, BGT60).read_seconds(TRIAL_S)
    monitor, began_s = Monitor(BGT60), time.process_time()
    monitor.feed(samples)
    return 1e3 * (time.process_time() - began_s) / TRIAL_S


def half_real(folder: Path) -> Iterator[Counter[str]]:
    """Real echoes of two people, each recorded alone, summed as if 0.6 m apart.

    Each bin of a body comes from a direction of its own. The truth is the rate of the echo alone.
    """
    paths, rng = recordings_in(folder, "test"), np.random.default_rng(FIRST_SEED)
    for pair in zip(paths, np.roll(np.array(paths), len(paths) // 2), strict=True):
        radar, both, truths = None, 0, []
        errors = rng.uniform(1, 1.15, (2, 1)) * np.exp(1j * rng.uniform(0, 0.25, (2, 1)))
        for path, across_m in zip(pair, (-0.3, 0.3), strict=True):
            with np.load(path) as stored:
                echo = stored["profiles"][:800]
                keys = {key: float(stored[key]) for key in ("carrier_hz", "bin_m", "first_bin_m")}
                keys["rate_hz"] = float(stored["fs"])
            single = Radar(kind="profiles", frame_shape=echo.shape[1:], **keys)
            truths.append([reading.heart_rate for reading in Monitor(single).feed(echo)])
            rx_m = ((0, 0, 0), (single.wavelength_m / 2, 0, 0))
            radar = Radar(kind="profiles", frame_shape=(2, echo.shape[2]), rx_m=rx_m, **keys)
            sines = (across_m + rng.uniform(-0.15, 0.15, echo.shape[2])) / 0.9
            both += echo * errors * np.exp(1j * np.pi * np.outer((0, 1), sines))
        counts = Counter[str]()
        for reading in Monitor(radar).feed(both)[HALF_REAL_FROM_S:]:
            counts.update({"seconds": 1, "too many": len(reading.subjects) > 2})
            rates = {one.position_m[0] > 0: one.heart_rate for one in reading.subjects}
            for side, truth in enumerate(own[reading.t - 1] for own in truths):
                counts["still"] += bool(truth)
                if truth and (rate := rates.get(side)):
                    error = abs(rate - truth)
                    counts.update(given=1, error=error, wrong=int(error > max(5, 0.1 * truth)))
        yield counts


if __name__ == "__main__":
    main()
