import numpy as np
import pytest
from vmdpy import VMD

from vitald.dsp.vmd import vmd


def tones(count, seed=0):
    samples = np.arange(count)
    parts = np.array([[1.0], [0.3], [0.1]]) * np.cos(
        2 * np.pi * np.array([[0.015], [0.11], [0.3]]) * samples + 1
    )
    return parts, parts.sum(axis=0) + 0.02 * np.random.default_rng(seed).standard_normal(count)


@pytest.mark.parametrize(
    ("count", "modes", "alpha"), [(400, 6, 1e4), (1200, 6, 1e4), (250, 3, 2e3)]
)
def test_agrees_with_vmdpy(count, modes, alpha):
    _, signal = tones(count)
    expected, _, centres = VMD(signal, alpha, 0, modes, False, 1, 1e-10)
    bands, found_centres = vmd(signal, np.arange(modes) / (2 * modes), alpha, 1e-10)
    np.testing.assert_allclose(found_centres, centres[-1], atol=1e-6)
    np.testing.assert_allclose(bands, expected, atol=1e-3)


def test_recovers_known_tones_from_an_odd_number_of_samples():
    parts, signal = tones(601)
    modes, centres = vmd(signal, np.array([0, 0.15, 0.35]), 2000)
    np.testing.assert_allclose(centres, [0.015, 0.11, 0.3], atol=1e-3)
    np.testing.assert_allclose(modes[:, 50:-50], parts[:, 50:-50], atol=0.03)


def test_silence_gives_silent_modes():
    modes, centres = vmd(np.zeros(100), np.array([0.1, 0.2]), 2000)
    assert not modes.any()
    assert centres.tolist() == [0.1, 0.2]
