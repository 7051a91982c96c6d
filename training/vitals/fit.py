"""Fits the judge's network to examples, with JAX and Optax."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import optax

from training.vitals.network import CONTESTS, Network
from vitald.vitals.measure.measurer import LOOK_EVERY_S

SCENE, SUMMARY, BODY = 64, 48, 32
FIRST, OWN, THREAT, BELIEF, LAST = 96, 48, 24, 24, 32
# A batch is shared among this many devices, whatever the cores. Each gets these seconds of signal.
DEVICES, BATCH_S = 2, 2400
LEARNING_RATE, DECAY = 3e-3, 0.2
# The shares of all steps in which that rate rises from zero, and falls back to it.
WARMING, COOLING = 0.02, 0.6
# Of Muon's steps for a matrix, which makes them about as large as Adam's for its bias.
STEP_SIZE = 0.2
# One example in so many is not fitted on, and calibrates the probabilities.
UNSEEN_EVERY = 25
# Each example's features are shifted by this many standard deviations, since no simulator is right.
SHIFT = 0.25
# Seconds of one scene are much alike, so a share of its candidates' features is hidden throughout.
HIDDEN = 0.08
# A rate is right, and close, within a share or a floor per minute. The first pair is what
# `vitald evaluate` goes by.
TOLERANCES = {"heart": ((0.1, 5), (0.03, 2.2)), "breath": ((0.1, 2), (0.04, 0.7))}
FEATURES = {"movement": "movement", "texture": "texture"} | {n: f"{n}.features" for n in CONTESTS}

jax.config.update("jax_num_cpu_devices", DEVICES)


def initial_weights(rng, examples):
    """Random layers, and the mean and spread of each feature."""
    scales, sizes = {}, {}
    for name, key in FEATURES.items():
        rows = np.vstack([e[key].reshape(-1, e[key].shape[-1])[::7] for e in examples[::13]])
        scales[f"{name}.scale"] = scale_of(rows[rows.any(axis=1)])
        sizes[name] = rows.shape[1]
    shapes = {
        "scene": (sizes["texture"] + sizes["movement"], SCENE),
        "summary": (SCENE + 2 * BELIEF, SUMMARY),
        "body.seen": (sizes["movement"] + SUMMARY + BODY, SCENE),
        "body.filter": (SCENE + BODY, 2 * BODY),
        "body.last": (SCENE + BODY, LAST),
        "body.out": (LAST, 3),
    }
    for name in CONTESTS:
        shapes |= {
            f"{name}.first": (sizes[name], FIRST),
            f"{name}.scene": (SCENE, FIRST),
            f"{name}.own": (FIRST, OWN),
            f"{name}.rival": (OWN, THREAT),
            f"{name}.kinship": (8, THREAT),
            f"{name}.seen": (OWN + THREAT + 2 * BELIEF, OWN),
            f"{name}.filter": (OWN + BELIEF, 2 * BELIEF),
            f"{name}.last": (OWN + BELIEF, LAST),
            f"{name}.out": (LAST, 2 + examples[0][f"{name}.rates"].shape[-1]),
        }
    layers = random_layers(rng, shapes)
    for name in ("body", *CONTESTS):  # memories from a second to a minute
        gains = layers[f"{name}.filter.bias"]
        gains[: len(gains) // 2] = np.linspace(-2, 0.5, len(gains) // 2)
    return layers, scales


def scale_of(rows):
    rows = rows.astype(np.float32)
    rows = rows.clip(*np.quantile(rows, (0.002, 0.998), axis=0))
    # In the precision that they are stored in.
    return np.stack((rows.mean(axis=0), rows.std(axis=0) + 1e-2)).astype(np.float16).astype("f4")


def random_layers(rng, shapes):
    layers = {}
    for name, shape in shapes.items():
        layers[name] = rng.normal(0, shape[0] ** -0.5, shape).astype(np.float32)
        layers[f"{name}.bias"] = np.zeros(shape[1], np.float32)
    return layers


def judged(weights, batch):
    return Network(weights, jnp, jax.lax.scan).judge(batch)


def losses(weights, batch):
    log_odds, outcomes = judged(weights, batch)
    parts = {}
    for column, name in enumerate(("person", "moving", "paused")):
        label = batch[f"true.{name}"]
        parts[name] = _cross_entropy(log_odds[..., column], jnp.nan_to_num(label), label == label)
    parts["person"] *= 3
    for name, (rates, odds) in zip(CONTESTS, outcomes, strict=True):
        (error, fine_error), known = _errors(name, batch, rates), _known(name, batch)
        parts[name] = 5 * _cross_entropy(odds[..., 0], error < 1, known)
        parts[f"{name}.close"] = 3 * _cross_entropy(odds[..., 1], fine_error < 1, known)
        # Where a breath may or may not have been missed, the step makes it pay to hedge.
        cost = jnp.minimum(error, 2) + 0.5 * jax.nn.sigmoid(6 * (error - 1))
        likely = jax.lax.stop_gradient(jax.nn.sigmoid(odds[..., 0]))
        parts[f"{name}.blend"] = 4 * (cost * likely * known).mean()
    return parts


def _errors(name, batch, rates):
    """From the nearer person's rate, in units of each tolerance."""
    truths = jnp.nan_to_num(batch[f"true.{name}"][::LOOK_EVERY_S, :, None])
    apart = jnp.where(truths > 0, abs(rates[..., None] - truths), 1e3)
    return [
        (apart / jnp.maximum(share * truths, floor)).min(axis=-1)
        for share, floor in TOLERANCES[name]
    ]


def _known(name, batch):
    labelled = ~jnp.isnan(batch[f"true.{name}"][::LOOK_EVERY_S, :, :1])
    return labelled & (batch[f"{name}.rates"][..., 0] > 0)


