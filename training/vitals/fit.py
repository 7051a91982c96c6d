"""Fits the judge's network to examples, with JAX and Optax."""

import jax
import jax.numpy as jnp
import numpy as np
import optax

from training.vitals.network import Field, Network, no_beliefs
from vitald.vitals.judge.network import GRADES
from vitald.vitals.measure.measurer import LOOK_EVERY_S

SCENE, SUMMARY, BODY = 64, 48, 32
FIRST, OWN, THREAT, BELIEF, LAST = 96, 48, 24, 24, 32
CONTESTS = ("heart", "breath")
# Examples in a batch, which holds about the same number of seconds for every kind.
BATCH_S = 3200
LEARNING_RATE, GENTLE_RATE, DECAY = 3e-3, 6e-4, 0.25
# A gentle round has few examples and learns some by heart, so this share of its change is kept.
KEPT = 0.65
# Each example's features are shifted by this many standard deviations, since no simulator is right.
SHIFT = 0.25
# Seconds of one scene are much alike, so a share of its candidates' features is hidden throughout.
HIDDEN = 0.08
# For each grade, an estimate fails beyond both this share and this floor, per minute. The first
# is what `vitald evaluate` calls wrong.
TOLERANCES = {
    "heart": np.array([(0.1, 5), (0.03, 2.2), (0.01, 0.8)], np.float32).T,
    "breath": np.array([(0.1, 2), (0.04, 0.7), (0.012, 0.2)], np.float32).T,
}


