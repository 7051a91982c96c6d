import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import vitald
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
    tables = {one.split("\n")[0]: one for one in capsys.readouterr().out.split("\n\n")}
    accuracy, presence, empty = (tables[n] for n in ("Accuracy", "Presence", "Empty recordings"))
    methods = ["auto", "fft", "modwt", "vmd"]
    assert [line.split()[1] for line in accuracy.splitlines()[2::2]] == methods
    assert [line.split()[1] for line in empty.splitlines()[2:]] == methods
    assert [line.split()[1] for line in presence.splitlines()[2:]] == methods
    assert "Error by confidence" in tables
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


def test_a_split_chooses_the_recordings_and_python_gives_the_same(capsys):
    Path("split.yaml").write_text("set: {validation: [03], test: [emp*]}")
    command = ["evaluate", "set", "--method", "auto", "--split", "split.yaml", "--part"]
    (test,), (training,) = (jsonl(capsys, *command, part) for part in ("test", "training"))
    assert ("empty" in test, "heart" in test, "empty" in training) == (True, False, False)
    found = vitald.evaluate("set", split="split.yaml", part="training")
    assert {"set": "set", "method": "auto", **found.figures()} == training
    assert list(found.each) == ["set/sitting.npz"]
    assert main([*command, "validation"]) == 1
    assert "nothing of it is in the part validation" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("split", "said"),
    [
        ("other: {test: [a]}", "needs an entry set"),
        ("set: {tests: [a]}", "needs an entry set"),
        ("set: {test: [s*], validation: ['*g']}", "in both"),
        ("set: {", "cannot read the split"),
    ],
)
def test_a_split_that_could_leak_is_refused(capsys, split, said):
    Path("split.yaml").write_text(split)
    assert main(["evaluate", "set", "--split", "split.yaml", "--part", "training"]) == 1
    assert said in capsys.readouterr().err


def test_the_exported_pairs_give_the_bias_and_are_private(capsys):
    (figures,) = jsonl(capsys, "evaluate", "set", "--method", "auto", "--pairs", "pairs.csv")
    rows = csv.DictReader(Path("pairs.csv").read_text().splitlines())
    rows = [row for row in rows if row["quantity"] == "respiration" and row["value"]]
    errors = [float(row["value"]) - float(row["reference"]) for row in rows]
    assert figures["respiration"]["bias"] == pytest.approx(np.mean(errors), abs=1e-3)
    assert Path("pairs.csv").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("beats_s", "said"),
    [(np.arange(40) * 1000, "milliseconds"), (np.arange(40) + 1.8e9, "seconds from its start")],
)
def test_beats_on_another_scale_of_time_are_refused(capsys, beats_s, said):
    np.savez("set/sitting.references.npz", ref_beats_s=beats_s)
    assert main(["evaluate", "set/sitting.npz", "--method", "auto"]) == 1
    assert said in capsys.readouterr().err


def test_a_straps_table_serves_by_flag_or_beside_a_recording_deep_in_a_folder(capsys):
    Path("study/day 1").mkdir(parents=True)
    Path("set/sitting.npz").rename("study/day 1/a.npz")
    Path("strap.csv").write_text("time,HR\n" + "".join(f"{t},{100 + t % 2}\n" for t in range(40)))
    flags = ["--method", "auto", "--reference", "strap.csv"]
    (by_flag,) = jsonl(capsys, "evaluate", "study/day 1/a.npz", *flags)
    Path("strap.csv").rename("study/day 1/a.references.csv")
    (beside,) = jsonl(capsys, "evaluate", "study", *flags[:2])
    assert by_flag["heart"] == beside["heart"]
    assert (beside["heart"]["points"], beside["heart"]["wrong"]) == (40, 1)


def test_a_pipe_serves_one_method_and_says_so_for_several(capsys, monkeypatch):
    def piped(*flags):
        data = Path("set/sitting.npz").read_bytes()
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
        return main(["evaluate", "-", "--reference", "set/sitting.npz", *flags])

    assert piped() == 1
    assert "a pipe can be read only once: give one --method" in capsys.readouterr().err
    assert piped("--method", "auto") == 0
    assert "Accuracy" in capsys.readouterr().out
