import argparse
import csv
import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import vitald
from tests.released.facts import RECORDINGS, assert_still_true, key_facts, stored_blocks
from vitald.cli import COMMANDS, main

CHECKOUT = Path(vitald.__file__).parents[1]
OPTIONS = "--people 1 --heart-limits 45,150 --respiration-limits 6,40"
# For each file, the flags that say what it does not.
HINTS = {
    "table.csv": "--carrier 24.125e9 --columns a,b --time-column when --time-unit ms "
    "--decimal comma",
    "arrays.npz": "--dataset echo --rate 20 --carrier 60.5e9 --bin-m 0.1 --first-bin-m 0.2 "
    "--zone-m 0.3,1.2 --bin-selection peak",
    "capture.bin": "--rate 20 --receivers 2 --chirps 1 --samples 16 --start-hz 60e9 --end-hz 61e9 "
    "--adc-rate-hz 2e6",
}


@pytest.fixture
def vitald_says(capsys, tmp_path, monkeypatch):
    """Runs a command line in a folder that holds `iq.npz`, and returns its standard output."""
    monkeypatch.chdir(tmp_path)
    Path("iq.npz").symlink_to(RECORDINGS / "iq.npz")

    def run(line, status=0):
        try:
            found = main(line.split())
        except SystemExit as stop:
            found = stop.code
        output = capsys.readouterr()
        assert found == status, output.err
        return output.out

    return run


def parser_of(command, monkeypatch):
    """The parser that `main` builds, caught before it can run anything."""

    class Caught(Exception): ...

    def catch(parser, *_):
        raise Caught(parser)

    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", catch)
    with pytest.raises(Caught) as caught:
        main([command])
    (commands,) = caught.value.args[0]._subparsers._group_actions
    return commands.choices[command]


def flag_facts(command, parser):
    for action in parser._actions:
        for flag in action.option_strings:
            yield f"{command} {flag} {'is a switch' if action.nargs == 0 else 'takes values'}"
            yield from (f"{command} {flag} may be {choice}" for choice in action.choices or ())


def test_commands_flags_choices_and_extras(monkeypatch):
    facts = [fact for name in COMMANDS for fact in flag_facts(name, parser_of(name, monkeypatch))]
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    facts += [f"pip installs the extra {name}" for name in project["optional-dependencies"]]
    facts += [f"pip installs the program {name}" for name in project["scripts"]]
    usage = subprocess.check_output([CHECKOUT / "systemd/install.sh", "--help"], text=True)
    facts += [f"install.sh takes {flag}" for flag in re.findall(r"^  (--\w+)", usage, re.MULTILINE)]
    assert_still_true("flags", facts)


def test_exit_statuses(vitald_says):
    assert vitald_says("--version") == f"vitald {vitald.__version__}\n"
    Path("good.yaml").write_text("sensors: {bed: {driver: {type: simulator}}}")
    Path("bad.yaml").write_text("sensors: {}")
    vitald_says("run --check --config good.yaml")
    vitald_says("run --check -c bad.yaml", status=78)
    vitald_says("analyze missing.npz", status=1)
    vitald_says("analyze iq.npz --people none", status=2)


def test_what_analyze_and_evaluate_print_for_programs(vitald_says):
    last = json.loads(vitald_says(f"analyze iq.npz --format jsonl {OPTIONS}").splitlines()[-1])
    facts = list(key_facts("analyze jsonl", last))
    header, *rows = csv.reader(vitald_says("analyze iq.npz --format csv").splitlines())
    facts += [f"analyze csv column {place:02} is {name}" for place, name in enumerate(header)]
    assert float(rows[-1][header.index("heart_rate")]) == pytest.approx(72, abs=3)
    vitald_says("simulate empty.npz --scene empty --duration 2")
    scores = vitald_says(f"evaluate iq.npz empty.npz --each --method auto --format jsonl {OPTIONS}")
    for line in scores.splitlines():
        facts += key_facts("evaluate jsonl", json.loads(line))
    assert_still_true("output", facts)


