"""Single kernels beside the usual ways of doing the same."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np
import pywt

from benchmarks.race import race
from benchmarks.rows import MIB, Row, Unavailable, Verdict, optional
from drivers.radar import LIGHT_M_PER_S
from drivers.simulator.presets import RADARS
from vitald.dsp.arrays import Floats, SingleComplexes
from vitald.dsp.backprojection import BackProjector
from vitald.dsp.modwt import mra
from vitald.dsp.vmd import vmd

_LEVELS = 5
_MODES, _ALPHA, _TOLERANCE = 6, 1e4, 1e-10
_VOXEL_AXES_M = np.linspace(-1.5, 1.5, 32), np.linspace(0.5, 4, 32), np.linspace(-0.8, 0.8, 16)


def multiresolution() -> Iterator[Row]:
    for count in (608, 1024, 2048, 4096):
        signal = _chest_motion(count)
        ours = partial(mra, signal, _LEVELS, "sym4", periodic=True)
        peer = partial(pywt.mra, signal, "sym4", _LEVELS, transform="swt")
        difference = abs(ours() - peer()[::-1]).max()
        yield race(ours, peer).row(
            f"{count} samples", "pywt.mra", 10, difference < 1e-9, f"{difference:.0e} apart"
        )


def mode_decomposition() -> Iterator[Row]:
    fast_vmdpy = optional("fast_vmdpy")
    for count in (400, 1200):
        signal = _chest_motion(count)
        ours = partial(vmd, signal, np.arange(_MODES) / (2 * _MODES), _ALPHA, _TOLERANCE)
        peer = partial(
            fast_vmdpy.VMD, signal, _ALPHA, 0, _MODES, False, 1, _TOLERANCE, use_numba=True
        )
        difference = abs(ours()[0] - peer()[0]).max()
        yield race(ours, peer).row(
            f"{count} samples", "fast-vmdpy", 3, difference < 1e-2, f"{difference:.0e} apart"
        )


def back_projection() -> Iterator[Row]:
    radar = RADARS["mimo"]
    freqs_hz = np.array(radar.freqs_hz)
    voxels_m = np.stack(np.meshgrid(*_VOXEL_AXES_M), axis=-1).reshape(-1, 3)
    out_m, back_m = (
        np.linalg.norm(voxels_m - np.array(antennas_m)[:, None], axis=-1)
        for antennas_m in (radar.tx_m, radar.rx_m)
    )
    noise = np.random.default_rng(0).standard_normal((*radar.frame_shape, 2), np.float32)
    sweep = noise.view(np.complex64)[..., 0]

    tracemalloc.start()
    projector = BackProjector(freqs_hz, max(out_m.max(), back_m.max()))
    ours = partial(projector.image, sweep, projector.legs(out_m), projector.legs(back_m))
    image = ours()
    our_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    matrix = _dense_matrix(freqs_hz, out_m, back_m)
    peer = partial(np.matmul, matrix, sweep.ravel())
    error = float(np.linalg.norm(image - peer()) / np.linalg.norm(peer()))
    yield race(ours, peer).row(
        f"{len(voxels_m)} voxels", "a dense product", 20, error < 0.01, f"{error:.2%} apart"
    )
    yield Row(
        Verdict.of(matrix.nbytes >= 50 * our_bytes),
        f"1/{matrix.nbytes / our_bytes:.0f} of its memory (target 1/50)",
        f"{our_bytes / MIB:.1f} MiB at most, set-up included, against {matrix.nbytes / MIB:.0f}",
    )


def _chest_motion(count: int) -> Floats:
    """A breath, its harmonic, a pulse and noise, at 20 Hz."""
    times_s = np.arange(count) / 20
    tones = np.sin(np.outer(times_s, (1.6, 3.2, 7.3))) @ (2, 0.4, 0.1)
    motion: Floats = tones + 0.02 * np.random.default_rng(0).standard_normal(count)
    return motion


def _dense_matrix(freqs_hz: Floats, out_m: Floats, back_m: Floats) -> SingleComplexes:
    """A row for each voxel and a column for each sample of a sweep, in single precision."""
    shape = out_m.shape[1], len(out_m) * len(back_m) * len(freqs_hz)
    needed = shape[0] * shape[1] * np.dtype(np.complex64).itemsize
    if 1.2 * needed > optional("psutil").virtual_memory().available:
        raise Unavailable(f"the dense matrix needs {needed / MIB:.0f} MiB of free memory")
    matrix = np.empty(shape, np.complex64)
    radians_per_m = 2 * np.pi * freqs_hz / LIGHT_M_PER_S
    for row, *legs_m in zip(matrix, out_m.T, back_m.T, strict=True):
        out, back = (np.exp(1j * np.outer(leg_m, radians_per_m)) for leg_m in legs_m)
        row[:] = (out[:, None] * back).ravel()
    return matrix
