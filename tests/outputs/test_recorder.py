import errno
import json
import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import pytest
import sigmf

from drivers.base import Block
from drivers.devices.bgt60.spi import Bgt60SpiSettings
from drivers.files import Recording
from drivers.radar import Radar
from drivers.simulator import Simulation
from drivers.simulator.presets import PRESETS, RADARS
from tests.drivers.files.reading import noise, read, refusal
from vitald import Monitor, Options
from vitald.outputs import recorder as recorder_module
from vitald.outputs.record_settings import RecordSettings
from vitald.outputs.recorder import Recorder

CW = Radar.cw(rate_hz=100, carrier_hz=24e9)
IQ = noise(6000, 2)
VERSION_1 = Path(__file__).parents[1] / "released/recordings/version1.sigmf-meta"


def seconds(samples=IQ):
    return [Block(samples[at : at + 100], at) for at in range(0, len(samples), 100)]


def record(folder, blocks, radar=CW, name="bed", **limits):
    recorder = Recorder(RecordSettings(directory=folder, **limits), name, radar)
    for block in blocks:
        recorder.write(block)
    recorder.close()
    assert recorder.fault is None
    return recorder.path


def replayed(path, options=None):
    with Recording(path) as recording:
        monitor = Monitor(recording.radar, options)
        return [reading for block in recording.blocks() for reading in monitor.feed_block(block)]


def test_the_positions_of_the_receivers_are_stored(tmp_path):
    radar = Bgt60SpiSettings(receivers=(1, 2)).expected_radar()
    with Recording(record(tmp_path, [Block(noise(8, 2, 1, 128), 0)], radar)) as recording:
        assert recording.radar.rx_m == ((0.0025, 0, 0), (0, 0, 0.0025))


def test_every_capture_states_its_frequency(tmp_path):
    blocks = [replace(block, phase_deg=10.0 * at) for at, block in enumerate(seconds()[:3])]
    captures = json.loads(record(tmp_path, blocks).read_text())["captures"]
    assert [capture["core:frequency"] for capture in captures] == [24e9] * 3


def wait_until(condition):
    deadline_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.01)


@pytest.mark.parametrize("scene", ["sitting", "fmcw", "phase_sweep"])
def test_a_replay_gives_the_readings_of_the_live_run(tmp_path, scene):
    preset = PRESETS[scene]
    radar, options = RADARS[preset.radar], Options(people=preset.people)
    simulation, monitor = Simulation(preset.scene, radar), Monitor(radar, options)
    recorder = Recorder(RecordSettings(directory=tmp_path), "bed", radar)
    live, phase_deg = [], None
    for step in range(200):
        if (asked_deg := monitor.take_phase_request()) is not None:
            simulation.phase_deg = phase_deg = asked_deg
        lost = {0: 7, 9: int(2.5 * radar.rate_hz), 120: 3}.get(step, 0)
        samples = simulation.read(lost + int(0.3 * radar.rate_hz))[lost:]
        block = Block(samples, 0, lost, phase_deg, settling=asked_deg is not None)
        recorder.write(block)
        live += monitor.feed_block(block)
    recorder.close()
    assert any(reading.presence for reading in live)
    assert replayed(recorder.path, options) == live


@pytest.mark.parametrize(
    ("radar", "dtype"),
    [
        (CW, "f4"),
        (CW, "i2"),
        (RADARS["single_channel"], "f8"),
        (RADARS["fmcw"], "u2"),
        (RADARS["pulsed"], "c8"),
        (RADARS["mimo"], "c8"),
    ],
)
def test_the_sigmf_library_accepts_and_reads_it(tmp_path, radar, dtype):
    samples = abs(noise(12, *radar.frame_shape)).astype(dtype)
    path = record(tmp_path, [Block(samples[:5], 0), Block(samples[5:], 8, 3, 90.0)], radar)
    theirs = sigmf.fromfile(str(path), autoscale=False)
    theirs.validate()
    values = theirs.read_samples()
    if radar is CW:
        values = np.c_[values.real, values.imag]
    np.testing.assert_allclose(values.reshape(samples.shape), samples, rtol=1e-6)
    assert [capture["core:global_index"] for capture in theirs.get_captures()] == [0, 8]
    ours = read(path)
    assert (ours.radar, ours.samples.dtype, ours.gaps) == (radar, dtype, [(8, 3)])
    np.testing.assert_array_equal(ours.samples, samples)


def test_a_recording_by_the_sigmf_library_opens_as_cw(tmp_path):
    IQ.tofile(tmp_path / "a.sigmf-data")
    about = {"core:datatype": "cf32_le", "core:sample_rate": 100}
    theirs = sigmf.SigMFFile(data_file=str(tmp_path / "a.sigmf-data"), global_info=about)
    theirs.add_capture(0, {"core:frequency": 24e9})
    theirs.tofile(str(tmp_path / "a.sigmf-meta"))
    ours = read(tmp_path / "a.sigmf-data")
    assert ours.radar == CW
    np.testing.assert_array_equal(ours.samples, IQ)


