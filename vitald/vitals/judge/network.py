"""The judge's arithmetic. `training.vitals.network` is the same in a form that can be fitted.

    texture, movement ─▶ scene ─▶ contest of hearts  ─▶ is this their heart, and at what rate?
                           │  ╰─▶ contest of breaths ─▶ is this their breathing, at what rate?
                           │              ▼
                           ╰───────▶ the body's filter ─▶ a person? moving? in a pause?

Each filter is a gated mean: every step it chooses how far to move its belief towards what it has
just seen. A candidate inherits the belief of the last look's candidate at the same rate.
"""

from collections.abc import Mapping

import numpy as np

from vitald.dsp.arrays import Floats, Singles
from vitald.dsp.jit import kernel
from vitald.vitals.judge.layers import (
    blend,
    dense,
    highest,
    inherit,
    moved,
    probability,
    scaled,
    threats,
)

# In place of the floor of zero, for a layer that has none.
_LINEAR = -1e30
_CONTEST = "scale", "first", "own", "rival", "kinship", "seen", "filter", "last", "out"

Layers = tuple[Singles, ...]


class Network:
    """The layers of each stage, in the order that its kernel takes them."""

    def __init__(self, weights: Mapping[str, Singles]) -> None:
        """`weights` are as they were fitted, with each bias apart."""
        layers = dict(weights)
        for name in weights:
            if f"{name}.bias" in weights:
                layers[name] = np.vstack((weights[name], weights[f"{name}.bias"]))
        for name in ("heart", "breath"):
            own, scene = layers[f"{name}.first"], layers[f"{name}.scene"]
            layers[f"{name}.first"] = np.vstack((own[:-1], scene[:-1], own[-1] + scene[-1]))

        def stage(prefix: str, *names: str) -> Layers:
            return tuple(layers[prefix + name] for name in names)

        self.scene = stage("", "texture.scale", "movement.scale", "scene")
        self.hearts, self.breaths = stage("heart.", *_CONTEST), stage("breath.", *_CONTEST)
        self.summary = layers["summary"]
        self.body = (self.scene[1], *stage("body.", "seen", "filter", "last", "out"))
        self.intervals = stage("interval.", "scale", "first", "last", "out")
        self.body_width = layers["body.filter"].shape[1] // 2
        self.belief_width = layers["heart.filter"].shape[1] // 2


@kernel("f4[:, ::1](UniTuple(f4[:, ::1], 3), f8[:, ::1], f8[:, ::1])")
def see_scene(layers: Layers, texture: Floats, movement: Floats) -> Singles:
    none = np.zeros((1, 0), np.float32)
    return dense(layers[2], scaled(texture, layers[0]), scaled(movement, layers[1]), none, 0.0)


@kernel(
    "Tuple((f4[:, ::1], f8[:, ::1]))"
    "(UniTuple(f4[:, ::1], 9), f4[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f4[:, ::1])"
)
def contest(
    layers: Layers,
    scene: Singles,
    rates: Floats,
    features: Floats,
    rates_before: Floats,
    beliefs_before: Singles,
) -> tuple[Singles, Floats]:
    """The new beliefs; and for each candidate a blend of its `rates`, and the probabilities that
    this is right and that it is close.
    """
    scale, first, second, rival, kinship, see, gate, last, out = layers
    none = np.zeros((1, 0), np.float32)
    own = dense(first, scaled(features, scale), scene, none, 0.0)
    own = dense(second, own, none, none, 0.0)
    threat = threats(kinship, dense(rival, own, none, none, _LINEAR), rates)
    inherited, context = inherit(rates, rates_before, beliefs_before)
    seen = dense(see, own, threat, context, 0.0)
    beliefs = moved(inherited, dense(gate, seen, inherited, none, _LINEAR))
    found = dense(out, dense(last, seen, beliefs, none, 0.0), none, none, _LINEAR)
    guesses = np.zeros((len(rates), 3))
    for row in range(len(rates)):
        # Twice, or a miscount with the least of weights would still drag the rate aside.
        for _ in range(2):
            guesses[row, 0] = blend(rates[row], found[row, 2:], guesses[row, 0])
        guesses[row, 1], guesses[row, 2] = probability(found[row, 0]), probability(found[row, 1])
    return beliefs, guesses


@kernel("f4[:, ::1](f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[:, ::1])")
def sum_up(layer: Singles, scene: Singles, hearts: Singles, breaths: Singles) -> Singles:
    """What a look means for the body, from the beliefs of both contests."""
    return dense(layer, scene, highest(hearts), highest(breaths), 0.0)


@kernel(
    "Tuple((f4[:, ::1], f8, f8, f8))(UniTuple(f4[:, ::1], 5), f8[:, ::1], f4[:, ::1], f4[:, ::1])"
)
def follow_body(
    layers: Layers, movement: Floats, summary: Singles, body: Singles
) -> tuple[Singles, float, float, float]:
    """The new belief, and the probabilities of a person, a movement and a pause."""
    scale, see, gate, last, out = layers
    none = np.zeros((1, 0), np.float32)
    seen = dense(see, scaled(movement, scale), summary, body, 0.0)
    body = moved(body, dense(gate, seen, body, none, _LINEAR))
    odds = dense(out, dense(last, seen, body, none, 0.0), none, none, _LINEAR)
    return body, probability(odds[0, 0]), probability(odds[0, 1]), probability(odds[0, 2])


@kernel("f8[:, ::1](UniTuple(f4[:, ::1], 4), f8[:, ::1], f8[:, ::1], f8)")
def weigh_intervals(layers: Layers, ages_s: Floats, features: Floats, within_s: float) -> Floats:
    """For each interval that ended `within_s` ago: its age, a blend of its estimates, the
    probability that this is about right, and its mean error if so.
    """
    skipped, none = 0, np.zeros((1, 0), np.float32)
    while skipped < len(features) and ages_s[skipped + 1, 0] >= within_s:
        skipped += 1
    out = scaled(features[skipped:], layers[0])
    for depth in range(1, 4):
        out = dense(layers[depth], out, none, none, 0.0 if depth < 3 else _LINEAR)
    intervals = np.zeros((len(out), 4))
    for row in range(len(out)):
        earlier, later, shares = ages_s[skipped + row], ages_s[skipped + row + 1], out[row, 2:]
        intervals[row, 0] = later[0]
        intervals[row, 1] = blend(earlier, shares, 0.0) - blend(later, shares, 0.0)
        intervals[row, 2], intervals[row, 3] = probability(out[row, 0]), np.exp(out[row, 1] - 5.0)
    return intervals
