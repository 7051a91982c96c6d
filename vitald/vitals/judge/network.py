"""The judge's arithmetic. `training.vitals.network` is the same in a form that can be fitted.

    texture, movement ─▶ scene ─▶ contest of hearts  ─▶ is this their heart?
                           ▲  ╰─▶ contest of breaths ─▶ is this their breathing?
                           │              ▼
                           ╰──────── the body's filter ─▶ a person? moving? in a pause?

Each filter is a gated mean: every step it chooses how far to move its belief towards what it has
just seen. A candidate inherits the belief of the last look's candidate at the same rate.

A layer is a matrix with a row for each input, and its bias in one more. Values have a row for each
candidate.
"""

import math
from collections.abc import Mapping

import numpy as np

from vitald.dsp.arrays import Floats, Singles
from vitald.dsp.jit import kernel, part

# An estimate is judged three times: is it not wrong, is it close, is it exact?
GRADES = 3
# Features are cut off this many standard deviations out, so that the unheard-of counts as unusual.
FARTHEST = 4.0
# The ratios at which one rhythm can pass for another, and how near two rates must be to count.
KINSHIPS = tuple(math.log(ratio) for ratio in (1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3))
NEAR = 0.05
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


@part("f4[:, ::1](f8[:, ::1], f4[:, ::1])")
def _scaled(features: Floats, scale: Singles) -> Singles:
    """Not even a NaN gets through to poison the beliefs."""
    result = np.zeros(features.shape, np.float32)
    for row in range(len(features)):
        for column in range(features.shape[1]):
            value = (features[row, column] - scale[0, column]) / scale[1, column]
            value = value if value < FARTHEST else FARTHEST
            result[row, column] = value if value > -FARTHEST else -FARTHEST
    return result


@part("f4[:, ::1](f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[:, ::1], f8)", fastmath=True)
def _layer(
    layer: Singles, first: Singles, second: Singles, third: Singles, floor: float
) -> Singles:
    """Of three inputs side by side. One that has a single row serves for all."""
    result = np.zeros((len(first), layer.shape[1]), np.float32)
    for row in range(len(first)):
        place = 0
        for inputs in (first, second, third):
            for column in range(inputs.shape[1]):
                value = inputs[min(row, len(inputs) - 1), column]
                if value:
                    for unit in range(layer.shape[1]):
                        result[row, unit] += value * layer[np.uint64(place), unit]
                place += 1
        for unit in range(layer.shape[1]):
            result[row, unit] = max(floor, result[row, unit] + layer[np.uint64(place), unit])
    return result


@part("f4[:, ::1](f4[:, ::1], f4[:, ::1])", fastmath=True)
def _moved(beliefs: Singles, gates: Singles) -> Singles:
    """The first half of `gates` says how far to move, and the second where to."""
    result, width = np.zeros(beliefs.shape, np.float32), beliefs.shape[1]
    for row in range(len(beliefs)):
        for unit in range(width):
            gain = 1 / (1 + np.exp(min(-2.0 * gates[row, unit], 50.0)))
            target = 1 / (1 + np.exp(min(-2.0 * gates[row, width + unit], 50.0)))
            result[row, unit] = beliefs[row, unit] + gain * (target - beliefs[row, unit])
    return result


@part("f4[:, ::1](f4[:, ::1], f4[:, ::1], f8[:, ::1])", fastmath=True)
def _threat(layer: Singles, rivals: Singles, rates: Floats) -> Singles:
    """For each candidate, the most that any other has against it, given the ratio of the two."""
    threat, inputs = np.zeros(rivals.shape, np.float32), np.zeros(len(KINSHIPS) + 2)
    for row in range(len(rates)):
        for other in range(len(rates)):
            if rates[row, 0] == rates[other, 0]:
                continue
            apart = np.log(rates[row, 0] / rates[other, 0])
            for kin in range(len(KINSHIPS)):
                off = min(abs(apart - KINSHIPS[kin]) / NEAR, 8.0)
                inputs[kin] = np.exp(-off * off)
            inputs[-2], inputs[-1] = apart, 1.0
            for unit in range(rivals.shape[1]):
                total = np.float64(rivals[other, unit])
                for place in range(len(KINSHIPS) + 2):
                    total += inputs[place] * layer[place, unit]
                threat[row, unit] = max(threat[row, unit], total)
    return threat


@part("f4[:, ::1](f4[:, ::1])", fastmath=True)
def _best(beliefs: Singles) -> Singles:
    best = np.zeros((1, beliefs.shape[1]), np.float32)
    for row in range(len(beliefs)):
        for unit in range(beliefs.shape[1]):
            best[0, unit] = max(best[0, unit], beliefs[row, unit])
    return best


