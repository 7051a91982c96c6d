import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from drivers.files import Recording
from drivers.simulator.driver import SimulatorDriver, SimulatorSettings
from tests.drivers.files.reading import read
from vitald.cli import main
from vitald.outputs import recorder

CONFIG = """
sensors:
  bed: {driver: {type: simulator, speed: 0}}
  slow: {driver: {type: simulator, speed: 10}}
  sweep: {driver: {type: simulator, speed: 0, scene: phase_sweep}}
  gone: {driver: {type: file, path: gone.npz}}
"""


@pytest.fixture(autouse=True)
def _configured(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("vitald.yaml").write_text(CONFIG)


def record(*arguments):
    return main(["record", "--config", "vitald.yaml", *arguments])


def test_it_records_what_the_sensor_gives_and_never_overwrites(capsys):
    assert record("night", "--sensor", "bed", "--duration", "2.5") == 0
    assert capsys.readouterr().out == "night.sigmf-meta\n"
    assert record("night", "--sensor", "bed", "--duration", "1") == 1
    assert "never overwritten" in capsys.readouterr().err
    sent = SimulatorSettings().make_simulation().read(500)
    np.testing.assert_allclose(read(Path("night")).samples, sent, atol=1e-6)


def test_in_a_folder_it_names_the_recording_and_stops_at_the_size(capsys):
    assert record("raw/", "--sensor", "bed", "--max-size-mb", "0.01") == 0
    path = Path(capsys.readouterr().out.strip())
    assert path.match("raw/bed-*Z.sigmf-meta")
    assert path.with_suffix(".sigmf-data").stat().st_size == 10_000
    assert main(["analyze", *map(str, Path("raw").iterdir())]) == 0
    assert capsys.readouterr().out.count("Summary of") == 1


def test_what_a_slow_disk_leaves_out_is_told(monkeypatch, capsys):
    closing, close = threading.Event(), recorder.Recorder.close
    store = recorder.Recorder._store_waiting
    monkeypatch.setattr(recorder, "_MAX_WAITING_BYTES", 1)
    monkeypatch.setattr(recorder, "_CLOSE_TIMEOUT_S", 60)
    monkeypatch.setattr(recorder.Recorder, "_store_waiting", lambda r: closing.wait() and store(r))
    monkeypatch.setattr(recorder.Recorder, "close", lambda r: closing.set() or close(r))
    monkeypatch.setattr(SimulatorDriver, "can_wait", False)
    assert record("a", "--sensor", "slow", "--duration", "3") == 0
    told, kept = capsys.readouterr().err, len(read(Path("a.sigmf-meta")).samples)
    assert "is too slow" in told and f", {600 - kept} samples lost" in told


def test_a_disk_that_fails_is_told_of_once(capsys):
    Path("raw").touch()
    assert record("raw/a", "--sensor", "bed", "--duration", "1") == 1
    out, told = capsys.readouterr()
    assert (out, told) == ("", "vitald: recording to raw stopped: File exists\n")


def test_a_phase_shifter_is_steered_while_recording():
    assert record("sweep", "--sensor", "sweep", "--duration", "60") == 0
    with Recording(Path("sweep.sigmf-meta")) as recording:
        assert len({block.phase_deg for block in recording.blocks()} - {None}) > 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [([], "--sensor with one of: bed, slow"), (["--sensor", "gone"], "No such file")],
)
def test_a_failure_names_its_cause_and_leaves_no_file(tmp_path, capsys, arguments, words):
    assert record(*arguments) != 0
    assert words in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["vitald.yaml"]


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_it_cleanly(number):
    command = [
        sys.executable,
        "-m",
        "vitald",
        "record",
        "-c",
        "vitald.yaml",
        "--sensor",
        "slow",
        "a",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        deadline_s = time.monotonic() + 60
        while not Path("a.sigmf-data").exists() and time.monotonic() < deadline_s:
            time.sleep(0.02)
        process.send_signal(number)
        assert (process.communicate(timeout=60)[0], process.returncode) == ("a.sigmf-meta\n", 0)
    assert len(read(Path("a.sigmf-meta")).samples) >= 200
