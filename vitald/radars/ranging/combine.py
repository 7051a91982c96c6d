"""The default choice of channels: the combinations of a body's cells that show most motion."""

from typing import NamedTuple

import numpy as np

from drivers.base import Samples
from vitald.dsp.arrays import Complexes, Flags, Integers
from vitald.dsp.jit import kernel

_MOST_CHANNELS = 3
_MOST_CELLS = 24
# Two breaths or so. A body's parts keep their places for much longer.
_FIT_S = 10
_REFIT_EVERY_S = 5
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
        self._cells: Integers = np.zeros(0, np.int64)
        self._weights: Complexes = np.zeros((0, 0), np.complex128)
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
            self._bins, self._refit_at_s = bins, now_s + min(now_s, _REFIT_EVERY_S)
            cells = np.arange(bins.start * self._receivers, bins.stop * self._receivers)
            self._is_nulling, self.is_leak = nulls is not None, False
            self._fit(history, cells, nulls)

    def channels(self, history: Samples, most: int = _MOST_CHANNELS) -> Complexes:
        return _project(history, self._cells, self._weights[:most])

    def _fit(self, history: Samples, cells: Integers, nulls: Nulls | None) -> None:
        if len(cells) == 1:
            self._cells, self._weights = cells, np.ones((1, 1), np.complex128)
            return
        recent, lag = _recent(history, self._rate_hz)
        if len(cells) > _MOST_CELLS and not nulls:
            changes = np.diff(recent[cells, ::lag].astype(np.complex128))
            power = (changes.real**2 + changes.imag**2).sum(axis=1)
            cells = np.sort(cells[np.argsort(power)[-_MOST_CELLS:]])
        covariance = _covariance_of_changes(recent, cells, lag)
        weights = self._without_neighbour(covariance, nulls) if nulls else _components(covariance)
        if len(weights) > 1:
            clear = _stand_clear(_project(recent, cells, weights), lag)
            clear[0] = True
            weights = weights[clear]
        self._cells, self._weights = cells, weights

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


def covariance_of_changes(history: Samples, cells: Integers, rate_hz: float) -> Complexes:
    """Of these cells, over the last few breaths."""
    recent, lag = _recent(history, rate_hz)
    return _covariance_of_changes(recent, cells, lag)


def _recent(history: Samples, rate_hz: float) -> tuple[Samples, int]:
    return history[:, -round(_FIT_S * rate_hz) :], max(1, round(_LAG_S * rate_hz))


def _components(covariance: Complexes) -> Complexes:
    """A row of weights for each, the strongest first."""
    powers, vectors = np.linalg.eigh(covariance)
    count = min(np.count_nonzero(powers >= _LEAST_SHARE * powers[-1]), _MOST_CHANNELS)
    return np.ascontiguousarray(vectors[:, ::-1][:, : max(1, count)].T.conj())


@kernel("b1[::1](c16[:, ::1], i8)")
def _stand_clear(channels: Complexes, lag: int) -> Flags:
    """Whether each channel changes over `lag` by far more than its noise would make it."""
    clear = np.empty(len(channels), np.bool_)
    for row, values in enumerate(channels):
        changes = bends = 0.0
        for index in range(lag, len(values)):
            change = values[index] - values[index - lag]
            changes += change.real**2 + change.imag**2
        for index in range(2, len(values)):
            bend = values[index] - 2 * values[index - 1] + values[index - 2]
            bends += bend.real**2 + bend.imag**2
        # White noise has three times the power in its second difference as in any first one.
        noise = bends / (len(values) - 2) / 3
        clear[row] = changes / (len(values) - lag) > _LEAST_OVER_NOISE * noise
    return clear


@kernel("c16[:, ::1](c8[:, :], i8[::1], i8)")
def _covariance_of_changes(history: Samples, cells: Integers, lag: int) -> Complexes:
    """A movement counts no more than a brisk breath."""
    hop = max(1, lag // 2)
    count = max(1, (history.shape[1] - lag) // hop)
    changes = np.zeros((len(cells), count), np.complex128)
    power = np.zeros(count)
    for row, cell in enumerate(cells):
        for index in range(count):
            now = history.shape[1] - 1 - index * hop
            change = complex(history[cell, now] - history[cell, max(0, now - lag)])
            changes[row, index] = change
            power[index] += change.real**2 + change.imag**2
    brisk = 2 * np.sort(power)[count // 2]
    for index in range(count):
        if power[index] > brisk > 0:
            changes[:, index] *= np.sqrt(brisk / power[index])
    covariance = np.zeros((len(cells), len(cells)), np.complex128)
    for row in range(len(cells)):
        for column in range(row + 1):
            total = 0j
            for index in range(count):
                total += changes[row, index] * changes[column, index].conjugate()
            covariance[row, column] = total / count
            covariance[column, row] = total.conjugate() / count
    return covariance


@kernel("c16[:, ::1](c8[:, :], i8[::1], c16[:, ::1])")
def _project(history: Samples, cells: Integers, weights: Complexes) -> Complexes:
    count = history.shape[1]
    channels = np.zeros((len(weights), count), np.complex128)
    values = np.empty(count, np.complex128)
    for column, cell in enumerate(cells):
        for index in range(count):
            values[index] = history[cell, index]
        for row in range(len(weights)):
            weight, channel = weights[row, column], channels[row]
            for index in range(count):
                channel[index] += weight * values[index]
    return channels
