"""The judge can only choose among the rivals, so the true rate must be one of them."""

import numpy as np
import pytest

from drivers.simulator import Simulation
from tests.truth import true_rates
from tests.vitals.scenes import radar, sitting
from training.vitals.measuring import measures

DURATION_S = 60


def settled_looks(seed, **person):
    """The true rate, and each rival's rate as recounted."""
    simulation = Simulation(sitting(seed, **person), radar())
    samples = simulation.read_seconds(DURATION_S)
    truths, _ = true_rates(simulation, DURATION_S)
    return [
        (truths[second], measured.look.hearts.rates[:, 1])
        for second, measured in measures(radar(), samples, 7)
        if measured.look and second >= 30
    ]


@pytest.mark.parametrize("rhythm", ["bigeminy", "trigeminy", "fibrillation"])
def test_an_irregular_heart_is_among_them(rhythm):
    looks = [look for seed in range(8) for look in settled_looks(seed, rhythm=rhythm)]
    assert np.mean([abs(rates / truth - 1).min() < 0.1 for truth, rates in looks]) > 0.9


def test_a_clear_pulse_leads_and_its_fractions_seldom_take_a_place():
    looks = [look for seed in range(6) for look in settled_looks(seed, pulse_depth_mm=0.4)]
    assert all(rates[0] == pytest.approx(truth, rel=0.02) for truth, rates in looks)
    fractions = [np.isclose(truth / rates[:, None], (2, 3, 4), rtol=0.01) for truth, rates in looks]
    assert np.mean([found.any() for found in fractions]) < 0.1
