"""People who are reported but not there, in simulated scenes: `python -m benchmarks.phantoms`."""

import numpy as np

from drivers.radar import Radar
from drivers.simulator import Person, Scene, Simulation
from tests.radars.phase_sweep.test_chain import Loop
from tests.radars.two_hearts.test_chain import ONE_CHANNEL, feed
from tests.vitals.scenes import sitting
from training.two_hearts.couples import SHAPES, draw_couple
from vitald import Monitor

SEEDS = range(12000, 12016)
MODULE = Radar.cw(rate_hz=20, carrier_hz=60e9)
SEATED_S, VANISHED_S = 60, 300


def stays_s(seed: int, *, wanders: bool) -> int:
    """How long someone is still present once a module's phase has become mere noise."""
    echo = Simulation(sitting(seed), MODULE).read_seconds(SEATED_S) @ (1, 1j)
    phase = np.angle(echo - echo.mean())
    noise = np.random.default_rng(seed).normal(0, 0.02, round(VANISHED_S * MODULE.rate_hz))
    phase = np.r_[phase, phase[-1] + (np.cumsum(noise) if wanders else noise)]
    readings = Monitor(MODULE).feed(np.c_[np.cos(phase), np.sin(phase)])
    return sum(reading.presence is True for reading in readings[SEATED_S:])


def doubled_in_the_sweep(seed: int) -> list[bool]:
    uneven = Person(respiration_rate=10 + seed % 10, unevenness=0.15, sway_m=0.003)
    readings = Loop(Scene(seed=seed, people=(uneven,))).run(150)
    return [len(reading.subjects) > 1 for reading in readings]


def doubled_with_two_hearts(seed: int, shape: str) -> list[bool]:
    rng = np.random.default_rng([seed, SHAPES.index(shape)])
    alone = draw_couple(rng, ONE_CHANNEL, 60, [rng.uniform(55, 100)], shape, (1, 4)[seed % 2])
    return [len(reading.subjects) > 1 for reading in feed(alone)]


def main() -> None:
    for wanders in (False, True):
        stays = [stays_s(seed, wanders=wanders) for seed in SEEDS]
        print(
            f"vanished into {'a wandering phase' if wanders else 'white noise'}: present for "
            f"{min(stays)} to {max(stays)} s, {np.median(stays):.0f} at the median"
        )
    doubled = np.mean([doubled_in_the_sweep(seed) for seed in SEEDS])
    print(f"an uneven breather in the phase sweep: two in {doubled:.1%} of seconds")
    for shape in SHAPES:
        doubled = np.mean([doubled_with_two_hearts(seed, shape) for seed in SEEDS])
        print(f"one person with people: 2, {shape} beats: two in {doubled:.1%} of seconds")


if __name__ == "__main__":
    main()
