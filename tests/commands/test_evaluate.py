import json

import numpy as np
import pytest
from matplotlib.image import imread

from vitald.cli import main


@pytest.fixture(autouse=True)
def _recordings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "set").mkdir()
    for scene in ("sitting", "empty"):
        assert main(["simulate", f"set/{scene}.npz", "--scene", scene, "--duration", "40"]) == 0


def jsonl(capsys, *arguments):
    assert main([*arguments, "--format", "jsonl"]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def test_its_figures_follow_from_analyze_and_the_references(capsys):
    (figures,) = jsonl(capsys, "evaluate", "set", "--method", "auto")
    given = [one["respiration_rate"] for one in jsonl(capsys, "analyze", "set/sitting.npz")]
    with np.load("set/sitting.npz") as arrays:
        errors = abs(np.array(given, float) - arrays["ref_respiration"][:, 1])[24:]
    assert figures["respiration"]["points"] == 16
    assert figures["respiration"]["coverage"] == np.isfinite(errors).mean()
    assert figures["respiration"]["mae"] == pytest.approx(np.nanmean(errors), abs=1e-4)
    assert figures["empty"].pop("absent") > 0.25
    assert figures["empty"] == {"seconds": 40, "with_a_rate": 0, "called_present": 0}


@pytest.mark.slow
def test_the_tables_cover_every_method_and_the_plot_is_drawn(capsys):
    assert main(["evaluate", "set", "--plot", "a.png"]) == 0
    accuracy, presence, empty, bands = capsys.readouterr().out.split("\n\n")
    methods = ["auto", "fft", "modwt", "vmd"]
    assert [line.split()[1] for line in accuracy.splitlines()[2::2]] == methods
    assert [line.split()[1] for line in empty.splitlines()[2:]] == methods
    assert [line.split()[1] for line in presence.splitlines()[2:]] == methods
    assert bands.startswith("Error by confidence")
    assert imread("a.png").std() > 0


def test_other_formats_take_references_from_a_file_beside_them(capsys):
    with np.load("set/sitting.npz") as arrays:
        np.save("a.npy", arrays["iq"])
        references = {key: arrays[key] for key in arrays if key.startswith("ref_")}
    command = ["evaluate", "a.npy", "set/sitting.npz", "--method", "auto", "--each"]
    command += ["--rate", "200", "--carrier", "24.125e9"]
    assert main(command) == 1
    out, err = capsys.readouterr()
    assert "a.npy: no references" in err
    assert "set/sitting.npz" in out
    np.savez("a.references.npz", **references)
    beside, within, both = jsonl(capsys, *command)
    assert beside["heart"] == within["heart"]
    assert both["heart"]["points"] == 2 * within["heart"]["points"]
