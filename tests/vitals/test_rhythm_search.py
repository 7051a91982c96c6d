"""The model can only choose among the candidates, so the true rate must be one of them."""

import numpy as np
import pytest

from drivers.simulator import Shaker, Simulation
from tests.truth import true_rates
from tests.vitals.scenes import radar, sitting
from training.vitals.measuring import measures

DURATION_S = 60


def settled_frames(seed, shakers=(), **person):
    """The true rate, and each candidate's rate as recounted."""
    simulation = Simulation(
        sitting(seed, **person).model_copy(update={"shakers": shakers}), radar()
    )
    samples = simulation.read_seconds(DURATION_S)
    truths, _ = true_rates(simulation, DURATION_S)
    return [
        (truths[second], measured.frame.hearts.rates[:, 1])
        for second, measured in measures(radar(), samples, 7)
        if measured.frame and second >= 30
    ]


@pytest.mark.parametrize("rhythm", ["bigeminy", "trigeminy", "fibrillation"])
def test_an_irregular_heart_is_among_them(rhythm):
    frames = [frame for seed in range(8) for frame in settled_frames(seed, rhythm=rhythm)]
    assert np.mean([abs(rates / truth - 1).min() < 0.1 for truth, rates in frames]) > 0.9


def test_a_clear_pulse_leads_and_its_fractions_seldom_take_a_place():
    frames = [frame for seed in range(6) for frame in settled_frames(seed, pulse_depth_mm=0.4)]
    assert all(rates[0] == pytest.approx(truth, rel=0.02) for truth, rates in frames)
    fractions = [
        np.isclose(truth / rates[:, None], (2, 3, 4), rtol=0.01) for truth, rates in frames
    ]
    assert np.mean([found.any() for found in fractions]) < 0.1


def test_a_pulse_is_found_under_a_machine_that_knocks_harder():
    knocks = (
        Shaker(
            motion="knock", frequency_hz=1.9, travel_mm=0.4, unevenness=0, strength=0, bed_share=1
        ),
    )
    person = {"heart_rate": 66, "pulse_depth_mm": 0.25}
    frames = [frame for seed in range(6) for frame in settled_frames(seed, knocks, **person)]
    assert np.mean([rates[0] == pytest.approx(114, rel=0.02) for _, rates in frames]) > 0.6
    assert np.mean([abs(rates / truth - 1).min() < 0.04 for truth, rates in frames]) > 0.8
