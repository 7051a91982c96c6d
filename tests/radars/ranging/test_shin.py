"""The paper's unwrapping and selection rules."""

import numpy as np
import pytest

from tests.radars.ranging.rooms import PULSED, follow
from vitald.radars.ranging.shin import bin_scores, prf_unwrap

TOLERANCE = np.radians(73)


def test_prf_unwrapping_agrees_with_numpy_on_a_chest():
    wrapped = np.angle(np.exp(25j * np.sin(np.linspace(0, 12, 400))))
    assert prf_unwrap(wrapped, TOLERANCE) == pytest.approx(np.unwrap(wrapped))


def test_prf_unwrapping_leaves_out_a_step_too_fast_for_a_chest():
    phases = 0.3 * np.arange(60)
    jolted = np.angle(np.exp(1j * (phases + 2.0 * (np.arange(60) >= 30))))
    assert prf_unwrap(jolted, TOLERANCE) == pytest.approx(phases - 0.3 * (np.arange(60) >= 30))


def test_ppd_prefers_the_strong_bin_where_pearson_takes_a_faint_one():
    breath = np.sin(np.linspace(0, 6, 240))
    magnitudes = np.array([0.001 * breath, -breath + 0.5 * np.cos(np.linspace(0, 9, 240))])
    phases = np.array([0.01 * breath, 5 * breath])
    pearson = abs(np.corrcoef(magnitudes, phases).diagonal(2))
    ppd = pearson * magnitudes.var(axis=1) * phases.var(axis=1)
    assert bin_scores(magnitudes, phases, "pearson") == pytest.approx(pearson)
    assert bin_scores(magnitudes, phases, "ppd") == pytest.approx(ppd)
    assert (pearson.argmax(), ppd.argmax()) == (0, 1)


@pytest.mark.parametrize("rule", ["ppd", "pearson", "peak"])
def test_the_phase_is_continuous_while_a_plate_crosses_six_bins(rule):
    times_s = np.arange(60 * 40) / 40
    distances_m = 0.8 + 0.006 * times_s + 1e-3 * np.sin(2 * np.pi * 0.3 * times_s)
    truth = 4 * np.pi * distances_m / PULSED.wavelength_m
    bins = (distances_m[:, None] - PULSED.first_bin_m) / PULSED.bin_m - np.arange(32)
    rng = np.random.default_rng(0)
    # Each bin has a phase of its own, so a change of bin would show as a step.
    samples = np.exp(-0.3 * bins**2 + 1j * (truth[:, None] + rng.uniform(0, 7, 32)))
    samples += rng.normal(0, 1e-4, samples.shape)
    *_, (found,) = follow(samples[:, None], PULSED, bin_selection=rule)
    steps = np.angle(found.echo.samples[0, 1:] * found.echo.samples[0, :-1].conj())
    assert found.distance_m == pytest.approx(1.15, abs=0.06)
    assert steps == pytest.approx(np.diff(truth)[-len(steps) :], abs=0.1)
