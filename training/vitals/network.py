"""The judge's arithmetic over a whole recording at once, which JAX can differentiate.

It runs live as the kernels of `vitald.vitals.judge.network`, and a test holds the two equal.
Time is the first axis. Only the filters go step by step, which keeps fitting quick.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from vitald.vitals.judge.layers import AGREEING, FARTHEST, KINSHIPS, NEAR
from vitald.vitals.measure.measurer import LOOK_EVERY_S

Array: TypeAlias = Any
CONTESTS = ("heart", "breath")


class Outcome(NamedTuple):
    """For each candidate of each look."""

    rates: Array
    log_odds: Array
    """That the rate is right, and that it is close."""


def _plain_scan(step: Callable[..., Any], state: Array, inputs: tuple[Array, ...]) -> Any:
    steps = []
    for now in zip(*inputs, strict=True):
        state, found = step(state, now)
        steps.append(found)
    return state, tuple(map(np.stack, zip(*steps, strict=True)))


@dataclass(frozen=True)
class Network:
    weights: Mapping[str, Array]
    xp: Any = np
    scan: Callable[..., Any] = _plain_scan

    def judge(self, measured: Mapping[str, Array]) -> tuple[Array, list[Outcome]]:
        """The log odds of a person, a movement and a pause each second; and both contests.

        Candidates are padded to a fixed number with rates of zero.
        """
        movement = self._scaled("movement", measured["movement"])
        texture = self._scaled("texture", measured["texture"])
        scene = self._layer("scene", texture, movement[::LOOK_EVERY_S])
        hearts, breaths = (
            self._contest(name, scene, measured[f"{name}.features"], measured[f"{name}.rates"])
            for name in CONTESTS
        )
        summary = self._layer("summary", scene, hearts[0], breaths[0])
        summary = self.xp.repeat(summary, LOOK_EVERY_S, axis=0)[: len(movement)]

        def step(body: Array, now: tuple[Array]) -> tuple[Array, tuple[Array, Array]]:
            seen = self._completed("body.seen", now[0], body)
            body = self._filter("body.filter", body, seen)
            return body, (seen, body)

        outer = self._affine("body.seen", movement, summary)
        seen, body = self.scan(step, self._no_belief("body", outer), (outer,))[1]
        log_odds = self._affine("body.out", self._layer("body.last", seen, body))
        return log_odds, [hearts[1], breaths[1]]

    def intervals(self, features: Array, estimates_s: Array) -> tuple[Array, Array, Array]:
        """For each beat interval: a blend of its estimates, the log odds that this is about right,
        and the logarithm of its mean error in seconds if so.
        """
        hidden = self._layer("interval.first", self._scaled("interval", features))
        out = self._affine("interval.out", self._layer("interval.last", hidden))
        return self._blend(estimates_s, out), out[..., 0], out[..., 1] - 5

    def _contest(
        self, name: str, scene: Array, features: Array, estimates: Array
    ) -> tuple[Array, Outcome]:
        """The highest beliefs, and the outcome."""
        xp, entered = self.xp, estimates[..., :1] > 0
        log_rates = xp.log(xp.where(entered, estimates[..., :1], 1))
        own = self._affine(f"{name}.first", self._scaled(name, features))
        own = xp.maximum(own + self._affine(f"{name}.scene", scene)[..., None, :], 0)
        own = self._layer(f"{name}.own", own)

        apart = (log_rates - log_rates.swapaxes(-1, -2))[..., None]
        kinship = xp.exp(-xp.minimum(((apart - np.array(KINSHIPS, np.float32)) / NEAR) ** 2, 30))
        rivals = self._affine(f"{name}.rival", own)[..., None, :, :]
        rivals = rivals + self._affine(f"{name}.kinship", kinship, apart)
        others = entered[..., None, :, :] & (apart != 0)
        threat = xp.maximum((rivals * others).max(axis=-2), 0)

        before = xp.concatenate((0 * log_rates[:1], log_rates[:-1])).swapaxes(-1, -2)
        shares = xp.exp(-xp.minimum(((log_rates - before) / NEAR / 2) ** 2, 30))
        shares = shares / (shares.sum(axis=-1, keepdims=True) + 0.01)

        def step(beliefs: Array, now: tuple[Array, ...]) -> tuple[Array, tuple[Array, Array]]:
            outer, shares, entered = now
            inherited = (shares[..., None] * beliefs[..., None, :, :]).sum(axis=-2)
            ahead = beliefs.max(axis=-2, keepdims=True) - inherited
            seen = self._completed(f"{name}.seen", outer, inherited, ahead)
            beliefs = self._filter(f"{name}.filter", inherited, seen) * entered
            return beliefs, (seen, beliefs)

        outer = self._affine(f"{name}.seen", own, threat)
        seen, beliefs = self.scan(step, self._no_belief(name, outer), (outer, shares, entered))[1]
        out = self._affine(f"{name}.out", self._layer(f"{name}.last", seen, beliefs))
        centre = xp.where(entered, self._blend(estimates, out)[..., None], 1)
        near = 1 / (1 + ((estimates / centre - 1) / AGREEING) ** 2)
        rates = self._blend(estimates, out, near)
        return beliefs.max(axis=-2), Outcome(rates, out[..., :2])

    def _blend(self, estimates: Array, out: Array, nearness: Array = 1) -> Array:
        shares = nearness * self.xp.exp(3 * self.xp.tanh(out[..., 2:]))
        return (shares * estimates).sum(axis=-1) / shares.sum(axis=-1)

    def _no_belief(self, name: str, inputs: Array) -> Array:
        width = len(self.weights[f"{name}.filter.bias"]) // 2
        return 0 * inputs[0, ..., :width]

    def _filter(self, name: str, belief: Array, seen: Array) -> Array:
        both = 0.5 + 0.5 * self.xp.tanh(self._affine(name, seen, belief))
        gain, target = both[..., : belief.shape[-1]], both[..., belief.shape[-1] :]
        return belief + gain * (target - belief)

    def _scaled(self, name: str, features: Array) -> Array:
        mean, spread = self.weights[f"{name}.scale"]
        return self.xp.clip((features - mean) / spread, -FARTHEST, FARTHEST)

    def _layer(self, name: str, *inputs: Array) -> Array:
        return self.xp.maximum(self._affine(name, *inputs), 0)

    def _affine(self, name: str, *inputs: Array) -> Array:
        """Of a layer's first inputs, which are mostly all."""
        joined = self.xp.concatenate(inputs, axis=-1)
        rows = joined.reshape(-1, joined.shape[-1]) @ self.weights[name][: joined.shape[-1]]
        return (rows + self.weights[f"{name}.bias"]).reshape(*joined.shape[:-1], -1)

    def _completed(self, name: str, first_part: Array, *last_inputs: Array) -> Array:
        joined = self.xp.concatenate(last_inputs, axis=-1)
        return self.xp.maximum(first_part + joined @ self.weights[name][-joined.shape[-1] :], 0)


def finite(features: Array) -> Array:
    """A flat or absurd input must not poison the beliefs."""
    return np.fmax(np.fmin(features, 1e4), -1e4).astype(np.float32)
