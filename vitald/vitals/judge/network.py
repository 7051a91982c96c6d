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
from vitald.dsp.jit import kernel

# An estimate is judged three times: is it not wrong, is it close, is it exact?
GRADES = 3
# Features are cut off this many standard deviations out, so that the unheard-of counts as unusual.
FARTHEST = 4.0
# The ratios at which one rhythm can pass for another, and how near two rates must be to count.
KINSHIPS = tuple(math.log(ratio) for ratio in (1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3))
NEAR = 0.05
_LINEAR = -1e30
_NOTHING = np.zeros((1, 0), np.float32)


class Network:
    """`weights` are as they were fitted, with each bias apart."""

    def __init__(self, weights: Mapping[str, Singles]) -> None:
        self._scales = {name[:-6]: weights[name] for name in weights if name.endswith(".scale")}
        self._layers = {
            name[:-5]: np.vstack((weights[name[:-5]], weights[name]))
            for name in weights
            if name.endswith(".bias")
        }
        for name in ("heart", "breath"):
            own, scene = self._layers[f"{name}.first"], self._layers.pop(f"{name}.scene")
            self._layers[f"{name}.first"] = np.vstack((own[:-1], scene[:-1], own[-1] + scene[-1]))

    def no_beliefs(self, name: str, rows: int) -> Singles:
        return np.zeros((rows, self._layers[f"{name}.filter"].shape[1] // 2), np.float32)

    def scaled(self, name: str, features: Floats) -> Singles:
        scale = self._scales[name]
        return _scaled(features.reshape(-1, scale.shape[1]), scale)

    def scene(self, texture: Singles, movement: Singles, body: Singles) -> Singles:
        return _layer(self._layers["scene"], texture, movement, body, 0.0)

    def contest(
        self, name: str, scene: Singles, features: Floats, rates: Floats, before: "Standing"
    ) -> tuple["Standing", Singles]:
        """The new standing, and the log odds of each candidate, estimate and grade."""
        layers, none = self._layers, _NOTHING
        own = _layer(layers[f"{name}.first"], self.scaled(name, features), scene, none, 0.0)
        own = _layer(layers[f"{name}.own"], own, none, none, 0.0)
        rivals = _layer(layers[f"{name}.rival"], own, none, none, _LINEAR)
        threat = _threat(layers[f"{name}.kinship"], rivals, rates)
        inherited, context = _inherit(rates, *before)
        seen = _layer(layers[f"{name}.seen"], own, threat, context, 0.0)
        gates = _layer(layers[f"{name}.filter"], seen, inherited, none, _LINEAR)
        beliefs = _moved(inherited, gates)
        last = _layer(layers[f"{name}.last"], seen, beliefs, none, 0.0)
        return (rates, beliefs), _layer(layers[f"{name}.out"], last, none, none, _LINEAR)

    def summary(self, scene: Singles, hearts: "Standing", breaths: "Standing") -> Singles:
        return _layer(self._layers["summary"], scene, _best(hearts[1]), _best(breaths[1]), 0.0)

    def second(self, body: Singles, summary: Singles, movement: Singles) -> tuple[Singles, Singles]:
        """The new belief about the body, and the log odds of a person, a movement and a pause."""
        layers, none = self._layers, _NOTHING
        seen = _layer(layers["body.seen"], movement, summary, body, 0.0)
        body = _moved(body, _layer(layers["body.filter"], seen, body, none, _LINEAR))
        last = _layer(layers["body.last"], seen, body, none, 0.0)
        return body, _layer(layers["body.out"], last, none, none, _LINEAR)

    def intervals(self, features: Floats) -> Singles:
        """For each beat interval: the log odds that it is about right, 5 more than the logarithm
        of its mean error in seconds if so, and what each of its estimates counts for.
        """
        layers, none = self._layers, _NOTHING
        first = _layer(layers["interval.first"], self.scaled("interval", features), none, none, 0.0)
        last = _layer(layers["interval.last"], first, none, none, 0.0)
        return _layer(layers["interval.out"], last, none, none, _LINEAR)


Standing = tuple[Floats, Singles]
"""What a contest keeps until the next look: its candidates' rates, and its beliefs about them."""


@kernel("f4[:, ::1](f8[:, ::1], f4[:, ::1])")
def _scaled(features: Floats, scale: Singles) -> Singles:
    """Not even a NaN gets through to poison the beliefs."""
    result = np.zeros(features.shape, np.float32)
    for row in range(len(features)):
        for column in range(features.shape[1]):
            value = (features[row, column] - scale[0, column]) / scale[1, column]
            value = value if value < FARTHEST else FARTHEST
            result[row, column] = value if value > -FARTHEST else -FARTHEST
    return result


@kernel("f4[:, ::1](f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[:, ::1], f8)", fastmath=True)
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


@kernel("f4[:, ::1](f4[:, ::1], f4[:, ::1])", fastmath=True)
def _moved(beliefs: Singles, gates: Singles) -> Singles:
    """The first half of `gates` says how far to move, and the second where to."""
    result, width = np.zeros(beliefs.shape, np.float32), beliefs.shape[1]
    for row in range(len(beliefs)):
        for unit in range(width):
            gain = 1 / (1 + np.exp(min(-2.0 * gates[row, unit], 50.0)))
            target = 1 / (1 + np.exp(min(-2.0 * gates[row, width + unit], 50.0)))
            result[row, unit] = beliefs[row, unit] + gain * (target - beliefs[row, unit])
    return result


@kernel("f4[:, ::1](f4[:, ::1], f4[:, ::1], f8[:, ::1])", fastmath=True)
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


@kernel("f4[:, ::1](f4[:, ::1])", fastmath=True)
def _best(beliefs: Singles) -> Singles:
    best = np.zeros((1, beliefs.shape[1]), np.float32)
    for row in range(len(beliefs)):
        for unit in range(beliefs.shape[1]):
            best[0, unit] = max(best[0, unit], beliefs[row, unit])
    return best


@kernel("UniTuple(f4[:, ::1], 2)(f8[:, ::1], f8[:, ::1], f4[:, ::1])", fastmath=True)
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