def test_version_1_opens_for_good():
    """Never write this recording again. It is of a simulated person at 72 and 15 a minute."""
    found = read(VERSION_1)
    assert found.radar == Radar.cw(rate_hz=50, carrier_hz=24.125e9, rails=(-32768, 32767))
    assert (found.samples.shape, found.gaps) == ((2995, 2), [(155, 5)])
    assert found.samples.sum(axis=0).tolist() == [9010563, 7388663]
    with Recording(VERSION_1) as recording:
        labels = [(block.phase_deg, block.settling) for block in recording.blocks()]
    assert labels[1:4] == [(45, True), (45, False), (None, False)]
    last = replayed(VERSION_1)[-1]
    assert (last.t, last.respiration_rate) == (60, pytest.approx(15, abs=1))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda meta: meta["global"].update({"vitald:version": 2}), "version is 2"),
        (lambda meta: meta["global"]["vitald:radar"].update(frame_shape=[10**12]), "limit"),
        (lambda meta: meta["global"].update({"core:datatype": "cf128"}), "cf128"),
        (lambda meta: meta["captures"][0].update({"core:global_index": 10**15}), "gap"),
        (lambda meta: meta.pop("global"), "global"),
    ],
)
def test_absurd_metadata_is_refused(tmp_path, change, words):
    path = record(tmp_path, seconds())
    change(meta := json.loads(path.read_text()))
    path.write_text(json.dumps(meta))
    assert words in refusal(path)


def test_metadata_that_is_no_object_is_refused(tmp_path):
    path = record(tmp_path, seconds())
    path.write_text("[]")
    assert "expected a JSON object" in refusal(path)


def test_files_are_private_and_never_overwritten(tmp_path):
    folder = tmp_path / "new"
    paths = [record(folder, seconds(IQ + run), name="../bed") for run in range(3)]
    for run, path in enumerate(paths):
        np.testing.assert_array_equal(read(path).samples, IQ + run)
    assert [file.stat().st_mode & 0o777 for file in folder.iterdir()] == [0o600] * 6
    assert folder.stat().st_mode & 0o777 == 0o700
    again = Recorder(RecordSettings(directory=folder), "bed", CW, paths[0])
    again.write(seconds()[1])
    again.close()
    assert "exists" in again.fault
    np.testing.assert_array_equal(read(paths[0]).samples, IQ)


def test_parts_replay_as_one_recording(tmp_path):
    blocks = [replace(block, lost_before=n % 3) for n, block in enumerate(seconds())]
    found = read(record(tmp_path, blocks, max_size_mb=0.1))
    assert len(list(tmp_path.glob("*.sigmf-meta"))) == 5
    np.testing.assert_array_equal(found.samples, IQ)
    assert [lost for _, lost in found.gaps] == [1, 2] * 20


def test_the_size_limit_deletes_only_this_sensors_oldest(tmp_path):
    neighbour = record(tmp_path, seconds(), name="bed-2")
    before = set(tmp_path.iterdir())
    record(tmp_path, seconds(), max_size_mb=0.03)
    own = sorted(set(tmp_path.iterdir()) - before)
    assert 20_000 < sum(path.stat().st_size for path in own) <= 30_000
    kept = read(own[0])
    np.testing.assert_array_equal(kept.samples, IQ[-len(kept.samples) :])
    assert len(read(neighbour).samples) == len(IQ)


def test_the_age_limit(tmp_path):
    old, recent = record(tmp_path, seconds()), record(tmp_path, seconds())
    for path, days in ((old, 8), (recent, 6)):
        os.utime(path.with_suffix(".sigmf-data"), (0, time.time() - days * 86400))
    newest = record(tmp_path, seconds(), max_age_days=7)
    assert {path.stem for path in tmp_path.iterdir()} == {recent.stem, newest.stem}


def child(folder, prelude=""):
    script = f"""
import resource, sys, time
import numpy as np
from drivers.base import Block
from drivers.radar import Radar
from vitald.outputs import recorder
recorder._FLUSH_PERIOD_S = 0.02
{prelude}
settings = recorder.RecordSettings(directory=sys.argv[1])
one = recorder.Recorder(settings, "bed", Radar.cw(rate_hz=100, carrier_hz=24e9))
for n in range(20_000):
    one.write(Block(np.full((100, 2), n, "f4"), 0, int(n % 10 == 9)))
    print(one.fault, flush=True)
    time.sleep(0.002)
"""
    return subprocess.Popen(
        [sys.executable, "-c", script, folder], stdout=subprocess.PIPE, text=True
    )


