"""Trains the network of `vitald.vitals.network` on whole examples."""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from optax import sigmoid_binary_cross_entropy as cross_entropy

from training import optimise
from training.cache import Arrays
from training.optimise import Weights
from training.vitals.examples import CANDIDATES
from vitald.vitals.measure.measurer import FEATURES, FRAME_EVERY_S
from vitald.vitals.network import BODY_OUTPUTS, HARMONIC_RATIOS, Network

SCENE, SUMMARY, BODY = 64, 32, 32
FIRST, OWN, AGAINST, HIDDEN, LAST = 80, 48, 16, 16, 32
GROUPS = "movement", "window", *CANDIDATES
BATCH_S = 4800
# Each example's features are shifted by this many standard deviations, since no simulator is right.
SHIFT = 0.17
# Seconds of one scene are much alike, so a share of its candidates' features is hidden throughout.
DROPOUT = 0.04
# A rate is right, and close, within a share or a floor per minute. The first pair is what
# `vitald evaluate` goes by.
TOLERANCES = {"heart": ((0.1, 5), (0.03, 2.2)), "breath": ((0.1, 2), (0.04, 0.7))}
_BODY_WEIGHTS = dict(zip(BODY_OUTPUTS, (3, 1, 1.5, 0.5), strict=True))


def fit(rng: np.random.Generator, examples: list[Arrays], epochs: int) -> Weights:
    fixed = {}
    for name in GROUPS:
        rows = np.vstack([one[name][::7, ::5].reshape(-1, len(FEATURES[name])) for one in examples])
        fixed |= optimise.scales(name, rows[rows.any(axis=1)])

    def distorted_losses(weights: Weights, batch: Any) -> dict[str, Any]:
        arrays, changes = batch
        distorted = {name: arrays[name] * gain + add for name, (gain, add) in changes.items()}
        return losses(weights, arrays | distorted)

    steps = epochs * len(_plan(rng, examples))
    stream = chain.from_iterable(batches(rng, examples) for _ in range(epochs))
    distorted = ((batch, _distortions(rng, batch, fixed)) for batch in stream)
    return optimise.train(distorted_losses, _random_layers(rng), fixed, distorted, steps)


def calibrate(weights: Weights, validation: list[Arrays]) -> None:
    """Makes the probability that a rate is right hold, where that rate might be published."""

    @jax.jit
    def verdicts(batch: Arrays) -> Any:
        found = {}
        for name, (rates, odds) in run(weights, batch)[1].items():
            odds = jnp.where(_known(name, batch), odds[..., 0], -np.inf)
            used = (odds == odds.max(axis=-1, keepdims=True)) & (odds > 0)
            found[name] = odds, _errors(name, batch, rates)[0] < 1, used
        return found, losses(weights, batch)

    rng = np.random.default_rng(0)
    results = [jax.device_get(verdicts(batch)) for batch in batches(rng, validation)]
    optimise.report("validation", [parts for _, parts in results])
    for name in CANDIDATES:
        columns = [(o[used], r[used]) for o, r, used in (found[name] for found, _ in results)]
        optimise.calibrate(weights, f"{name}.out", 0, *np.hstack(columns))


def losses(weights: Weights, batch: Arrays) -> dict[str, Any]:
    (log_odds, scored), parts = run(weights, batch), {}
    for column, (name, weight) in enumerate(_BODY_WEIGHTS.items()):
        label = batch[f"true.{name}"].T
        costs = cross_entropy(log_odds[..., column], jnp.nan_to_num(label))
        parts[name] = weight * (costs * ~jnp.isnan(label)).mean()
    for name, (rates, odds) in scored.items():
        errors, known = _errors(name, batch, rates), _known(name, batch)
        right, close = (cross_entropy(odds[..., n], 1.0 * (errors[n] < 1)) for n in range(2))
        parts[name], parts[f"{name}.close"] = 5 * (right * known).mean(), 3 * (close * known).mean()
        # Where a breath may or may not have been missed, the step makes it pay to hedge.
        cost = jnp.minimum(errors[0], 2) + 0.5 * jax.nn.sigmoid(6 * (errors[0] - 1))
        likely = jax.lax.stop_gradient(jax.nn.sigmoid(odds[..., 0]))
        parts[f"{name}.blend"] = 4 * (cost * likely * known).mean()
    return parts


def batches(rng: np.random.Generator, examples: list[Arrays]) -> Iterator[Arrays]:
    """Each example at most once, with others of its length."""
    for group, rows in _plan(rng, examples):
        yield {key: array[rows] for key, array in examples[group].items()}