def _cross_entropy(log_odds, label, known):
    return (optax.sigmoid_binary_cross_entropy(log_odds, label.astype(np.float32)) * known).mean()


def batches(rng, examples):
    """Each example at most once, with those of its own length. The axes are device, time and
    example.
    """
    groups = []
    for length_s in sorted({len(example["movement"]) for example in examples}):
        alike = [example for example in examples if len(example["movement"]) == length_s]
        order, size = rng.permutation(len(alike)), DEVICES * (BATCH_S // length_s)
        starts = range(0, len(alike) - size + 1, size)
        groups += [[alike[index] for index in order[at : at + size]] for at in starts]
    for place in rng.permutation(len(groups)):
        shares = [groups[place][device::DEVICES] for device in range(DEVICES)]
        yield {key: _stacked(shares, key) for key in shares[0][0]}


def _stacked(shares, key):
    first = shares[0][0][key]
    stack = np.empty((DEVICES, len(first), len(shares[0]), *first.shape[1:]), first.dtype)
    for own, out in zip(shares, stack, strict=True):
        np.stack([example[key] for example in own], axis=1, out=out)
    return stack


def distortions(rng, batch, scales):
    """For each feature of each example, a gain of 0 or 1 and what to add."""
    found = {}
    for name, key in FEATURES.items():
        (mean, spread), (devices, _, count, *_, width) = scales[f"{name}.scale"], batch[key].shape
        shape = devices, count, *[1] * (name in CONTESTS), width
        kept = rng.random(shape) >= HIDDEN * (name in CONTESTS)
        shift = SHIFT * spread * rng.uniform(0, 1.5) * rng.standard_normal(shape)
        found[key] = kept.astype(np.float32), np.where(kept, shift, mean).astype(np.float32)
    return found


def optimiser(steps, learning_rate=LEARNING_RATE):
    def pace(step):
        done = step / steps
        return learning_rate * jnp.minimum(done / WARMING, (1 - done) / COOLING).clip(0, 1)

    muon = optax.contrib.muon(pace, weight_decay=DECAY, adam_b2=0.99, consistent_rms=STEP_SIZE)
    return optax.chain(optax.clip_by_global_norm(1.0), muon)


def fit(rng, lots, epochs, start=None, learning_rate=LEARNING_RATE):
    """From random weights, or onwards from those in `start`."""
    everything = [
        {key: rows[index] for key, rows in lot.items()}
        for lot in lots
        for index in range(len(lot["movement"]))
    ]
    examples = [one for index, one in enumerate(everything) if index % UNSEEN_EVERY]
    layers, scales = initial_weights(rng, examples)
    if start:
        layers, scales = ({name: start[name] for name in part} for part in (layers, scales))
    seconds = sum(len(example["movement"]) for example in examples)
    muon = optimiser(epochs * seconds // (DEVICES * BATCH_S), learning_rate)

    def loss(layers, batch, changes):
        distorted = batch | {key: batch[key] * gain + add for key, (gain, add) in changes.items()}
        parts = losses(layers | scales, distorted)
        return sum(parts.values()), parts

    @partial(jax.pmap, axis_name="devices")
    def update(layers, state, *batch):
        gradient, parts = jax.grad(loss, has_aux=True)(layers, *batch)
        changes, state = muon.update(jax.lax.pmean(gradient, "devices"), state, layers)
        return optax.apply_updates(layers, changes), state, parts

    copies = jax.tree.map(lambda one: np.stack([one] * DEVICES), (layers, muon.init(layers)))
    for epoch in range(1, epochs + 1):
        seen = []
        for batch in batches(rng, examples):
            *copies, parts = update(*copies, batch, distortions(rng, batch, scales))
            seen.append(parts)
        _print_losses(f"epoch {epoch}", seen)
    weights = {name: np.array(layer)[0] for name, layer in copies[0].items()}
    return calibrated(weights | scales, everything[::UNSEEN_EVERY])


def _print_losses(title, seen):
    means = (f"{name} {np.mean([parts[name] for parts in seen]):.4f}" for name in seen[0])
    print(f"{title}:", ", ".join(means), flush=True)


def calibrated(weights, unseen):
    """Scales and shifts the log odds of being right, which are too sure of what was fitted on."""

    @jax.jit
    def verdicts(batch):
        found = {}
        for name, (rates, odds) in zip(CONTESTS, judged(weights, batch)[1], strict=True):
            odds = jnp.where(_known(name, batch), odds[..., 0], -np.inf)
            # Only a rate that might be published matters.
            used = (odds == odds.max(axis=-1, keepdims=True)) & (odds > 0)
            found[name] = odds, _errors(name, batch, rates)[0] < 1, used
        return found, losses(weights, batch)

    found, parts = zip(
        *(
            jax.device_get(verdicts({key: rows[device] for key, rows in batch.items()}))
            for batch in batches(np.random.default_rng(0), unseen)
            for device in range(DEVICES)
        ),
        strict=True,
    )
    _print_losses("unseen", parts)
    for name in CONTESTS:
        odds, right = np.hstack([(o[used], r[used]) for o, r, used in (f[name] for f in found)])
        terms, line = np.c_[odds, np.ones(len(odds))], np.zeros(2)
        for _ in range(12):  # Newton's method for logistic regression
            chance = 1 / (1 + np.exp(-terms @ line))
            line += np.linalg.solve(
                terms.T * (chance - chance**2) @ terms, terms.T @ (right - chance)
            )
        print(f"{name}: log odds times {line[0]:.2f}, plus {line[1]:.2f}")
        weights[f"{name}.out"][:, 0] *= line[0]
        weights[f"{name}.out.bias"][0] = line[0] * weights[f"{name}.out.bias"][0] + line[1]
    return weights
