"""The person whom every emulated BGT60TR13C looks at."""

import numpy as np

from drivers.radar import Radar
from drivers.simulator.scene import Person, Scene
from drivers.simulator.simulation import Simulation

PERSON = Person(distance_m=1.0, heart_rate=71, respiration_rate=15)
CODES_PER_ECHO = 200


class Room:
    """`start_hz` and `end_hz` span the sampled part; `shape` is receivers, chirps and samples."""

    def __init__(self, start_hz, end_hz, rate_hz, shape):
        self.radar = Radar(
            kind="adc",
            rate_hz=rate_hz,
            carrier_hz=(start_hz + end_hz) / 2,
            frame_shape=shape,
            start_hz=start_hz,
            end_hz=end_hz,
        )
        self.simulation = Simulation(Scene(people=(PERSON,)), self.radar)

    def codes(self, frames):
        """The next frames, as the 12-bit converter gives them."""
        codes = 2048 + CODES_PER_ECHO * self.simulation.read(frames)
        return np.clip(codes.round(), 0, 4095).astype(int)


def in_fifo_order(frame):
    """Chirp by chirp, sample by sample, receiver by receiver."""
    return np.moveaxis(frame, 0, -1).ravel()