def _plan(rng: np.random.Generator, examples: list[Arrays]) -> list[tuple[int, np.ndarray]]:
    planned = []
    for group, arrays in enumerate(examples):
        count, length_s = arrays["movement"].shape[:2]
        size = min(count, BATCH_S // length_s)
        shuffled = rng.permutation(count)[count % size :]
        planned += [(group, rows) for rows in shuffled.reshape(-1, size)]
    return [planned[place] for place in rng.permutation(len(planned))]


def run(weights: Weights, batch: Arrays) -> tuple[Any, dict[str, Any]]:
    """As `Model.step` does. The body's log odds, and the candidates' rates and theirs, by time."""
    network, (count, frames, _) = Network(weights, jnp), batch["window"].shape

    # Working a frame out again for its gradient is quicker than storing all that went into it.
    @partial(jax.checkpoint, prevent_cse=False)
    def frame(state: Any, now: Any) -> tuple[Any, Any]:
        (body, before), odds = state, []
        scene = network.scene(now["window"], now["movement"][:, 0])
        scored = {
            name: network.score(name, scene, now[f"{name}.rates"], now[name], before[name])
            for name in CANDIDATES
        }
        summary = network.summary(scene, scored["heart"].hidden, scored["breath"].hidden)
        for second in range(FRAME_EVERY_S):
            body, log_odds = network.body(summary, now["movement"][:, second], body)
            odds.append(log_odds)
        state = body, {name: one[:2] for name, one in scored.items()}
        return state, (jnp.stack(odds), {name: one[2:] for name, one in scored.items()})

    inputs = {key: one.astype("f4") for key, one in batch.items() if not key.startswith("true.")}
    inputs["movement"] = inputs["movement"].reshape(count, frames, FRAME_EVERY_S, -1)
    before = {
        name: (network.start(name, count, most), jnp.zeros((count, most, 1)))
        for name, (most, _) in CANDIDATES.items()
    }
    by_time = {key: one.swapaxes(0, 1) for key, one in inputs.items()}
    odds, scored = jax.lax.scan(frame, (network.start("body", count), before), by_time)[1]
    return odds.reshape(-1, count, len(BODY_OUTPUTS)), scored


def _truths(name: str, batch: Arrays) -> Any:
    return batch[f"true.{name}"][:, ::FRAME_EVERY_S, None].swapaxes(0, 1)


def _errors(name: str, batch: Arrays, rates: Any) -> list[Any]:
    """From the nearer person's rate, in units of each tolerance."""
    truths = jnp.nan_to_num(_truths(name, batch))
    apart = jnp.where(truths > 0, abs(rates[..., None] - truths), 1e3)
    return [
        (apart / jnp.maximum(share * truths, floor)).min(-1) for share, floor in TOLERANCES[name]
    ]


def _known(name: str, batch: Arrays) -> Any:
    found = batch[f"{name}.rates"][..., 0].swapaxes(0, 1) > 0
    return found & ~jnp.isnan(_truths(name, batch)[..., 0])


def _distortions(rng: np.random.Generator, batch: Arrays, scales: Weights) -> Any:
    """For each feature of each example, a gain of 0 or 1 and what to add."""
    found = {}
    for name in GROUPS:
        shape = len(batch[name]), *[1] * (batch[name].ndim - 2), len(FEATURES[name])
        kept = rng.random(shape) >= DROPOUT * (name in CANDIDATES)
        shift = SHIFT * scales[f"{name}.spread"] * rng.uniform(0, 1.5) * rng.standard_normal(shape)
        found[name] = kept.astype("f4"), np.where(kept, shift, scales[f"{name}.mean"]).astype("f4")
    return found


def _random_layers(rng: np.random.Generator) -> Weights:
    sizes = {name: len(features) for name, features in FEATURES.items()}
    shapes = {
        "scene": (sizes["window"] + sizes["movement"], SCENE),
        "summary": (SCENE + 2 * HIDDEN, SUMMARY),
        "body.seen": (sizes["movement"] + SUMMARY + BODY, OWN),
        "body.gate": (OWN + BODY, 2 * BODY),
        "body.last": (OWN + BODY, LAST),
        "body.out": (LAST, len(BODY_OUTPUTS)),
    }
    for name, (_, estimates) in CANDIDATES.items():
        shapes |= {
            f"{name}.first": (sizes[name], FIRST),
            f"{name}.scene": (SCENE, FIRST),
            f"{name}.own": (FIRST, OWN),
            f"{name}.other": (OWN, AGAINST),
            f"{name}.ratio": (len(HARMONIC_RATIOS) + 1, AGAINST),
            f"{name}.seen": (OWN + AGAINST + 2 * HIDDEN, OWN),
            f"{name}.gate": (OWN + HIDDEN, 2 * HIDDEN),
            f"{name}.last": (OWN + HIDDEN, LAST),
            f"{name}.out": (LAST, 2 + estimates),
        }
    layers = optimise.random_layers(rng, shapes)
    for name in ("body", *CANDIDATES):  # memories from a second to a minute
        gains = layers[f"{name}.gate.bias"]
        gains[: len(gains) // 2] = np.linspace(-2, 0.5, len(gains) // 2)
    return layers
