"""The judge's arithmetic in whole arrays, which JAX can differentiate. `xp` is JAX's or NumPy.

It runs live as the kernels of `vitald.vitals.judge.network`, and a test holds the two equal.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from vitald.vitals.judge.layers import FARTHEST, KINSHIPS, NEAR
from vitald.vitals.judge.network import GRADES
from vitald.vitals.measure.breaths import CANDIDATES
from vitald.vitals.measure.rivals import RIVALS

Array: TypeAlias = Any


class Field(NamedTuple):
    """The candidates of one look, padded to a fixed number."""

    features: Array
    log_rates: Array
    """A column for each estimate of the rate."""
    entered: Array
    """1 for a candidate and 0 for padding, in a column."""


class Standing(NamedTuple):
    """What a contest keeps until the next look."""

    beliefs: Array
    log_rates: Array


@dataclass(frozen=True)
class Network:
    weights: Mapping[str, Array]
    xp: Any = np

    def look(
        self,
        body: Array,
        standings: tuple[Standing, Standing],
        texture: Array,
        movement: Array,
        fields: tuple[Field, Field],
    ) -> tuple[Array, tuple[Standing, Standing], tuple[Array, Array]]:
        """A summary for `second`; and for hearts and breaths, the new standings and the log odds
        of each candidate, estimate and grade.
        """
        inputs = self._scaled("texture", texture), self._scaled("movement", movement), body
        scene = self._layer("scene", *inputs)
        hearts, heart = self._contest("heart", scene, fields[0], standings[0])
        breaths, breath = self._contest("breath", scene, fields[1], standings[1])
        best = [standing.beliefs.max(axis=-2) for standing in (hearts, breaths)]
        return self._layer("summary", scene, *best), (hearts, breaths), (heart, breath)

    def second(self, body: Array, summary: Array, movement: Array) -> tuple[Array, Array]:
        """The new belief about the body, and the log odds of a person, a movement and a pause."""
        seen = self._layer("body.seen", self._scaled("movement", movement), summary, body)
        body = self._filter("body.filter", body, seen)
        return body, self._affine("body.out", self._layer("body.last", seen, body))

    def intervals(self, features: Array, estimates_s: Array) -> tuple[Array, Array, Array]:
        """For each beat interval: a blend of its estimates, the log odds that this is about right,
        and the logarithm of its mean error in seconds if so.
        """
        hidden = self._layer("interval.first", self._scaled("interval", features))
        out = self._affine("interval.out", self._layer("interval.last", hidden))
        blend = self.xp.exp(3 * self.xp.tanh(out[..., 2:]))
        blended_s = (blend * estimates_s).sum(axis=-1) / blend.sum(axis=-1)
        return blended_s, out[..., 0], out[..., 1] - 5

    def _contest(
        self, name: str, scene: Array, field: Field, before: Standing
    ) -> tuple[Standing, Array]:
        xp, log_rates = self.xp, field.log_rates[..., :1]
        own = self._affine(f"{name}.first", self._scaled(name, field.features))
        own = xp.maximum(own + self._affine(f"{name}.scene", scene)[..., None, :], 0)
        own = self._layer(f"{name}.own", own) * field.entered

        apart = (log_rates - log_rates.swapaxes(-1, -2))[..., None]
        kinship = xp.exp(-(((apart - np.array(KINSHIPS, np.float32)) / NEAR) ** 2))
        rivals = self._affine(f"{name}.rival", own)[..., None, :, :]
        rivals = rivals + self._affine(f"{name}.kinship", kinship, apart)
        others = field.entered[..., None, :, :] * (apart != 0)
        threat = xp.maximum((rivals * others).max(axis=-2), 0)

        shares = xp.exp(-(((log_rates - before.log_rates.swapaxes(-1, -2)) / NEAR / 2) ** 2))
        inherited = shares / (shares.sum(axis=-1, keepdims=True) + 0.01) @ before.beliefs
        ahead = before.beliefs.max(axis=-2, keepdims=True) - inherited
        seen = self._layer(f"{name}.seen", own, threat, inherited, ahead)
        beliefs = self._filter(f"{name}.filter", inherited, seen) * field.entered
        out = self._affine(f"{name}.out", self._layer(f"{name}.last", seen, beliefs))
        return Standing(beliefs, log_rates), out.reshape(*field.log_rates.shape, GRADES)

    def _filter(self, name: str, belief: Array, seen: Array) -> Array:
        both = 0.5 + 0.5 * self.xp.tanh(self._affine(name, seen, belief))
        gain, target = both[..., : belief.shape[-1]], both[..., belief.shape[-1] :]
        return belief + gain * (target - belief)

    def _scaled(self, name: str, features: Array) -> Array:
        mean, spread = self.weights[f"{name}.scale"]
        return self.xp.minimum(self.xp.maximum((features - mean) / spread, -FARTHEST), FARTHEST)

    def _layer(self, name: str, *inputs: Array) -> Array:
        return self.xp.maximum(self._affine(name, *inputs), 0)

    def _affine(self, name: str, *inputs: Array) -> Array:
        joined = self.xp.concatenate(inputs, axis=-1) if len(inputs) > 1 else inputs[0]
        return joined @ self.weights[name] + self.weights[f"{name}.bias"]


def no_beliefs(network: Network, *batch: int) -> tuple[Array, tuple[Standing, Standing]]:
    def zeros(*shape: int) -> Array:
        nothing: Array = network.xp.zeros((*batch, *shape), np.float32)
        return nothing

    body, heart, breath = (
        len(network.weights[f"{name}.filter.bias"]) // 2 for name in ("body", "heart", "breath")
    )
    return zeros(body), (
        Standing(zeros(RIVALS, heart), zeros(RIVALS, 1)),
        Standing(zeros(CANDIDATES, breath), zeros(CANDIDATES, 1)),
    )


def finite(features: Array) -> Array:
    """A flat or absurd input must not poison the beliefs."""
    return np.fmax(np.fmin(features, 1e4), -1e4).astype(np.float32)
