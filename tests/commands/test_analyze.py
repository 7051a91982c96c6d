import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from drivers.radar import Radar
from drivers.simulator import Person, Scene, Simulation
from vitald import Monitor, Options
from vitald.cli import main
from vitald.commands.common import messages

RADAR = Radar.cw(rate_hz=100, carrier_hz=24e9)
IQ = Simulation(Scene(people=(Person(),)), RADAR).read_seconds(40.5)


@pytest.fixture(autouse=True)
def _recordings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("night.npz", iq=IQ, fs=100, carrier_hz=24e9)
    np.savez("short.npz", iq=IQ[:500], fs=100, carrier_hz=24e9)


def expected(source, options=None):
    readings = Monitor(RADAR, options).feed(IQ)
    return json.loads(json.dumps([{"source": source, **one.to_dict()} for one in readings]))


def jsonl(capsys, *arguments):
    assert main(["analyze", "--format", "jsonl", *arguments]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def test_it_prints_the_monitors_reading_for_every_whole_second(capsys):
    found = jsonl(capsys, "./night.npz")
    assert [one["t"] for one in found] == list(range(1, 41))
    assert found == expected("./night.npz")
    assert found[-1]["respiration_rate"] == pytest.approx(14, abs=1)


def test_a_table_gives_the_readings_of_the_same_samples_in_npz(capsys):
    np.savetxt(
        "night.csv", np.c_[10 * np.arange(len(IQ)), IQ], header="Time [ms];I;Q", delimiter=";"
    )
    assert jsonl(capsys, "night.csv", "--carrier", "24e9") == expected("night.csv")


def test_flags_reach_the_monitor(capsys):
    found = jsonl(capsys, "night.npz", "--method", "fft", "--respiration-limits", "20,60")
    assert found == expected("night.npz", Options(method="fft", respiration_limits=(20, 60)))
    assert found != expected("night.npz")


def test_each_recording_has_its_own_stays(capsys):
    flags = ["--format", "summary", "--stay-least-s", "10"]
    assert main(["analyze", "night.npz", "short.npz", *flags]) == 0
    out, err = capsys.readouterr()
    stay = json.loads(out)
    present = [one["t"] for one in expected("") if one["presence"]]
    assert (stay["source"], stay["start_t"], stay["end_t"]) == ("night.npz", present[0] - 1, 40)
    assert stay["present_s"] == len(present)
    assert "short.npz: no stay with signs of life and 10 s of presence" in err


def test_intervals_are_of_one_recording(capsys):
    assert main(["analyze", "night.npz", "short.npz", "--format", "intervals"]) == 2
    assert main(["analyze", "short.npz", "--format", "timed-intervals"]) == 0
    out, err = capsys.readouterr()
    assert not out and "no beat interval was certain" in err


def test_every_option_has_a_flag(capsys):
    with pytest.raises(SystemExit):
        main(["analyze", "--help"])
    out = capsys.readouterr().out
    assert all(f"--{key.replace('_', '-')} " in out for key in Options.model_fields)


@pytest.mark.parametrize(
    "flag", [["--people", "0"], ["--rate", "nan"], ["--heart-limits", "90"], ["--columns", "1,2,3"]]
)
def test_a_bad_flag_is_named(capsys, flag):
    assert main(["analyze", "night.npz", *flag]) == 2
    assert capsys.readouterr().err.startswith(f"vitald: {flag[0]}: ")


def test_a_bad_file_does_not_stop_the_rest(capsys, tmp_path):
    (tmp_path / "empty.npz").touch()
    assert main(["analyze", "empty.npz", "night.npz"]) == 1
    out, err = capsys.readouterr()
    assert err == "vitald: empty.npz: the file is empty\n"
    assert "Summary of night.npz\nLength            40 s\n" in out


def test_a_carrier_in_gigahertz_is_told_its_unit(capsys):
    assert main(["analyze", "night.npz", "--carrier", "24"]) == 2
    assert "found '24'; give it in Hz" in capsys.readouterr().err


def test_a_radar_that_no_monitor_suits_does_not_stop_the_rest(capsys):
    places_m = np.array([[0, 0, 0], [0.1, 0, 0]])
    geometry = {"freqs_hz": [2e9, 3e9], "tx_m": places_m, "rx_m": places_m}
    np.savez("few.npz", sweeps=np.ones((40, 2, 2, 2), complex), fs=20, carrier_hz=2.5e9, **geometry)
    assert main(["analyze", "few.npz", "night.npz"]) == 1
    out, err = capsys.readouterr()
    assert re.fullmatch(r"vitald: few\.npz: .*frequencies.*\n", err)
    assert "Summary of night.npz" in out


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux's /dev/full")
def test_a_full_disk_under_the_output_is_one_line():
    command = [sys.executable, "-m", "vitald", "analyze", "night.npz"]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    assert done.stderr.endswith("vitald: cannot write the output: No space left on device\n")
    assert "Traceback" not in done.stderr


def test_a_folder_stands_for_its_recordings_and_a_short_one_is_called_so(capsys):
    assert main(["analyze", "."]) == 0
    out, err = capsys.readouterr()
    assert out.count("Summary of") == 2
    assert err.startswith("vitald: short.npz: too short for any rate: 5 s")


def test_progress_goes_to_standard_error(capsys, monkeypatch):
    monkeypatch.setattr(messages, "_LOG_PERIOD_S", 0)
    assert main(["analyze", "night.npz", "--format", "csv"]) == 0
    out, err = capsys.readouterr()
    assert len(out.splitlines()) == 41
    assert "night.npz: 100%" in err


@pytest.mark.slow
@pytest.mark.parametrize(("name", "measuring"), [("night.npz", True), ("short.npz", False)])
def test_the_plot_shows_the_status(name, measuring):
    assert main(["analyze", name, "--plot", "a.png"]) == 0
    pixels = (imread("a.png")[..., :3] * 255).round()
    assert ((pixels == (0x00, 0x9E, 0x73)).all(axis=2).sum() > 5000) == measuring


@pytest.mark.slow
def test_a_rate_without_a_confidence_is_not_drawn_as_one_of_zero():
    assert main(["analyze", "night.npz", "--method", "fft", "--plot", "a.svg"]) == 0
    assert main(["analyze", "night.npz", "--plot", "b.svg"]) == 0
    assert [("fill: #666666" in Path(f"{n}.svg").read_text()) for n in "ab"] == [True, False]


@pytest.mark.filterwarnings("error:Glyph")
def test_a_plot_takes_a_name_in_any_script():
    Path("short.npz").rename(name := "卧室 \U00013000.npz")
    assert main(["analyze", name, "--plot", "a.png"]) == 0


def test_a_plot_cannot_replace_a_recording(capsys):
    assert main(["analyze", "night.npz", "--plot", "short.npz"]) == 1
    assert ".png" in capsys.readouterr().err


def test_a_zone_beyond_the_reach_of_real_chirps_is_refused(capsys):
    assert main(["simulate", "chirps.npz", "--scene", "fmcw", "--duration", "3"]) == 0
    assert main(["analyze", "chirps.npz", "night.npz", "--zone-m", "3,4"]) == 1
    errors = capsys.readouterr().err
    assert "chirps.npz: zone_m is 3 to 4 m" in errors
    assert "night.npz: zone_m needs a distance" in errors


@pytest.mark.parametrize("replaces", [False, True])
def test_a_plot_is_private(replaces):
    if replaces:
        Path("a.png").touch(0o644)
    assert main(["analyze", "short.npz", "--plot", "a.png"]) == 0
    assert Path("a.png").stat().st_mode & 0o777 == 0o600


def test_zones_reach_the_readings_and_a_bad_one_is_named(capsys):
    assert main(["simulate", "bed.npz", "--scene", "couple", "--duration", "3"]) == 0
    zones = "{left: {side: left}, 2: {across_m: [0, 1]}}"
    assert list(jsonl(capsys, "bed.npz", "--zones", zones)[-1]["zones"]) == ["left", "2"]
    assert main(["analyze", "bed.npz", "--zones", '{"a": {"side": "up"}}']) == 2
    assert "--zones: a: side: " in capsys.readouterr().err


def test_a_stay_without_sleep_is_no_night(capsys):
    flags = ["--format", "nights", "--stay-least-s", "10", "--night-least-s", "10"]
    assert main(["analyze", "night.npz", *flags]) == 0
    out, err = capsys.readouterr()
    assert not out and "no night with sleep" in err
