"""One range bin at a time, as in Shin et al., "FMCW Radar-based Vital Signal Monitoring Technique
Using Adaptive Range-bin Selection", and the two rules that the paper compares itself with."""

import numpy as np

from drivers.base import Samples
from vitald.dsp.arrays import Complexes, Floats
from vitald.dsp.history import History
from vitald.options import BinSelection
from vitald.vitals.echo import HISTORY_S

CANDIDATES = 5
_FRAME_S = 3
# A band-pass for breathing needs more than a frame to work on.
_FILTER_S = 12
_BREATHING_HZ = (0.1, 0.6)
# The paper's fastest chest: 73° a chirp at 80 chirps a second and 61 GHz.
_FASTEST_CHEST_M_PER_S = 0.04


def prf_unwrap(phases: Floats, tolerance: float) -> Floats:
    """The paper's algorithm 1, along the last axis.

    A step of nearly a whole turn is a wrap. One between `tolerance` and that is too fast for a
    chest, so it is movement, and is left out.
    """
    steps = np.diff(phases, prepend=phases[..., :1])
    steps -= 2 * np.pi * np.sign(steps) * (abs(steps) > 2 * np.pi - min(tolerance, np.pi))
    unwrapped: Floats = np.cumsum(np.where(abs(steps) > tolerance, 0, steps), axis=-1)
    return phases[..., :1] + unwrapped


def bin_scores(magnitudes: Floats, phases: Floats, rule: BinSelection) -> Floats:
    """For each row, Pearson's coefficient (eq. 8), or PPD: that times both variances (eq. 7)."""
    magnitudes = magnitudes - magnitudes.mean(axis=1, keepdims=True)
    phases = phases - phases.mean(axis=1, keepdims=True)
    variances = (magnitudes**2).mean(axis=1) * (phases**2).mean(axis=1)
    covariance = abs((magnitudes * phases).mean(axis=1))
    pearson: Floats = covariance / np.sqrt(np.where(variances > 0, variances, np.inf))
    return pearson * variances if rule == "ppd" else pearson


class BinSelector:
    """Chooses one of five bins for each frame, and joins their phases without a step."""

    def __init__(self, rule: BinSelection, rate_hz: float, wavelength_m: float) -> None:
        self._rule = rule
        self._rate_hz = rate_hz
        self._tolerance = 4 * np.pi * _FASTEST_CHEST_M_PER_S / (wavelength_m * rate_hz)
        self._joined = History(int(HISTORY_S * rate_hz), (1,))
        self._phase = 0.0
        self._cell = -1
        self._age_s = 0

    def step(self, history: Samples, count: int, bins: range, receivers: int) -> Complexes:
        """The joined echo after `count` new samples, from the five of `bins` around the peak."""
        cells = np.arange(bins.start * receivers, bins.stop * receivers)
        # MTI: the clutter is the mean of the history.
        moving = history[cells].astype(np.complex128)
        moving -= moving.mean(axis=1, keepdims=True)
        if self._age_s % _FRAME_S == 0 or self._cell not in cells:
            self._cell = int(cells[self._choose(moving, receivers)])
        self._age_s += 1

        # A new track takes the whole history from its first bin.
        new = moving[:, -(count + 1) :] if len(self._joined) else moving
        chosen = new[self._cell - cells[0]]
        # Steps too fast for a chest stay in, for the vitals to report as movement.
        phases = self._phase + np.cumsum(np.angle(chosen[1:] * chosen[:-1].conj()))
        self._phase = float(phases[-1]) % (2 * np.pi)
        # The magnitude of all the cells together does not jump when the choice does.
        magnitudes = np.linalg.norm(new[:, 1:], axis=0)
        self._joined.append((magnitudes * np.exp(1j * phases))[None])
        return self._joined.latest()

    def _choose(self, moving: Complexes, receivers: int) -> int:
        frame = round(_FRAME_S * self._rate_hz)
        peak = int((abs(moving[:, -frame:]) ** 2).sum(axis=1).argmax())
        if self._rule == "peak":
            return peak
        candidates = peak + receivers * (np.arange(CANDIDATES) - CANDIDATES // 2)
        candidates = candidates[(candidates >= 0) & (candidates < len(moving))]
        echoes = moving[candidates, -round(_FILTER_S * self._rate_hz) :]
        magnitudes = self._breathing_band(np.abs(echoes))
        phases = self._breathing_band(prf_unwrap(np.angle(echoes), self._tolerance))
        scores = bin_scores(magnitudes[:, -frame:], phases[:, -frame:], self._rule)
        return int(candidates[scores.argmax()])

    def _breathing_band(self, signals: Floats) -> Floats:
        # Mirrored, so that the newest samples do not wrap around to the oldest.
        mirrored = np.hstack((signals, signals[:, ::-1]))
        frequencies_hz = np.fft.rfftfreq(mirrored.shape[1], 1 / self._rate_hz)
        passed = (frequencies_hz >= _BREATHING_HZ[0]) & (frequencies_hz <= _BREATHING_HZ[1])
        return np.fft.irfft(np.fft.rfft(mirrored) * passed)[:, : signals.shape[1]]