@pytest.mark.parametrize("name", HINTS)
def test_flags_describe_a_file(name, vitald_says):
    """Each file holds 3 s, and cannot be read without its flags."""
    noise = np.random.default_rng(0).normal(0, 100, (60, 64))
    rows = [f"{50 * n};{a:.1f};{b:.1f};0\n" for n, (a, b) in enumerate(noise[:, :2])]
    Path("table.csv").write_text("when;a;b;c\n" + "".join(rows).replace(".", ","))
    np.savez("arrays.npz", echo=noise.view(complex), other=noise)
    noise.astype("<i2").tofile("capture.bin")
    np.savez(f"{Path(name).stem}.references.npz", ref_empty=True)
    vitald_says(f"analyze {name}", status=1)
    assert len(vitald_says(f"analyze {name} {HINTS[name]} --format jsonl").splitlines()) == 3
    score = vitald_says(f"evaluate {name} {HINTS[name]} --method auto --format jsonl")
    assert json.loads(score)["empty"]["seconds"] == 3


@pytest.mark.slow
@pytest.mark.parametrize("command", ["analyze", "evaluate"])
def test_tables_and_plots(command, vitald_says):
    assert "iq.npz" in vitald_says(f"{command} iq.npz --method fft --format table --plot out.png")
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_simulate_writes_the_npz_layout(vitald_says):
    line = "simulate new.npz --scene two_hearts --radar pulsed --duration 40 --seed 3 --rate 10"
    vitald_says(line)
    vitald_says(line, status=1)
    vitald_says(f"{line} --carrier 61e9 --heart-rate 120 --respiration-rate 20 --force")
    with np.load("new.npz") as arrays:
        assert (len(arrays["profiles"]), arrays["fs"], arrays["carrier_hz"]) == (400, 10, 61e9)
        assert 60 / np.diff(arrays["ref_beats_s"]).mean() == pytest.approx(120, abs=5)
        assert arrays["ref_respiration"][-1, 1] == pytest.approx(20, abs=2)
        assert {"bin_m", "first_bin_m", "ref_from_s", "ref_person2_beats_s"} <= set(arrays)


def test_record_prints_the_path_of_its_sigmf(vitald_says):
    sensor = {"driver": {"type": "file", "path": "iq.npz", "speed": 0}}
    Path("two.yaml").write_text(json.dumps({"sensors": {"bed": sensor, "sofa": sensor}}))
    path = vitald_says("record -c two.yaml --sensor sofa --duration 2 --max-size-mb 1 night")
    assert path == "night.sigmf-meta\n"
    _, blocks = stored_blocks(Path("night.sigmf-meta"))
    samples = np.concatenate([block.samples for block in blocks])
    np.testing.assert_array_equal(samples, np.load("iq.npz")["iq"][:100])


@pytest.mark.slow
def test_doctor_checks_a_configuration_and_captures_a_port(vitald_says, mosquitto):
    sensors = {"bed": {"driver": {"type": "simulator", "speed": 0, "duration_s": 40}}}
    Path("c.yaml").write_text(json.dumps({"mqtt": {"port": mosquitto.port}, "sensors": sensors}))
    assert "bed" in vitald_says("doctor --config c.yaml --seconds 1")
    board, port = os.openpty()
    try:
        said = vitald_says(f"doctor --capture {os.ttyname(port)} raw --baud 9600 --seconds 1")
    finally:
        os.close(board)
        os.close(port)
    assert "9600" in said and Path("raw").exists()


@pytest.mark.slow
def test_demo_runs_the_scenes_that_it_is_given():
    line = [sys.executable, "-m", "vitald", "demo", "--scene", "empty", "visit", "--duration", "1"]
    output = subprocess.check_output(line, text=True)
    assert "empty" in output and "visit" in output
