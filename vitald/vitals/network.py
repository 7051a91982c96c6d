"""The model's arithmetic, one step at a time. It runs under NumPy, and is trained under JAX.

    window, movement ─▶ scene ─▶ heart candidates  ─▶ is this their heart, and at what rate?
                          │  ╰─▶ breath candidates ─▶ is this their breathing, at what rate?
                          │              ▼
                          ╰────────▶ the body ─▶ a person? moving? in a pause? two of them?

The body and each candidate have a hidden state, gated as in a GRU. A candidate inherits
that of the last frame's candidate at the same rate. Leading axes are a batch, and candidates are
padded with rates of zero.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Array: TypeAlias = Any
BODY_OUTPUTS = "person", "moving", "paused", "mixed"
# The ratios at which one rhythm can pass for another, and how near two rates must be to count.
HARMONIC_RATIOS = np.log(np.array([1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3], np.float32))
_NEAR = 0.05
# Features are cut off this many standard deviations out, so that the unheard-of counts as unusual.
_LOWEST, _HIGHEST = np.array(-4, np.float32), np.array(4, np.float32)
# NumPy takes arrays more quickly than numbers.
_ZERO, _HALF = np.array(0, np.float32), np.array(0.5, np.float32)
# An estimate this share away from the blend counts half. A miscounted breath is about twice as far.
_AGREEING = 0.06


class Scored(NamedTuple):
    """For each candidate."""

    hidden: Array
    log_rates: Array
    rates: Array
    """A blend of its estimates."""
    log_odds: Array
    """That the rate is right, and that it is close."""


class Network:
    def __init__(self, weights: Mapping[str, Array], xp: Any = np) -> None:
        self._weights, self._xp = weights, xp

    def start(self, name: str, *shape: int) -> Array:
        """A hidden state that has seen nothing."""
        return self._xp.zeros((*shape, self._weights[f"{name}.gate"].shape[-1] // 2), np.float32)

    def scene(self, window: Array, movement: Array) -> Array:
        return self._layer(
            "scene", self._scaled("window", window), self._scaled("movement", movement)
        )

    def score(
        self, name: str, scene: Array, estimates: Array, features: Array, before: tuple[Array, ...]
    ) -> Scored:
        """Of the `heart` or `breath` candidates. `before` is the last frame's result."""
        xp, given = self._xp, estimates > 0
        entered = given[..., :1]
        log_rates = xp.log(xp.maximum(estimates[..., :1], 1e-3))
        own = self._affine(f"{name}.first", self._scaled(name, features))
        own = xp.maximum(own + self._affine(f"{name}.scene", scene[..., None, :]), _ZERO)
        own = self._layer(f"{name}.own", own)

        # The most that any other candidate has against each, given the ratio of the two.
        apart = (log_rates - log_rates.swapaxes(-1, -2))[..., None]
        ratios = self._bell((apart - HARMONIC_RATIOS) / _NEAR)
        against = self._affine(f"{name}.other", own)[..., None, :, :]
        against = against + self._affine(f"{name}.ratio", ratios, apart)
        against = (against * (entered[..., None, :, :] & (apart != 0))).max(axis=-2, initial=0)

        shares = self._bell((log_rates - before[1].swapaxes(-1, -2)) / (2 * _NEAR))
        shares = shares / (shares.sum(axis=-1, keepdims=True) + 0.01)
        inherited = shares @ before[0]
        behind = before[0].max(axis=-2, keepdims=True) - inherited
        seen = self._layer(f"{name}.seen", own, against, inherited, behind)
        hidden = self._gated(name, inherited, seen) * entered
        out = self._affine(f"{name}.out", self._layer(f"{name}.last", seen, hidden))

        # Twice, or a miscount with the least of weights would still drag the rate aside.
        weights = self._leanings(out) * given + 1e-20
        centre = xp.maximum(self._blend(estimates, weights), 1)[..., None]
        rates = self._blend(estimates, weights / (1 + ((estimates / centre - 1) / _AGREEING) ** 2))
        return Scored(hidden, log_rates, rates, out[..., :2])

    def summary(self, scene: Array, hearts: Array, breaths: Array) -> Array:
        """What a frame means for the body, from the candidates' hidden states."""
        return self._layer("summary", scene, hearts.max(axis=-2), breaths.max(axis=-2))

    def body(self, summary: Array, movement: Array, hidden: Array) -> tuple[Array, Array]:
        """A second on: the hidden state, and the log odds of the `BODY_OUTPUTS`."""
        seen = self._layer("body.seen", self._scaled("movement", movement), summary, hidden)
        hidden = self._gated("body", hidden, seen)
        return hidden, self._affine("body.out", self._layer("body.last", seen, hidden))

    def intervals(self, estimates_s: Array, features: Array) -> tuple[Array, Array, Array]:
        """For each beat interval: a blend of its estimates, the log odds that this is about right,
        and the logarithm of its mean error in seconds if so.
        """
        out = self.perceptron("interval", features)
        return self._blend(estimates_s, self._leanings(out)), out[..., 0], out[..., 1] - 5

    def perceptron(self, name: str, features: Array) -> Array:
        first = self._layer(f"{name}.first", self._scaled(name, features))
        return self._affine(f"{name}.out", self._layer(f"{name}.last", first))

    def _bell(self, apart: Array) -> Array:
        return self._xp.exp(-self._xp.minimum(apart * apart, 30))

    def _leanings(self, out: Array) -> Array:
        return self._xp.exp(3 * self._xp.tanh(out[..., 2:]))

    def _blend(self, estimates: Array, weights: Array) -> Array:
        return (weights * estimates).sum(axis=-1) / weights.sum(axis=-1)

    def _gated(self, name: str, hidden: Array, seen: Array) -> Array:
        both = _HALF + _HALF * self._xp.tanh(self._affine(f"{name}.gate", seen, hidden))
        gain, target = both[..., : hidden.shape[-1]], both[..., hidden.shape[-1] :]
        return hidden + gain * (target - hidden)

    def _scaled(self, name: str, features: Array) -> Array:
        """Not even a NaN gets through to poison a hidden state."""
        scaled = (features - self._weights[f"{name}.mean"]) / self._weights[f"{name}.spread"]
        return self._xp.fmax(self._xp.fmin(scaled, _HIGHEST), _LOWEST)

    def _layer(self, name: str, *inputs: Array) -> Array:
        return self._xp.maximum(self._affine(name, *inputs), _ZERO)

    def _affine(self, name: str, *inputs: Array) -> Array:
        joined = self._xp.concatenate(inputs, axis=-1) if len(inputs) > 1 else inputs[0]
        matrix, bias = self._weights[name], self._weights[f"{name}.bias"]
        return (joined @ matrix if matrix.ndim > 2 else joined.dot(matrix)) + bias
