"""The default choice of channels: the combinations of a body's cells that show most motion."""

from typing import NamedTuple

import numpy as np

from drivers.base import Samples
from vitald.dsp.arrays import Complexes, Floats, Integers

_MOST_CHANNELS = 3
_MOST_CELLS = 24
# Two breaths or so. A body's parts keep their places for much longer.
_FIT_S = 10
REFIT_EVERY_S = 5
# Changes over this time are free of clutter and drift, and weigh the beat up against the breath.
_LAG_S = 0.15
# A further channel must carry this share of the first one's motion, and stand clear of the noise.
_LEAST_SHARE = 0.003
_LEAST_OVER_NOISE = 5.0
# A null leaves a few per cent of a wide body. So a channel is the neighbour's if it shows this
# much less with the null on them than with it on its own track.
_LEAKED = 0.2
_TINY = 1e-60


class Nulls(NamedTuple):
    """Of two bodies side by side: weights on the receivers, in which one of them cancels."""

    on_other: Complexes
    on_own: Complexes
    noise: float
    """The power of the changes that noise makes in a cell."""


class Combiner:
    """Principal components of the motion in one track's cells.

    The first is the sum of bins and receivers with the best ratio of signal to noise. The next
    ones hold parts of the body that move otherwise, and stand in when the first one fades.
    """

    def __init__(self, rate_hz: float, receivers: int) -> None:
        self._rate_hz = rate_hz
        self._receivers = receivers
        self._bins = range(0)
        self._cells: Integers | slice = slice(0)
        self._weights = np.zeros((0, 0), np.complex64)
        self._refit_at_s = 0
        self._is_nulling = False
        self.is_leak = False
        """Whether all that it shows is what the null leaves of a neighbour."""

    def update(
        self, history: Samples, now_s: int, bins: range, is_moving: bool, nulls: Nulls | None
    ) -> None:
        """Refit now and then. Without motion the weights stay, and show what became of the body."""
        moved = not self._bins or abs(bins.start - self._bins.start) > max(1, len(bins) // 4)
        due = (is_moving or nulls) and now_s >= self._refit_at_s
        if moved or due or (nulls and not self._is_nulling):
            self._bins, self._refit_at_s = bins, now_s + min(now_s, REFIT_EVERY_S)
            self._is_nulling, self.is_leak = nulls is not None, False
            self._fit(history[:, -round(_FIT_S * self._rate_hz) :], nulls)

    def channels(self, history: Samples, most: int = _MOST_CHANNELS) -> Complexes:
        return np.asarray(self._weights[:most] @ history[self._cells], np.complex128)

    def _fit(self, recent: Samples, nulls: Nulls | None) -> None:
        first, lag = self._bins.start * self._receivers, _lag(self._rate_hz)
        self._cells = slice(first, self._bins.stop * self._receivers)
        if len(self._bins) * self._receivers > _MOST_CELLS and not nulls:
            power = _mean_square(np.diff(recent[self._cells, ::lag].astype(np.complex128)))
            self._cells = first + np.sort(np.argsort(power)[-_MOST_CELLS:])
        covariance = covariance_of_changes(recent[self._cells], self._rate_hz)
        weights = self._without_neighbour(covariance, nulls) if nulls else _components(covariance)
        if len(weights) > 1:
            others = weights[1:] @ recent[self._cells]
            # White noise has three times the power in its second difference as in any first one.
            noise = _mean_square(np.diff(others, 2)) / 3
            clear = _mean_square(others[:, lag:] - others[:, :-lag]) > _LEAST_OVER_NOISE * noise
            weights = weights[[True, *clear]]
        self._weights = weights.astype(np.complex64)

    def _without_neighbour(self, covariance: Complexes, nulls: Nulls) -> Complexes:
        beams = [np.kron(np.eye(len(self._bins)), null) for null in nulls[:2]]
        own, other = (beam @ covariance @ beam.conj().T for beam in beams)
        weights = _components(own)
        powers, others = ((weights @ one * weights.conj()).sum(axis=1).real for one in (own, other))
        clean = powers > others
        weights = weights[clean] if clean.any() else weights[powers > _LEAKED * others][:1]
        if not len(weights):
            # A held breath is fainter than the leak, which weights along range can cancel too.
            powers, vectors = np.linalg.eigh(other)
            whitener = (vectors / np.sqrt(powers.clip(0) + nulls.noise + _TINY)).conj().T
            ratios, vectors = np.linalg.eigh(whitener @ own @ whitener.conj().T)
            weights = vectors[:, -1:].conj().T @ whitener
            weights /= np.linalg.norm(weights)
            self.is_leak = ratios[-1] < _LEAKED
        kept: Complexes = weights @ beams[0]
        return kept


def covariance_of_changes(cells: Samples, rate_hz: float) -> Complexes:
    """Over the last few breaths. A movement counts no more than a brisk breath."""
    lag = _lag(rate_hz)
    hop = max(1, lag // 2)
    count = (min(cells.shape[1], round(_FIT_S * rate_hz)) - lag) // hop
    now, before = (cells[:, last::-hop][:, :count] for last in (-1, -1 - lag))
    changes = (now - before).astype(np.complex128)
    power = _mean_square(changes.T)
    brisk = 2 * np.sort(power)[count // 2]
    shares = brisk / np.maximum(power, brisk) if brisk else 1
    return np.asarray((changes * (shares / count)) @ changes.conj().T)


def _lag(rate_hz: float) -> int:
    return max(1, round(_LAG_S * rate_hz))


def _mean_square(rows: Complexes) -> Floats:
    return np.asarray(np.vecdot(rows, rows).real / rows.shape[1])


def _components(covariance: Complexes) -> Complexes:
    """A row of weights for each, the strongest first."""
    powers, vectors = np.linalg.eigh(covariance)
    count = min(np.count_nonzero(powers >= _LEAST_SHARE * powers[-1]), _MOST_CHANNELS)
    return vectors[:, ::-1][:, : max(1, count)].T.conj()
