import signal
from dataclasses import replace

import numpy as np
import pytest

from drivers.simulator import Simulation
from drivers.simulator.night import plan_night
from drivers.simulator.presets import PRESETS, RADARS
from tests.drivers.files.reading import read
from vitald.cli import main


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", PRESETS)
def test_each_scene_is_written_with_its_references(tmp_path, name):
    assert main(["simulate", "a.npz", "--scene", name, "--seed", "3", "--duration", "2"]) == 0
    radar = RADARS[PRESETS[name].radar]
    simulation = Simulation(PRESETS[name].scene.model_copy(update={"seed": 3}), radar)
    with np.load("a.npz") as arrays:
        np.testing.assert_allclose(arrays[radar.kind], simulation.read_seconds(2), atol=1e-4)
        for key, value in simulation.references(2).items():
            np.testing.assert_array_equal(arrays[key], value)
    assert read(tmp_path / "a.npz").radar == replace(radar, phase_shifter=False)


def test_the_radar_and_the_rates_can_be_varied():
    assert (
        main(["simulate", "a.npz", "--radar", "pulsed", "--rate", "20", "--heart-rate", "120"]) == 0
    )
    with np.load("a.npz") as arrays:
        assert len(arrays["profiles"]) == 240 * 20
        assert 60 / np.diff(arrays["ref_beats_s"]).mean() == pytest.approx(120, abs=3)


def test_a_night_is_written_and_its_truth_told(capsys):
    flags = ["--scene", "night", "--seed", "4", "--rate", "20", "--heart-rate", "90"]
    assert main(["simulate", "a.npz", *flags, "--duration", "900"]) == 0
    assert plan_night(4, 900).describe() in capsys.readouterr().err
    with np.load("a.npz") as arrays:
        assert len(arrays["iq"]) == 900 * 20
        assert 60 / np.median(np.diff(arrays["ref_beats_s"])) == pytest.approx(95, abs=8)
    assert main(["simulate", "b.npz", *flags, "--duration", "60"]) == 2
    assert "at least 900 s" in capsys.readouterr().err


def test_it_overwrites_only_when_forced(tmp_path, capsys):
    (tmp_path / "a.npz").write_text("mine")
    assert main(["simulate", "a.npz", "--duration", "1"]) == 1
    assert "--force" in capsys.readouterr().err
    assert (tmp_path / "a.npz").read_text() == "mine"
    assert main(["simulate", "a.npz", "--duration", "1", "--force"]) == 0
    assert [len(read(path).samples) for path in tmp_path.iterdir()] == [200]


@pytest.mark.parametrize(
    "arguments",
    [["a.csv"], ["no/a.npz"], ["a.npz", "--duration", "1e30"], ["a.npz", "--rate", "1"]],
)
def test_an_impossible_request_leaves_no_file(tmp_path, capsys, arguments):
    assert main(["simulate", *arguments]) != 0
    assert capsys.readouterr().err.count("\n") == 1
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_no_draft_behind(tmp_path, monkeypatch, number):
    before = signal.signal(number, lambda *_: pytest.fail("the command took no notice"))
    monkeypatch.setattr(Simulation, "references", lambda *_: signal.raise_signal(number))
    try:
        assert main(["simulate", "a.npz", "--duration", "2"]) == 130
    finally:
        signal.signal(number, before)
    assert list(tmp_path.iterdir()) == []
