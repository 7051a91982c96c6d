import ast
import json
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from drivers.base import DriverError
from drivers.devices.bgt60 import sdk_child
from drivers.devices.bgt60.sdk import Bgt60SdkDriver, Bgt60SdkSettings
from tests.drivers.test_contract import DEADLINE_S, reads, take
from tests.emulators.bgt60_sdk import END_HZ, RATE_HZ, START_HZ, DemoBoard


@pytest.fixture
def board(tmp_path, monkeypatch):
    board = DemoBoard(tmp_path, monkeypatch)
    board.plug()
    return board


def sdk_driver(board, **keys):
    return closing(Bgt60SdkDriver(Bgt60SdkSettings(port=str(board.port), **keys)))


def test_the_library_gets_the_chirp_and_none_of_our_secrets(board, monkeypatch):
    monkeypatch.setenv("VITALD_MQTT__PASSWORD", "secret")
    with sdk_driver(board, gain_db=40, tx_power=20) as driver:
        radar = driver.open()
        take(driver)
    assert (radar.rate_hz, radar.start_hz, radar.end_hz) == (RATE_HZ, START_HZ, END_HZ)
    sequence = board.note("sequence")
    assert sequence["frame_repetition_time_s"] == 0.0125
    wanted = {"rx_mask": 7, "if_gain_dB": 40, "tx_power_level": 20, "sample_rate_Hz": 1e6}
    assert sequence["chirp"].items() >= wanted.items()
    assert "VITALD_MQTT__PASSWORD" not in board.note("process")["environment"]


def test_closing_lets_the_library_release_the_board(board):
    with sdk_driver(board) as driver:
        driver.open()
        take(driver, 1)
    assert board.closed_properly
    assert not board.in_use


def test_a_library_that_will_not_load_names_the_kit(board, tmp_path, monkeypatch):
    (tmp_path / "ifxradarsdk.py").write_text("raise OSError('wrong ELF class')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with sdk_driver(board) as driver, pytest.raises(DriverError) as error:
        driver.open()
    assert error.match("wrong ELF class.*Radar Development Kit")


def test_the_named_interpreter_is_used(board, tmp_path):
    python = tmp_path / "other python"
    with sdk_driver(board, python=str(python)) as driver:
        with pytest.raises(DriverError, match=r"cannot run .*other python"):
            driver.open()
        python.write_text(f'#!/bin/sh\necho a banner\nexec "{sys.executable}" "$@"\n')
        python.chmod(0o755)
        driver.open()
        assert np.array_equal(take(driver, 1)[0].samples[0], board.frames[0])


def test_the_child_suits_an_older_python_without_vitald():
    tree = ast.parse(Path(sdk_child.__file__).read_text(), feature_version=(3, 7))
    modules = [node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    modules += [node.names[0].name for node in ast.walk(tree) if isinstance(node, ast.Import)]
    assert {name.split(".")[0] for name in modules} - sys.stdlib_module_names == {"ifxradarsdk"}


def test_a_hung_child_ends_when_its_parent_is_gone(board):
    board.cause("hang")
    request = json.dumps(Bgt60SdkSettings(port=str(board.port)).make_request())
    command = [sys.executable, sdk_child.__file__, request]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        assert child.stderr.readline().startswith(b"frame chatter")
        child.stdin.close()
        assert child.wait(DEADLINE_S) == 1


@pytest.mark.slow
def test_a_library_that_hangs_on_opening_times_out(board):
    board.cause("hang")
    with (
        sdk_driver(board, start_timeout_s=0.5) as driver,
        pytest.raises(DriverError, match="start_timeout_s"),
    ):
        driver.open()


def test_a_repeated_frame_is_dropped_and_flagged(board):
    with sdk_driver(board) as driver:
        driver.open()
        blocks = take(driver, 1)
        board.cause("repeat")
        while not blocks[-1].lost_before:
            blocks += take(driver, 1)
    frames = np.concatenate([block.samples for block in blocks])
    assert np.array_equal(frames, board.frames[: len(frames)])


def test_a_frame_that_comes_again_and_again_is_silence(board):
    with sdk_driver(board) as driver:
        driver.open()
        frames, empty_reads = [take(driver, 1)[0].samples.tobytes()], 0
        board.cause("frozen")
        for block in reads(driver):
            frames += [block.samples.tobytes()] if block else []
            if (empty_reads := 0 if block else empty_reads + 1) == 80:
                break
        assert len(set(frames)) == len(frames)
        assert "no fresh frames" in driver.silence_hint()


@pytest.mark.parametrize(
    ("fault", "keys", "message"),
    [
        ("crash", {}, "ended with status -9"),
        ("failure", {}, "in a row.*ErrorFrameAcquisitionFailed"),
        ("chatter", {"receivers": (1,)}, r"shape \[3, 1, 128\], not \[1, 1, 128\]"),
    ],
)
def test_a_lasting_fault_ends_the_stream(board, fault, keys, message):
    with sdk_driver(board, **keys) as driver:
        driver.open()
        board.cause(fault)
        with pytest.raises(DriverError, match=message):
            list(reads(driver))


@pytest.mark.slow
def test_timeouts_are_silence(board):
    board.cause("silence")
    with sdk_driver(board) as driver:
        driver.open()
        assert [driver.read() for _ in range(6)] == [None] * 6
