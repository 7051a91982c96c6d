"""Trains the part of the network that weighs beat intervals."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from optax import sigmoid_binary_cross_entropy as cross_entropy

from training import optimise
from training.optimise import Weights
from vitald.vitals.measure.beat_times import ESTIMATES, IntervalFeatures
from vitald.vitals.network import Network

HIDDEN, BATCH, EPOCHS = 48, 512, 6
# An interval is right within this.
RIGHT_S = 0.03
# Each row's features are shifted by this many standard deviations, since no simulator is right.
SHIFT = 0.2
_WIDTH = len(IntervalFeatures._fields)


def fit(rng: np.random.Generator, rows: np.ndarray, validation: np.ndarray) -> Weights:
    """Each row has features, estimates and the true interval."""
    fixed = optimise.scales("interval", rows[:, :_WIDTH])
    shift, steps = SHIFT * fixed["interval.spread"], 1 + EPOCHS * len(rows) // BATCH
    batches = optimise.shifted_rows(rng, rows, BATCH, lambda: rng.normal(0, shift, (BATCH, _WIDTH)))
    layers = optimise.perceptron(rng, "interval", _WIDTH, HIDDEN, HIDDEN, 2 + len(ESTIMATES))
    weights = optimise.train(losses, layers, fixed, batches, steps)
    errors_s, log_odds, _ = map(np.asarray, _errors(weights, validation))
    optimise.calibrate(weights, "interval.out", 0, log_odds, errors_s < RIGHT_S)
    return weights


def losses(weights: Weights, rows: Any) -> dict[str, Any]:
    errors_s, log_odds, log_error = _errors(weights, rows)
    right = errors_s < RIGHT_S
    laplace = jnp.where(right, errors_s / jnp.exp(log_error) + log_error + 7, 0)
    return {"error": laplace.mean(), "right": 2 * cross_entropy(log_odds, 1.0 * right).mean()}


def _errors(weights: Weights, rows: Any) -> tuple[Any, Any, Any]:
    lengths_s, *outputs = Network(weights, jnp).intervals(rows[:, _WIDTH:-1], rows[:, :_WIDTH])
    return abs(lengths_s - rows[:, -1]), *outputs