def initial_weights(rng, examples):
    """Random layers, and the mean and spread of each feature."""
    scales, sizes = {}, {}
    for name in ("movement", "texture", *CONTESTS):
        key = f"{name}.features" if name in CONTESTS else name
        rows = np.vstack([e[key].reshape(-1, e[key].shape[-1])[::7] for e in examples[:3000]])
        scales[f"{name}.scale"] = scale_of(rows[rows.any(axis=1)])
        sizes[name] = rows.shape[1]
    shapes = {
        "scene": (sizes["texture"] + sizes["movement"] + BODY, SCENE),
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
            f"{name}.out": (LAST, GRADES * examples[0][f"{name}.log_rates"].shape[-1]),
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


def run(weights, batch):
    """The log odds of the body, and the outcome of each contest. Time is the first axis."""
    network = Network(weights, jnp)

    def step(state, now):
        body, standings = state
        movement, texture, fields = now
        summary, standings, outcomes = network.look(body, standings, texture, movement[0], fields)
        log_odds = []
        for second in range(LOOK_EVERY_S):
            body, found = network.second(body, summary, movement[second])
            log_odds.append(found)
        return (body, standings), (jnp.stack(log_odds), outcomes)

    fields = tuple(
        Field(batch[f"{name}.features"], rates, (rates[..., :1] > 0).astype(np.float32))
        for name in CONTESTS
        for rates in [batch[f"{name}.log_rates"]]
    )
    movement = batch["movement"].reshape(-1, LOOK_EVERY_S, *batch["movement"].shape[1:])
    start = no_beliefs(network, movement.shape[2])
    log_odds, outcomes = jax.lax.scan(step, start, (movement, batch["texture"], fields))[1]
    return log_odds.reshape(-1, *log_odds.shape[2:]), outcomes


def losses(weights, batch):
    log_odds, outcomes = run(weights, batch)
    parts = {}
    for column, name in enumerate(("person", "moving", "paused")):
        label = batch[f"true.{name}"]
        parts[name] = _cross_entropy(log_odds[..., column], jnp.nan_to_num(label), label == label)
    parts["person"] *= 3
    # The real recordings' typed rates are too coarse to say what is close.
    simulated = ~jnp.isnan(batch["true.breath"][::LOOK_EVERY_S, :, :1, None])
    for name, outcome in zip(CONTESTS, outcomes, strict=True):
        met, known = _grades(name, batch)
        parts[name] = 4 * _cross_entropy(outcome[..., 0], met[..., 0], known)
        finer = outcome[..., 1:], met[..., 1:], (known & simulated)[..., None]
        parts[f"{name}.finer"] = 1.5 * _cross_entropy(*finer)
    return parts


def _grades(name, batch):
    """Whether each estimate meets each grade, and whether that is known."""
    log_rates = batch[f"{name}.log_rates"]
    truths = batch[f"true.{name}"][::LOOK_EVERY_S, :, None, None, :, None]
    shares, floors = TOLERANCES[name]
    errors = abs(jnp.exp(log_rates)[..., None, None] - truths)
    met = ((errors < jnp.maximum(shares * truths, floors)) & (truths > 0)).any(axis=-2)
    return met, ~jnp.isnan(truths[..., 0, 0]) & (log_rates > 0)


def _cross_entropy(log_odds, label, known):
    return (optax.sigmoid_binary_cross_entropy(log_odds, label.astype(np.float32)) * known).mean()


def batches(rng, examples, scales=None):
    """Each example at most once, with those of its own length. With `scales`, they are shifted."""
    groups = []
    for length_s in sorted({len(example["movement"]) for example in examples}):
        alike = [example for example in examples if len(example["movement"]) == length_s]
        order, size = rng.permutation(len(alike)), BATCH_S // length_s
        starts = range(0, len(alike) - size + 1, size)
        groups += [[alike[index] for index in order[at : at + size]] for at in starts]
    for place in rng.permutation(len(groups)):
        group = groups[place]
        batch = {key: np.stack([e[key] for e in group], axis=1) for key in group[0]}
        shifts = {}
        for name in ("movement", "texture", *CONTESTS):
            key = f"{name}.features" if name in CONTESTS else name
            shape = (len(group), *[1] * (name in CONTESTS), batch[key].shape[-1])
            spread = SHIFT * scales[f"{name}.scale"][1] * rng.uniform(0, 1.5) if scales else 0
            kept = rng.random(shape) >= (HIDDEN if scales and name in CONTESTS else 0)
            mean = scales[f"{name}.scale"][0] if scales else 0
            shift = np.where(kept, spread * rng.standard_normal(shape), mean)
            shifts[key] = kept.astype(np.float32), shift.astype(np.float32)
        yield batch, shifts


def optimiser(steps, rate=LEARNING_RATE):
    pace = optax.warmup_cosine_decay_schedule(0, rate, steps // 30, steps)
    matrices = lambda layers: {name: layer.ndim == 2 for name, layer in layers.items()}  # noqa: E731
    return optax.chain(
        optax.clip_by_global_norm(1.0),
        optax.adamw(pace, b2=0.99, weight_decay=DECAY, mask=matrices),
    )


def fit(rng, examples, checks, epochs, start=None):
    """The weights, anew or gently from those of `start`. `checks` are not fitted on."""
    layers, scales = initial_weights(rng, examples)
    if start:
        layers, scales = ({name: start[name] for name in own} for own in (layers, scales))
    steps = epochs * sum(len(example["movement"]) for example in examples) // BATCH_S
    adam = optimiser(steps, GENTLE_RATE if start else LEARNING_RATE)

    @jax.jit
    def loss(layers, batch, shifts):
        shifted = batch | {key: batch[key] * kept + shift for key, (kept, shift) in shifts.items()}
        parts = losses(layers | scales, shifted)
        return sum(parts.values()), parts

    @jax.jit
    def update(layers, state, batch, shifts):
        gradient, parts = jax.grad(loss, has_aux=True)(layers, batch, shifts)
        changes, state = adam.update(gradient, state, layers)
        return optax.apply_updates(layers, changes), state, parts

    state = adam.init(layers)
    for epoch in range(1, epochs + 1):
        seen = []
        for batch in batches(rng, examples, scales):
            layers, state, parts = update(layers, state, *batch)
            seen.append(parts)
        if epoch % 4 == 0 or epoch == epochs:
            unseen = [
                loss(layers, *batch)[1] for batch in batches(np.random.default_rng(0), checks)
            ]
            print(f"epoch {epoch}, loss on fitted and on unseen examples:", flush=True)
            for name in parts:
                print(
                    f"  {name}", *(f"{np.mean([p[name] for p in s]):.3f}" for s in (seen, unseen))
                )
    weights = {name: np.array(layer) for name, layer in layers.items()}
    if start:
        weights = {name: start[name] + KEPT * (own - start[name]) for name, own in weights.items()}
    return calibrated(weights | scales, checks)


def calibrated(weights, checks):
    """Scales and shifts the log odds of being right, which are too sure of what was fitted on."""
    batch = {key: np.stack([example[key] for example in checks], axis=1) for key in checks[0]}
    for name, outcome in zip(CONTESTS, jax.jit(run)(weights, batch)[1], strict=True):
        met, known = map(np.array, _grades(name, batch))
        known = known.reshape(known.shape[0] * known.shape[1], -1)
        outcome = np.array(outcome).reshape(*known.shape, GRADES)
        # Only the estimate that would be published matters.
        best = (
            np.arange(len(known)),
            (np.tanh(outcome / 2).sum(axis=-1) - 9 * ~known).argmax(axis=1),
        )
        used = known[best] & (outcome[best][:, 0] > 0)
        terms = np.c_[outcome[best][used, 0], np.ones(used.sum())]
        right, line = met.reshape(outcome.shape)[best][used, 0], np.zeros(2)
        for _ in range(12):  # Newton's method for logistic regression
            chance = 1 / (1 + np.exp(-terms @ line))
            line += np.linalg.solve(
                terms.T * (chance - chance**2) @ terms, terms.T @ (right - chance)
            )
        print(f"{name}: log odds times {line[0]:.2f}, plus {line[1]:.2f}")
        weights[f"{name}.out"][:, ::GRADES] *= line[0]
        weights[f"{name}.out.bias"][::GRADES] = (
            line[0] * weights[f"{name}.out.bias"][::GRADES] + line[1]
        )
    return weights
