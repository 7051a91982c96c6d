"""`vitald.analyze`, on a chest whose motion is known exactly."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pyedflib
import pytest
from matplotlib.image import imread

import vitald
from vitald import Radar, Reading, Status, Subject
from vitald.analysis import results
from vitald.analysis.joining import following
from vitald.cli import main
from vitald.summary.stays import StayRules
from vitald.vitals.waveforms import WholeWaveforms

RADAR = Radar.cw(rate_hz=50, carrier_hz=24e9)
START = datetime(2026, 3, 1, 23, 59, 15, tzinfo=UTC)
T = np.arange(90 * 50) / 50


def chest_mm(t):
    """Both rhythms waver, as perfectly even ones are no sign of life."""
    breath = np.sin(2 * np.pi * t * 13 / 60 + np.sin(2 * np.pi * t / 80))
    return 2 * breath + 0.2 * np.sin(np.pi * (t + 0.03 * breath) * 72 / 60) ** 8


ECHO = np.exp(4j * np.pi * chest_mm(T) / 1000 / RADAR.wavelength_m)
IQ = (np.c_[ECHO.real, ECHO.imag] + np.random.default_rng(0).normal(0, 0.01, (len(T), 2))).round(4)


def save(name, rows=slice(None), delay_s=0):
    times = [(START + timedelta(seconds=t + delay_s)).isoformat("T", "milliseconds") for t in T]
    lines = [f"{time},{i},{q}\n" for time, (i, q) in zip(times, IQ, strict=True)]
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text("".join(["time,I,Q\n", *lines[rows]]))
    return name


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return vitald.analyze(save(tmp_path_factory.mktemp("a") / "a.csv"), carrier_hz=24e9)


def test_a_file_samples_and_blocks_give_the_same_readings(found):
    assert vitald.analyze(IQ, radar=RADAR).readings == found.readings
    with vitald.open_recording(found.name, carrier_hz=24e9) as recording:
        monitor = vitald.Monitor(recording.radar)
        assert [one for b in recording.blocks() for one in monitor.feed_block(b)] == found.readings
    assert np.median([beat.interval_ms for beat in found.beats]) == pytest.approx(833, abs=10)


def test_the_waveform_is_the_chests_motion_in_millimetres(found):
    (wave,) = found.waveforms
    assert len(wave.breath) / wave.rate_hz == 90
    known = np.isfinite(wave.breath)
    truth_mm = chest_mm(np.flatnonzero(known) / wave.rate_hz)
    assert known.mean() > 0.8
    assert abs(np.polyfit(truth_mm, wave.breath[known], 1)[0]) == pytest.approx(1, abs=0.1)


def test_the_data_frame_has_clock_times_and_numbers(found):
    table = found.to_pandas()
    assert table["time"].iloc[-1] == START + timedelta(seconds=90) == found.start + timedelta(0, 90)
    assert table["heart_rate"].median() == pytest.approx(72, abs=1)
    assert (len(table), table["x_m"].dtype, table["presence"].dtype) == (90, float, "boolean")


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: vitald.analyze("a.csv", carrier=24e9), TypeError, "expected carrier_hz"),
        (lambda: vitald.analyze("a.csv", method="best"), ValueError, "fft"),
        (lambda: vitald.analyze("a.csv", radar=RADAR), TypeError, "radar is for samples"),
        (lambda: vitald.analyze(IQ), TypeError, "need a radar"),
        (lambda: vitald.analyze(IQ.T, radar=RADAR), ValueError, "shape"),
        (lambda: vitald.analyze("missing.csv"), vitald.RecordingError, "No such file"),
        (lambda: vitald.analyze(save("a.csv")), vitald.RecordingError, "give carrier_hz"),
    ],
)
def test_a_wrong_argument_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_files_that_follow_each_other_are_one_recording(found, capsys):
    save("log/b.csv", slice(2250)), save("log/a.csv", slice(2250, None))
    assert vitald.analyze("log", carrier_hz=24e9).readings == found.readings
    flags = ["--carrier", "24e9", "--format", "summary", "--stay-least-s", "10"]
    assert main(["analyze", "log", *flags]) == 0
    stay = json.loads(capsys.readouterr().out)
    assert (stay["source"], stay["end"]) == ("log/b.csv", "2026-03-02T00:00:45+00:00")


def test_the_time_between_files_is_a_gap_unless_it_is_long():
    save("log/a.csv", slice(1000)), save("log/b.csv", slice(1500, None))
    readings = vitald.analyze("log", carrier_hz=24e9).readings
    assert (len(readings), sum(one.lost_samples for one in readings)) == (90, 500)
    save("log/b.csv", slice(1500, None), delay_s=300)
    with pytest.raises(vitald.RecordingError, match="several recordings"):
        vitald.analyze("log", carrier_hz=24e9)


def test_each_file_of_a_recording_keeps_its_own_clock():
    save("log/a.csv", slice(500)), save("log/b.csv", slice(500, 1000), delay_s=-1)
    times = vitald.analyze("log", carrier_hz=24e9).to_pandas()["time"]
    assert [(times[at] - START).total_seconds() for at in (4, 19)] == [5, 19]


def test_two_sensors_logs_are_not_mixed():
    names = [save(f"{n}_{s}.csv", slice(n, n + 500)) for s in ("bed", "cot") for n in (0, 500)]
    runs = following(sorted(names, reverse=True), results.Hints(carrier_hz=24e9))
    assert sorted(runs) == [names[:2], names[2:]]


def test_the_command_exports_the_same_waveforms(found, capsys):
    assert main(["analyze", found.name, "--carrier", "24e9", "--format", "waveforms"]) == 0
    rows = np.genfromtxt(capsys.readouterr().out.splitlines(), names=True, delimiter=",")
    np.testing.assert_allclose(rows["pulse"], found.waveforms[0].pulse, rtol=1e-4)
    assert rows["t"][-1] == pytest.approx(90, abs=0.2)


def test_another_library_reads_the_edf_back(found):
    assert main(["analyze", found.name, "--carrier", "24e9", "--edf", "a.edf"]) == 0
    wave = found.waveforms[0]
    with pyedflib.EdfReader("a.edf") as edf:
        assert edf.getStartdatetime().astimezone() == START
        assert (edf.getPhysicalDimension(0), edf.getSampleFrequency(0)) == (wave.unit, wave.rate_hz)
        np.testing.assert_allclose(edf.readSignal(0), np.nan_to_num(wave.breath), atol=1e-3)
        np.testing.assert_allclose(edf.readSignal(1), np.nan_to_num(wave.pulse), atol=1e-3)
        rates = [reading.heart_rate or 0 for reading in found.readings]
        np.testing.assert_allclose(edf.readSignal(2), rates, atol=0.01)
    assert Path("a.edf").stat().st_mode & 0o777 == 0o600


@pytest.fixture
def night(monkeypatch):
    """Made-up readings of two hours, with sleep in the second and one second of a pause."""

    class Scripted:
        def feed_block(self, _):
            for t in range(1, 7201):
                own = {"status": Status.BREATHING_PAUSE if t == 3600 else Status.MEASURING}
                own |= {"asleep": t > 3000, "heart_rate": 60}
                yield Reading(t=t, presence=True, subjects=(Subject(id=1, **own),), **own)

        def waveforms(self):
            return [WholeWaveforms(1, 2, *np.random.default_rng(0).random((2, 14400)), "mm")]

    monkeypatch.setattr(results, "make_monitor", lambda *_, **__: Scripted())
    made = vitald.Analysis("night", RADAR)
    list(made.run([None], lambda _: None, vitald.Options(), StayRules()))
    return made


def test_pauses_and_sleep_are_annotations(night):
    night.to_edf("a.edf")
    with pyedflib.EdfReader("a.edf") as edf:
        marks = list(zip(*edf.readAnnotations(), strict=True))
    assert marks == [
        (0, 3000, "Awake 1"),
        (3000, 4200, "Asleep 1"),
        (3590, 10, "Breathing pause 1"),
    ]


def test_a_clock_that_was_never_set_gives_an_edf_without_a_date(night):
    night.start = START.replace(year=1970)
    night.to_edf("a.edf")
    assert b"Startdate X " in Path("a.edf").read_bytes()[:256]


@pytest.mark.slow
def test_one_second_of_pause_shows_in_the_figure_of_a_night(night):
    night.plot("a.png")
    pixels = imread("a.png")[..., :3] * 255
    rows, columns = np.nonzero(abs(pixels - (0x00, 0x72, 0xB2)).max(axis=2) < 10)
    assert np.ptp(rows) > 15
    assert columns.mean() / pixels.shape[1] == pytest.approx(0.5, abs=0.05)