def assert_counts_up(folder):
    found = read(min(folder.glob("*.sigmf-meta")))
    count = len(found.samples)
    np.testing.assert_array_equal(found.samples[:, 0], np.arange(count) // 100)
    assert len(found.gaps) == (count + 99) // 1000
    return count


def test_it_opens_after_sigkill(tmp_path):
    with child(tmp_path) as process:
        try:
            wait_until(lambda: sum(p.stat().st_size for p in tmp_path.glob("*-data")) > 50_000)
        finally:
            process.send_signal(signal.SIGKILL)
    assert assert_counts_up(tmp_path) > 6000


def test_a_full_disk_stops_only_the_recording(tmp_path):
    with child(tmp_path, "resource.setrlimit(resource.RLIMIT_FSIZE, (30_003, 30_003))") as process:
        try:
            fault = next(line for line in process.stdout if line != "None\n")
            assert [process.stdout.readline() for _ in range(20)] == [fault] * 20
        finally:
            process.kill()
    assert os.strerror(errno.EFBIG) in fault
    assert assert_counts_up(tmp_path) == 30_003 // 8


@pytest.fixture
def resuming(tmp_path, monkeypatch):
    """The daemon's recorder, and what feeds it seconds that count up until a condition holds."""
    monkeypatch.setattr(recorder_module, "_FLUSH_PERIOD_S", 0.01)
    monkeypatch.setattr(recorder_module, "_RETRY_S", 0.02)
    recorder = Recorder(RecordSettings(directory=tmp_path / "raw"), "bed", CW, resumes=True)
    numbers = count()

    def feed_until(condition):
        def fed():
            recorder.write(Block(np.full((100, 2), next(numbers), "f4"), 0))
            return condition()

        wait_until(fed)

    feed_until(lambda: recorder.path and recorder.path.with_suffix(".sigmf-data").stat().st_size)
    yield recorder, feed_until
    recorder.close()


def assert_whole(path):
    found = read(path)
    assert (found.gaps, found.notes, found.indices[0]) == ([], "", 0)
    np.testing.assert_array_equal(found.samples[:, 0] - found.samples[0, 0], found.indices // 100)


@pytest.mark.parametrize("gone", ["folder", ".sigmf-data", ".sigmf-meta"])
def test_a_deleted_recording_is_noticed_and_another_begun(resuming, caplog, gone):
    recorder, feed_until = resuming
    if gone == "folder":
        recorder.path.parent.rename(recorder.path.parent.with_name("trash"))
    else:
        recorder.path.with_suffix(gone).unlink()
    feed_until(lambda: "deleted or moved" in caplog.text)
    recorder.close()
    assert_whole(recorder.path)


def test_recording_resumes_when_the_disk_has_room_again(resuming, monkeypatch, caplog):
    recorder, feed_until = resuming
    first, failures = recorder.path, []

    def full(_):
        failures.append(1)
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        feed_until(lambda: len(failures) > 3)
        assert "No space" in recorder.fault
    feed_until(lambda: recorder.fault is None)
    recorder.close()
    assert caplog.text.count("No space") == 1
    assert set(first.parent.glob("*-meta")) == {first, recorder.path}
    for path in first.parent.glob("*-meta"):
        assert_whole(path)


def test_names_are_readable_bounded_and_distinct(tmp_path):
    names = ["Спальня", "寝室" * 32, "寝室" * 31 + "二", "a b", "a_b", "a*b", "🛏" * 64]
    stems = [record(tmp_path, seconds()[:1], name=name).stem[:-17] for name in names]
    assert (stems[0], stems[4], len(set(stems))) == ("Спальня", "a_b", len(names))
    assert stems[1].startswith("寝室寝室")
    assert max(len(stem.encode()) for stem in stems) < 100


def test_a_recording_named_in_percent_codes_opens_and_is_not_deleted(tmp_path):
    first = record(tmp_path, seconds(), name="café")
    for path in list(tmp_path.iterdir()):
        os.utime(path.rename(tmp_path / path.name.replace("é", "%C3%A9")), (0, 0))
    record(tmp_path, seconds()[:1], name="café", max_age_days=1)
    np.testing.assert_array_equal(read(tmp_path / first.name.replace("é", "%C3%A9")).samples, IQ)


def test_it_opens_after_a_power_cut_within_a_frame(tmp_path):
    path = record(tmp_path, [*seconds(), Block(IQ[:100], 0, 5)])
    os.truncate(path.with_suffix(".sigmf-data"), 8 * 1234 + 3)
    path.with_suffix(".part0002.sigmf-meta").touch()
    found = read(path)
    assert found.gaps == []
    np.testing.assert_array_equal(found.samples, IQ[:1234])


def test_a_stalled_disk_costs_a_marked_gap_and_no_waiting(tmp_path, monkeypatch):
    stalled, answering = threading.Event(), threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: (stalled.set(), answering.wait(60)))
    monkeypatch.setattr(recorder_module, "_MAX_WAITING_BYTES", 4000)
    recorder, blocks = Recorder(RecordSettings(directory=tmp_path), "bed", CW), seconds()
    recorder.write(blocks[0])
    assert stalled.wait(60)
    for block in blocks[1:-1]:
        recorder.write(block)
    answering.set()
    recorder.write(blocks[-1], wait=True)
    recorder.close()
    found = read(recorder.path)
    assert found.gaps == [(5900, 5300)]
    np.testing.assert_array_equal(found.samples, IQ[found.indices])
