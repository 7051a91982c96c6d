"""The kernels' own series beside the library's functions. Each is kept only while it pays."""

from collections.abc import Iterator

import numba
import numpy as np

from benchmarks.race import race
from benchmarks.rows import Row
from vitald.dsp.arc import unwrapped_phase
from vitald.dsp.backprojection import carrier
from vitald.dsp.beat_template import exponentiate

_COUNT = 1600
_compiled = numba.njit(fastmath=True, error_model="numpy")


@_compiled
def _exponentials(values, by_series):
    values = values.copy()
    if by_series:
        exponentiate(values)
        return values
    return np.exp(values)


@_compiled
def _sines(turns, by_series):
    cos, sin = np.empty_like(turns), np.empty_like(turns)
    if by_series:
        carrier(turns, 1.0, cos, sin)
        return sin + cos
    for at, turn in enumerate(turns):
        angle = np.float32(2 * np.pi * (turn - np.floor(turn + 0.5)))
        cos[at], sin[at] = np.cos(angle), np.sin(angle)
    return sin + cos


@_compiled
def _phase(points):
    phase = np.zeros(len(points))
    for at in range(1, len(points)):
        turn = points[at] * points[at - 1].conjugate()
        phase[at] = phase[at - 1] + np.arctan2(turn.imag, turn.real)
    return phase


def approximations() -> Iterator[Row]:
    values = np.random.default_rng(0).uniform(-3, 3, _COUNT)
    turns, points = values.astype(np.float32), np.exp(1j * values.cumsum())
    works = {
        "exp": (lambda: _exponentials(values, True), lambda: _exponentials(values, False)),
        "sin and cos": (lambda: _sines(turns, True), lambda: _sines(turns, False)),
        "arctan": (lambda: unwrapped_phase(points), lambda: _phase(points)),
    }
    for name, (ours, peer) in works.items():
        difference = abs(ours() - peer()).max()
        yield race(ours, peer).row(
            name, "the library's", 1.5, difference < 1e-3, f"{difference:.0e} apart"
        )
