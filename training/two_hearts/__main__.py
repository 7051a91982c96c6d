"""Trains the network that tells two hearts apart on one channel, on simulations alone.

It needs the `train` extra.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from optax import sigmoid_binary_cross_entropy as cross_entropy

from training import cache, optimise
from training.two_hearts.examples import example
from vitald.radars.two_hearts.features import FEATURES
from vitald.vitals.network import Network
from vitald.weights import save_weights

WINDOWS, SHARD = 20_000, 500
HIDDEN, BATCH, EPOCHS = (64, 32), 1024, 10
# Each row's features are shifted by this many standard deviations, since no simulator is right.
SHIFT = 0.07
_SOURCES = "vitald/radars/two_hearts", "training/two_hearts", "training/vitals"


def main() -> None:
    flags = cache.parser(__doc__).parse_args()
    flags.output.parent.mkdir(parents=True, exist_ok=True)
    kinds = {"pairs": (example, round(flags.size * WINDOWS))}
    rows = cache.measured(flags, _SOURCES, SHARD, kinds)["rows"]
    save_weights(flags.output, FEATURES, fit(np.random.default_rng(flags.seed), rows))


def fit(rng: np.random.Generator, rows: np.ndarray) -> optimise.Weights:
    fixed = optimise.scales("pair", rows[:: len(rows) // 50_000 + 1, :-2])
    shifts = SHIFT * fixed["pair.spread"] * rng.standard_normal((16 * BATCH, len(FEATURES)), "f4")
    layers = optimise.perceptron(rng, "pair", len(FEATURES), *HIDDEN, 1)
    batches = optimise.shifted_rows(rng, rows, BATCH, lambda: shifts[rng.integers(15 * BATCH) :])
    return optimise.train(losses, layers, fixed, batches, 1 + EPOCHS * len(rows) // BATCH)


def losses(weights: optimise.Weights, batch: Any) -> dict[str, Any]:
    log_odds = Network(weights, jnp).perceptron("pair", batch[:, :-2])[:, 0]
    return {"heart": (batch[:, -2] * cross_entropy(log_odds, batch[:, -1])).mean()}


if __name__ == "__main__":
    main()
