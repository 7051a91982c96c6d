"""Trains the network that tells two hearts apart on one channel, on simulations alone.

It needs the `train` extra.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from training import cache, command
from training.two_hearts.examples import shard
from vitald.radars.two_hearts.features import FEATURES
from vitald.vitals.network import Network
from vitald.weights import save_weights

WINDOWS, SHARD = 20_000, 500
HIDDEN, BATCH, EPOCHS = (64, 32), 1024, 10
# Each row's features are shifted by this many standard deviations, since no simulator is right.
SHIFT = 0.07
_SOURCES = "vitald/radars/two_hearts", "training/two_hearts", "training/vitals"


def main() -> None:
    flags = command.parser(__doc__).parse_args()
    flags.output.parent.mkdir(parents=True, exist_ok=True)
    folder, seeds = cache.folder_for(flags.cache, *_SOURCES), range(round(flags.size * WINDOWS))
    parts = [seeds[first : first + SHARD] for first in seeds[::SHARD]]
    shards = {folder / f"pairs-{one.start}-{one.stop}.npz": partial(shard, one) for one in parts}
    cache.fill(shards, flags.workers)
    rows = np.vstack([np.load(path)["rows"] for path in shards])
    save_weights(flags.output, FEATURES, fit(np.random.default_rng(flags.seed), rows))


def fit(rng: np.random.Generator, rows: np.ndarray) -> dict[str, Any]:
    # Only now, so that the processes that measure do not load JAX.
    import jax.numpy as jnp
    from optax import sigmoid_binary_cross_entropy as cross_entropy

    from training import optimise

    fixed = optimise.scales("pair", rows[:: len(rows) // 50_000 + 1, :-2])
    shifts = SHIFT * fixed["pair.spread"] * rng.standard_normal((16 * BATCH, len(FEATURES)), "f4")

    def losses(weights: dict[str, Any], batch: Any) -> dict[str, Any]:
        log_odds = Network(weights, jnp).perceptron("pair", batch[:, :-2])[:, 0]
        return {"heart": (batch[:, -2] * cross_entropy(log_odds, batch[:, -1])).mean()}

    def batches() -> Iterator[np.ndarray]:
        while True:
            batch = rows[rng.integers(len(rows), size=BATCH)].astype(np.float32)
            batch[:, :-2] += shifts[rng.integers(15 * BATCH) :][:BATCH]
            yield batch

    layers = optimise.perceptron(rng, "pair", len(FEATURES), *HIDDEN, 1)
    return optimise.train(losses, layers, fixed, batches(), 1 + EPOCHS * len(rows) // BATCH)


if __name__ == "__main__":
    main()
