"""Real recordings are labelled by the measuring itself, so those labels must be true."""

import numpy as np
import pytest

from drivers.simulator import Simulation
from tests.truth import true_rates
from tests.vitals.scenes import radar, sitting
from training.vitals.sitters import clearest_beats_s, frames, plain_breath_rates
from training.vitals.truth import mean_heart_rates

DURATION_S = 40


def run_of(simulation):
    return frames(radar(), simulation.read_seconds(DURATION_S))


def typed(rate):
    return np.arange(0, DURATION_S, 60 / rate)


@pytest.mark.parametrize("seed", range(3))
def test_a_clear_chest_gives_the_true_rates_though_the_typed_one_is_off(seed):
    simulation = Simulation(sitting(seed, heart_rate=70), radar())
    runs = [run_of(simulation)]
    hearts, breaths = true_rates(simulation, DURATION_S)
    seconds = np.arange(25, DURATION_S)
    found = mean_heart_rates(clearest_beats_s(runs, typed(78)), seconds)
    assert found == pytest.approx([hearts[second] for second in seconds], abs=1)
    second, rate = plain_breath_rates(runs)[-1]
    assert rate == pytest.approx(breaths[int(second)], rel=0.04)


def test_with_no_pulse_to_be_seen_the_typed_rate_stands():
    runs = [run_of(Simulation(sitting(0, pulse_depth_mm=0), radar()))]
    assert clearest_beats_s(runs, typed(78)).tolist() == typed(78).tolist()


def test_runs_that_disagree_label_no_breaths():
    scenes = [sitting(0, respiration_rate=rate) for rate in (10, 15, 22)]
    runs = [run_of(Simulation(scene, radar())) for scene in scenes]
    assert np.isnan(plain_breath_rates(runs)[:, 1]).all()
