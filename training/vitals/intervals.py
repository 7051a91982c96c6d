"""The judge of beat intervals. It is fitted last, on the rhythms that the main judge believes."""

import jax
import jax.numpy as jnp
import numpy as np
import optax

from training.vitals.fit import optimiser, random_layers, scale_of
from training.vitals.network import Network

HIDDEN, BATCH, STEPS = 48, 512, 6000
# An interval is right within this.
RIGHT_S = 0.03
# Twice the main judge's, since real beats differ more from simulated ones than real rhythms do.
SHIFT = 0.5


def fit_intervals(rng, rows):
    """Each row has features, four estimates and the true interval."""
    features, estimates_s, truths_s = rows[:, :-5], rows[:, -5:-1], rows[:, -1]
    scale = {"interval.scale": scale_of(features)}
    shapes = {"first": (features.shape[1], HIDDEN), "last": (HIDDEN, HIDDEN), "out": (HIDDEN, 6)}
    layers = random_layers(rng, {f"interval.{name}": shape for name, shape in shapes.items()})
    muon = optimiser(STEPS)

    def loss(layers, features, estimates_s, truths_s):
        lengths_s, log_odds, log_error = Network(layers | scale, jnp).intervals(
            features, estimates_s
        )
        errors_s = abs(lengths_s - truths_s)
        right = errors_s < RIGHT_S
        laplace = jnp.where(right, errors_s / jnp.exp(log_error) + log_error + 5, 0)
        return (laplace + 2 * optax.sigmoid_binary_cross_entropy(log_odds, 1.0 * right)).mean()

    @jax.jit
    def update(layers, state, *batch):
        changes, state = muon.update(jax.grad(loss)(layers, *batch), state, layers)
        return optax.apply_updates(layers, changes), state

    state = muon.init(layers)
    for _ in range(STEPS):
        at = rng.integers(len(rows), size=BATCH)
        shift = SHIFT * scale["interval.scale"][1] * rng.standard_normal(features[at].shape, "f4")
        layers, state = update(layers, state, features[at] + shift, estimates_s[at], truths_s[at])
    return {name: np.asarray(layer) for name, layer in layers.items()} | scale
