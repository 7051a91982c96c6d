"""Both trainers from nothing, at toy size, on made-up people."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from drivers.radar import Radar
from drivers.simulator import Simulation
from tests.vitals.scenes import sitting
from training.vitals import fit
from training.vitals.examples import example
from training.vitals.measuring import measures
from vitald.radars.two_hearts.features import FEATURES
from vitald.vitals.measure.measurer import FEATURE_NAMES
from vitald.vitals.model import WEIGHTS_PATH, Model
from vitald.weights import load_weights

pytestmark = pytest.mark.slow


@pytest.fixture
def recordings(tmp_path):
    radar = Radar(
        kind="profiles",
        rate_hz=20,
        carrier_hz=77e9,
        frame_shape=(1, 16),
        bin_m=0.04,
        first_bin_m=0.7,
    )
    for folder in ("physiology", "ti_profiles", "night_stages"):
        (tmp_path / folder).mkdir()
    for seed, person in enumerate(("p01", "p06")):  # One is trained on, and the other validates.
        simulation = Simulation(sitting(seed, distance_m=1), radar)
        profiles, (body,) = simulation.read_seconds(40), simulation.bodies
        known = {"fs": 20, "carrier_hz": 77e9, "ref_beats_s": body.heart.beats_s}
        np.savez(tmp_path / f"ti_profiles/{person}_a.npz", profiles=profiles, **known)
        body.heart.draw_until(600)
        breath = body.lungs.fill(np.arange(0, 480, 0.04))
        marks = {"breaths_s": body.lungs.starts_s, "beats_s": body.heart.beats_s}
        np.savez(tmp_path / f"physiology/{person}.npz", breath=breath, fs=25, **marks)
        np.savez(tmp_path / f"night_stages/{person}.npz", beats_s=body.heart.beats_s)
    return tmp_path


def train(package, folder, *arguments):
    flags = "--output", folder / "weights.npz", "--cache", folder / "cache", "--workers", "1"
    command = [sys.executable, "-m", f"training.{package}", *flags, *arguments]
    return subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True)


def losses(output, name):
    steps = [
        line for line in output.splitlines() if line.startswith("step") and f" {name} " in line
    ]
    return [float(line.partition(f" {name} ")[2].partition(",")[0]) for line in steps]


def test_the_vitals_are_trained_from_recordings_and_the_package_is_left_alone(recordings):
    shipped = WEIGHTS_PATH.read_bytes()
    output = train("vitals", recordings, recordings, "--size", "0.0007")
    assert "measured real-48s-training" in output and "validation: " in output
    for name in ("person", "heart", "breath"):
        assert losses(output, name)[-1] < 0.97 * losses(output, name)[0]
    assert losses(output, "right")[-1] < losses(output, "right")[0]
    trained = load_weights(recordings / "weights.npz", FEATURE_NAMES)
    expected = load_weights(WEIGHTS_PATH, FEATURE_NAMES)
    assert {k: v.shape for k, v in trained.items()} == {k: v.shape for k, v in expected.items()}
    assert all(np.isfinite(layer).all() for layer in trained.values())
    assert WEIGHTS_PATH.read_bytes() == shipped


def test_two_hearts_are_trained_and_a_second_run_measures_nothing_again(tmp_path):
    first = train("two_hearts", tmp_path, "--size", "0.004")
    weights = load_weights(tmp_path / "weights.npz", FEATURES)
    second = train("two_hearts", tmp_path, "--size", "0.004")
    assert "measured" in first and "measured" not in second
    assert losses(first, "heart")[-1] < 0.5 * losses(first, "heart")[0]
    again = load_weights(tmp_path / "weights.npz", FEATURES)
    assert again["pair.out"] == pytest.approx(weights["pair.out"], abs=1e-3)


def test_training_sees_what_the_running_model_says(monkeypatch):
    model, said = Model(), []

    def also_live(*arguments):
        for second, measured in measures(*arguments):
            said.append(model.step(measured))
            yield second, measured

    monkeypatch.setattr("training.vitals.examples.measures", also_live)
    batch = example("swaying", 48, "training", Path(), 0)
    del batch["intervals"]
    log_odds, scored = fit.run(load_weights(WEIGHTS_PATH, FEATURE_NAMES), batch)
    live = np.array([inference[:4] for inference in said[:48]])
    assert live == pytest.approx(1 / (1 + np.exp(-np.array(log_odds[:, 0]))), abs=0.02)
    for name, guesses in (("heart", said[46].hearts), ("breath", said[46].breaths)):
        rates, odds = (np.array(one[-1, 0, guesses[0].candidate]) for one in scored[name])
        assert guesses[0][1:] == pytest.approx((float(rates), *1 / (1 + np.exp(-odds))), abs=0.02)
