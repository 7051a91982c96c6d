"""Scores two hearts on hard scenes: `python -m training.two_hearts.score_pairs`."""

import numpy as np

from drivers.radar import Radar
from tests.radars.two_hearts.test_chain import PAIRS, SCORED, PairTally, feed
from training.two_hearts.couples import SHAPES, draw_couple


def main():
    rng = np.random.default_rng(4242)
    for channels in (1, 2):
        radar = Radar.cw(rate_hz=50, carrier_hz=24.125e9, channels=channels)
        for shape in SHAPES:
            for depth_mm in (1, 4):
                tally = PairTally()
                for pair in 4 * PAIRS:
                    couple = draw_couple(rng, radar, SCORED[-1], pair, shape, depth_mm)
                    for reading in feed(couple)[SCORED[0] - 1 :]:
                        tally.add_reading(reading, couple.heart_rates(reading.t))
                print(f"{channels} channel(s), {shape}, {depth_mm} mm: {tally}", flush=True)


if __name__ == "__main__":
    main()
