"""What moves in a run of frames, before asking where."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from vitald.dsp.arrays import Complexes, Floats, SingleComplexes
from vitald.vitals.echo import HISTORY_S

# A body takes two or three modes: its breath, the parts that lag it, and its sway.
_MOST_MODES = 12
# The largest eigenvalue of noise scatters by a few per cent about the Marchenko-Pastur edge.
_NOISE_MARGIN = 1.15
# In power, against the strongest mode. Below this lie the errors of the model, and no people.
_DYNAMIC_RANGE = 3e-4
# A motion artefact is quick change at this many times its usual level, and this share of all.
_ARTEFACT_FACTOR = 2.0
_ARTEFACT_SHARE = 0.1


@dataclass(frozen=True)
class Motion:
    """The changing part of some frames, less the noise: `scale * time_vectors @ space_vectors`."""

    time_vectors: Complexes
    """Orthonormal columns, `(times, modes)`."""
    space_vectors: SingleComplexes
    """`(modes, size)`, the first and strongest of length 1."""
    scale: float
    """Root mean square of the first mode."""
    noise: float
    """Mean square of the noise in one value, over the square of `scale`."""
    still: SingleComplexes
    """The mean frame, over `scale`."""


def principal_motion(frames: SingleComplexes) -> Motion | None:
    """The modes of `(size, times)` that stand above the noise. None if nothing moves."""
    size, times = frames.shape
    still = frames.mean(axis=1)
    moving = frames - still[:, None]
    _detrend(moving, degree=1)
    peak = float(abs(moving).max())
    if not 0 < peak < math.inf:
        return None
    moving /= peak
    powers, time_vectors = np.linalg.eigh((moving.T @ moving.conj()).astype(np.complex128))
    fewer, more = sorted((times - 2, size))
    powers, time_vectors = powers[::-1][:fewer], time_vectors[:, ::-1]
    # The median of the Marchenko-Pastur law is about 1 − ratio / 3 of its mean.
    noise = max(float(np.median(powers)), 0) / (1 - fewer / more / 3)
    edge = _NOISE_MARGIN * noise * (1 + math.sqrt(fewer / more)) ** 2
    count = min(int(np.sum(powers > max(edge, _DYNAMIC_RANGE * powers[0]))), _MOST_MODES)
    if not count:
        return None
    time_vectors, top = time_vectors[:, :count], math.sqrt(powers[0])
    space_vectors = (time_vectors.conj().T / top).astype(np.complex64) @ moving.T
    scale = peak * top / math.sqrt(times)
    return Motion(time_vectors, space_vectors, scale, noise / more * times / top**2, still / scale)


class ArtefactDetector:
    """Tells the seconds in which somebody walks or shifts, which would drown any breathing."""

    def __init__(self) -> None:
        self._quick: deque[float] = deque(maxlen=int(HISTORY_S))
        self._all: deque[float] = deque(maxlen=int(HISTORY_S))

    def step(self, frames: SingleComplexes) -> bool:
        """Take in a second, `(size, times)`."""
        times = frames.shape[1]
        moving = frames - frames.mean(axis=1, keepdims=True)
        self._all.append(_energy(moving) / (times - 1))
        # Within a second, a breath is nearly a parabola.
        _detrend(moving, degree=2)
        quick = _energy(moving) / (times - 3)
        self._quick.append(quick)
        usual = sorted(self._quick)[len(self._quick) // 4]
        change = max(self._all[-1], float(np.median(self._all))) - usual
        return bool(quick > _ARTEFACT_FACTOR * usual and quick - usual > _ARTEFACT_SHARE * change)


def _detrend(frames: SingleComplexes, degree: int) -> None:
    """In place."""
    powers: Floats = np.vander(np.linspace(-1, 1, frames.shape[1]), degree + 1)
    trends = np.linalg.qr(powers)[0].astype(np.complex64)
    frames -= (frames @ trends) @ trends.T


def _energy(frames: SingleComplexes) -> float:
    return float(np.square(abs(frames), dtype=np.float64).sum())
