"""What every network is trained with: Muon, an average of the last steps, and calibration."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import optax

Weights: TypeAlias = dict[str, Any]

LEARNING_RATE, WEIGHT_DECAY = 3e-3, 0.2
# The shares of all steps in which that rate rises from zero, and falls back to it.
_WARMING, _COOLING = 0.02, 0.6
# The weights that are kept are a running mean over this share of the steps.
_AVERAGED = 0.05
_REPORTS = 10


def random_layers(rng: np.random.Generator, shapes: Mapping[str, tuple[int, int]]) -> Weights:
    layers = {}
    for name, shape in shapes.items():
        layers[name] = rng.normal(0, shape[0] ** -0.5, shape).astype(np.float32)
        layers[f"{name}.bias"] = np.zeros(shape[1], np.float32)
    return layers


def perceptron(rng: np.random.Generator, name: str, *widths: int) -> Weights:
    """The layers of `Network.perceptron`, from the widths of its input and its three layers."""
    names = (f"{name}.{layer}" for layer in ("first", "last", "out"))
    return random_layers(rng, dict(zip(names, pairwise(widths), strict=True)))


def scales(name: str, rows: np.ndarray) -> Weights:
    """The mean and the spread of each feature."""
    rows = rows.astype(np.float32)
    rows = rows.clip(*np.quantile(rows, (0.002, 0.998), axis=0).astype(np.float32))
    return {f"{name}.mean": rows.mean(axis=0), f"{name}.spread": rows.std(axis=0) + 1e-2}


def shifted_rows(
    rng: np.random.Generator, rows: np.ndarray, size: int, shifts: Callable[[], np.ndarray]
) -> Iterator[np.ndarray]:
    """Batches without end. The `shifts` are added to the features, which are the first columns."""
    while True:
        batch, shift = rows[rng.integers(len(rows), size=size)].astype(np.float32), shifts()
        batch[:, : shift.shape[1]] += shift[:size]
        yield batch


def train(
    losses: Callable[[Weights, Any], Mapping[str, Any]],
    layers: Weights,
    fixed: Weights,
    batches: Iterable[Any],
    steps: int,
) -> Weights:
    """Lowers the sum of the `losses` over so many batches, and returns all the weights."""

    def pace(step: Any) -> Any:
        done = step / steps
        return LEARNING_RATE * jnp.minimum(done / _WARMING, (1 - done) / _COOLING).clip(0, 1)

    # With this size, Muon's steps for a matrix are about as large as Adam's for its bias.
    muon = optax.contrib.muon(pace, weight_decay=WEIGHT_DECAY, adam_b2=0.99, consistent_rms=0.2)
    optimiser = optax.chain(optax.clip_by_global_norm(1.0), muon)

    def total(layers: Weights, batch: Any) -> tuple[Any, Any]:
        parts = losses(layers | fixed, batch)
        return sum(parts.values()), parts

    # Compiled apart from the gradient, which is compiled again for each shape of batch.
    @jax.jit
    def update(gradient: Weights, layers: Weights, state: Any, mean: Weights) -> tuple[Any, ...]:
        changes, state = optimiser.update(gradient, state, layers)
        layers = optax.apply_updates(layers, changes)
        return layers, state, optax.incremental_update(layers, mean, 1 / (1 + _AVERAGED * steps))

    gradient_of = jax.jit(jax.grad(total, has_aux=True))
    state, mean, seen = optimiser.init(layers), layers, []
    for step, batch in zip(range(1, steps + 1), batches, strict=False):
        gradient, parts = gradient_of(layers, batch)
        layers, state, mean = update(gradient, layers, state, mean)
        seen.append(jax.device_get(parts))
        if step % -(-steps // _REPORTS) == 0:
            report(f"step {step} of {steps}", seen)
            seen = []
    return {name: np.array(layer) for name, layer in mean.items()} | fixed


def report(title: str, losses: list[Mapping[str, Any]]) -> None:
    means = (f"{name} {np.mean([parts[name] for parts in losses]):.4f}" for name in losses[0])
    print(f"{title}:", ", ".join(means), flush=True)


def calibrate(
    weights: Weights, layer: str, column: int, log_odds: np.ndarray, right: np.ndarray
) -> None:
    """Platt scaling of one output, in place, by what it said of examples that it never saw."""
    terms, line, prior = np.c_[log_odds, np.ones(len(log_odds))], np.zeros(2), np.array([1.0, 0])
    for _ in range(20):  # Newton's method. A few examples leave the output nearly as it is.
        chance = 0.5 + 0.5 * np.tanh(terms @ line / 2)
        slope = terms.T @ (right - chance) + prior - line
        line += np.linalg.solve(terms.T * (chance - chance**2) @ terms + np.eye(2), slope)
    print(f"{layer}, output {column}: log odds times {line[0]:.2f}, plus {line[1]:.2f}")
    weights[layer][:, column] *= line[0]
    weights[f"{layer}.bias"][column] = line[0] * weights[f"{layer}.bias"][column] + line[1]
