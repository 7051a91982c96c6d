"""Least-squares fits of sinusoids, which resolve rates that are too close for an FFT."""

import numpy as np

from vitald.dsp.arrays import Complexes, Floats

# Keeps a wave that the known columns almost span from being fitted with a huge amplitude.
_RIDGE = 0.005


def with_waves(columns: Floats, waves: Complexes) -> Floats:
    """Adds the cosine and the sine of each row of `waves` to the columns of a model."""
    return np.hstack((columns, waves.real.T, waves.imag.T))


def gains(signal: Floats, known: Floats, waves: Complexes) -> Floats:
    """For each row of `waves`, the energy that it would explain beyond the `known` columns."""
    basis = np.linalg.qr(known)[0]
    inside = waves @ basis
    overlap = waves @ (signal - basis @ (signal @ basis))
    whole = (waves.real**2 + waves.imag**2).sum(axis=1)
    norm = (1 + _RIDGE) * whole - (abs(inside) ** 2).sum(axis=1)
    skew = (waves**2).sum(axis=1) - (inside**2).sum(axis=1)
    explained = norm * abs(overlap) ** 2 - (skew.conj() * overlap**2).real
    energy: Floats = 2 * explained / (norm**2 - abs(skew) ** 2 + np.finfo(float).tiny)
    return energy


def fit(signal: Floats, known: Floats, waves: Complexes) -> tuple[Complexes, Floats]:
    """The weight of each wave, such that its part is the real part of the product; the rest."""
    basis = np.linalg.qr(known)[0]
    columns = with_waves(signal[:, None], waves)
    columns -= basis @ (basis.T @ columns)
    signal, columns = columns[:, 0], columns[:, 1:]
    ridge = _RIDGE * len(signal) / 2 * np.eye(columns.shape[1])
    weights = np.linalg.solve(columns.T @ columns + ridge, signal @ columns)
    return weights[: len(waves)] - 1j * weights[len(waves) :], signal - columns @ weights
