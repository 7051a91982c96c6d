"""Weighs the clues to a heart, with weights from `python -m training.two_hearts.heart_judge`."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from vitald.dsp.arrays import Floats

WEIGHTS_PATH = Path(__file__).with_name("judge.npz")


@dataclass(frozen=True)
class Judge:
    """A perceptron with rectified hidden layers. The last row of each layer is its bias."""

    layers: list[Floats]

    def activations(self, clues: Floats) -> list[Floats]:
        values = [clues]
        for index, layer in enumerate(self.layers, 1):
            sums = values[-1] @ layer[:-1] + layer[-1]
            values.append(sums if index == len(self.layers) else np.maximum(sums, 0))
        return values

    def log_odds(self, clues: Floats) -> Floats:
        """For each row of clues, that a heart beats at its rate besides any that is known."""
        return self.activations(clues)[-1][:, 0]


@cache
def trained_judge() -> Judge:
    with np.load(WEIGHTS_PATH) as stored:
        return Judge([stored[name].astype(float) for name in stored.files])