@part("UniTuple(f4[:, ::1], 2)(f8[:, ::1], f8[:, ::1], f4[:, ::1])", fastmath=True)
def _inherit(rates: Floats, before: Floats, beliefs: Singles) -> tuple[Singles, Singles]:
    """The beliefs about what had each rate `before`; and those again, beside how far they are
    behind the best.
    """
    width = beliefs.shape[1]
    inherited = np.zeros((len(rates), width), np.float32)
    context = np.zeros((len(rates), 2 * width), np.float32)
    for row in range(len(rates)):
        total = 0.01
        for other in range(len(before)):
            off = min(abs(np.log(rates[row, 0] / before[other, 0])) / (2 * NEAR), 6.0)
            share = np.exp(-off * off)
            total += share
            for unit in range(width):
                inherited[row, unit] += share * beliefs[other, unit]
                context[row, width + unit] = max(context[row, width + unit], beliefs[other, unit])
        for unit in range(width):
            context[row, unit] = inherited[row, unit] = inherited[row, unit] / total
            context[row, width + unit] -= inherited[row, unit]
    return inherited, context


@part("f8(f8)")
def _probability(log_odds: float) -> float:
    return float(0.5 + 0.5 * np.tanh(0.5 * log_odds))


@kernel("f4[:, ::1](UniTuple(f4[:, ::1], 3), f8[:, ::1], f8[:, ::1], f4[:, ::1])")
def see_scene(layers: Layers, texture: Floats, movement: Floats, body: Singles) -> Singles:
    return _layer(layers[2], _scaled(texture, layers[0]), _scaled(movement, layers[1]), body, 0.0)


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
    """The new beliefs; and of each candidate's best estimate: its merit, its rate, and the
    probabilities of its first two grades.
    """
    scale, first, second, rival, kinship, see, gate, last, out = layers
    none = np.zeros((1, 0), np.float32)
    own = _layer(first, _scaled(features, scale), scene, none, 0.0)
    own = _layer(second, own, none, none, 0.0)
    threat = _threat(kinship, _layer(rival, own, none, none, _LINEAR), rates)
    inherited, context = _inherit(rates, rates_before, beliefs_before)
    seen = _layer(see, own, threat, context, 0.0)
    beliefs = _moved(inherited, _layer(gate, seen, inherited, none, _LINEAR))
    log_odds = _layer(out, _layer(last, seen, beliefs, none, 0.0), none, none, _LINEAR)
    best = np.zeros((len(rates), 4))
    for row in range(len(rates)):
        for estimate in range(rates.shape[1]):
            right = _probability(log_odds[row, GRADES * estimate])
            close = _probability(log_odds[row, GRADES * estimate + 1])
            merit = right + close + _probability(log_odds[row, GRADES * estimate + 2])
            if estimate == 0 or merit > best[row, 0]:
                best[row, 0], best[row, 1] = merit, rates[row, estimate]
                best[row, 2], best[row, 3] = right, close
    return beliefs, best


@kernel("f4[:, ::1](f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[:, ::1])")
def sum_up(layer: Singles, scene: Singles, hearts: Singles, breaths: Singles) -> Singles:
    """What a look means for the body, from the beliefs of both contests."""
    return _layer(layer, scene, _best(hearts), _best(breaths), 0.0)


@kernel(
    "Tuple((f4[:, ::1], f8, f8, f8))(UniTuple(f4[:, ::1], 5), f8[:, ::1], f4[:, ::1], f4[:, ::1])"
)
def follow_body(
    layers: Layers, movement: Floats, summary: Singles, body: Singles
) -> tuple[Singles, float, float, float]:
    """The new belief, and the probabilities of a person, a movement and a pause."""
    scale, see, gate, last, out = layers
    none = np.zeros((1, 0), np.float32)
    seen = _layer(see, _scaled(movement, scale), summary, body, 0.0)
    body = _moved(body, _layer(gate, seen, body, none, _LINEAR))
    odds = _layer(out, _layer(last, seen, body, none, 0.0), none, none, _LINEAR)
    return body, _probability(odds[0, 0]), _probability(odds[0, 1]), _probability(odds[0, 2])


@kernel("f8[:, ::1](UniTuple(f4[:, ::1], 4), f8[:, ::1], f8[:, ::1], f8)")
def weigh_intervals(layers: Layers, ages_s: Floats, features: Floats, within_s: float) -> Floats:
    """For each interval that ended `within_s` ago: its age, a blend of its estimates, the
    probability that this is about right, and its mean error if so.
    """
    skipped, none = 0, np.zeros((1, 0), np.float32)
    while skipped < len(features) and ages_s[skipped + 1, 0] >= within_s:
        skipped += 1
    out = _scaled(features[skipped:], layers[0])
    for depth in range(1, 4):
        out = _layer(layers[depth], out, none, none, 0.0 if depth < 3 else _LINEAR)
    intervals = np.zeros((len(out), 4))
    for row in range(len(out)):
        beat, length_s, total = skipped + row, 0.0, 0.0
        for estimate in range(4):
            weight = np.exp(6 * _probability(2.0 * out[row, 2 + estimate]))
            length_s += weight * (ages_s[beat, estimate] - ages_s[beat + 1, estimate])
            total += weight
        intervals[row, 0], intervals[row, 1] = ages_s[beat + 1, 0], length_s / total
        intervals[row, 2], intervals[row, 3] = _probability(out[row, 0]), np.exp(out[row, 1] - 5.0)
    return intervals
